"""OGC validity of polygons: the verdict of GEOS, with every faulty spot instead of the first.

GEOS walks the whole shell once for each hole, which takes minutes on a noise contour. Here one search
finds all edges that touch, and one indexed point test for each ring finds how the rings nest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dataflows.geometry.edges import cross, near_edges, side
from dataflows.geometry.groups import Groups
from dataflows.geometry.paths import Floats, Indices, Mask, Paths, Place, changes, enclosing
from dataflows.geometry.shapes import Shapes

# The reasons are worded as GEOS words them, so that a reporter's GIS shows the same.
BAD_COORDINATE = "Invalid Coordinate"
NOT_CLOSED = "Ring is not closed"
TOO_FEW_POINTS = "Too few points"
CROSSING = "Self-intersection"
RING_TOUCHES_ITSELF = "Ring Self-intersection"
HOLE_OUTSIDE = "Hole lies outside shell"
NESTED_HOLES = "Holes are nested"
NESTED_SHELLS = "Nested shells"
SPLIT_INTERIOR = "Interior is disconnected"

FARTHEST = 1e12  # metres: beyond this a coordinate is a fill value, and arithmetic on it is noise


@dataclass(frozen=True)
class ValidityFault:
    feature: int
    reason: str
    place: Place | None
    parts: tuple[int, ...]  # the polygons involved, by their position in the shapes
    is_touch: bool = False  # rings only touch where they may not, so the area is not in doubt


def find_faults(shapes: Shapes) -> list[ValidityFault]:
    """Return the faults of all features. A feature has none exactly if GEOS calls it valid."""
    faults: list[ValidityFault] = []
    parts = np.arange(len(shapes))

    def record(found: Iterator[tuple[str, Place | None, list[int]]], *, is_touch: bool = False) -> Mask:
        sound = np.ones(len(shapes), bool)
        for reason, place, rings in found:
            involved = shapes.part_of[rings]
            sound[involved] = False
            feature = int(shapes.features[involved[0]])
            faults.append(ValidityFault(feature, reason, place, tuple(parts[involved].tolist()), is_touch))
        return sound

    # Each step means something only for the polygons that passed the one before.
    sound = record(_malformed_rings(shapes.paths))
    shapes, parts = shapes.select(sound), parts[sound]
    contacts = Contacts(shapes)
    sound = record(contacts.faults())
    record(contacts.self_touches(), is_touch=True)
    record(_misplaced_rings(shapes, sound, contacts.free_points()))
    record(contacts.split_interiors(sound), is_touch=True)
    distinct: dict[object, ValidityFault] = {}
    for fault in faults:
        distinct.setdefault((fault.reason, fault.place, fault.parts), fault)
    return list(distinct.values())


def find_line_faults(lines: Shapes, least_points: int = 2) -> list[ValidityFault]:
    """Find the lines or points that have too few different points, or an unusable coordinate.

    A line may cross itself. It only needs two different points, as a point needs one.
    """
    paths, finite = lines.paths, is_finite(lines.paths)
    faults = []
    for line in np.flatnonzero(~finite | (paths.sizes < least_points)).tolist():
        reason = TOO_FEW_POINTS if finite[line] else BAD_COORDINATE
        place = paths.place(paths.starts[line]) if finite[line] else None
        faults.append(ValidityFault(int(lines.features[line]), reason, place, (line,)))
    return faults


def well_formed(rings: Paths) -> Mask:
    """Mark the rings that GEOS can compute with."""
    closed = (rings.points(rings.first) == rings.points(rings.last)).all(axis=0)
    return is_finite(rings) & closed & (rings.sizes >= 4)


def is_finite(paths: Paths) -> Mask:
    """Mark the paths whose coordinates are all usable numbers."""
    return np.abs(paths.bounds).max(axis=1) < FARTHEST


def _malformed_rings(rings: Paths) -> Iterator[tuple[str, Place | None, list[int]]]:
    finite = is_finite(rings)
    for ring in np.flatnonzero(~well_formed(rings)).tolist():
        start, end = rings.place(rings.starts[ring]), rings.place(rings.starts[ring + 1] - 1)
        if not finite[ring]:
            yield BAD_COORDINATE, start if np.abs(start).max() < FARTHEST else None, [ring]
        else:
            yield TOO_FEW_POINTS if start == end else NOT_CLOSED, start, [ring]


def _is_between(start: Floats, end: Floats, point: Floats) -> Mask:
    in_x, in_y = (np.minimum(start, end) <= point) & (point <= np.maximum(start, end))
    return in_x & in_y


def _is_left_of_corner(before: Floats, corner: Floats, after: Floats, point: Floats) -> Mask:
    first, second = side(before, corner, point) > 0, side(corner, after, point) > 0
    return np.where(side(before, corner, after) > 0, first & second, first | second)


class Contacts:
    """All pairs of edges in one feature that have a point in common, neighbours in a ring aside."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes, rings = shapes, shapes.paths
        a, b = near_edges(rings, shapes.features[shapes.part_of])
        ring = rings.path_of(a)
        closing = (a == rings.first[ring]) & (b + 1 == rings.last[ring])
        a, b, ring = a[~closing], b[~closing], ring[~closing]

        vertices = np.stack([a, a + 1, b, b + 1])
        a0, a1, b0, b1 = ends = np.stack([rings.points(vertex) for vertex in vertices])
        tests = [(b0, b1, a0), (b0, b1, a1), (a0, a1, b0), (a0, a1, b1)]
        sides = np.stack([side(*test) for test in tests])
        on_other = (sides == 0) & np.stack([_is_between(*test) for test in tests])
        self.touching_vertices = vertices[on_other]
        crossing = (sides[0] * sides[1] < 0) & (sides[2] * sides[3] < 0)

        places = ends[on_other.argmax(axis=0), :, np.arange(len(a))].T
        alongside = (on_other & (ends != places).any(axis=1)).any(axis=0)
        with np.errstate(all="ignore"):
            share = np.nan_to_num(cross(b0 - a0, b1 - b0) / cross(a1 - a0, b1 - b0)).clip(0, 1)
        places = np.where(crossing, a0 + share * (a1 - a0), places)
        # A touch at the end of an edge comes up again at the start of the next.
        touching = on_other.any(axis=0) & ~alongside & ~on_other[1] & ~on_other[3]
        # But not if the next doubles back on its neighbour: the two then form a spike.
        between = (b - a == 2) | (b - a == rings.sizes[ring] - 3)
        spike = on_other.any(axis=0) & between & (b < rings.last[ring])

        keep = crossing | alongside | touching | spike
        self.a, self.b, self.places = a[keep], b[keep], places[:, keep]
        self.rings = np.stack([rings.path_of(self.a), rings.path_of(self.b)])
        two_rings, passes_over = self.rings[0] != self.rings[1], self._cross_at_vertex()
        self.crossing = (crossing | alongside)[keep] | two_rings & passes_over
        # A ring that touches itself may also change sides there, as a bow tie with a vertex in its knot does.
        self.is_touch = touching[keep] & ~self.crossing & ~passes_over

    def _cross_at_vertex(self) -> Mask:
        rings, corner = self.shapes.paths, self.places

        def neighbours(edge: Indices, ring: Indices) -> tuple[Floats, Floats]:
            previous = np.where(edge == rings.first[ring], rings.last[ring], edge) - 1
            at_start = (rings.points(edge) == corner).all(axis=0)
            return rings.points(np.where(at_start, previous, edge)), rings.points(edge + 1)

        before, after = neighbours(self.a, self.rings[0])
        comes, goes = (
            _is_left_of_corner(before, corner, after, p) for p in neighbours(self.b, self.rings[1])
        )
        return comes != goes

    def _place(self, contact: int) -> Place:
        return float(self.places[0, contact]), float(self.places[1, contact])

    def faults(self) -> Iterator[tuple[str, Place, list[int]]]:
        """Yield the reason, place and rings of each spot where rings cross, or where one doubles back."""
        one, other = self.rings
        bad = np.flatnonzero(~self.is_touch & (self.crossing | (one == other)))
        bad = bad[np.lexsort((self.a[bad], other[bad], one[bad]))]
        # Rings that run along each other meet at edge after edge: that is one spot.
        begins = changes(one[bad]) | changes(other[bad])
        begins[1:] |= (np.diff(self.a[bad]) > 1) | (np.abs(np.diff(self.b[bad])) > 2)
        for contact in bad[begins]:
            reason = CROSSING if self.crossing[contact] else RING_TOUCHES_ITSELF
            yield reason, self._place(contact), [one[contact], other[contact]]

        # All edges of a triangle are neighbours, so a flat one has shown no contact.
        rings = self.shapes.paths
        triangles = np.flatnonzero(rings.sizes == 4)
        corners = (rings.points(rings.first[triangles] + step) for step in range(3))
        for ring in triangles[side(*corners) == 0]:
            yield CROSSING, rings.place(rings.starts[ring]), [ring]

    def self_touches(self) -> Iterator[tuple[str, Place, list[int]]]:
        """Yield the spots where a ring touches itself, and keeps its area on the same side."""
        one, other = self.rings
        graver = self.a[~self.is_touch]  # the foot of a spike is a touch too, and the two are one spot
        is_apart = ~np.isin(self.a, graver[:, None] + np.arange(-2, 3))
        for contact in np.flatnonzero(self.is_touch & (one == other) & is_apart).tolist():
            yield RING_TOUCHES_ITSELF, self._place(contact), [one[contact]]

    def noded(self) -> Shapes:
        """Return the shapes with a vertex on both sides of each touch."""
        rings = self.shapes.paths.with_vertices(np.append(self.a, self.b), np.tile(self.places, 2))
        return replace(self.shapes, paths=rings)

    def split_interiors(self, sound: Mask) -> Iterator[tuple[str, Place, list[int]]]:
        """Yield the spots where rings of one polygon touch in a circle, and so cut a piece off it."""
        one, other = self.shapes.part_of[self.rings]
        groups, links = Groups(), set()
        for contact in np.flatnonzero((one == other) & sound[one]).tolist():
            node = int(one[contact]), self._place(contact)
            for ring in self.rings[:, contact].tolist():
                if (ring, node) not in links and not groups.join(ring, node):
                    yield SPLIT_INTERIOR, node[1], [ring]
                links.add((ring, node))

    def free_points(self) -> Floats:
        """Return a point of each ring that lies on no other ring."""
        rings = self.shapes.paths
        free = rings.is_edge()
        free[self.touching_vertices] = False
        vertices = np.append(np.flatnonzero(free), len(free))
        vertex = vertices[np.searchsorted(vertices, rings.first)]
        is_own = vertex < rings.last
        vertex = np.where(is_own, vertex, rings.first)
        # If all its vertices touch: rings meet at round fractions of an edge, not at the golden section.
        share = np.where(is_own, 0, (3 - 5**0.5) / 2)
        return rings.points(vertex) + share * (rings.points(vertex + 1) - rings.points(vertex))


