"""Patches of overlap: which are slivers, how they are drawn, and joining those that windows cut apart."""

from collections import defaultdict
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import shapely

from dataflows.geometry import overlay
from dataflows.geometry.groups import Groups
from dataflows.geometry.paths import Box, Geometries, Indices, Mask, Place
from dataflows.geometry.shapes import Shapes, shapes_of
from dataflows.geometry.tracing import HAIRLINE
from dataflows.geometry.windows import polygon_parts, valid

TOLERANCE = 1.0  # square metres that two bands may have in common
SLIVER_WIDTH = 2.0  # metres: a fifth of the usual grid, and what simplifying each band by a metre can leave
RADIUS = SLIVER_WIDTH / 2 + 0.01  # of the circle that fits in no sliver, with room for rounding
OUTLINE_VERTICES = 200
PATCH_VERTICES = 2000  # a patch is drawn as it is up to so many


class OverlapKind(StrEnum):
    PATCH = "patch"  # somewhere wider than a sliver
    SLIVER = "sliver"
    REPEAT = "repeat"  # a row has polygons that an earlier row of its band has too


class Overlap(NamedTuple):
    """A patch that two bands share, or two rows of one band. It may also stand for several added up."""

    louder: str
    quieter: str
    kind: str
    area: float
    place: Place
    rows: tuple[int | None, int | None] = (None, None)  # the louder and the quieter one at that place
    outline: str = ""  # hex WKB
    patches: int = 1
    is_nested: bool = False  # it may be the fringe of a stack that lies in another window
    margin: str = ""  # hex WKB of its part along the window's edge, if it goes on in the next window


def are_wide(patches: Shapes) -> Mask:
    """Mark the polygons that are somewhere wider than a sliver."""
    # No sliver has more area than that within the radius of its outline.
    wide = patches.areas > patches.perimeters * RADIUS + np.pi * RADIUS**2 * patches.path_counts
    doubtful = ~wide & (patches.areas > np.pi * RADIUS**2)
    tested = patches.select(doubtful)
    rings = overlay.as_rings(tested.oriented())
    wide[doubtful] = [
        bool(overlay.shrunk(rings[first : first + count], RADIUS))
        for first, count in zip(tested.shells.tolist(), tested.path_counts.tolist(), strict=True)
    ]
    return wide


def margin_of(patch: Shapes, window: Box) -> str:
    """Return the hex WKB of a patch's part along the window's edge, enough to tell its width there."""
    west, south, east, north = np.add(window, np.array([1, 1, -1, -1]) * 3 * RADIUS)
    middle = shapes_of([shapely.box(west, south, east, north)] if west < east and south < north else [])
    rings = overlay.difference(overlay.as_rings(patch.oriented()), overlay.as_rings(middle.paths))
    return str(shapely.multipolygons(overlay.as_shapes(rings).polygons()).wkb_hex) if rings else ""


def sketch(geometry: shapely.Geometry, vertices: int = OUTLINE_VERTICES) -> str:
    """Simplify a geometry until it can be stored with a finding, and return its hex WKB."""
    if shapely.get_num_coordinates(geometry) <= vertices:
        return str(geometry.wkb_hex)
    is_area = shapely.get_dimensions(geometry) == 2
    # Rings are simplified as lines, since GEOS takes seconds to keep a polygon with many holes valid.
    lines = shapely.get_parts(geometry.boundary if is_area else geometry)
    tolerance = 1.0
    while shapely.get_num_coordinates(lines).sum() > vertices:
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        lines = lines[shapely.length(lines) > 4 * tolerance]
        tolerance *= 2
    if len(lines):
        simpler = lines[0] if len(lines) == 1 else shapely.multilinestrings(lines)
        simpler = shapely.build_area(shapely.node(simpler)) if is_area else simpler
        if not simpler.is_empty:
            return str(simpler.wkb_hex)
    return str(shapely.envelope(geometry).wkb_hex)


