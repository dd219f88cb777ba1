"""The areas that contours bound, when they are delivered as lines."""

import numpy as np
import shapely

from dataflows.geometry.joined_rings import JoinedRings
from dataflows.geometry.joining import CLOSING_GAP
from dataflows.geometry.paths import Box, Indices, Mask, Paths, Place, changes, enclosing
from dataflows.geometry.pieces import drawable, is_closed, open_pieces
from dataflows.geometry.repair import repair
from dataflows.geometry.shapes import Shapes, shapes_of
from dataflows.geometry.validity import well_formed
from dataflows.geometry.winding import winding_numbers
from dataflows.geometry.windows import around, meets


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


def _are_copies(rings: Paths) -> Mask:
    """Mark the rings with the box and area of an earlier one, but for rounding."""
    corners = shapely.points(rings.bounds[:, :2])
    first, later = shapely.STRtree(corners).query(corners, predicate="dwithin", distance=CLOSING_GAP)
    first, later = first[first < later], later[first < later]
    areas, centres = np.abs(rings.signed_areas), np.add.reduceat(np.stack([rings.x, rings.y]), rings.first, 1)
    centres = (centres - rings.points(rings.last)) / (rings.sizes - 1)
    alike = (np.abs(rings.bounds[first] - rings.bounds[later]) < CLOSING_GAP).all(axis=1)
    alike &= np.abs(areas[first] - areas[later]) < CLOSING_GAP * rings.lengths[first]
    # Two halves of a square have the same box and area.
    alike &= (rings.sizes[first] != rings.sizes[later]) | (
        np.hypot(*(centres[:, first] - centres[:, later])) < CLOSING_GAP
    )
    return np.isin(np.arange(len(rings)), later[alike])
