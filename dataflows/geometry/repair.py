"""Making polygons valid without losing the area that they were drawn round."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from dataflows.geometry.groups import Groups
from dataflows.geometry.paths import Geometries, Mask, Paths, diagonals, offsets
from dataflows.geometry.shapes import Shapes, shapes_of
from dataflows.geometry.validity import FARTHEST, find_faults, well_formed
from dataflows.geometry.windows import polygon_parts

ROUNDS = 5  # each joins more polygons, and two nearly always suffice


def repair(shapes: Shapes) -> Shapes:
    """Make every feature's polygons valid. Those that had no fault keep their vertices."""
    return mend(shapes, [fault.parts for fault in find_faults(shapes)])


def mend(shapes: Shapes, faulty: Sequence[Sequence[int]], rounds: int = ROUNDS) -> Shapes:
    """Make polygons valid as `repair` does, given the polygons of each fault."""
    if not faulty or not rounds:
        return shapes
    broken, mended = _unions(shapes, faulty)
    # A mended polygon may turn out to hold or touch another of its feature.
    boxes = shapely.STRtree(diagonals(mended.paths.bounds[mended.shells]))
    siblings = np.flatnonzero(~broken & np.isin(shapes.features, mended.features))
    sibling, piece = boxes.query(diagonals(shapes.paths.bounds[shapes.shells[siblings]]))
    near = np.zeros(len(shapes), bool)
    near[siblings[sibling[shapes.features[siblings[sibling]] == mended.features[piece]]]] = True
    doubtful = shapes.select(near) + mended
    again = [fault.parts for fault in find_faults(doubtful)]
    return shapes.select(~broken & ~near) + mend(doubtful, again, rounds - 1)


def _unions(shapes: Shapes, faulty: Sequence[Sequence[int]]) -> tuple[Mask, Shapes]:
    """Return which polygons are broken, and the valid union of each set that has a fault together."""
    groups = Groups()
    broken = np.zeros(len(shapes), bool)
    for parts in faulty:
        for part in parts:
            groups.join(part, parts[0])
            broken[part] = True
    together = defaultdict(list)
    for part, polygon in zip(np.flatnonzero(broken).tolist(), _as_drawn(shapes.select(broken)), strict=True):
        together[groups.find(part)].append(polygon)
    # The "structure" method keeps both halves of a bow tie and a loop that is wound twice. Buffering by
    # zero loses the first, and the default method the second.
    wholes = np.array([shapely.MultiPolygon(polygons) for polygons in together.values()], object)
    mended, source = polygon_parts(shapely.make_valid(wholes, method="structure", keep_collapsed=False))
    return broken, shapes_of(mended, shapes.features[np.array(list(together))][source])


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
