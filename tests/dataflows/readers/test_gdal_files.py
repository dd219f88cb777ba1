"""GDAL opens only shapefiles and GeoTIFFs, each with its own driver."""

import re
from pathlib import Path

import pytest
import shapely
from django.contrib.gis.gdal import DataSource, GDALException, GDALRaster

from dataflows.readers.gdal_files import open_geotiff, open_shapefile
from tests.support.files import geojson, shapefile

ROOT = Path(__file__).parents[3]
ROWS = [{"name": "a", "geom": shapely.Point(1, 2)}]


def test_the_shapefile_driver_is_the_only_one_for_shapes(tmp_path):
    for name, content in shapefile("real", ROWS).items():
        (tmp_path / name).write_bytes(content)
    (other := tmp_path / "other.geojson").write_bytes(geojson(ROWS))

    assert open_shapefile(tmp_path / "real.shp")[0][0].geom.coords == (1, 2)
    assert DataSource(other).driver.name == "GeoJSON"
    with pytest.raises(GDALException):
        open_shapefile(other)


def test_the_geotiff_driver_is_the_only_one_for_rasters(tmp_path):
    real = tmp_path / "real.tif"
    GDALRaster(
        {"driver": "GTiff", "name": str(real), "srid": 3035, "width": 2, "height": 1, "nr_of_bands": 1}
    )
    (other := tmp_path / "other.tif").write_text(
        "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n55 60\n"
    )

    assert open_geotiff(real).width == 2
    assert GDALRaster(other).driver.name == "AAIGrid"
    with pytest.raises(GDALException):
        open_geotiff(other)


def test_no_other_module_has_gdal_open_a_file():
    opening = re.compile(r"\b(DataSource|GDALRaster|LayerMapping|open_ds)\(|\bimport osgeo|\bfrom osgeo")
    packages = ("vocabularies", "dataflows", "validation", "reporting")
    modules = (path for package in packages for path in (ROOT / package).rglob("*.py"))

    openers = [path.relative_to(ROOT).as_posix() for path in modules if opening.search(path.read_text())]

    assert openers == ["dataflows/readers/gdal_files.py"]
