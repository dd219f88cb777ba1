"""The only place where GDAL opens a file: the shapes of a shapefile, or a GeoTIFF.

Django's classes would offer the file to every driver, and some of those read other files or the network.
"""

from ctypes import c_char_p, c_void_p
from pathlib import Path

from django.contrib.gis.gdal import DataSource, Driver, GDALRaster
from django.contrib.gis.gdal.prototypes import ds as gdal


def open_shapefile(path: Path) -> DataSource:
    """Open a .shp with the shapefile driver only. Raises GDALException."""
    dataset = _open(path, gdal.GDAL_OF_VECTOR, b"ESRI Shapefile")
    return DataSource(dataset, gdal.get_dataset_driver(dataset))


def open_geotiff(path: Path) -> GDALRaster:
    """Open a raster with the GeoTIFF driver only. Raises GDALException."""
    return GDALRaster(_open(path, gdal.GDAL_OF_RASTER, b"GTiff"))


def _open(path: Path, kind: int, driver: bytes) -> c_void_p:
    Driver.ensure_registered()
    allowed_drivers = (c_char_p * 2)(driver, None)
    return gdal.open_ds(bytes(path), gdal.GDAL_OF_READONLY | kind, allowed_drivers, None, None)
