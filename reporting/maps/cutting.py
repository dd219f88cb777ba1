"""Cutting shapes into tiles. Each ring is clipped alone, so an invalid polygon is drawn as it was given."""

from collections.abc import Iterator
from math import floor

import numpy as np
import shapely

from dataflows.geometry.paths import Floats, Indices, Paths, changes, offsets
from dataflows.geometry.shapes import LINE, POINT, POLYGON, Shapes
from reporting.maps import grid

Span = tuple[int, int]  # the first and the last column, or row
Cut = tuple[int, int, int, shapely.Geometry]  # column, row, feature, and its parts in the tile's units

FEWEST_VERTICES = {POINT: 1, LINE: 2, POLYGON: 4}
SPARSE = 1000  # vertices, below which it pays to look whether anything is left


def cut(shapes: Shapes, kind: int, zoom: int) -> Iterator[Cut]:
    """Yield each feature's part in each tile of a zoom.

    `shapes` are in metres, ordered by feature, with closed rings.
    """
    paths = shapes.paths
    side = grid.tile_side(zoom)
    in_tiles = Paths((paths.x - grid.WEST) / side, (grid.NORTH - paths.y) / side, paths.starts)
    everywhere = (0, 2**zoom - 1)
    for column, row, part in _divide(with_paths(shapes, in_tiles), kind, everywhere, everywhere):
        for feature, geometry in _geometries(part, kind, column, row, grid.units(zoom)):
            yield column, row, feature, geometry


def with_paths(shapes: Shapes, paths: Paths) -> Shapes:
    return Shapes(paths, shapes.path_counts, shapes.features)


def closed(rings: Paths) -> Paths:
    """Return the rings, with the first vertex repeated at the end of each that was open."""
    first, last = rings.first, rings.last
    is_open = (rings.x[first] != rings.x[last]) | (rings.y[first] != rings.y[last])
    if not is_open.any():
        return rings
    x, y = (np.insert(v, last[is_open] + 1, v[first[is_open]]) for v in (rings.x, rings.y))
    return Paths(x, y, offsets(rings.sizes + is_open))


def net_areas(polygons: Shapes) -> Floats:
    """Return the area of each polygon, less its holes."""
    areas = np.abs(polygons.paths.signed_areas)
    signed = np.where(polygons.is_shell, areas, -areas)
    return np.bincount(polygons.part_of, signed, len(polygons)).astype(float)


def _divide(shapes: Shapes, kind: int, columns: Span, rows: Span) -> Iterator[tuple[int, int, Shapes]]:
    """Halve the tiles that the shapes reach, until one is left."""
    if kind == POLYGON and 0 < len(shapes.paths.x) < SPARSE:
        shapes = _without_remnants(shapes, columns, rows)
    if not len(shapes):
        return
    columns, rows = _reached(shapes.paths.x, columns), _reached(shapes.paths.y, rows)
    if columns[0] == columns[1] and rows[0] == rows[1]:
        yield columns[0], rows[0], shapes
        return
    across = columns[1] - columns[0] >= rows[1] - rows[0]
    (first, last), along = (columns, shapes.paths.x) if across else (rows, shapes.paths.y)
    middle = (first + last + 1) // 2
    for half, sign in (((first, middle - 1), -1), ((middle, last), 1)):
        inside = _clip(shapes, kind, sign * (along - middle) + grid.MARGIN)
        yield from _divide(inside, kind, *((half, rows) if across else (columns, half)))


def _reached(along: Floats, span: Span) -> Span:
    """Return the part of a span of tiles that these coordinates reach, with their margin."""
    first, last = floor(along.min() - grid.MARGIN), floor(along.max() + grid.MARGIN)
    return min(max(first, span[0]), span[1]), max(min(last, span[1]), span[0])


def _without_remnants(polygons: Shapes, columns: Span, rows: Span) -> Shapes:
    """Drop polygons that only go round these tiles, whose edges along the margin enclose nothing."""
    x, y = polygons.paths.x, polygons.paths.y
    within = (x >= columns[0]) & (x <= columns[1] + 1) & (y >= rows[0]) & (y <= rows[1] + 1)
    has_vertex = np.logical_or.reduceat(within, polygons.paths.first[polygons.shells])
    return polygons.select(has_vertex | (np.abs(net_areas(polygons)) > 1e-9))


def _clip(shapes: Shapes, kind: int, depth: Floats) -> Shapes:
    """Keep what lies on the side of a straight line where `depth` is positive (Sutherland-Hodgman)."""
    paths = shapes.paths
    inside = depth >= 0
    crosses = inside != np.roll(inside, -1)
    crosses[paths.last] = False
    kept, edges = np.flatnonzero(inside), np.flatnonzero(crosses)
    share = depth[edges] / (depth[edges] - depth[edges + 1])
    places = np.searchsorted(kept, edges, side="right")
    x, y = (
        np.insert(v[kept], places, v[edges] + share * (v[edges + 1] - v[edges])) for v in (paths.x, paths.y)
    )
    starts = np.searchsorted(kept, paths.starts) + np.searchsorted(edges, paths.starts)
    if kind == POLYGON:
        return _rings_left(shapes, x, y, starts)
    # A line breaks wherever it comes back in.
    breaks = np.union1d(starts, (places + np.arange(len(edges)))[~inside[edges]])
    features = shapes.features[np.searchsorted(starts, breaks[:-1], side="right") - 1]
    return Shapes(Paths(x, y, breaks), np.ones(len(features), np.intp), features)


def _rings_left(shapes: Shapes, x: Floats, y: Floats, starts: Indices) -> Shapes:
    left = np.diff(starts) > 0
    part_of = shapes.part_of[left]
    firsts = np.flatnonzero(changes(part_of))
    rings = closed(Paths(x, y, np.append(starts[:-1][left], len(x))))
    polygons = Shapes(rings, np.diff(firsts, append=len(part_of)), shapes.features[part_of[firsts]])
    return polygons.select(shapes.is_shell[left][firsts])


def _geometries(
    shapes: Shapes, kind: int, column: int, row: int, units: int
) -> Iterator[tuple[int, shapely.Geometry]]:
    """Yield one multi-geometry for each feature, in whole units of the tile."""
    # Adding zero turns -0 into 0: PostGIS compares a ring's ends bit by bit.
    x, y = np.rint((shapes.paths.x - column) * units) + 0, np.rint((shapes.paths.y - row) * units) + 0
    shapes = with_paths(shapes, Paths(x, y, shapes.paths.starts).without_repeats())
    if not (enough := shapes.paths.sizes >= FEWEST_VERTICES[kind]).all():
        shapes = shapes.select_paths(enough)
    if not len(shapes):
        return
    firsts = np.flatnonzero(changes(shapes.features))
    feature_starts = np.append(firsts, len(shapes))
    paths = shapes.paths
    geometry_type, nesting = {
        POINT: (shapely.GeometryType.MULTIPOINT, (feature_starts,)),
        LINE: (shapely.GeometryType.MULTILINESTRING, (paths.starts, feature_starts)),
        POLYGON: (
            shapely.GeometryType.MULTIPOLYGON,
            (paths.starts, offsets(shapes.path_counts), feature_starts),
        ),
    }[kind]
    geometries = shapely.from_ragged_array(geometry_type, np.column_stack([paths.x, paths.y]), nesting)
    yield from zip(shapes.features[firsts].tolist(), geometries, strict=True)
