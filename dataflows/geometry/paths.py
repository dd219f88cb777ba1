"""Lines and rings as flat arrays, so that millions of vertices need no Python objects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Geometries = NDArray[np.object_]
Place = tuple[float, float]
Box = tuple[float, float, float, float]

MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so multiplying by it keeps different numbers different


def offsets(counts: Indices) -> Indices:
    """Return where groups of these sizes start, followed by where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)


def ranges(firsts: Indices, counts: Indices) -> Indices:
    """Return `range(first, first + count)` for each pair, end to end."""
    starts = offsets(counts)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)


def changes(values: NDArray) -> Mask:
    """Mark where each run of equal values begins."""
    begins = np.ones(len(values), bool)
    begins[1:] = values[1:] != values[:-1]
    return begins


def vertex_hashes(x: Floats, y: Floats, groups: Indices | None = None) -> NDArray[np.uint64]:
    """Return a number for each vertex, which is the same for those at one place and in one group."""
    hashes = np.zeros(len(x), np.uint64) if groups is None else groups.astype(np.uint64) * MIXER
    for values in (x, y):
        hashes += (values + 0.0).view(np.uint64)  # adding nought turns -0.0 into 0.0
        hashes ^= hashes >> np.uint64(32)
        hashes *= MIXER
        hashes ^= hashes >> np.uint64(29)
    return hashes


@dataclass(frozen=True)
class Paths:
    """Many lines or rings, with their vertices end to end.

    Path `p` has the vertices `starts[p]` up to `starts[p + 1]`, and at least one. An edge goes by the index
    of the vertex that it leaves.
    """

    x: Floats
    y: Floats
    starts: Indices

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def first(self) -> Indices:
        return self.starts[:-1]

    @property
    def last(self) -> Indices:
        return self.starts[1:] - 1

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    @cached_property
    def bounds(self) -> Floats:
        """One row of west, south, east and north for each path."""
        sides = [edge.reduceat(v, self.first) for edge in (np.minimum, np.maximum) for v in (self.x, self.y)]
        return np.column_stack(sides)

    @cached_property
    def signed_areas(self) -> Floats:
        """The area of each closed path, positive if it runs anticlockwise."""
        # Heights above the first vertex keep the digits that small rings need.
        height = self.y - np.repeat(self.y[self.first], self.sizes)
        strips = np.zeros(len(self.x))
        strips[:-1] = (self.x[:-1] - self.x[1:]) * (height[:-1] + height[1:])
        strips[self.last] = 0
        return np.add.reduceat(strips, self.first) / 2

    @cached_property
    def lengths(self) -> Floats:
        steps = np.zeros(len(self.x))
        steps[:-1] = np.sqrt(np.diff(self.x) ** 2 + np.diff(self.y) ** 2)
        steps[self.last] = 0
        return np.add.reduceat(steps, self.first)

    def is_edge(self) -> Mask:
        """Mark the vertices that an edge leaves: all but the last of each path."""
        leaves = np.ones(len(self.x), bool)
        leaves[self.last] = False
        return leaves

    def path_of(self, vertices: Indices) -> Indices:
        return np.searchsorted(self.starts, vertices, side="right") - 1

    def points(self, vertices: Indices) -> Floats:
        """Return the coordinates of these vertices as two rows, x and y."""
        return np.stack([self.x[vertices], self.y[vertices]])

    def place(self, vertex: int) -> Place:
        return float(self.x[vertex]), float(self.y[vertex])

    def take(self, paths: Indices) -> Paths:
        vertices = ranges(self.first[paths], self.sizes[paths])
        return Paths(self.x[vertices], self.y[vertices], offsets(self.sizes[paths]))

    def between(self, start: int, end: int) -> Paths:
        """Return the paths from `start` up to `end`, without copying their vertices."""
        starts = self.starts[start : end + 1]
        return Paths(self.x[starts[0] : starts[-1]], self.y[starts[0] : starts[-1]], starts - starts[0])

    def closed(self) -> Paths:
        """Return a copy in which each path goes on to its first vertex."""
        x, y = (np.insert(values, self.starts[1:], values[self.first]) for values in (self.x, self.y))
        return Paths(x, y, offsets(self.sizes + 1))

    def turned(self) -> Paths:
        """Exchange x and y."""
        return Paths(self.y, self.x, self.starts)

    def without_repeats(self) -> Paths:
        moved = changes(self.x) | changes(self.y)
        moved[self.first] = True
        if moved.all():
            return self
        return Paths(self.x[moved], self.y[moved], offsets(np.add.reduceat(moved, self.first, dtype=np.intp)))

    def with_vertices(self, edges: Indices, points: Floats) -> Paths:
        """Return a copy in which each of `edges` passes through its point."""
        order = np.lexsort((np.hypot(*(points - self.points(edges))), edges))
        edges, (x, y) = edges[order], points[:, order]
        starts = self.starts + np.searchsorted(edges, self.starts)
        return Paths(
            np.insert(self.x, edges + 1, x), np.insert(self.y, edges + 1, y), starts
        ).without_repeats()

    def runs(self, keep: Mask) -> Paths:
        """Return the unbroken runs of the edges to keep, each as a path."""
        arrives = np.zeros_like(keep)
        arrives[1:] = keep[:-1]
        vertices = np.flatnonzero(keep | arrives)
        starts = np.append(np.flatnonzero(~arrives[vertices]), len(vertices))
        return Paths(self.x[vertices], self.y[vertices], starts)

    def polygons(self, ring_counts: Indices | None = None) -> Geometries:
        """Turn closed paths into GEOS polygons of so many rings each, by default of one."""
        if not len(self):
            return np.empty(0, object)
        groups = np.arange(len(self) + 1) if ring_counts is None else offsets(ring_counts)
        coordinates = np.column_stack([self.x, self.y])
        return shapely.from_ragged_array(shapely.GeometryType.POLYGON, coordinates, (self.starts, groups))


def concatenate(several: list[Paths]) -> Paths:
    return Paths(
        np.concatenate([paths.x for paths in several]),
        np.concatenate([paths.y for paths in several]),
        offsets(np.concatenate([paths.sizes for paths in several])),
    )


def diagonals(bounds: Floats) -> Geometries:
    """Return a line across each box, to stand in for it in an R-tree.

    GEOS makes a line several times faster than a polygon.
    """
    return shapely.linestrings(bounds.reshape(-1, 2, 2))


def enclosing(
    rings: Paths, points: Floats, matters: Callable[[Indices, Indices], Mask] | None = None
) -> tuple[Indices, Indices]:
    """Find the pairs of a point and a ring that it lies in or on.

    `matters` picks the pairs worth testing.
    """
    ring, point = shapely.STRtree(shapely.points(*points)).query(diagonals(rings.bounds))
    if matters:
        keep = matters(point, ring)
        ring, point = ring[keep], point[keep]
    needed, position = np.unique(ring, return_inverse=True)
    outlines = rings.take(needed).polygons()
    shapely.prepare(outlines)
    inside = shapely.intersects_xy(outlines[position], *points[:, point])
    return point[inside], ring[inside]
