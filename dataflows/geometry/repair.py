"""Making polygons valid without losing the area that they were drawn round."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from dataflows.geometry.groups import Groups
from dataflows.geometry.nesting import beyond_shell, nested_anew
from dataflows.geometry.overlay import Strips, difference, union
from dataflows.geometry.paths import Geometries, Mask, Paths, diagonals, offsets
from dataflows.geometry.shapes import Shapes, combine, shapes_of
from dataflows.geometry.tracing import nested, traced
from dataflows.geometry.validity import (
    FARTHEST,
    HOLE_OUTSIDE,
    Contacts,
    ValidityFault,
    find_faults,
    well_formed,
)
from dataflows.geometry.windows import polygon_parts

ROUNDS = 5  # each joins more polygons, and two nearly always suffice
# GEOS takes seconds to mend a polygon with thousands of holes, so large ones go to Clipper2. Its rounding can
# leave a small fault, which GEOS mends in the last rounds.
LARGE = 1000  # vertices
EXACT_ROUNDS = 3


def repair(shapes: Shapes) -> Shapes:
    """Make every feature's polygons valid. Those that had no fault keep their vertices."""
    return _repair(shapes, ROUNDS)


def _repair(shapes: Shapes, rounds: int) -> Shapes:
    faults = find_faults(shapes)
    touching = [fault.parts[0] for fault in faults if fault.is_touch]
    faulty = [fault.parts for fault in faults if not fault.is_touch]
    return mend(shapes, faulty, touching, with_hole_outside(faults), rounds)


def with_hole_outside(faults: Sequence[ValidityFault]) -> list[int]:
    """Return the polygons that have a hole outside their shell."""
    return sorted({fault.parts[0] for fault in faults if fault.reason == HOLE_OUTSIDE})


def mend(
    shapes: Shapes,
    faulty: Sequence[Sequence[int]],
    touching: Sequence[int],
    misnested: Sequence[int],
    rounds: int = ROUNDS,
) -> Shapes:
    """Make polygons valid as `repair` does, given what is wrong with which.

    These are the polygons of each fault, those whose rings touch, and those with a hole outside their shell.
    """
    if not (faulty or touching) or not rounds:
        return shapes
    if parted := _parted(shapes, misnested):
        return _repair(parted, rounds)
    broken, retrace = np.zeros((2, len(shapes)), bool)
    broken[[part for parts in faulty for part in parts]] = retrace[list(touching)] = True
    rest = shapes.select(~broken & ~retrace) + _retraced(shapes.select(retrace & ~broken))
    if not faulty:
        return rest
    mended = _unions(_outermost_first(shapes), faulty, LARGE if rounds > EXACT_ROUNDS else np.inf)
    # A mended polygon may turn out to hold or touch another of its feature.
    siblings = np.flatnonzero(np.isin(rest.features, mended.features))
    sibling, piece = shapely.STRtree(diagonals(mended.bounds)).query(diagonals(rest.bounds[siblings]))
    near = np.zeros(len(rest), bool)
    near[siblings[sibling[rest.features[siblings[sibling]] == mended.features[piece]]]] = True
    return rest.select(~near) + _repair(rest.select(near) + mended, rounds - 1)


def _parted(shapes: Shapes, misnested: Sequence[int]) -> Shapes | None:
    """Part the polygons that hold all the rings of a multipolygon, if there are any.

    GEOS would fill the holes of all but the first part.
    """
    kept, parted = np.ones(len(shapes), bool), []
    for part in misnested:
        if anew := nested_anew(shapes.take(np.array([part]))):
            kept[part] = False
            parted.append(anew)
    return combine([shapes.select(kept), *parted]) if parted else None


def _outermost_first(shapes: Shapes) -> Shapes:
    """Where a hole goes round its shell, exchange the two. Cutting the hole out would leave nothing."""
    bounds, shell = shapes.paths.bounds, shapes.shells[shapes.part_of]
    holes = np.flatnonzero(beyond_shell(shapes).all(axis=1))
    if not len(holes):
        return shapes
    order = np.arange(len(bounds))
    outermost = {shell[hole]: hole for hole in holes[np.argsort(bounds[holes, 2] - bounds[holes, 0])]}
    for first, hole in outermost.items():
        order[[first, hole]] = hole, first
    return replace(shapes, paths=shapes.paths.take(order))


def _retraced(shapes: Shapes) -> Shapes:
    """Divide polygons into valid ones at the places where their rings touch."""
    if not len(shapes):
        return shapes
    apart = Contacts(replace(shapes, features=np.arange(len(shapes)))).noded()
    polygons = nested(*traced(apart.oriented(), apart.part_of))
    return replace(polygons, features=shapes.features[polygons.features])


