"""Which vertices of rings lie near which edges. A vertex can change sides only with an edge that is near."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dataflows.geometry.edges import NEAR, near_edges, near_edges_between
from dataflows.geometry.paths import Floats, Indices, Mask, Paths
from dataflows.geometry.wkb_paths import WkbPaths

STRIP_VERTICES = 1_500_000  # searched at a time, at about 100 bytes each
SAMPLES = 1000  # vertices for each strip, by which the strips are made about equal


def edge_pairs(rings: WkbPaths, reach: float) -> tuple[Indices, Indices]:
    """Find pairs of edges in one feature that cross, or of which one has an end within reach of the other."""
    # All edges of a triangle are neighbours, and the search leaves out those that follow each other.
    triangles = rings.starts[:-1][rings.sizes == 4]
    found = [(triangles, triangles + 1)]
    for strip, vertices in _strips(rings.paths(NEAR / reach)):
        a, b = near_edges(strip, rings.feature_of(vertices[strip.first]))
        found.append((vertices[a], vertices[b]))
    a, b = np.concatenate(found, axis=1)
    return a, b


def near_own_edges(rings: WkbPaths, a: Indices, b: Indices, reach: float) -> tuple[Indices, Indices]:
    """Return the edges and vertices, among these pairs of edges, that are within reach of each other."""
    return _within(rings, np.concatenate([a, a, b, b]), np.concatenate([b, b + 1, a, a + 1]), reach)


def near_given_edges(rings: WkbPaths, edges: Indices, reach: float) -> tuple[Indices, Indices]:
    """Find the pairs of one of these edges and a vertex of any feature within reach of it."""
    given = np.zeros(rings.starts[-1], bool)
    given[edges] = True
    found = []
    for strip, vertices in _strips(rings.paths(NEAR / reach)):
        here = given[vertices] & strip.is_edge()
        a, b = near_edges_between(strip.runs(here), strip)
        found.append(_within(rings, vertices[_vertices_of_runs(here)[a]], vertices[b], reach))
    edges, vertices = np.concatenate(found, axis=1)
    return edges, vertices


def _strips(paths: Paths) -> Iterator[tuple[Paths, Indices]]:
    """Yield the edges that come near each upright strip, with the former numbers of their vertices."""
    count = -(-len(paths.x) // STRIP_VERTICES)
    if count <= 1:
        yield paths, np.arange(len(paths.x))
        return
    cuts = np.quantile(paths.x[:: len(paths.x) // (count * SAMPLES) + 1], np.arange(1, count) / count)
    for west, east in pairwise([-np.inf, *cuts, np.inf]):
        before, beyond = paths.x < west - NEAR, paths.x > east + NEAR
        inside = paths.is_edge()
        inside[:-1] &= ~(before[:-1] & before[1:]) & ~(beyond[:-1] & beyond[1:])
        if inside.any():
            yield paths.runs(inside), _vertices_of_runs(inside)


def _vertices_of_runs(edges: Mask) -> Indices:
    return np.flatnonzero(edges | np.roll(edges, 1))


def _within(rings: WkbPaths, edges: Indices, vertices: Indices, reach: float) -> tuple[Indices, Indices]:
    """Keep the pairs within reach, unless the vertex is at an end of the edge: there it will stay."""
    start, end, point = rings.points(edges), rings.points(edges + 1), rings.points(vertices)
    keep = ~_same(point, start) & ~_same(point, end) & (nearest_on_edge(start, end, point)[1] <= reach)
    return edges[keep], vertices[keep]


def _same(one: Floats, other: Floats) -> Mask:
    return (one[0] == other[0]) & (one[1] == other[1])


def nearest_on_edge(start: Floats, end: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Return at which share of its length each edge is nearest to its point, and the distance."""
    along, towards = end - start, point - start
    squared = along[0] ** 2 + along[1] ** 2
    share = ((along[0] * towards[0] + along[1] * towards[1]) / np.where(squared, squared, 1)).clip(0, 1)
    return share, np.hypot(*(towards - share * along))
