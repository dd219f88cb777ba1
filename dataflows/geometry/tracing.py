"""From rings that have their area on the left to polygons by the OGC rules.

Clipper2 and raster tools let a ring touch itself, and the OGC rules do not. No vertex is moved here.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dataflows.geometry.edges import cross
from dataflows.geometry.paths import (
    Floats,
    Indices,
    Mask,
    Paths,
    changes,
    concatenate,
    enclosing,
    offsets,
    ranges,
    vertex_hashes,
)
from dataflows.geometry.shapes import Shapes

HAIRLINE = 1e-4  # metres: a few steps of the grid on which overlays are computed
SPIKE_ROUNDS = 4  # removing the tip of a spike can leave another


def joined_at_seams(
    rings: Paths, owners: Indices, xs: Floats | Sequence[float], ys: Floats | Sequence[float] = ()
) -> tuple[Paths, Indices]:
    """Join each owner's rings across the lines at which they were cut. Return rings and owners."""
    if not len(rings):
        return rings, owners
    keep, vertex_owners = rings.is_edge(), np.repeat(owners, rings.sizes)
    on_x, on_y = _is_among(rings.x, xs), _is_among(rings.y, ys)
    upright, upright_owners = _left_on_seams(rings, vertex_owners, on_x, keep)
    level, level_owners = _left_on_seams(rings.turned(), vertex_owners, on_y, keep)
    run_owners = vertex_owners[keep & ~np.append(False, keep[:-1])]
    runs = concatenate([rings.runs(keep), upright, level.turned()])
    return traced(runs, np.concatenate([run_owners, upright_owners, level_owners]))


def without_cuts(
    rings: Paths, owners: Indices, xs: Floats | Sequence[float], ys: Floats | Sequence[float] = ()
) -> tuple[Paths, Indices]:
    """Take the vertices out again that cutting along these lines has added."""
    added = _is_among(rings.x, xs) | _is_among(rings.y, ys)
    return _without(rings, owners, _is_on_the_way(rings, added))


def _is_among(values: Floats, lines: Floats | Sequence[float]) -> Mask:
    if not len(lines):
        return np.zeros(len(values), bool)
    lines = np.sort(lines)
    return lines.take(np.searchsorted(lines, values), mode="clip") == values


def _left_on_seams(rings: Paths, owners: Indices, on_seam: Mask, keep: Mask) -> tuple[Paths, Indices]:
    """Take the edges along upright seams out of `keep`, and return what the other side leaves of them."""
    edges = np.flatnonzero(on_seam & keep)
    edges = edges[rings.x[edges] == rings.x[edges + 1]]
    keep[edges] = False
    ends = np.append(edges, edges + 1)
    order = np.lexsort((rings.y[ends], rings.x[ends], owners[ends]))
    northwards = np.cumsum(np.repeat([1, -1], len(edges))[order])[:-1]
    ends = ends[order]
    left = np.flatnonzero(rings.y[ends[:-1]] != rings.y[ends[1:]])
    left = np.repeat(left, np.abs(northwards[left]))
    pairs = ends[np.column_stack([left + (northwards[left] < 0), left + (northwards[left] > 0)])]
    x, y = rings.points(pairs.ravel())
    return Paths(x, y, 2 * np.arange(len(left) + 1)), owners[pairs[:, 0]]


def _is_on_the_way(rings: Paths, marked: Mask) -> Mask:
    """Mark those of the marked vertices that lie on the line between the unmarked ones round them."""
    is_edge = rings.is_edge()
    vertices, others = np.flatnonzero(marked & is_edge), np.flatnonzero(~marked & is_edge)
    ring = rings.path_of(vertices)
    first, end = np.searchsorted(others, rings.first[ring]), np.searchsorted(others, rings.last[ring])
    vertices, first, end = (values[end - first > 1] for values in (vertices, first, end))
    after = np.searchsorted(others, vertices)
    start = rings.points(others[np.where(after == first, end, after) - 1])
    along = rings.points(others[np.where(after == end, first, after)]) - start
    on_the_way = np.zeros(len(marked), bool)
    towards, length = rings.points(vertices) - start, np.hypot(*along)
    reach = (along * towards).sum(axis=0)
    on_the_way[vertices] = (
        (np.abs(cross(along, towards)) < HAIRLINE * length) & (reach > 0) & (reach < length**2)
    )
    return on_the_way


