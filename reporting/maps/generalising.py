"""Less detail for each coarser zoom.

The vertices that follow each other within one small cell merge into their mean. That gives the same line in
either direction, so bands that share a border go on sharing it.
"""

from collections.abc import Iterator

import numpy as np

from dataflows.geometry.paths import Floats, Indices, Paths, changes, offsets
from dataflows.geometry.shapes import LINE, POLYGON, Shapes
from reporting.maps import grid
from reporting.maps.cutting import FEWEST_VERTICES, net_areas

CELL_PIXELS = 1.25
SQUARE = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])


def pyramid(shapes: Shapes, kind: int, least_cover: float) -> Iterator[tuple[int, Shapes]]:
    """Yield each zoom with the shapes to draw at it, ordered by feature.

    Polygons too small for a zoom fill their cell if together they cover more than `least_cover` of it.
    """
    yield grid.FINEST, shapes
    features = shapes.features
    if kind == POLYGON:
        areas, centres = net_areas(shapes), shapes.paths.points(shapes.paths.first[shapes.shells])
    left = Shapes(shapes.paths, shapes.path_counts, np.arange(len(shapes)))  # numbered by part
    for zoom in reversed(range(grid.FINEST)):
        cell = CELL_PIXELS * grid.tile_side(zoom) / grid.PIXELS
        if len(left):
            left = _coarser(left, kind, cell)
        drawn = Shapes(left.paths, left.path_counts, features[left.features])
        if kind == POLYGON:
            gone = np.ones(len(features), bool)
            gone[left.features] = False
            yield zoom, _specks(features[gone], centres[:, gone], areas[gone], cell, least_cover)
        yield zoom, drawn


def _coarser(shapes: Shapes, kind: int, cell: float) -> Shapes:
    paths = shapes.paths
    columns, rows = np.floor(paths.x / cell), np.floor(paths.y / cell)
    begins = changes(columns) | changes(rows)
    begins[paths.first] = True
    runs = np.flatnonzero(begins)
    x, y = (np.add.reduceat(v, runs) / np.diff(runs, append=len(v)) for v in (paths.x, paths.y))
    merged = Paths(x, y, np.searchsorted(runs, paths.starts))
    if kind == LINE:  # so that a road of many short segments stays in one piece
        ends = np.concatenate([merged.first, merged.last])
        x[ends], y[ends] = (columns[runs[ends]] + 0.5) * cell, (rows[runs[ends]] + 0.5) * cell
    keep = merged.sizes >= FEWEST_VERTICES[kind]
    if kind == POLYGON:
        x[merged.last], y[merged.last] = x[merged.first], y[merged.first]
        keep &= (merged.bounds[:, 2:] - merged.bounds[:, :2]).max(axis=1) >= cell
    return Shapes(merged, shapes.path_counts, shapes.features).select_paths(keep)


def _specks(features: Indices, centres: Floats, areas: Floats, cell: float, least_cover: float) -> Shapes:
    """Return a square for each cell that a feature's tiny polygons cover enough of."""
    places = np.vstack([features, np.floor(centres / cell).astype(np.intp)])
    order = np.lexsort(places[::-1])
    places = places[:, order]
    firsts = np.flatnonzero(changes(places[0]) | changes(places[1]) | changes(places[2]))
    covered = np.add.reduceat(areas[order], firsts) > least_cover * cell**2
    features, columns, rows = places[:, firsts[covered]]
    x, y = (
        (corner[:, None] + steps).ravel() * cell
        for corner, steps in zip((columns, rows), SQUARE, strict=True)
    )
    ones = np.ones(len(features), np.intp)
    return Shapes(Paths(x, y, offsets(ones * SQUARE.shape[1])), ones, features)
