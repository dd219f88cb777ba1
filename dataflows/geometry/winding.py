"""How often rings wind round a point."""

import numpy as np

from dataflows.geometry.paths import Floats, Indices, Paths, changes, ranges

RAY_BATCH = 200_000  # pairs of a ray and an edge that are tested at a time


def winding_numbers(paths: Paths, points: Floats) -> Indices:
    """Count how often the paths wind anticlockwise round each point, along a ray from it."""
    if not points.size:
        return np.zeros(0, np.intp)
    x, y, (px, py) = paths.x, paths.y, points
    if np.ptp(x) > np.ptp(y):
        x, y, px, py = y, -x, py, -px  # A quarter turn: rays across the short side meet fewer edges.
    order = np.argsort(py)
    px, py = px[order], py[order]
    below = np.searchsorted(py, y)
    edges = np.flatnonzero(paths.is_edge()[:-1] & (below[:-1] != below[1:]))
    rise = below[edges + 1] - below[edges]
    first, counts = np.minimum(below[edges], below[edges + 1]), np.abs(rise)
    x0, y0 = x[edges], y[edges]
    slope = (x[edges + 1] - x0) / (y[edges + 1] - y0)

    windings = np.zeros(len(px))
    cuts = np.flatnonzero(changes(np.cumsum(counts) // RAY_BATCH))
    for batch in np.split(np.arange(len(edges)), cuts[1:]):
        point, edge = ranges(first[batch], counts[batch]), np.repeat(batch, counts[batch])
        ahead = (py[point] - y0[edge]) * slope[edge] > px[point] - x0[edge]
        windings += np.bincount(point, ahead * np.sign(rise[batch]).repeat(counts[batch]), len(px))
    return windings.astype(np.intp)[np.argsort(order)]
