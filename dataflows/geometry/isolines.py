"""The areas that contours bound, when they are delivered as lines."""

import numpy as np
import shapely

from dataflows.geometry.joined_rings import JoinedRings
from dataflows.geometry.nesting import nested_by_depth
from dataflows.geometry.paths import Box, Mask, Paths, Place
from dataflows.geometry.pieces import drawable, is_closed, open_pieces
from dataflows.geometry.repair import repair
from dataflows.geometry.shapes import Shapes, shapes_of
from dataflows.geometry.validity import well_formed
from dataflows.geometry.winding import winding_numbers
from dataflows.geometry.windows import around, meets

NEAR_COPY = 1  # metres by which rounding, simplifying or another datum shift moves a copy of a ring
OFF_CENTRE = 0.15  # of a ring's diagonal; the halves of a square are a third of it apart


def _rings(lines: Shapes, joined: JoinedRings | None = None) -> tuple[Shapes, Shapes]:
    """Return the rings of one level: the closed lines, and the open ones joined up with their gaps bridged.

    The vast among the joined rings come second, apart from the others. If `lines` are only some of the
    level's, `joined` must say how all its open lines join.
    """
    lines = drawable(lines)
    joined = joined or JoinedRings.of(open_pieces(lines))
    drawn = joined.draw(lines)
    rings = lines.select(is_closed(lines.paths))
    if len(drawn):
        rings += drawn.select(~joined.is_vast)
    return rings.select(well_formed(rings.paths)), drawn.select(joined.is_vast)


def enclosed_polygons(lines: Shapes, joined: JoinedRings | None = None, window: Box | None = None) -> Shapes:
    """Return the valid polygons that the isolines of one level bound: all at that level and above.

    With a window they are right only inside it. The lines that meet it then suffice, with those that
    `joined` needs for it.
    """
    rings, vast = _rings(lines, joined)
    filled = fill(rings)
    if not len(vast):
        return filled
    inside = _inside_odd_number(vast.paths, around(np.array([window]) if window else vast.paths.bounds))
    polygons = filled.polygons()
    shapely.prepare(inside)
    is_island = shapely.intersects(inside, polygons)
    inside = shapely.symmetric_difference(inside, shapely.union_all(polygons[is_island]))
    return filled.select(~is_island) + shapes_of([inside], [int(vast.features.min())])


def _inside_odd_number(rings: Paths, frame: Box) -> shapely.Geometry:
    """Return the part of a frame that an odd number of these rings go round."""
    starts = np.column_stack([rings.x, rings.y])
    ends = np.roll(starts, -1, axis=0)
    near = rings.runs(
        rings.is_edge() & meets(np.hstack([np.minimum(starts, ends), np.maximum(starts, ends)]), frame)
    )
    runs = shapely.linestrings(near.x, near.y, indices=np.repeat(np.arange(len(near)), near.sizes))
    noded = shapely.union(shapely.MultiLineString(list(runs)), shapely.box(*frame).exterior)
    faces = shapely.get_parts(shapely.polygonize([noded]))
    points = shapely.get_coordinates(shapely.point_on_surface(faces))
    is_inside = meets(np.tile(points, 2), frame) & (winding_numbers(rings, points.T) % 2 == 1)
    return shapely.union_all(faces[is_inside])


def enclosed_area(lines: Shapes) -> float:
    """Return the square metres that the isolines of one level bound."""
    polygons = enclosed_polygons(lines)
    return float(polygons.areas.sum())


def encloses(lines: Shapes, place: Place, joined: JoinedRings | None = None) -> bool:
    """Tell whether a place lies in the area that the isolines of one level bound.

    With `joined`, the lines that it needs for the place suffice, and the closed ones whose boxes meet it.
    Nothing is repaired, since that moves no outline.
    """
    rings, vast = _rings(lines, joined)
    polygons = _nested(rings.select(meets(rings.paths.bounds, (*place, *place))))
    point = np.array(place, float)[:, None]
    rings_around = [
        ring
        for ring in range(len(polygons.paths))
        if winding_numbers(polygons.paths.take(np.array([ring])), point)[0]
    ]
    in_shell = {polygons.part_of[ring] for ring in rings_around if polygons.is_shell[ring]}
    in_hole = {polygons.part_of[ring] for ring in rings_around if not polygons.is_shell[ring]}
    in_vast = len(vast) > 0 and winding_numbers(vast.paths, point)[0] % 2 == 1
    return bool(in_shell - in_hole) != bool(in_vast)


def fill(rings: Shapes) -> Shapes:
    """Return the valid polygons that the rings of one level bound."""
    return repair(_nested(rings)) if len(rings) else rings


def _nested(rings: Shapes) -> Shapes:
    """Sort rings into shells and holes: a ring inside another is a quieter island."""
    if len(rings) < 2:
        return rings
    # A ring that was delivered twice would otherwise be an island in itself, or count twice.
    rings = rings.select(~_are_copies(rings.paths))
    return nested_by_depth(rings.paths, rings.features)


def _are_copies(rings: Paths) -> Mask:
    """Mark the rings with nearly the box, area and centre of an earlier one."""
    corners, areas = shapely.points(rings.bounds[:, :2]), np.abs(rings.signed_areas)
    first, later = shapely.STRtree(corners).query(corners, predicate="dwithin", distance=NEAR_COPY)
    alike = (first < later) & (np.abs(rings.bounds[first] - rings.bounds[later]) < NEAR_COPY).all(axis=1)
    alike &= np.abs(areas[first] - areas[later]) < NEAR_COPY * rings.lengths[first]
    first, later = first[alike], later[alike]
    # Two halves of a square have the same box and area.
    apart = shapely.distance(*(shapely.centroid(rings.take(each).polygons()) for each in (first, later)))
    is_copy = apart <= OFF_CENTRE * np.hypot(*(rings.bounds[first, 2:] - rings.bounds[first, :2]).T)
    return np.isin(np.arange(len(rings)), later[is_copy])