def _without(rings: Paths, owners: Indices, dropped: Mask) -> tuple[Paths, Indices]:
    """Drop vertices of closed rings, and the rings that are left with fewer than three."""
    if not dropped.any():
        return rings, owners
    keep = rings.is_edge() & ~dropped
    sizes = np.add.reduceat(keep, rings.first, dtype=np.intp)
    keep &= np.repeat(sizes > 2, rings.sizes)
    rings = Paths(rings.x[keep], rings.y[keep], offsets(sizes[sizes > 2]))
    return rings.closed().without_repeats(), owners[sizes > 2]


def without_hairlines(rings: Paths, owners: Indices) -> tuple[Paths, Indices]:
    """Drop the spikes and the whole rings that are left where two borders differ only by rounding."""
    for _ in range(SPIKE_ROUNDS):
        if not len(rings) or not (tips := _tips(rings)).any():
            break
        rings, owners = _without(rings, owners, tips)
    if len(rings) and (thin := np.abs(rings.signed_areas) <= rings.lengths * HAIRLINE / 2).any():
        return rings.take(np.flatnonzero(~thin)), owners[~thin]
    return rings, owners


def _tips(rings: Paths) -> Mask:
    """Mark the vertices at which a ring turns back along itself, but never two in a row."""
    leaving = np.stack([np.diff(rings.x, append=0), np.diff(rings.y, append=0)])
    arriving = np.roll(leaving, 1, axis=1)
    arriving[:, rings.first] = leaving[:, rings.last - 1]
    sharp = np.flatnonzero((arriving[0] * leaving[0] + arriving[1] * leaving[1] < 0) & rings.is_edge())
    u, v = arriving[:, sharp], leaving[:, sharp]
    tips = np.zeros(len(rings.x), bool)
    tips[sharp] = np.abs(cross(u, v)) < HAIRLINE * np.maximum(np.hypot(*u), np.hypot(*v))
    tips[1:] &= ~tips[:-1]
    tips[rings.last - 1] &= ~tips[rings.first]
    return tips


def traced(runs: Paths, owners: Indices) -> tuple[Paths, Indices]:
    """Link each owner's runs of edges into rings that visit no vertex twice. Return rings and owners.

    As many runs must end at a vertex as begin there. Where several meet, a ring takes the sharpest turn to
    the left, so areas that touch only in points become different polygons.
    """
    if not len(runs):
        return runs, owners
    vertices = vertex_hashes(runs.x, runs.y, np.repeat(owners, runs.sizes))
    first, last = _without_common_edges(*_between_junctions(runs, vertices), vertices)
    if not len(first):
        return runs.take(first), owners[first]
    leaving, arriving = _round_junctions(runs, vertices, first, 1), _round_junctions(runs, vertices, last, -1)
    # Round a junction, runs leave and arrive in turn. Each arrival goes on with the run just clockwise of it.
    begins = np.flatnonzero(changes(vertices[first[leaving[0]]]))
    counts = np.diff(begins, append=len(first))
    shift = np.repeat(arriving[1][begins] < leaving[1][begins], counts)
    begin, count = np.repeat(begins, counts), np.repeat(counts, counts)
    following = np.empty(len(first), np.intp)
    following[arriving[0]] = leaving[0][begin + (np.arange(len(first)) - begin - shift) % count]

    order, lengths = _circuits(following, vertices[first].tolist())
    sizes, circuits = (last - first)[order], offsets(lengths)
    x, y = runs.points(ranges(first[order], sizes))
    rings = Paths(x, y, offsets(sizes)[circuits]).closed()
    return rings, owners[runs.path_of(first[order[circuits[:-1]]])]


