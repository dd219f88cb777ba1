"""Overlaps between features: the winding number says where to look, and GEOS measures there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from dataflows.geometry.groups import Groups
from dataflows.geometry.paths import Box, Floats, Geometries, Indices, Place
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.winding import suspect_edges
from dataflows.geometry.windows import around, clip, halves, longer_side, meets, polygon_parts, valid

TOLERANCE = 1.0  # square metres that two features may have in common
NOISE = 1e-7  # square metres: a sliver that clipping itself can make
OVERLAY_VERTICES = 3000  # a window is halved until it holds no more
SMALLEST_WINDOW = 5.0  # metres
OUTLINE_VERTICES = 200


class Overlap(NamedTuple):
    """A patch that two features share or, if `slivers` is set, that many patches within the tolerance."""

    one: int
    other: int
    area: float
    place: Place
    outline: str  # hex WKB of the largest piece, simplified
    slivers: int = 0
    seams: tuple[Place, ...] = ()  # its vertices on the edges of windows, by which its pieces find each other


def find_overlaps(shapes: Shapes) -> list[Overlap]:
    """Return all overlaps among valid features, the largest first."""
    return join_overlaps(overlaps_within(shapes, around(shapes.paths.bounds))) if len(shapes) else []


def overlaps_within(shapes: Shapes, window: Box) -> list[Overlap]:
    """Find the pieces of overlap in one window, for `join_overlaps`.

    It needs only the polygons whose boxes meet the window.
    """
    if len(np.unique(shapes.features)) < 2:
        return []
    pieces: list[Overlap] = []
    for suspects in _clusters(suspect_edges(shapes), longer_side(window) / 16):
        box = around(suspects)
        box = max(box[0], window[0]), max(box[1], window[1]), min(box[2], window[2]), min(box[3], window[3])
        if box[0] < box[2] and box[1] < box[3]:
            near = shapes.select_paths(meets(shapes.paths.bounds, box))
            pieces += _sum_slivers(_search(near.polygons(), near.features, suspects, box))
    return _sum_slivers(pieces)


def _clusters(suspects: Floats, gap: float) -> Iterator[Floats]:
    """Part the suspect edges wherever a strip is free of them. No outline, so no overlap, crosses it."""
    for axis in (0, 1):
        suspects = suspects[np.argsort(suspects[:, axis])]
        reached = np.maximum.accumulate(suspects[:, axis + 2])
        cuts = np.flatnonzero(suspects[1:, axis] - reached[:-1] > max(gap, 10)) + 1
        if len(cuts):
            for cluster in np.split(suspects, cuts):
                yield from _clusters(cluster, gap)
            return
    if len(suspects):
        yield suspects


def join_overlaps(pieces: Iterable[Overlap]) -> list[Overlap]:
    """Put together what windows have cut apart, and drop what is within the tolerance."""
    pieces = list(pieces)
    groups = Groups()
    for number, piece in enumerate(pieces):
        for x, y in piece.seams:
            groups.join(number, (piece.one, piece.other, x, y))
    patches = defaultdict(list)
    for number, piece in enumerate(pieces):
        patches[groups.find(number)].append(piece)
    overlaps = _sum_slivers(_add_up(patch) for patch in patches.values())
    return sorted((o for o in overlaps if o.area > TOLERANCE), key=lambda o: (-o.area, o.one, o.other))


def _add_up(pieces: list[Overlap]) -> Overlap:
    largest = max(pieces, key=lambda piece: piece.area / (piece.slivers or 1))
    return largest._replace(area=sum(piece.area for piece in pieces), seams=())


def _sum_slivers(pieces: Iterable[Overlap]) -> list[Overlap]:
    """Add up the slivers of each pair of features.

    Borders that nearly match leave thousands of them.
    """
    kept, slivers = [], defaultdict(list)
    for piece in pieces:
        if piece.slivers or (piece.area <= TOLERANCE and not piece.seams):
            slivers[piece.one, piece.other].append(piece)
        else:
            kept.append(piece)
    return kept + [_add_up(s)._replace(slivers=sum(p.slivers or 1 for p in s)) for s in slivers.values()]


def _search(polygons: Geometries, features: Indices, suspects: Floats, window: Box) -> Iterator[Overlap]:
    suspects = suspects[meets(suspects, window)]
    if not len(suspects):
        # No overlap ends in this window, so it is overlapped everywhere or nowhere.
        x, y = (window[0] + window[2]) / 2, (window[1] + window[3]) / 2
        near = meets(shapely.bounds(polygons), (x, y, x, y))
        if shapely.intersects_xy(polygons[near], x, y).sum() < 2:
            return
    polygons, source = clip(polygons, window)
    features = features[source]
    if len(np.unique(features)) < 2:
        return
    if (
        shapely.get_num_coordinates(polygons).sum() > OVERLAY_VERTICES
        and longer_side(window) > SMALLEST_WINDOW
    ):
        for half in halves(window):
            yield from _search(polygons, features, suspects, half)
    else:
        yield from _overlay(valid(polygons), features, window)


def _overlay(polygons: Geometries, features: Indices, window: Box) -> Iterator[Overlap]:
    a, b = shapely.STRtree(polygons).query(polygons)
    ordered = features[a] < features[b]
    a, b = a[ordered], b[ordered]
    pieces, pair = polygon_parts(shapely.intersection(polygons[a], polygons[b]))
    areas = shapely.area(pieces)
    pieces, pair, areas = pieces[areas > NOISE], pair[areas > NOISE], areas[areas > NOISE]

    seams = defaultdict(list)
    vertices, piece_of = shapely.get_coordinates(pieces, return_index=True)
    on_edge = (np.abs(np.tile(vertices, 2) - window) < 1e-6).any(axis=1)
    for piece, (x, y) in zip(piece_of[on_edge].tolist(), vertices[on_edge].round(3).tolist(), strict=True):
        seams[piece].append((x, y))

    places = shapely.get_coordinates(shapely.point_on_surface(pieces)).tolist()
    ones, others = features[a[pair]].tolist(), features[b[pair]].tolist()
    for n, (area, (x, y)) in enumerate(zip(areas.tolist(), places, strict=True)):
        outline = sketch(pieces[n]) if area > TOLERANCE else ""
        yield Overlap(ones[n], others[n], area, (x, y), outline, seams=tuple(seams.get(n, ())))


def sketch(geometry: shapely.Geometry) -> str:
    """Simplify a geometry until it can be stored with a finding, and return its hex WKB."""
    tolerance = 1.0
    while shapely.get_num_coordinates(geometry) > OUTLINE_VERTICES:
        simpler = shapely.simplify(geometry, tolerance, preserve_topology=False)
        geometry = shapely.envelope(geometry) if simpler.is_empty or tolerance > 1e5 else simpler
        tolerance *= 2
    return str(geometry.wkb_hex)