def sketch_largest(polygons: Geometries, vertices: int = PATCH_VERTICES) -> str:
    """Return the hex WKB of as many of the largest polygons as fit, or of none if the largest does not."""
    polygons = polygons[np.argsort(-shapely.area(polygons), kind="stable")]
    fitting = polygons[np.cumsum(shapely.get_num_coordinates(polygons)) <= vertices]
    return str(shapely.multipolygons(fitting).wkb_hex) if len(fitting) else ""


def join_overlaps(by_window: Iterable[Iterable[Overlap]]) -> list[Overlap]:
    """Put together the overlaps of all windows, and return those beyond the tolerance, the largest first.

    The slivers of each pair of bands become one entry, and so do the repeats of each pair of rows.
    """
    whole, cut = [], defaultdict(list)
    for window, overlaps in enumerate(by_window):
        for overlap in overlaps:
            if overlap.margin:
                cut[overlap.louder, overlap.quieter].append((window, overlap))
            else:
                whole.append(overlap)
    for pieces in cut.values():
        whole += _joined(np.array([window for window, _ in pieces]), [piece for _, piece in pieces])
    together = defaultdict(list)
    for number, overlap in enumerate(whole):
        rows = overlap.rows if overlap.kind == OverlapKind.REPEAT else None
        key = overlap.louder, overlap.quieter, overlap.kind, rows
        together[number if overlap.kind == OverlapKind.PATCH else key].append(overlap)
    overlaps = [overlap for overlap in map(_added_up, together.values()) if overlap.area > TOLERANCE]
    return sorted(overlaps, key=lambda each: (-round(each.area / _findings(each), 2), each.place))


def _findings(overlap: Overlap) -> int:
    return 1 if overlap.kind == OverlapKind.SLIVER else overlap.patches


def _largest(overlaps: list[Overlap]) -> Overlap:
    return max(overlaps, key=lambda overlap: overlap.area / overlap.patches)


def _outlines(overlaps: list[Overlap]) -> Geometries:
    return polygon_parts(
        shapely.from_wkb(np.array([each.outline for each in overlaps if each.outline], object))
    )[0]


def _added_up(overlaps: list[Overlap]) -> Overlap:
    largest = _largest(overlaps)
    if len(overlaps) == 1:
        return largest
    # A row that is repeated in several windows is still one.
    is_one = largest.kind == OverlapKind.REPEAT and largest.rows[0] is not None
    return largest._replace(
        area=sum(overlap.area for overlap in overlaps),
        patches=1 if is_one else sum(overlap.patches for overlap in overlaps),
        outline=sketch_largest(_outlines(overlaps)),
        is_nested=all(overlap.is_nested for overlap in overlaps),
    )


def _joined(windows: Indices, pieces: list[Overlap]) -> Iterable[Overlap]:
    """Join the pieces of one pair of bands that have a stretch of a window's edge in common."""
    margins = shapely.buffer(
        shapely.from_wkb([piece.margin for piece in pieces]), HAIRLINE, join_style="bevel"
    )
    one, other = shapely.STRtree(margins).query(margins)
    one, other = one[windows[one] < windows[other]], other[windows[one] < windows[other]]
    meet = shapely.area(shapely.intersection(margins[one], margins[other])) > 10 * HAIRLINE**2
    groups = Groups()
    for pair in zip(one[meet].tolist(), other[meet].tolist(), strict=True):
        groups.join(*pair)
    members = defaultdict(list)
    for number in range(len(pieces)):
        members[groups.find(number)].append(number)
    for numbers in members.values():
        patch = [pieces[number] for number in numbers]
        wide = [piece for piece in patch if piece.kind == OverlapKind.PATCH]
        is_wide = wide or are_wide(shapes_of([shapely.union_all(margins[numbers])])).any()
        outline = shapely.union_all(valid(_outlines(patch)))
        yield _largest(wide or patch)._replace(
            kind=OverlapKind.PATCH if is_wide else OverlapKind.SLIVER,
            area=sum(piece.area for piece in patch),
            outline="" if outline.is_empty else sketch(outline, PATCH_VERTICES),
            is_nested=any(piece.is_nested for piece in patch),
            margin="",
        )
