"""Where polygons might overlap, found without overlaying them.

With shells running anticlockwise and holes clockwise, the winding number of all rings at a point is the
number of polygons that cover it. A shared border is run once in each direction and cancels. What is left
is the outline of the covered area, and of any overlap.
"""

import numpy as np
from numpy.typing import NDArray

from dataflows.geometry.edges import NEAR, cross, near_edges
from dataflows.geometry.paths import Floats, Indices, Mask, Paths, changes, ranges
from dataflows.geometry.shapes import Shapes

RAY_BATCH = 200_000  # pairs of a ray and an edge that are tested at a time
MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so multiplying by it keeps different keys different


def suspect_edges(shapes: Shapes) -> Floats:
    """Return boxes of edges that together hold the whole outline of every overlap of these valid polygons."""
    outline = _oriented(shapes)
    twins = _twins(outline)
    outline = _cancel(_weld(outline, *twins), *twins)
    a, b = near_edges(outline)
    # A border can be shared although only one side has a vertex on it. Give the other side one too.
    edges, vertices = np.concatenate([a, a, b, b]), np.concatenate([b, b + 1, a, a + 1])
    midway = _lies_within(outline, edges, outline.points(vertices))
    if midway.any():
        outline = outline.with_vertices(edges[midway], outline.points(vertices[midway]))
        outline = _cancel(outline, *_twins(outline))
        a, b = near_edges(outline)

    suspect, begins_run = np.zeros((2, len(outline.x) + 1), bool)
    begins_run[outline.first] = True
    harmless = np.zeros(len(a), bool)
    for end_a, end_b in ((0, 0), (0, 1), (1, 0), (1, 1)):
        corner = outline.points(a + end_a)
        meet = (corner == outline.points(b + end_b)).all(axis=0)
        harmless |= meet & _diverge(
            outline.points(a + 1 - end_a) - corner, outline.points(b + 1 - end_b) - corner
        )
        begins_run[a[meet] + end_a] = begins_run[b[meet] + end_b] = True
    for edge in (a[~harmless], b[~harmless]):
        suspect[edge] = begins_run[edge] = begins_run[edge + 1] = True

    # Along a run that meets nothing the winding number is constant, so one point tells for all of it.
    edges = np.flatnonzero(outline.is_edge())
    run = np.cumsum(begins_run[edges]) - 1
    probes = edges[begins_run[edges]]
    overlapped = suspect[probes]
    overlapped[~overlapped] = winding_numbers(outline, _just_left_of(outline, probes[~overlapped])) > 1
    edges = edges[overlapped[run]]
    start, end = outline.points(edges), outline.points(edges + 1)
    return np.concatenate([np.minimum(start, end) - NEAR, np.maximum(start, end) + NEAR]).T


def _oriented(shapes: Shapes) -> Paths:
    rings = shapes.paths
    backwards = np.flatnonzero((rings.signed_areas > 0) != shapes.is_shell)
    if not len(backwards):
        return rings
    order = np.arange(len(rings.x))
    vertices = ranges(rings.first[backwards], rings.sizes[backwards])
    order[vertices] = np.repeat((rings.first + rings.last)[backwards], rings.sizes[backwards]) - vertices
    return Paths(rings.x[order], rings.y[order], rings.starts)


def _weld(rings: Paths, a: Indices, b: Indices) -> Paths:
    """Make twin edges equal that differ by rounding, as when two bands each computed their shared border."""
    x, y = rings.x.copy(), rings.y.copy()
    own = np.arange(len(x))
    own[rings.last] = rings.first
    for ours, theirs in ((own[a + 1], b), (a, own[b + 1])):
        close = np.abs(x[ours] - x[theirs]) + np.abs(y[ours] - y[theirs]) < NEAR / 10
        ours, theirs = ours[close], theirs[close]
        x[theirs], y[theirs] = x[ours], y[ours]
    x[rings.last], y[rings.last] = x[rings.first], y[rings.first]
    return Paths(x, y, rings.starts)


def _cancel(paths: Paths, a: Indices, b: Indices) -> Paths:
    """Drop the twins that are exact opposites. Missing a pair costs time later, but changes no result."""
    keep, x, y = paths.is_edge(), paths.x, paths.y
    opposite = (x[a] == x[b + 1]) & (y[a] == y[b + 1]) & (x[a + 1] == x[b]) & (y[a + 1] == y[b])
    a, b = a[opposite], b[opposite]
    partner = np.zeros(len(keep), np.intp)
    partner[a] = b  # an edge with several opposites cancels only one
    keep[a] = keep[partner[a]] = False
    return paths.runs(keep).without_repeats()


def _hashes(paths: Paths) -> NDArray[np.uint64]:
    """Hash the vertices, so that those in the same square of about a millimetre are equal."""
    hashes = np.zeros(len(paths.x), np.uint64)
    for values in (paths.x, paths.y):
        hashes += np.rint(values * 1021).astype(np.int64).view(np.uint64)
        hashes *= MIXER
        hashes ^= hashes >> np.uint64(29)
    return hashes * np.uint64(0xBF58476D1CE4E5B9)


def _twins(paths: Paths) -> tuple[Indices, Indices]:
    """Return pairs of edges that probably have the same ends: the first such edge with each later one."""
    hashes = _hashes(paths)
    hashes[:-1] += hashes[1:]
    first = np.arange(len(hashes), dtype=np.int32)
    edges = first[paths.is_edge()]
    # A hash table is faster than sorting. Edges whose slot went to another hash try again among themselves.
    while len(edges):
        keys, bits = hashes[edges], len(edges).bit_length()
        slots = (keys >> np.uint64(64 - bits)).view(np.intp)
        table = np.empty(2**bits, np.int32)
        table[slots[::-1]] = edges[::-1]  # the last assignment stays, which is the first edge's
        first[edges] = owners = table.take(slots)
        edges = edges[hashes.take(owners) != keys]
        hashes[edges] *= MIXER
    later = np.flatnonzero(first != np.arange(len(first), dtype=np.int32))
    return first[later].astype(np.intp), later


def _lies_within(paths: Paths, edges: Indices, points: Floats) -> Mask:
    """Tell whether each point is on its edge, but for rounding, and away from both ends."""
    along, towards = paths.points(edges + 1) - paths.points(edges), points - paths.points(edges)
    length = np.hypot(*along)
    reach, margin = (along * towards).sum(axis=0), NEAR * length
    return (np.abs(cross(along, towards)) < margin / 10) & (margin < reach) & (reach < length**2 - margin)


def _diverge(u: Floats, v: Floats) -> Mask:
    """Tell whether two edges that leave one corner part company."""
    longer = np.maximum(np.hypot(*u), np.hypot(*v))
    return ((u * v).sum(axis=0) < 0) | (np.abs(cross(u, v)) > NEAR * longer)


def _just_left_of(paths: Paths, edges: Indices) -> Floats:
    start = paths.points(edges)
    along = paths.points(edges + 1) - start
    return start + along / 2 + np.stack([-along[1], along[0]]) * (NEAR / 4 / np.hypot(*along))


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