def _misplaced_rings(shapes: Shapes, sound: Mask, points: Floats) -> Iterator[tuple[str, Place, list[int]]]:
    """Yield the rings that nest wrongly.

    A hole must lie in its own shell and in no other hole of it, and a shell in no other polygon.
    """
    part, is_shell = shapes.part_of, shapes.is_shell
    features = shapes.features[part]
    _, position, counts = np.unique(features, return_inverse=True, return_counts=True)
    tested = np.flatnonzero(sound[part] & (counts[position] > 1))

    def matters(point: Indices, outer: Indices) -> Mask:
        inner = tested[point]
        related = np.where(is_shell[inner], features[inner] == features[outer], part[inner] == part[outer])
        return (
            related
            & sound[part[outer]]
            & (is_shell[inner] != (part[inner] == part[outer]))
            & (inner != outer)
        )

    point, outer = enclosing(shapes.paths, points[:, tested], matters)
    inner = tested[point]

    def place(ring: int) -> Place:
        return float(points[0, ring]), float(points[1, ring])

    astray = sound[part] & ~is_shell
    astray[inner[is_shell[outer]]] = False
    for hole in np.flatnonzero(astray).tolist():
        yield HOLE_OUTSIDE, place(hole), [hole]
    for hole in np.unique(inner[~is_shell[inner] & ~is_shell[outer]]).tolist():
        yield NESTED_HOLES, place(hole), [hole]
    # A shell may lie in another polygon's shell if it is also in one of its holes.
    pairs = inner * len(shapes) + part[outer]
    nested = is_shell[inner] & is_shell[outer] & ~np.isin(pairs, pairs[~is_shell[outer]])
    for shell, around in zip(inner[nested], outer[nested], strict=True):
        yield NESTED_SHELLS, place(shell), [shell, around]