def _between_junctions(runs: Paths, vertices: np.ndarray) -> tuple[Indices, Indices]:
    """Divide the runs at each vertex that they pass twice, and return where the parts begin and end."""
    order = np.argsort(vertices)
    again = np.flatnonzero(~changes(vertices[order]))
    is_junction = np.zeros(len(vertices), bool)
    is_junction[order[again]] = is_junction[order[again - 1]] = True
    junctions = np.flatnonzero(is_junction)
    goes_on = np.flatnonzero(runs.is_edge()[junctions])
    return junctions[goes_on], junctions[goes_on + 1]


def _without_common_edges(first: Indices, last: Indices, vertices: np.ndarray) -> tuple[Indices, Indices]:
    """Drop each edge that is run in both directions. Clipper2 may leave two areas side by side unjoined."""
    single = np.flatnonzero(last - first == 1)
    start, end = vertices[first[single]], vertices[last[single]]
    keep = np.ones(len(first), bool)
    unmatched: dict[tuple[int, int], list[int]] = defaultdict(list)
    for run, one, other in zip(single.tolist(), start.tolist(), end.tolist(), strict=True):
        if one == other:
            keep[run] = False
        elif opposite := unmatched[other, one]:
            keep[run] = keep[opposite.pop()] = False
        else:
            unmatched[one, other].append(run)
    return first[keep], last[keep]


def _round_junctions(runs: Paths, vertices: np.ndarray, ends: Indices, step: int) -> tuple[Indices, Floats]:
    """Sort these ends of runs by junction, then anticlockwise. Return the order, and the angles in it."""
    dx, dy = runs.points(ends + step) - runs.points(ends)
    angles = np.arctan2(dy + 0.0, dx)
    order = np.lexsort((angles, vertices[ends]))
    return order, angles[order]


def _circuits(successors: Indices, junctions: list[int]) -> tuple[Indices, Indices]:
    """Follow the runs, and cut a ring off wherever the way comes back to a junction.

    Return the runs, ring after ring, and how many each ring has.
    """
    is_ring = successors == np.arange(len(successors))  # by itself, as most are
    order: list[int] = np.flatnonzero(is_ring).tolist()
    lengths, following = [1] * len(order), successors.tolist()
    for start in np.flatnonzero(~is_ring).tolist():
        run = start
        way: list[int] = []
        passed: dict[int, int] = {}  # the junctions on the way, with how far along it they are
        while (next_run := following[run]) >= 0:
            passed[junctions[run]] = len(way)
            way.append(run)
            following[run], run = -1, next_run
            if (back := passed.get(junctions[run])) is not None:
                for done in way[back:]:
                    del passed[junctions[done]]
                order += way[back:]
                lengths.append(len(way) - back)
                del way[back:]
    return np.array(order, np.intp), np.array(lengths, np.intp)


def nested(rings: Paths, owners: Indices) -> Shapes:
    """Make polygons of rings that do not cross. A clockwise one is a hole in the smallest shell round it."""
    if not len(rings):
        return Shapes(rings, owners, owners)
    areas = rings.signed_areas
    holes = np.flatnonzero(areas < 0)
    # Rings may touch, or nearly run together, so each hole is tested at a point just inside an edge.
    start = rings.points(rings.first[holes])
    along = rings.points(rings.first[holes] + 1) - start
    points = start + 0.382 * along + np.stack([along[1], -along[0]]) * (HAIRLINE / np.hypot(*along))

    def could_hold(point: Indices, outer: Indices) -> Mask:
        return (owners[holes[point]] == owners[outer]) & (areas[outer] > -areas[holes[point]])

    point, outer = enclosing(rings, points, could_hold)
    order = np.lexsort((areas[outer], point))
    inner, outer = holes[point[order]], outer[order]
    shell = np.arange(len(rings))
    shell[inner[changes(inner)]] = outer[changes(inner)]
    order = np.lexsort((areas < 0, shell, owners))
    order = order[areas[shell[order]] > 0]
    begins = np.flatnonzero(changes(shell[order]))
    return Shapes(rings.take(order), np.diff(begins, append=len(order)), owners[order[begins]])
