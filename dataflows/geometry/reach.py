"""How far features reach beyond an area."""

import numpy as np
import shapely

from dataflows.geometry.paths import Floats, Indices, Place, ranges
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.validity import is_finite
from dataflows.geometry.windows import around


def reaches(shapes: Shapes, area: shapely.Geometry, tolerance: float) -> list[tuple[int, float, Place]]:
    """Find each feature with a vertex farther than `tolerance` from the area, with the distance and vertex.

    Which features these are is exact. The vertex is the farthest to within a third of the tolerance.
    """
    paths = shapes.paths
    shells = np.flatnonzero(shapes.is_shell & is_finite(paths))
    shapely.prepare(area)
    if not len(shells) or area.contains_properly(shapely.box(*around(paths.bounds[shells]))):
        return []
    doubtful = shells[~shapely.contains_properly(area, shapely.box(*paths.bounds[shells].T))]
    points = paths.points(ranges(paths.first[doubtful], paths.sizes[doubtful]))
    features = np.repeat(shapes.features[shapes.part_of[doubtful]], paths.sizes[doubtful])
    if not len(features):
        return []

    # A distance is costly, so one vertex of a feature stands for all that it has in a square.
    side = tolerance / 5
    squares = np.vstack([features, np.floor(points / side)])
    moved = np.append(True, (squares[:, 1:] != squares[:, :-1]).any(axis=0))
    _, first, square = np.unique(squares[:, moved], axis=1, return_index=True, return_inverse=True)
    samples, square = np.flatnonzero(moved)[first], square.ravel()[np.cumsum(moved) - 1]
    distances = np.zeros(len(features))
    distances[samples] = _distances(area, points[:, samples])
    undecided = ~np.isin(features, features[distances > tolerance])
    undecided &= distances[samples][square] + side * 2**0.5 > tolerance
    distances[undecided] = _distances(area, points[:, undecided])

    far: Indices = np.flatnonzero(distances > tolerance)
    farthest = {features[n]: n for n in far[np.argsort(distances[far], kind="stable")].tolist()}
    return [
        (int(feature), float(distances[n]), (float(points[0, n]), float(points[1, n])))
        for feature, n in sorted(farthest.items())
    ]


def _distances(area: shapely.Geometry, points: Floats) -> Floats:
    distances = np.zeros(points.shape[1])
    outside = ~shapely.intersects_xy(area, *points)
    if outside.any():
        border, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
        first = np.flatnonzero(ring[:-1] == ring[1:])
        edges = shapely.STRtree(shapely.linestrings(np.stack([border[first], border[first + 1]], axis=1)))
        found = edges.query_nearest(
            shapely.points(*points[:, outside]), return_distance=True, all_matches=False
        )
        distances[outside] = found[1]
    return distances
