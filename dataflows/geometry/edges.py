"""Which edges come near each other, and on which side of an edge a point lies."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import shapely
from numpy.typing import NDArray

from dataflows.geometry.paths import Floats, Indices, Mask, Paths, diagonals, ranges

NEAR = 1e-7  # metres: a hundred times the rounding of a European coordinate
DEPTH = 5
CHUNK = 2**DEPTH  # consecutive edges that enter the R-tree as one box
HALVES = np.array([[0], [1]])
BATCH = 8192  # pairs of chunks searched at a time, which keeps the arrays in the processor's cache


class EdgeTree:
    """Boxes round each chunk of a path, round its halves, their halves, and so on down to its edges."""

    def __init__(self, paths: Paths, origin: Floats) -> None:
        counts = -(-(paths.sizes - 1) // CHUNK)
        self.path = np.repeat(np.arange(len(paths)), counts)
        self.first = paths.first[self.path] + CHUNK * ranges(np.zeros_like(counts), counts)
        lengths = np.minimum(paths.last[self.path] - self.first, CHUNK)
        filled = (np.arange(CHUNK) < lengths[:, None]).ravel()
        is_edge = paths.is_edge()[:-1]

        # West, south, minus east, minus north: one minimum then joins two boxes. Rounding to single
        # precision keeps order, so boxes that met still meet.
        boxes = np.full((4, len(filled)), np.inf, np.float32)
        reach = np.empty(len(paths.x), np.float32)
        for axis, values in enumerate((paths.x, paths.y)):
            np.subtract(values, origin[axis] + NEAR, out=reach, casting="same_kind")
            boxes[axis][filled] = np.minimum(reach[:-1], reach[1:])[is_edge]
            np.subtract(origin[axis] - NEAR, values, out=reach, casting="same_kind")
            boxes[axis + 2][filled] = np.minimum(reach[:-1], reach[1:])[is_edge]
        self.levels: list[NDArray[np.float32]] = []  # node n has the halves 2n and 2n + 1 on the next
        for _ in range(DEPTH):
            self.levels.insert(0, boxes)
            boxes = np.minimum(boxes[:, 0::2], boxes[:, 1::2])
        self.boxes = diagonals(boxes.T.astype(float) * [1, 1, -1, -1])

    def edges(self, leaves: Indices) -> Indices:
        return self.first[leaves >> DEPTH] + (leaves & (CHUNK - 1))


def _meet(one: NDArray, other: NDArray) -> Mask:
    return (one[0] <= -other[2]) & (one[1] <= -other[3]) & (other[0] <= -one[2]) & (other[1] <= -one[3])


def _descend(one: EdgeTree, other: EdgeTree, a: Indices, b: Indices, level: int) -> tuple[Indices, Indices]:
    """Narrow pairs of nodes whose boxes meet down to pairs of edges whose boxes meet."""
    for ours, theirs in zip(one.levels[level:], other.levels[level:], strict=True):
        halves_a, halves_b = 2 * a + HALVES, 2 * b + HALVES
        meet = _meet(ours.take(halves_a, axis=1)[:, :, None], theirs.take(halves_b, axis=1)[:, None])
        found = [(i, j, np.flatnonzero(meet[i, j])) for i in (0, 1) for j in (0, 1)]
        a = np.concatenate([halves_a[i][pairs] for i, _, pairs in found])
        b = np.concatenate([halves_b[j][pairs] for _, j, pairs in found])
    return one.edges(a), other.edges(b)


def _batches(a: Indices, b: Indices, size: int = BATCH) -> Iterator[tuple[Indices, Indices]]:
    for start in range(0, len(a), size):
        yield a[start : start + size], b[start : start + size]


def _may_touch(one: Paths, other: Paths, a: Indices, b: Indices) -> Indices:
    """Keep the pairs in which neither edge is clearly on one side of the other."""
    for flipped in (False, True):
        (base, edge), (tested, ends) = ((other, b), (one, a)) if flipped else ((one, a), (other, b))
        start = base.points(edge)
        along = base.points(edge + 1) - start
        margin = NEAR * np.abs(along).sum(axis=0)
        left, right = cross(along, tested.points(ends) - start), cross(along, tested.points(ends + 1) - start)
        keep = ~((np.minimum(left, right) > margin) | (np.maximum(left, right) < -margin))
        a, b = a[keep], b[keep]
    return np.stack([a, b])


def _collect(found: list[Indices]) -> tuple[Indices, Indices]:
    a, b = np.concatenate([np.empty((2, 0), np.intp), *found], axis=1)
    order = np.lexsort((b, a))
    return a[order], b[order]


def near_edges(paths: Paths, groups: Indices | None = None) -> tuple[Indices, Indices]:
    """Find pairs of edges `a < b`, among them all that come within NEAR, except that `b` never follows `a`.

    With `groups`, one for each path, only edges of the same group are paired.
    """
    if len(paths.x) == len(paths):
        return _collect([])
    tree = EdgeTree(paths, np.array(paths.place(0)))
    a, b = shapely.STRtree(tree.boxes).query(tree.boxes)
    keep = a < b
    if groups is not None:
        keep &= groups[tree.path[a]] == groups[tree.path[b]]
    searches = [(0, a[keep], b[keep])]
    for level, boxes in enumerate(tree.levels[:-1], 1):
        nodes = 2 * np.flatnonzero(_meet(boxes[:, 0::2], boxes[:, 1::2]))
        searches.append((level, nodes, nodes + 1))
    found = []
    for level, ours, theirs in searches:
        for batch in _batches(ours, theirs):
            a, b = _descend(tree, tree, *batch, level)
            apart = b != a + 1
            found.append(_may_touch(paths, paths, a[apart], b[apart]))
    return _collect(found)


def near_edges_between(one: Paths, other: Paths) -> tuple[Indices, Indices]:
    """Find pairs of an edge of each set of paths, among them all that come within NEAR."""
    if len(one.x) == len(one) or len(other.x) == len(other):
        return _collect([])
    origin = np.array(one.place(0))
    ours, theirs = EdgeTree(one, origin), EdgeTree(other, origin)
    b, a = shapely.STRtree(ours.boxes).query(theirs.boxes)
    return _collect([_may_touch(one, other, *_descend(ours, theirs, *batch, 0)) for batch in _batches(a, b)])


def cross(u: Floats, v: Floats) -> Floats:
    return u[0] * v[1] - u[1] * v[0]


def side(start: Floats, end: Floats, point: Floats) -> Floats:
    """Return exactly 1 where the point is left of the line, -1 where it is right of it, and 0 where on it."""
    u, v = end - start, point - start
    plus, minus = u[0] * v[1], u[1] * v[0]
    # Rounding keeps order, so the products decide unless they are equal, and then their errors do.
    errors = _product_error(u[0], v[1]) - _product_error(u[1], v[0])
    sides = np.sign(np.where(plus == minus, errors, plus - minus))
    # That holds if the differences were exact, as they are unless coordinates differ in magnitude.
    rounded = (_is_rounded(end, start) | _is_rounded(point, start)).any(axis=0)
    close = np.abs(plus - minus) <= 1e-14 * (np.abs(plus) + np.abs(minus))
    for i in np.flatnonzero(rounded & close):
        ax, ay, bx, by, px, py = (Fraction(value) for p in (start, end, point) for value in p[:, i])
        exact = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
        sides[i] = (exact > 0) - (exact < 0)
    return sides


def _is_rounded(a: Floats, b: Floats) -> Mask:
    difference = a - b
    return (difference + b != a) | (a - difference != b)


def _product_error(a: Floats, b: Floats) -> Floats:
    """Return what `a * b` loses to rounding (Dekker's product)."""
    a_high, b_high = (scaled - (scaled - v) for v in (a, b) for scaled in [v * (2**27 + 1)])
    a_low, b_low = a - a_high, b - b_high
    return a_high * b_high - a * b + a_high * b_low + a_low * b_high + a_low * b_low
