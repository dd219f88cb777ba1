"""Points spread evenly over features, by which to tell what share of each lies somewhere."""

import numpy as np
import shapely

from dataflows.geometry.coverage import measure
from dataflows.geometry.paths import Floats, Indices, ranges
from dataflows.geometry.shapes import POLYGON, Shapes
from dataflows.geometry.validity import is_finite

SPACING = 50  # metres along a line
MOST_ALONG_A_LINE = 10_000
POINTS_IN_AN_AREA = 2500


def sample_points(shapes: Shapes, kind: int) -> tuple[Indices, Floats]:
    """Spread points over the features, and return each point's feature, ascending, and the points.

    Polygons must be valid.
    """
    features, points = _in_polygons(shapes) if kind == POLYGON else _along_lines(shapes)
    order = np.argsort(features, kind="stable")
    return features[order], points[:, order]


def _along_lines(shapes: Shapes) -> tuple[Indices, Floats]:
    shapes = shapes.select(is_finite(shapes.paths))
    lines = shapes.paths
    if not len(lines):
        return shapes.features, np.empty((2, 0))
    measures = measure(lines)
    lengths = measures[lines.last]
    counts = np.ceil(lengths / SPACING).clip(1, MOST_ALONG_A_LINE).astype(np.intp)
    starts = np.cumsum(lengths + 1) - lengths - 1  # all lines on one axis, a metre apart
    wanted = (ranges(np.zeros_like(counts), counts) + 0.5) * np.repeat(lengths / counts, counts)
    wanted, known = wanted + np.repeat(starts, counts), measures + np.repeat(starts, lines.sizes)
    return np.repeat(shapes.features, counts), np.stack(
        [np.interp(wanted, known, v) for v in (lines.x, lines.y)]
    )


def _in_polygons(shapes: Shapes) -> tuple[Indices, Floats]:
    polygons = shapes.polygons()
    features, points = [np.empty(0, np.intp)], [np.empty((2, 0))]
    for feature, polygon in zip(shapes.features, polygons, strict=True):
        west, south, east, north = polygon.bounds
        whole = shapely.area(polygons[shapes.features == feature]).sum()
        step = max((whole / POINTS_IN_AN_AREA) ** 0.5, max(east - west, north - south) / 500)
        axes = np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
        grid = np.reshape(np.meshgrid(*axes), (2, -1))
        points.append(grid[:, shapely.contains_xy(polygon, *grid)])
        features.append(np.full(points[-1].shape[1], feature))
    return np.concatenate(features), np.hstack(points)