def _unions(shapes: Shapes, faulty: Sequence[Sequence[int]], large: float) -> Shapes:
    """Return the valid union of each set of polygons that have a fault together."""
    groups = Groups()
    for parts in faulty:
        for part in parts:
            groups.join(part, parts[0])
    together = defaultdict(list)
    for part in sorted({part for parts in faulty for part in parts}):
        together[groups.find(part)].append(part)
    sizes = np.add.reduceat(shapes.paths.sizes, shapes.shells)
    computable = np.logical_and.reduceat(well_formed(shapes.paths), shapes.shells)
    is_knotted = np.zeros(len(shapes), bool)
    is_knotted[[parts[0] for parts in faulty if len(set(parts)) == 1]] = True
    small, mended = [], []
    for parts in together.values():
        if sizes[parts].sum() < large or not computable[parts].all():
            small.append(parts)
        else:
            mended.append(_by_clipper(shapes.take(np.array(parts)), is_knotted[parts], sizes[parts] >= large))
    return combine([_by_geos(shapes, small), *mended])


def _by_geos(shapes: Shapes, sets: list[list[int]]) -> Shapes:
    """Return the valid union of each of these sets of polygons."""
    if not sets:
        return combine([])
    polygons = _as_drawn(shapes.take(np.concatenate(sets)))
    wholes = shapely.multipolygons(polygons, indices=np.repeat(np.arange(len(sets)), list(map(len, sets))))
    # The "structure" method keeps both halves of a bow tie and a loop that is wound twice. Buffering by
    # zero loses the first, and the default method the second.
    mended, source = polygon_parts(shapely.make_valid(wholes, method="structure", keep_collapsed=False))
    return shapes_of(mended, shapes.features[[parts[0] for parts in sets]][source])


def _by_clipper(polygons: Shapes, is_knotted: Mask, is_large: Mask) -> Shapes:
    """Return the union of one feature's polygons, of which the knotted ones have a fault of their own."""
    each = combine(
        [
            polygons.select(~is_knotted),
            _by_geos(polygons, np.flatnonzero(is_knotted & ~is_large)[:, None].tolist()),
            *(_unknotted(polygons.take(part)) for part in np.flatnonzero(is_knotted & is_large)[:, None]),
        ]
    )
    if len(polygons) == 1 or not len(each):
        return each
    strips = Strips(each.oriented())
    rings = [ring for strip in strips for ring in union(strip.rings)]
    return strips.joined(rings, [int(polygons.features[0])] * len(rings), exact=True)


def _unknotted(polygon: Shapes) -> Shapes:
    """Return all that one polygon's shell goes round, less its holes. One outside the shell is a polygon."""
    outlines = polygon.paths.polygons()
    shapely.prepare(outlines[0])
    is_stray = ~shapely.intersects_xy(outlines[0], *polygon.paths.points(polygon.paths.first))
    is_stray[is_stray] = ~shapely.intersects(outlines[0], outlines[is_stray])
    is_stray[0] = False
    strips = Strips(polygon.select_paths(~is_stray).oriented())
    rings = []
    for strip in strips:
        in_shell = int(strip.source[0] == 0)
        rings += difference(strip.rings[:in_shell], strip.rings[in_shell:])
    feature = int(polygon.features[0])
    strays = shapes_of(outlines[is_stray], [feature] * is_stray.sum())
    return strips.joined(rings, [feature] * len(rings), exact=True) + strays


def _as_drawn(shapes: Shapes) -> Geometries:
    """Make GEOS polygons, even of rings that GEOS refuses as open or too short."""
    rings = shapes.paths
    if well_formed(rings).all():
        return shapes.polygons()
    polygons = []
    for first, count in zip(shapes.shells, shapes.path_counts, strict=True):
        shell, *holes = (_closed(rings, ring) for ring in range(first, first + count))
        polygons.append(shapely.Polygon(shell, [h for h in holes if h is not None] if shell else None))
    return np.array(polygons, object)


def _closed(rings: Paths, ring: int) -> shapely.LinearRing | None:
    points = rings.points(np.arange(rings.starts[ring], rings.starts[ring + 1])).T
    points = points[(np.abs(points) < FARTHEST).all(axis=1)]
    return shapely.LinearRing(points) if len(points) >= 3 else None


def multipolygon(shapes: Shapes) -> shapely.MultiPolygon:
    """Return all the polygons as one geometry."""
    if not len(shapes):
        return shapely.MultiPolygon()
    rings = shapes.paths
    nesting = rings.starts, offsets(shapes.path_counts), np.array([0, len(shapes)])
    kind = shapely.GeometryType.MULTIPOLYGON
    return shapely.from_ragged_array(kind, np.column_stack([rings.x, rings.y]), nesting)[0]
