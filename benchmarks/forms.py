"""The forms in which GIS tools leave the same contours."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from django.contrib.gis.gdal import CoordTransform, DataSource, OGRGeometry, SpatialReference

from benchmarks.contours import GRID, Block
from dataflows.geometry.paths import Floats, Geometries, Mask
from dataflows.schema.columns import SRID
from vocabularies.bands import Band

POLISH_SRID = 2180
CENTIMETRES = 2  # decimals
SIMPLIFIED_BY = 1  # metres
SHEET_CELLS = 100  # along a side
TILE_CELLS = 68  # gives the largest real country file's number of Lden rows for its size
ON_GRID = 1e-6  # metres by which the tracer's rounding can miss a line of the grid


def _traced(block: Block, band: Band, sheet: int = 0) -> list[Geometries]:
    return block.polygons(band.indicator, band.low, band.high or np.inf, sheet)


def _one_row(polygons: Geometries) -> Geometries:
    return np.array([shapely.multipolygons(polygons)])


def _row_each(polygons: Geometries) -> Geometries:
    return shapely.multipolygons(polygons, indices=np.arange(len(polygons)))


def _dissolved(block: Block, band: Band) -> Geometries:
    return _one_row(*_traced(block, band))


def _split(block: Block, band: Band) -> Geometries:
    return _row_each(*_traced(block, band))


def _national(block: Block, band: Band) -> Geometries:
    """Convert the band to the Polish CRS, and round it to centimetres."""
    polygons = shapely.get_parts(converted(_dissolved(block, band)[0], SRID, POLISH_SRID))
    rounded = shapely.transform(polygons, partial(np.round, decimals=CENTIMETRES))
    vertices = shapely.get_coordinates(rounded)
    return _one_row(_thinned(rounded, np.diff(vertices, axis=0, prepend=np.nan).any(axis=1)))


def _sheets(block: Block, band: Band) -> Geometries:
    """Cut the band into map sheets of 1 km, with a row for each piece."""
    return _row_each(np.concatenate(_cut(block, band, SHEET_CELLS)))


def _tiled(block: Block, band: Band) -> Geometries:
    """Cut the band into tiles, with a row for each tile."""
    return np.concatenate([_one_row(polygons) for polygons in _cut(block, band, TILE_CELLS)])


def _cut(block: Block, band: Band, cells: int) -> list[Geometries]:
    """Return the band's polygons in each square, with straight cuts as an overlay makes them."""

    def snapped(vertices: Floats) -> Floats:
        nearest = np.round(vertices / GRID) * GRID
        return np.where(np.abs(vertices - nearest) < ON_GRID, nearest, vertices)

    squares = []
    for traced in _traced(block, band, cells):
        polygons = shapely.transform(traced, snapped)
        metres = shapely.get_coordinates(polygons) - block.corner
        # The tracer puts a vertex on each point of the grid that a cut passes.
        is_grid_point = (metres % GRID == 0).all(axis=1)
        is_corner = (metres % (cells * GRID) == 0).all(axis=1)
        squares.append(_thinned(polygons, is_corner | ~is_grid_point))
    return squares


def _thinned(polygons: Geometries, keep: Mask) -> Geometries:
    """Keep the marked vertices, and drop the rings that are left with fewer than three."""
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    vertices, ring_of = shapely.get_coordinates(rings, return_index=True)
    keep = keep & (np.diff(ring_of, prepend=-1) == 0)  # a ring's last vertex stands for its first
    is_ring = np.bincount(ring_of[keep], minlength=len(rings)) >= 3
    is_ring &= is_ring[np.searchsorted(polygon_of, polygon_of)]  # holes go with their shell
    keep &= is_ring[ring_of]
    rings = shapely.linearrings(vertices[keep], indices=(np.cumsum(is_ring) - 1)[ring_of[keep]])
    return shapely.polygons(rings, indices=np.unique(polygon_of[is_ring], return_inverse=True)[1])


def _simplified(block: Block, band: Band) -> Geometries:
    """Simplify each polygon by itself, so that shared borders only nearly match."""
    return _one_row(shapely.simplify(*_traced(block, band), SIMPLIFIED_BY))


def _stairs(block: Block, band: Band) -> Geometries:
    """Polygonise the band's cells with their diagonal neighbours, so that rings touch themselves."""
    levels = block.levels(band.indicator)
    is_in_band = (levels >= band.low) & (levels < (band.high or np.inf))
    west, south = block.corner
    header = {"nrows": block.points, "ncols": block.points, "nbits": 8, "nodata": 0}
    header |= {"xdim": GRID, "ydim": GRID, "ulxmap": west, "ulymap": south + GRID * (block.points - 1)}
    with TemporaryDirectory() as folder:
        raster, traced = Path(folder, "band.bil"), Path(folder, "band.gpkg")
        is_in_band[::-1].astype(np.uint8).tofile(raster)
        raster.with_suffix(".hdr").write_text("".join(f"{name} {value}\n" for name, value in header.items()))
        subprocess.run(["gdal_polygonize.py", "-q", "-8", raster, "-f", "GPKG", traced], check=True)
        return _one_row(shapely.from_wkb([bytes(feature.geom.wkb) for feature in DataSource(traced)[0]]))


def _stacked(block: Block, band: Band) -> Geometries:
    """Let the band cover all louder levels too."""
    return _one_row(*block.polygons(band.indicator, band.low, np.inf))


def converted(geometry: shapely.Geometry, source: int, target: int) -> shapely.Geometry:
    """Convert a geometry from one EPSG code to another."""
    moved = OGRGeometry(memoryview(geometry.wkb))
    moved.transform(CoordTransform(SpatialReference(source), SpatialReference(target)))
    return shapely.from_wkb(bytes(moved.wkb))


def _side_by_side(bands: list[Geometries]) -> list[float]:
    return list(accumulate(_on_top(bands)))


def _on_top(bands: list[Geometries]) -> list[float]:
    return [float(shapely.area(rows).sum()) for rows in bands]


def _overlapping(bands: list[Geometries]) -> list[float]:
    valid = (shapely.make_valid(row, method="structure", keep_collapsed=False) for (row,) in bands)
    return [union.area for union in accumulate(valid, shapely.union)]


@dataclass(frozen=True)
class ContourForm:
    """One way to deliver a block's contours."""

    rows: Callable[[Block, Band], Geometries]  # a band's multipolygons
    is_dissolved: bool = True  # then neighbouring blocks share their rows
    # From the rows of each band, loudest first, to the square metres at or above each.
    areas: Callable[[list[Geometries]], list[float]] = _side_by_side
    srid: int = SRID
    decimals: int | None = None


DISSOLVED, SPLIT = TIDY = ("dissolved", "split")
TILED = "tiled"
FORMS = {
    DISSOLVED: ContourForm(_dissolved),
    SPLIT: ContourForm(_split, is_dissolved=False),
    "national": ContourForm(_national, srid=POLISH_SRID, decimals=CENTIMETRES),
    "sheets": ContourForm(_sheets, is_dissolved=False),
    "simplified": ContourForm(_simplified, areas=_overlapping),
    "stairs": ContourForm(_stairs),
    "stacked": ContourForm(_stacked, areas=_on_top),
    TILED: ContourForm(_tiled, is_dissolved=False),
}
COMPARED = tuple(name for name in FORMS if name != TILED)
