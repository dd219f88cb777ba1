"""A GeoTIFF of noise levels: each pixel's centre is a receiver."""

import numpy as np
from django.contrib.gis.gdal import GDALException

from dataflows.errors import UnreadableFile
from dataflows.grids.receivers import check_count
from dataflows.readers.gdal_files import open_geotiff
from dataflows.readers.sheets import File, Upload


class GeoTiff:
    """The points, levels and CRS of a raster, and the two sides of its pixels."""

    def __init__(self, upload: Upload, file: File) -> None:
        # Under a name of ours, GDAL finds no other file beside it.
        path = upload.scratch().with_suffix(".tif")
        path.symlink_to(file.path.resolve())
        try:
            raster = open_geotiff(path)
            check_count(file.name, raster.width * raster.height)
            if len(raster.bands) != 1:
                raise UnreadableFile(
                    f"{file.name} has {len(raster.bands)} bands. A grid has one, of decibels."
                )
            band = raster.bands[0]
            values, nodata = band.data(), band.nodata_value
        except GDALException, KeyError:
            raise UnreadableFile(
                f"{file.name} is damaged, or is no GeoTIFF of numbers. Save it again."
            ) from None
        if raster.geotransform == [0, 1, 0, 0, 0, 1]:
            raise UnreadableFile(
                f"{file.name} does not say where it lies. Save it as a GeoTIFF, with its CRS."
            )
        self.crs = raster.srs.wkt if raster.srs else ""
        self.levels = values.astype(float).ravel()
        if nodata is not None:
            self.levels[values.ravel() == nodata] = np.nan
        corner, self.across, self.down = np.reshape(raster.geotransform, (2, 3)).T
        row, column = np.divmod(np.arange(self.levels.size), raster.width)
        self.points = corner + np.outer(column + 0.5, self.across) + np.outer(row + 0.5, self.down)
