"""Finding features that have the same shape, however each was drawn."""

from collections import defaultdict

import numpy as np
import shapely

from dataflows.geometry.groups import Groups
from dataflows.geometry.paths import Floats
from dataflows.geometry.shapes import POINT, Shapes

LARGEST_SHIFT = 0.05  # of a shape's size, or else two tiny neighbours would pass for one


def alike_boxes(bounds: Floats, tolerance: float) -> list[list[int]]:
    """Group the positions of boxes whose sides nearly agree. Only their features can have the same shape."""
    # Rounding makes one box of many copies, which would otherwise be paired each with each.
    distinct, box_of = np.unique(np.round(bounds / tolerance), axis=0, return_inverse=True)
    corners = shapely.points(distinct[:, :2])
    one, other = shapely.STRtree(corners).query(corners, predicate="dwithin", distance=1.5)
    alike = (one < other) & (np.abs(distinct[one] - distinct[other]).max(axis=1) <= 1)
    groups = Groups()
    for pair in zip(one[alike].tolist(), other[alike].tolist(), strict=True):
        groups.join(*pair)
    members = defaultdict(list)
    for position, box in enumerate(box_of.ravel().tolist()):
        members[groups.find(box)].append(position)
    return [positions for positions in members.values() if len(positions) > 1]


def traces(shapes: Shapes, kind: int) -> dict[int, shapely.Geometry]:
    """Return each feature's points, lines or rings as one geometry, in an order that copies share."""
    paths, owners = shapes.paths, shapes.features[shapes.part_of]
    if kind == POINT:
        parts, collect = shapely.points(paths.x, paths.y), shapely.multipoints
    else:
        drawn = np.flatnonzero(paths.sizes > 1)
        paths, owners = paths.take(drawn), owners[drawn]
        path_of = np.repeat(np.arange(len(paths)), paths.sizes)
        parts, collect = shapely.linestrings(paths.x, paths.y, indices=path_of), shapely.multilinestrings
    features, feature_of = np.unique(owners, return_inverse=True)
    collected = shapely.normalize(collect(parts, indices=feature_of))
    return dict(zip(features.tolist(), collected, strict=True))


def is_same_trace(one: shapely.Geometry, other: shapely.Geometry, tolerance: float) -> bool:
    """Tell whether each of two traces stays within the tolerance of the other."""
    if one.length:
        tolerance = min(tolerance, one.length * LARGEST_SHIFT)
    if one.equals_exact(other, tolerance):
        return True
    return _runs_along(one, other, tolerance) and _runs_along(other, one, tolerance)


def _runs_along(trace: shapely.Geometry, guide: shapely.Geometry, tolerance: float) -> bool:
    """Tell whether all vertices of a trace, and the middles of its edges, are near the guide."""
    vertices, part = shapely.get_coordinates(shapely.get_parts(trace), return_index=True)
    middles = ((vertices[:-1] + vertices[1:]) / 2)[part[:-1] == part[1:]]
    shapely.prepare(guide)
    return bool(shapely.dwithin(guide, shapely.points(np.vstack([vertices, middles])), tolerance).all())
