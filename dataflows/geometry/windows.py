"""Rectangles that cut a table's area into pieces of work, and the part of a polygon in each."""

import numpy as np
import shapely

from dataflows.geometry.paths import Box, Floats, Geometries, Indices, Mask, Paths
from dataflows.geometry.shapes import Shapes

# Off centre, so that a cut does not run along the grid on which the contours were computed.
CUT_AT = 0.5 - 1 / (100 * np.pi)
NARROWEST = 100.0  # metres: rows that are stacked on one spot cannot be parted


def halves(window: Box, share: float = CUT_AT) -> tuple[Box, Box]:
    """Cut a window in two across its longer side."""
    west, south, east, north = window
    if east - west >= north - south:
        cut = west + share * (east - west)
        return (west, south, cut, north), (cut, south, east, north)
    cut = south + share * (north - south)
    return (west, south, east, cut), (west, cut, east, north)


def longer_side(window: Box) -> float:
    return max(window[2] - window[0], window[3] - window[1])


def around(bounds: Floats) -> Box:
    """Return a window that holds all these boxes well inside."""
    west, south = (bounds[:, :2].min(axis=0) - np.e).tolist()
    east, north = (bounds[:, 2:].max(axis=0) + np.e).tolist()
    return west, south, east, north


def meets(bounds: Floats, window: Box) -> Mask:
    """Mark the boxes that touch the window."""
    west, south, east, north = bounds.T
    return (west <= window[2]) & (south <= window[3]) & (east >= window[0]) & (north >= window[1])


def within(bounds: Floats, window: Box) -> Mask:
    """Mark the boxes that lie inside the window, clear of its edges."""
    west, south, east, north = bounds.T
    return (west > window[0]) & (south > window[1]) & (east < window[2]) & (north < window[3])


def plan_windows(bounds: Floats, weights: Floats, limit: float) -> list[Box]:
    """Plan windows that hold every box once and weigh at most `limit`, each weight spread over its box."""
    if not len(bounds):
        return []
    bounds = bounds + [-1, -1, 1, 1]
    return _split(around(bounds), bounds, weights / np.prod(bounds[:, 2:] - bounds[:, :2], axis=1), limit)


def _split(window: Box, bounds: Floats, densities: Floats, limit: float) -> list[Box]:
    inside = meets(bounds, window)
    bounds, densities = bounds[inside], densities[inside]
    sides = np.minimum(bounds[:, 2:], window[2:]) - np.maximum(bounds[:, :2], window[:2])
    pieces = int(np.ceil((sides.prod(axis=1) * densities).sum() / limit))
    if pieces <= 1 or longer_side(window) < NARROWEST:
        return [window] if inside.any() else []
    parts = halves(window, 2 * CUT_AT * (pieces // 2) / pieces)
    return [piece for part in parts for piece in _split(part, bounds, densities, limit)]


def polygon_parts(geometries: Geometries) -> tuple[Geometries, Indices]:
    """Return the polygons in these geometries, and the position of the geometry of each."""
    parts, source = shapely.get_parts(geometries, return_index=True)
    keep = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[keep], source[keep]


def valid(polygons: Geometries) -> Geometries:
    """Make the invalid ones among these polygons valid, since an overlay by GEOS would refuse them."""
    polygons, invalid = polygons.copy(), ~shapely.is_valid(polygons)
    polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
    return polygons


def pressed_into(rings: Paths, window: Box) -> Paths:
    """Move all that lies outside the window onto its edge, which changes no area inside."""
    if within(rings.bounds, window).all():
        return rings
    is_edge = rings.is_edge()[:-1]
    edges, points = [], []
    for values, limit in zip((rings.x, rings.y) * 2, window, strict=True):
        beyond = values > limit
        edge = np.flatnonzero((beyond[:-1] != beyond[1:]) & is_edge)
        share = (limit - values[edge]) / (values[edge + 1] - values[edge])
        edges.append(edge)
        points.append(rings.points(edge) + share * (rings.points(edge + 1) - rings.points(edge)))
    rings = rings.with_vertices(np.concatenate(edges), np.hstack(points))
    return Paths(rings.x.clip(window[0], window[2]), rings.y.clip(window[1], window[3]), rings.starts)


def areas_within(shapes: Shapes, window: Box) -> Floats:
    """Return the area that each polygon has inside the window. Its rings may touch, but not cross."""
    rings = shapes.paths
    areas = np.abs(rings.signed_areas)
    cut = np.flatnonzero(~within(rings.bounds, window))
    areas[cut] = np.abs(pressed_into(rings.take(cut), window).signed_areas)
    return np.bincount(shapes.part_of, np.where(shapes.is_shell, areas, -areas), len(shapes)).astype(float)
