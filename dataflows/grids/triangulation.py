"""The Delaunay triangles of many points, a tile at a time: Qhull takes 2 GB for a million at once.

A triangle is kept if its circumcircle, which holds no other point, is no wider than the largest gap to be
bridged. So the points within half that gap of a tile settle all triangles whose circle is centred in it.
"""

from collections.abc import Iterator

import numpy as np
lazy import scipy.spatial

TILE_POINTS = 100_000
JITTER = 1e-4  # of the spacing. It settles which diagonal splits a square cell, and never reaches a result.


def triangulate(points: np.ndarray, spacing: float, max_gap: float) -> np.ndarray:
    """Return the corners of each triangle, counter-clockwise, as positions in `points`."""
    moved = points + np.random.default_rng(0).uniform(-JITTER, JITTER, points.shape) * spacing
    everywhere = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])
    found = [np.empty((0, 3), np.int32)]
    for members, (low, high) in _tiles(
        moved, np.arange(len(points), dtype=np.int32), everywhere, max_gap / 2
    ):
        try:  # small numbers keep Qhull's precision
            triangles = members[
                scipy.spatial.Delaunay(moved[members] - moved[members].mean(axis=0)).simplices
            ]
        except scipy.spatial.QhullError:  # all on one line
            continue
        centres, radii = _circumcircles(moved[triangles])
        triangles = triangles[(radii <= max_gap / 2) & ((low <= centres) & (centres < high)).all(axis=1)]
        found.append(triangles[_twice_the_area(points[triangles]) > 0])
    return np.concatenate(found)


def rim(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and ends of the edges that only one triangle has."""
    start, end = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(start, end).astype(np.int64) << 32 | np.maximum(start, end)
    order = keys.argsort()
    differs = np.concatenate([[True], np.diff(keys[order]) != 0, [True]])
    single = order[differs[:-1] & differs[1:]]
    return start[single], end[single]


def _tiles(
    points: np.ndarray, members: np.ndarray, bounds: np.ndarray, margin: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Halve the area until each tile is small enough, and yield its points, with a margin, and its bounds."""
    if len(members) < 3:
        return
    extent = np.ptp(points[members], axis=0)
    if len(members) <= TILE_POINTS or extent.max() < 6 * margin:
        yield members, bounds
        return
    axis = extent.argmax()
    along = points[members, axis]
    middle = (along.min() + along.max()) / 2 + margin / np.pi  # off the centres of a regular grid's cells
    lower, upper = bounds.copy(), bounds.copy()
    lower[1, axis] = upper[0, axis] = middle
    yield from _tiles(points, members[along <= middle + margin], lower, margin)
    yield from _tiles(points, members[along >= middle - margin], upper, margin)


def _twice_the_area(corners: np.ndarray) -> np.ndarray:
    b, c = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return b[:, 0] * c[:, 1] - b[:, 1] * c[:, 0]


def _circumcircles(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    b, c = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    towards = c * (b**2).sum(axis=1, keepdims=True) - b * (c**2).sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = towards[:, ::-1] * [1, -1] / (2 * _twice_the_area(corners)[:, None])
    return corners[:, 0] + offset, np.hypot(*offset.T)
