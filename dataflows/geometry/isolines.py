"""Contours that are delivered as lines: whether they close, and the areas that they bound."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from dataflows.geometry.edges import near_edges_between, side
from dataflows.geometry.paths import Box, Indices, Mask, Paths, Place, changes, enclosing, offsets
from dataflows.geometry.repair import repair
from dataflows.geometry.shapes import LINE, Shapes, shapes_of
from dataflows.geometry.validity import is_finite, well_formed
from dataflows.geometry.winding import winding_numbers
from dataflows.geometry.windows import meets

CLOSING_GAP = 0.1  # metres that may lie between two ends that are meant to meet


def open_lines(lines: Shapes) -> list[tuple[int, Place, float]]:
    """Find the lines that no parts of their feature close.

    Each is given as its feature, a loose end and the distance to the other end.
    """
    joined = _joined(_drawable(lines))
    starts, ends = (joined.paths.points(at).T.tolist() for at in (joined.paths.first, joined.paths.last))
    tips = [
        ((f, *start), (f, *end)) for f, start, end in zip(joined.features.tolist(), starts, ends, strict=True)
    ]
    # Where rings touch, four lines meet and none is joined to another. Only an odd number leaves an end.
    meeting = Counter(tip for pair in tips for tip in pair)
    found = []
    for pair in tips:
        if loose := [tip for tip in pair if meeting[tip] % 2]:
            feature, x, y = min(loose, key=meeting.__getitem__)
            found.append((feature, (x, y), math.dist(*pair)))
            meeting.subtract(loose)
    return found


def rings_of(lines: Shapes) -> Shapes:
    """Turn each line into a ring.

    Open parts of a feature are joined up, and a gap that remains is bridged.
    """
    lines = _drawable(lines)
    joined = _joined(lines)
    rings = lines.select(_is_closed(lines.paths)) + replace(joined, paths=_bridged(joined.paths))
    return rings.select(well_formed(rings.paths))


def _drawable(lines: Shapes) -> Shapes:
    return lines.select(is_finite(lines.paths) & (lines.paths.sizes > 1))


def _is_closed(lines: Paths) -> Mask:
    return (lines.points(lines.first) == lines.points(lines.last)).all(axis=0)


def _joined(lines: Shapes) -> Shapes:
    """Put the open lines end to end within each feature."""
    lines = lines.select(~_is_closed(lines.paths))
    if not len(lines):
        return lines
    x, y = lines.paths.x.copy(), lines.paths.y.copy()
    ends, features = np.concatenate([lines.paths.first, lines.paths.last]), np.tile(lines.features, 2)
    points = shapely.points(x[ends], y[ends])
    a, b = shapely.STRtree(points).query(points, predicate="dwithin", distance=CLOSING_GAP)
    same, first = features[a] == features[b], np.arange(len(ends))
    np.minimum.at(first, a[same], b[same])
    while (first != first[first]).any():
        first = first[first]
    x[ends], y[ends] = x[ends[first]], y[ends[first]]
    strings = shapely.linestrings(x, y, indices=np.repeat(np.arange(len(lines)), lines.paths.sizes))
    owners, owner = np.unique(lines.features, return_inverse=True)
    order = np.argsort(owner, kind="stable")
    merged = shapely.line_merge(shapely.multilinestrings(strings[order], indices=owner[order]))
    return shapes_of(merged, owners, LINE)


def _bridged(lines: Paths) -> Paths:
    x, y = (np.insert(values, lines.last + 1, values[lines.first]) for values in (lines.x, lines.y))
    return Paths(x, y, offsets(lines.sizes + 1)).without_repeats()


def enclosed_polygons(lines: Shapes) -> Shapes:
    """Return the valid polygons that the isolines of one level bound: all at that level and above."""
    return fill(rings_of(lines))


def enclosed_area(lines: Shapes) -> float:
    """Return the square metres that the isolines of one level bound."""
    polygons = enclosed_polygons(lines)
    if not len(polygons):
        return 0.0
    areas = np.abs(polygons.paths.signed_areas)
    return float(np.where(polygons.is_shell, areas, -areas).sum())


def encloses(lines: Shapes, place: Place) -> bool:
    """Tell whether a place lies in the area that the isolines of one level bound.

    Closed lines whose boxes miss the place may be left out. Nothing is repaired, since that moves no outline.
    """
    rings = rings_of(lines)
    polygons = _nested(rings.select(meets(rings.paths.bounds, (*place, *place))))
    point = np.array(place, float)[:, None]
    rings_around = [
        ring
        for ring in range(len(polygons.paths))
        if winding_numbers(polygons.paths.take(np.array([ring])), point)[0]
    ]
    in_shell = {polygons.part_of[ring] for ring in rings_around if polygons.is_shell[ring]}
    in_hole = {polygons.part_of[ring] for ring in rings_around if not polygons.is_shell[ring]}
    return bool(in_shell - in_hole)


def fill(rings: Shapes) -> Shapes:
    """Return the valid polygons that the rings of one level bound."""
    return repair(_nested(rings)) if len(rings) else rings


def _nested(rings: Shapes) -> Shapes:
    """Sort rings into shells and holes: a ring inside another is a quieter island."""
    if len(rings) < 2:
        return rings
    paths = rings.paths
    outlines = np.column_stack([paths.bounds, paths.sizes, np.abs(paths.signed_areas).round(3)])
    # A ring that was delivered twice would otherwise be an island in itself.
    rings = rings.select(np.isin(np.arange(len(rings)), np.unique(outlines, axis=0, return_index=True)[1]))
    paths, sizes = rings.paths, np.abs(rings.paths.signed_areas)
    # Rings may touch at vertices, so each is tested at a point along an edge.
    points = paths.points(paths.first) * 0.618 + paths.points(paths.first + 1) * 0.382

    def could_hold(inner: Indices, outer: Indices) -> Mask:
        small, large = paths.bounds[inner], paths.bounds[outer]
        fits = (large[:, :2] <= small[:, :2]).all(axis=1) & (small[:, 2:] <= large[:, 2:]).all(axis=1)
        return fits & (sizes[inner] < sizes[outer])

    inner, outer = enclosing(paths, points, could_hold)
    is_hole = np.bincount(inner, minlength=len(rings)) % 2 == 1
    usable = is_hole[inner] & ~is_hole[outer]
    order = np.lexsort((sizes[outer[usable]], inner[usable]))
    inner, outer = inner[usable][order], outer[usable][order]
    shell = np.arange(len(rings))
    shell[inner[changes(inner)]] = outer[changes(inner)]
    shells, counts = np.unique(shell, return_counts=True)
    order = np.lexsort((shell != np.arange(len(rings)), shell))
    return Shapes(paths.take(order), counts, rings.features[shells])


def beyond(louder: Shapes, quieter: Shapes, window: Box) -> Shapes | None:
    """Return polygons that overlap just where a louder isoline crosses a quieter one and runs outside it.

    They are the louder polygons whose rings cross and, as feature -1, all that the quieter ones leave free.
    """
    a, b = near_edges_between(louder.paths, quieter.paths)
    a0, a1, b0, b1 = (p.points(v) for p, e in ((louder.paths, a), (quieter.paths, b)) for v in (e, e + 1))
    meet = (side(a0, a1, b0) * side(a0, a1, b1) <= 0) & (side(b0, b1, a0) * side(b0, b1, a1) <= 0)
    if not meet.any():
        return None
    crossing = louder.select(np.isin(np.arange(len(louder)), louder.part_of[louder.paths.path_of(a[meet])]))
    bounds = np.vstack([quieter.paths.bounds, crossing.paths.bounds, window])
    frame = shapes_of([shapely.box(*bounds[:, :2].min(axis=0) - 1, *bounds[:, 2:].max(axis=0) + 1)], [-1])
    count = len(quieter.paths)
    return crossing + fill(frame + Shapes(quieter.paths, np.ones(count, np.intp), np.full(count, -1)))
