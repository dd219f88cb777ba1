"""Which stretches of lines lie inside polygons."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from dataflows.geometry.edges import cross, near_edges_between
from dataflows.geometry.patches import SLIVER_WIDTH
from dataflows.geometry.paths import (
    Box,
    Floats,
    Geometries,
    Indices,
    Mask,
    Paths,
    changes,
    diagonals,
    offsets,
    ranges,
)
from dataflows.geometry.shapes import Shapes, shapes_of
from dataflows.geometry.windows import meets

SEAM = 1e-3  # metres: stretches that end this close to each other are one
ON_BORDER = 1e-6  # metres: a line that follows a border is covered, whichever way rounding fell
SHORTEST_CRACK, LONGEST_CRACK = 10, 200  # metres: a shorter gap is no finding, and a longer one no accident


class Stretch(NamedTuple):
    """The part of a line from `start` to `end` metres along it."""

    line: int
    start: float
    end: float


def _near(shapes: Shapes, points: Floats) -> tuple[Indices, Indices, Geometries]:
    """Find the pairs of a polygon and a point in its box. Return both, and the polygon ready for tests."""
    boxes = diagonals(shapes.bounds + np.array([-1, -1, 1, 1]) * ON_BORDER)
    part, point = shapely.STRtree(shapely.points(*points)).query(boxes)
    needed = np.isin(np.arange(len(shapes)), part)
    polygons = shapes.select(needed).polygons()[np.cumsum(needed)[part] - 1]
    shapely.prepare(polygons)
    return part, point, polygons


def covers(shapes: Shapes, points: Floats) -> Mask:
    """Tell whether each point lies in or on one of the polygons."""
    covered = np.zeros(points.shape[1], bool)
    _, point, polygons = _near(shapes, points)
    for shift in np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]) * ON_BORDER:
        open_ = ~covered[point]
        point, polygons = point[open_], polygons[open_]
        covered[point[shapely.intersects_xy(polygons, *(points[:, point] + shift[:, None]))]] = True
    return covered


def features_at(shapes: Shapes, points: Floats) -> list[list[int]]:
    """List for each point the features whose polygons hold it, and after them those whose boxes do."""
    if (shapes.features == shapes.features[0]).all():
        return [[int(shapes.features[0])]] * points.shape[1]
    part, point, polygons = _near(shapes, points)
    features = shapes.features[part]
    order = np.lexsort((features, ~shapely.intersects_xy(polygons, *points[:, point])))
    found: list[dict[int, None]] = [{} for _ in range(points.shape[1])]
    for each, feature in zip(point[order].tolist(), features[order].tolist(), strict=True):
        found[each][feature] = None
    return list(map(list, found))


def covered_stretches(lines: Paths, layers: Iterable[Shapes], window: Box) -> list[Stretch]:
    """Return the stretches of the lines that the layers cover within the window.

    Layers are read only while anything is left uncovered. A crack between two polygons counts as covered.
    """
    edges = np.flatnonzero(lines.is_edge())
    line, measures = lines.path_of(edges), measure(lines)
    start, end = lines.points(edges), lines.points(edges + 1)
    # Each column is a straight piece not yet covered: line, then x, y and measure at its start and its end.
    left = np.vstack([line, start, measures[edges], end, measures[edges + 1]])
    left = left[:, meets(np.vstack([np.minimum(start, end), np.maximum(start, end)]).T, window)]
    left = _cut(left, shapes_of([shapely.box(*window)]).paths)
    left = left[:, meets(np.tile(left[1:3] + left[4:6], (2, 1)).T / 2, window)]
    found = [np.empty((3, 0))]
    layers, read = iter(layers), []
    while left.size and (shapes := next(layers, None)) is not None:
        if len(shapes):
            read.append(shapes)
            left = _cut(left, shapes.paths)
            covered = covers(shapes, (left[1:3] + left[4:6]) / 2)
            found.append(left[[0, 3, 6]][:, covered])
            left = left[:, ~covered]
    found.append(left[[0, 3, 6]][:, _in_cracks(left, read)])
    return _merged(*np.hstack(found))


def _in_cracks(pieces: Floats, layers: list[Shapes]) -> Mask:
    """Mark the pieces of those uncovered stretches that have polygons close by on both sides, all the way.

    Bands that were each simplified by themselves leave such cracks, and a road may happen to follow one.
    """
    begins = changes(pieces[0])
    begins[1:] |= pieces[3, 1:] > pieces[6, :-1] + SEAM
    stretch, lengths = np.cumsum(begins) - 1, pieces[6] - pieces[3]
    whole = np.bincount(stretch, lengths)[stretch]
    tested = (whole > SHORTEST_CRACK) & (whole < LONGEST_CRACK) & (lengths > 0)
    if not tested.any():
        return tested
    counts = np.where(tested, np.ceil(lengths / SLIVER_WIDTH), 0).astype(np.intp)
    piece = np.repeat(np.arange(len(counts)), counts)
    along = (pieces[4:6] - pieces[1:3])[:, piece]
    points = pieces[1:3, piece] + along * (ranges(np.zeros_like(counts), counts) + 0.5) / counts[piece]
    aside = np.stack([-along[1], along[0]]) * SLIVER_WIDTH / lengths[piece]
    probes = np.hstack([points + aside, points - aside])
    is_free = np.ones(probes.shape[1], bool)
    for shapes in layers:
        is_free[is_free] = ~covers(shapes, probes[:, is_free])
    return tested & ~np.isin(stretch, stretch[np.tile(piece, 2)[is_free]])


def _merged(lines: Floats, starts: Floats, ends: Floats) -> list[Stretch]:
    """Join pieces that follow each other. No two may overlap."""
    order = np.lexsort((ends, starts, lines))
    lines, starts, ends = lines[order].astype(int), starts[order], ends[order]
    begins = changes(lines)
    begins[1:] |= starts[1:] > ends[:-1] + SEAM
    firsts = np.flatnonzero(begins)
    joined = lines[firsts], starts[firsts], np.maximum.reduceat(ends, firsts)
    return list(map(Stretch, *(column.tolist() for column in joined), strict=True))


def _cut(pieces: Floats, rings: Paths) -> Floats:
    """Divide the pieces wherever a ring meets them."""
    count = pieces.shape[1]
    segments = Paths(pieces[[1, 4]].T.ravel(), pieces[[2, 5]].T.ravel(), offsets(np.full(count, 2)))
    a, b = near_edges_between(segments, rings)
    start, ring_start = segments.points(a), rings.points(b)
    along, ring_along = segments.points(a + 1) - start, rings.points(b + 1) - ring_start
    with np.errstate(all="ignore"):
        shares = cross(ring_start - start, ring_along) / cross(along, ring_along)
    # An edge that runs along the piece gives no share, but the edge by which its ring leaves does.
    inside = (shares > 0) & (shares < 1)
    piece = np.concatenate([np.arange(count), np.arange(count), a[inside] // 2])
    shares = np.concatenate([np.zeros(count), np.ones(count), shares[inside]])
    order = np.lexsort((shares, piece))
    piece, shares = piece[order], shares[order]
    nodes = pieces[1:4, piece] + shares * (pieces[4:, piece] - pieces[1:4, piece])
    first = np.flatnonzero((piece[:-1] == piece[1:]) & (shares[:-1] < shares[1:]))
    return np.vstack([pieces[0, piece[first]], nodes[:, first], nodes[:, first + 1]])


def measure(lines: Paths) -> Floats:
    """Return how far along its line each vertex is."""
    steps = np.zeros(len(lines.x))
    steps[1:] = np.hypot(np.diff(lines.x), np.diff(lines.y))
    steps[lines.first] = 0
    travelled = np.cumsum(steps)
    return travelled - np.repeat(travelled[lines.first], lines.sizes)


def gaps(covered: Iterable[tuple[float, float]], length: float) -> list[tuple[float, float]]:
    """Return the stretches of one line that the covered ones leave free."""
    found, reached = [], 0.0
    for start, end in [*sorted(covered), (length, length)]:
        if start > reached + SEAM:
            found.append((reached, start))
        reached = max(reached, end)
    return found
