"""Overlays of rings with Clipper2, in narrow strips.

Clipper2 needs no valid input, and its time hardly depends on how well borders match. It does depend on how
many edges its sweep line meets, so the rings are cut into strips from south to north, and joined afterwards.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import clipper2
import numpy as np
from clipper2 import ClipType, EndType, FillRule, JoinType
from numpy.typing import NDArray

from dataflows.geometry.paths import Box, Floats, Indices, Paths, changes, offsets, ranges, vertex_hashes
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.tracing import joined_at_seams, nested, traced, without_cuts, without_hairlines
from dataflows.geometry.windows import around, within

# Clipper2 computes with whole numbers. Vertices go to the even ones, 0.03 mm apart, and cuts to the odd ones,
# so that no vertex lies on a cut.
UNITS = 2**16  # to a metre
STRIP_VERTICES = 16_000
SAMPLED = 100  # one in so many vertices helps to place the cuts
BESIDE = 1 / np.e  # metres from such a vertex to its cut, which must leave no tiny edge
WORTH_SHORTENING = 50  # vertices
NOISE_WIDTH = 1e-3  # metres: an overlap that is narrower on average comes from rounding
ARC_TOLERANCE = 0.005  # metres by which a round corner may be cut

Rings = list[NDArray[np.int64]]  # in Clipper2's units
_FAR = 2**60
_ROUND_ALL_CLOCKWISE = np.array([(-_FAR, -_FAR), (-_FAR, _FAR), (_FAR, _FAR), (_FAR, -_FAR)])


def _overlay(operation: ClipType, subject: Rings, clip: Rings, rule: FillRule = FillRule.NON_ZERO) -> Rings:
    if not subject:
        return []
    clipper = clipper2.Clipper64()
    clipper.add_subject(subject)
    if clip:
        clipper.add_clip(clip)
    return clipper.execute(operation, rule)[0]


def intersection(one: Rings, other: Rings) -> Rings:
    return _overlay(ClipType.INTERSECTION, one, other) if other else []


def difference(one: Rings, other: Rings) -> Rings:
    return _overlay(ClipType.DIFFERENCE, one, other)


def union(rings: Rings) -> Rings:
    return _overlay(ClipType.UNION, rings, [])


def covered_twice(rings: Rings) -> Rings:
    """Return where two or more polygons lie, given their shells anticlockwise and their holes clockwise."""
    if len(rings) < 2:
        return []
    # A clockwise ring round everything takes one off each winding number.
    return _overlay(ClipType.UNION, [*rings, _ROUND_ALL_CLOCKWISE], [], FillRule.POSITIVE)


def shrunk(rings: Rings, metres: float) -> Rings:
    """Return what lies farther inside than so many metres."""
    return clipper2.inflate_paths(
        rings, -metres * UNITS, JoinType.ROUND, EndType.POLYGON, arc_tolerance=ARC_TOLERANCE * UNITS
    )


def area_of(rings: Rings) -> float:
    """Return the square metres inside the rings, less those of the clockwise ones."""
    return clipper2.area(rings) / UNITS**2 if rings else 0.0


def is_noise(rings: Rings) -> bool:
    """Tell whether an overlay has found nothing but the hairlines that rounding makes."""
    if not rings:
        return True
    paths = as_paths(rings)
    return not (paths.signed_areas > paths.lengths * NOISE_WIDTH / 2).any()


def as_rings(paths: Paths) -> Rings:
    points = np.empty((len(paths.x), 2), np.int64)
    points[:, 0], points[:, 1] = np.rint(paths.x * UNITS), np.rint(paths.y * UNITS)
    return [points[start:end] for start, end in pairwise(paths.starts.tolist())]


def as_paths(rings: Rings) -> Paths:
    """Return the rings in metres, and closed."""
    x, y = np.concatenate([np.empty((0, 2)), *rings]).T / UNITS
    return Paths(x, y, offsets(np.array([len(ring) for ring in rings], np.intp))).closed()


def as_shapes(rings: Rings) -> Shapes:
    """Return the polygons of an overlay that was not made in strips."""
    return nested(*traced(as_paths(rings), np.zeros(len(rings), np.intp)))


def on_seams(window: Box) -> Box:
    """Return the window with its edges just where `Strips` cuts."""
    west, south, east, north = _seam_at(np.array(window)).tolist()
    return west, south, east, north


def _seam_at(metres: Floats) -> Floats:
    return (np.floor(metres * (UNITS / 2)) * 2 + 1) / UNITS


def _snapped(metres: Floats) -> Floats:
    return np.rint(metres * (UNITS / 2)) / (UNITS / 2)


class Strip(NamedTuple):
    """The pieces of rings in one strip, in the order of their rings."""

    rings: Rings
    source: Indices  # the ring that each is a piece of
    bounds: Floats

    def before(self, start: int, end: int) -> Rings:
        """Return the pieces before `start`, as far as they matter to those from there up to `end`."""
        south, north = self.bounds[start:end, 1].min(), self.bounds[start:end, 3].max()
        lowest, highest = self.bounds[:start, 1], self.bounds[:start, 3]
        near = np.flatnonzero((lowest <= north) & (highest >= south))
        rings = [self.rings[piece] for piece in near.tolist()]
        for longer in np.flatnonzero((lowest[near] < south) | (highest[near] > north)).tolist():
            rings[longer] = _shortened(rings[longer], south * UNITS, north * UNITS)
        return rings


def _shortened(ring: NDArray[np.int64], south: float, north: float) -> NDArray[np.int64]:
    """Go straight wherever a ring stays north or south of a range, which changes nothing within it."""
    if len(ring) < WORTH_SHORTENING:
        return ring
    above, below = ring[:, 1] > north, ring[:, 1] < south
    keep = np.ones(len(ring), bool)
    keep[1:-1] = ~((above[:-2] & above[1:-1] & above[2:]) | (below[:-2] & below[1:-1] & below[2:]))
    return ring[keep]


class Strips:
    """Closed rings within a window, cut into strips. Each place keeps its winding number."""

    def __init__(self, rings: Paths, window: Box | None = None) -> None:
        self._given = rings
        west, south, east, north = on_seams(window or around(rings.bounds))
        is_whole = within(rings.bounds, (-np.inf, south + 1, np.inf, north - 1)).all()
        rings, source = Paths(_snapped(rings.x), _snapped(rings.y), rings.starts), np.arange(len(rings))
        if not is_whole:
            turned, _, source = _cut(rings.turned(), np.array([south, north]))
            rings = turned.turned().closed()
        sample = np.sort(rings.x[::SAMPLED])
        sample, step = sample[(sample > west + 1) & (sample < east - 1)], max(STRIP_VERTICES // SAMPLED, 1)
        self._xs = np.concatenate([[west], np.unique(_seam_at(sample[step::step] + BESIDE)), [east]])
        self._ys = south, north
        self._pieces, self._strip, ring = _cut(rings, self._xs)
        self._source = source[ring]

    def __iter__(self) -> Iterator[Strip]:
        for start, end in pairwise([*np.flatnonzero(changes(self._strip)).tolist(), len(self._pieces)]):
            pieces = self._pieces.between(start, end)
            yield Strip(as_rings(pieces), self._source[start:end], pieces.bounds)

    def joined(self, rings: Rings, features: Sequence[int] | None = None, *, exact: bool = False) -> Shapes:
        """Make polygons of the rings that overlays of the strips gave. Each ring may belong to a feature.

        With `exact`, the vertices that were given go back to just where they were.
        """
        owners = np.zeros(len(rings), np.intp) if features is None else np.array(features, np.intp)
        paths, owners = joined_at_seams(as_paths(rings), owners, self._xs, self._ys)
        paths, owners = without_cuts(paths, owners, self._xs[1:-1])
        return nested(*without_hairlines(self._unsnapped(paths) if exact else paths, owners))

    def _unsnapped(self, paths: Paths) -> Paths:
        given = self._given
        if not len(paths):
            return paths
        keys, wanted = vertex_hashes(_snapped(given.x), _snapped(given.y)), vertex_hashes(paths.x, paths.y)
        by_key, by_wanted = np.argsort(keys), np.argsort(wanted)
        match = np.empty(len(wanted), np.intp)
        match[by_wanted] = by_key.take(np.searchsorted(keys[by_key], wanted[by_wanted]), mode="clip")
        x, y = given.x[match], given.y[match]
        is_given = (_snapped(x) == paths.x) & (_snapped(y) == paths.y)
        return Paths(np.where(is_given, x, paths.x), np.where(is_given, y, paths.y), paths.starts)


def _cut(rings: Paths, cuts: Floats) -> tuple[Paths, Indices, Indices]:
    """Cut closed rings at these values of x, and drop what lies beyond the first and the last.

    Return the pieces, which are not closed, with the strip and the ring of each. A ring has one piece in a
    strip, however often it leaves it: the piece runs along the cut to where the ring comes back.
    """
    x, y = rings.x, rings.y
    strip = np.searchsorted(cuts, x)
    leaves = strip[:-1] != strip[1:]
    leaves[rings.last[:-1]] = False
    edges = np.flatnonzero(leaves)
    counts = np.abs(strip[edges + 1] - strip[edges])
    edge, step = np.repeat(edges, counts), ranges(np.ones_like(counts), counts)
    eastwards = strip[edge + 1] > strip[edge]
    entered = strip[edge] + np.where(eastwards, step, -step)
    cut_x = cuts[entered - eastwards]
    # From west to east, so that two rings with this edge in common get the same point.
    west, east = edge + ~eastwards, edge + eastwards
    cut_y = _snapped(y[west] + (cut_x - x[west]) / (x[east] - x[west]) * (y[east] - y[west]))
    cut_y = cut_y.clip(np.minimum(y[west], y[east]), np.maximum(y[west], y[east]))  # it may run along a seam

    # Each crossing ends one run of vertices and begins the next, so it goes in twice.
    x, y = (
        np.insert(old, np.repeat(edge + 1, 2), np.repeat(new, 2)) for old, new in ((x, cut_x), (y, cut_y))
    )
    firsts = np.append(
        rings.first + 2 * np.searchsorted(edge, rings.first), edge + 2 * np.arange(1, len(edge) + 1)
    )
    run_strip = np.append(strip[rings.first], entered)
    run_ring = np.append(np.arange(len(rings)), rings.path_of(edge))
    along = np.argsort(firsts)
    sizes = np.empty_like(firsts)
    sizes[along] = np.diff(firsts[along], append=len(x))

    runs = along[np.argsort(run_strip[along], kind="stable")]
    runs = runs[(run_strip[runs] > 0) & (run_strip[runs] < len(cuts))]
    begins = np.flatnonzero(changes(run_strip[runs]) | changes(run_ring[runs]))
    vertices = ranges(firsts[runs], sizes[runs])
    pieces = Paths(x[vertices], y[vertices], offsets(sizes[runs])[np.append(begins, len(runs))])
    return pieces, run_strip[runs[begins]], run_ring[runs[begins]]
