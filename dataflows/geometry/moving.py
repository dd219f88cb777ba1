"""Moving polygons, to another CRS or onto rounded coordinates, so that the valid ones stay valid.

A conversion bends straight lines, but only vertices are converted. An edge so cuts the bend short, and may
pass a vertex that lay on it or beside it. Such an edge gets a vertex of its own at that place. Rings then
touch and cross where they did, and nowhere else, whether the polygon is valid or not.

Geometries are little-endian 2D WKB of any type. Those that need no change keep their bytes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from dataflows.geometry.edges import cross, side
from dataflows.geometry.near_vertices import edge_pairs, near_given_edges, near_own_edges, nearest_on_edge
from dataflows.geometry.paths import Floats, Indices, Mask, Paths, changes
from dataflows.geometry.repair import multipolygon, repair
from dataflows.geometry.shapes import LINE, POINT, POLYGON, Shapes
from dataflows.geometry.validity import find_faults
from dataflows.geometry.wkb_paths import SLICE, Conversion, WkbPaths

DEGREE = 111_000  # metres, roughly
GAP = 1e-6  # metres that are left between a vertex and an edge that it misses: far above a conversion's noise
SHORT_EDGE = 25  # metres
SLIGHT_BEND = 1e-4  # metres: more than a short edge bends in any CRS, and too little to make an overlap
BEND_MARGIN = 3  # times the bend measured at a quarter of an edge bounds it everywhere, even in an S
WIDEST_SEARCH = 250  # metres beside an edge: one to a stray vertex far away would be near all others
REACH_STEP = 30  # edges whose bends differ by less than this factor share a search
SMALL_BYTES = 50_000  # up to here GEOS has tested a geometry before a search could start
BATCH_FEATURES = 2000  # searched together; if they all lie on each other, the time is quadratic in this


@dataclass(frozen=True)
class Move:
    """A conversion of coordinates, with the length in metres of the unit that it converts to."""

    convert: Conversion
    unit: float = 1


def moved(wkbs: Sequence[bytes], move: Move) -> list[bytes]:
    """Convert geometries, each by itself, so that their rings touch and cross where they did."""
    return keep_contacts(wkbs, WkbPaths(wkbs).converted(move.convert), move)


def keep_contacts(
    drawn: Sequence[bytes], converted: Sequence[bytes], move: Move, *, between_features: bool = False
) -> list[bytes]:
    """Correct geometries that were converted vertex by vertex, so that rings touch and cross as drawn.

    With `between_features`, borders that they share stay shared, though only one side had a vertex.
    """
    # Copies would all be near each other, at every edge.
    distinct = dict(zip(drawn, converted, strict=True)) if len(drawn) > 1 else {}
    if 0 < len(distinct) < len(drawn):
        kept = keep_contacts(list(distinct), list(distinct.values()), move, between_features=between_features)
        by_drawing = dict(zip(distinct, kept, strict=True))
        return [by_drawing[wkb] for wkb in drawn]
    result = []
    for batch in _batches(len(drawn)):
        result += MovedRings(drawn[batch], converted[batch], move).corrected(between_features)
    return result


def is_small_and_valid(wkb: bytes) -> bool:
    """Tell quickly that a geometry is valid, so that one that comes alone need not be searched."""
    return len(wkb) <= SMALL_BYTES and bool(shapely.is_valid(shapely.from_wkb(wkb, on_invalid="ignore")))


def rounded(wkbs: Sequence[bytes], decimals: int) -> list[bytes]:
    """Round coordinates, except those of a vertex and an edge so close that it could change their sides."""

    def to_grid(points: Floats) -> Floats:
        return points.round(decimals)

    reach = 1.5 * 10.0**-decimals  # both move by up to half the diagonal of the grid
    result = []
    for batch in _batches(len(wkbs)):
        rings = WkbPaths(wkbs[batch], [POLYGON])
        edges, vertices = near_own_edges(rings, *edge_pairs(rings, reach), reach)
        exact = _all_at(rings, np.concatenate([edges, edges + 1, vertices]))
        polygons_done = rings.converted(to_grid, except_vertices=exact)
        result += WkbPaths(polygons_done, [POINT, LINE]).converted(to_grid)
    return result


def made_valid(wkbs: Sequence[bytes]) -> list[bytes]:
    """Replace each geometry with invalid polygons by their repair, which is empty if they have no area."""
    result = []
    for batch in _batches(len(wkbs)):
        rings = WkbPaths(wkbs[batch], [POLYGON])
        result += _with_repairs(wkbs[batch], rings, _invalid(rings.shapes(rings.part_of)))
    return result


def _batches(count: int) -> Iterator[slice]:
    return (slice(first, first + BATCH_FEATURES) for first in range(0, count, BATCH_FEATURES))


def _all_at(rings: WkbPaths, vertices: Indices) -> Indices:
    """Return these vertices, and all others of their features at the same places."""
    if not len(vertices):
        return vertices

    def places(some: Indices) -> np.ndarray:
        # Adding zero makes -0.0 equal to 0.0 in its bytes too.
        return np.column_stack([rings.feature_of(some), *rings.points(some) + 0.0]).copy().view("V24").ravel()

    eastings, x = np.unique(rings.points(vertices)[0]), rings.paths().x
    candidates = np.flatnonzero(eastings.take(np.searchsorted(eastings, x), mode="clip") == x)
    return candidates[np.isin(places(candidates), places(vertices))]


def _invalid(shapes: Shapes) -> list[int]:
    return sorted({fault.feature for fault in find_faults(shapes)}) if len(shapes) else []


def _parts_of(rings: WkbPaths, features: list[int]) -> Indices:
    return rings.part_of[np.isin(rings.features, features)]


def _with_repairs(wkbs: Sequence[bytes], rings: WkbPaths, features: list[int]) -> list[bytes]:
    result = list(wkbs)
    if features:
        repaired = repair(rings.shapes(_parts_of(rings, features)))
        for feature in features:
            polygons = multipolygon(repaired.select(repaired.features == feature))
            result[feature] = shapely.to_wkb(polygons, byte_order=1)
    return result


class MovedRings:
    """The rings of some features, as drawn and as converted vertex by vertex."""

    def __init__(self, drawn: Sequence[bytes], converted: Sequence[bytes], move: Move) -> None:
        self.converted, self.convert = list(converted), move.convert
        self.before = WkbPaths(drawn, [POLYGON])
        self.after = self.before.in_other(converted)
        self.gap, self.short = GAP / move.unit, SHORT_EDGE / move.unit
        self.slight, self.widest = SLIGHT_BEND / move.unit, WIDEST_SEARCH / move.unit

    def corrected(self, between_features: bool) -> list[bytes]:
        """Return the converted features, with a vertex added wherever an edge could pass one."""
        if not len(self.after.sizes):
            return self.converted
        a, b = edge_pairs(self.after, self.slight)
        bent, bends = self._bent_edges()
        found = [near_own_edges(self.after, a, b, self.slight), *self._near(bent, bends, between_features)]
        edges, vertices = self._within_bend(*np.concatenate(found, axis=1))
        # A conversion can also jump, where one datum shift gives way to another.
        crossed = np.flatnonzero(_cross(self.after, a, b))
        crossed = crossed[~_cross(self.before, a[crossed], b[crossed])]
        unsearched = np.isin(self.after.features, self.after.feature_of(bent[bends > self.widest]))
        doubtful = np.concatenate(
            [edges, vertices, a[crossed], b[crossed], self.after.starts[:-1][unsearched]]
        )
        if not len(doubtful):
            return self.converted
        edges, points = self._new_vertices(edges, vertices)
        result = self.after.with_vertices(edges, self.convert(points)) if len(edges) else self.converted
        return self._verified(result, self.after.part_of[self.after.path_of(doubtful)])

    def _bent_edges(self) -> tuple[Indices, Floats]:
        """Return the edges that bend more than slightly, and their bends."""
        long = _long_edges(self.after.paths(), self.short)
        bends = self._bends(long)
        return long[bends > self.slight], bends[bends > self.slight]

    def _near(
        self, bent: Indices, bends: Floats, between_features: bool
    ) -> Iterator[tuple[Indices, Indices]]:
        """Yield these edges paired with the vertices near them."""
        reaches = np.minimum(bends, self.widest)
        steps = np.log(reaches / self.slight) // np.log(REACH_STEP)
        for step in np.unique(steps):
            chosen = steps == step
            edges, vertices = near_given_edges(self.after, bent[chosen], reaches[chosen].max())
            keep = between_features | (self.after.feature_of(edges) == self.after.feature_of(vertices))
            yield edges[keep], vertices[keep]

    def _bends(self, edges: Indices) -> Floats:
        """Return a bound on how far each edge's true course is from the line between its converted ends."""
        bends = np.zeros(len(edges))
        for first in range(0, len(edges), SLICE):
            some, bend = edges[first : first + SLICE], bends[first : first + SLICE]
            start, end = self.before.points(some), self.before.points(some + 1)
            ends = self.after.points(some), self.after.points(some + 1)
            for share in (1 / 4, 3 / 4):
                np.fmax(bend, nearest_on_edge(*ends, self.convert(start + share * (end - start)))[1], bend)
        return BEND_MARGIN * bends

    def _within_bend(self, edges: Indices, vertices: Indices) -> tuple[Indices, Indices]:
        """Keep the pairs in which the edge may have passed the vertex. It bends less towards its ends."""
        share, distance = nearest_on_edge(*map(self.after.points, (edges, edges + 1, vertices)))
        distinct, position = np.unique(edges, return_inverse=True)
        keep = distance <= 4 * share * (1 - share) * self._bends(distinct)[position] + self.gap
        return edges[keep], vertices[keep]

    def _new_vertices(self, edges: Indices, vertices: Indices) -> tuple[Indices, Floats]:
        """Return edges in order, each with a point as drawn that holds it to its side of one of the vertices.

        That is the vertex itself if it lies on the edge, and else the nearest point that leaves a gap.
        """
        start, end, point = map(self.before.points, (edges, edges + 1, vertices))
        share, distance = nearest_on_edge(start, end, point)
        sides = side(start, end, point)
        along, length = end - start, np.hypot(*(self.after.points(edges + 1) - self.after.points(edges)))
        gap = self.gap / np.maximum(length, self.gap)  # as a share of the edge, which holds in both CRSs
        missing = np.maximum(gap - distance / np.maximum(np.hypot(*along), np.finfo(float).tiny), 0)
        beside = start + share * along + sides * missing * np.stack([along[1], -along[0]])
        points = np.where(sides == 0, point, beside)

        # Points less than a gap apart could swap places. The one for the nearest vertex stands for them.
        order = np.lexsort((share, edges))
        order = order[((gap < share) & (share < 1 - gap))[order]]
        apart = changes(edges[order]) | (np.diff(share[order], prepend=0) > gap[order])
        nearest_first = np.lexsort((np.where(sides == 0, -1, distance)[order], np.cumsum(apart)))
        chosen = order[nearest_first][apart]
        return edges[chosen], points[:, chosen]

    def _verified(self, wkbs: list[bytes], doubtful_parts: Indices) -> list[bytes]:
        """Repair the features that were valid and are no longer, as when two vertices have become one."""
        rings = WkbPaths(wkbs, [POLYGON])
        broken = _invalid(rings.shapes(doubtful_parts))
        # The doubtful polygons mostly show that a feature was invalid, which spares a search of the rest.
        for parts in (doubtful_parts, self.before.part_of):
            drawn = self.before.shapes(np.intersect1d(parts, _parts_of(self.before, broken)))
            broken = sorted(set(broken) - set(_invalid(drawn)))
        result = _with_repairs(wkbs, rings, broken)
        for feature in broken:  # a repair must lose neither a whole row nor the lines of a collection
            is_collection = wkbs[feature][1] == shapely.GeometryType.GEOMETRYCOLLECTION
            if is_collection or shapely.from_wkb(result[feature]).is_empty:
                result[feature] = wkbs[feature]
        return result


def _long_edges(paths: Paths, length: float) -> Indices:
    is_long = paths.is_edge()[:-1]
    for first in range(0, len(is_long), SLICE):
        x, y = paths.x[first : first + SLICE + 1], paths.y[first : first + SLICE + 1]
        is_long[first : first + SLICE] &= np.diff(x) ** 2 + np.diff(y) ** 2 > length**2
    return np.flatnonzero(is_long)


def _cross(rings: WkbPaths, a: Indices, b: Indices) -> Mask:
    """Tell whether each pair of edges crosses, as far as rounding lets that be seen."""
    a0, a1, b0, b1 = map(rings.points, (a, a + 1, b, b + 1))
    parts_b = cross(a1 - a0, b0 - a0) * cross(a1 - a0, b1 - a0) < 0
    return parts_b & (cross(b1 - b0, a0 - b0) * cross(b1 - b0, a1 - b0) < 0)
