"""Acceptance checks of a table's contours against each other: overlaps, slivers and stacked bands."""

from collections.abc import Iterator
from functools import partial

import shapely
from django.utils.text import get_text_list

from dataflows.geometry.patches import SLIVER_WIDTH, TOLERANCE, Overlap, OverlapKind
from dataflows.geometry.stacking import COVERED_SHARE, FEW_PATCHES
from dataflows.models.df4_8 import Contours
from dataflows.plurals import counted
from validation.delivery import Table
from validation.findings import CAP, Case, Found, Level, Stage
from validation.measurements.bands import (
    band_areas,
    overlaps_of,
    place_of_overlaps,
    reversed_stack,
    stacks_of,
)
from validation.measurements.isolines import isoline_faults
from validation.measurements.layers import Layer, layers_of
from validation.measurements.wording import area, found_in, labels, percentage
from validation.rule import Rule
from validation.rules.noise_maps.contour_maps import map_of
from validation.rules.noise_maps.exposure_doubts import MAIN_CHECKS

REPAIR = "Use “Repair geometries” on the dataset"

CONTOURS_OVERLAP = Rule(
    "contours-overlap",
    Level.ERROR,
    "Contours overlap",
    f"Two polygons of one table share a patch that is somewhere wider than {SLIVER_WIDTH:g} m, or a row "
    "repeats polygons of another, so that area is counted twice. A shared border is no overlap. The largest "
    "come first. Isolines overlap where a louder one crosses a quieter one, and encloses such a patch "
    "outside it, and where two of one level cross. An isoline that repeats another is a warning.",
    f"{REPAIR}, which gives each patch to the louder band. Or cut the louder band out of the quieter one in "
    "your GIS, and delete duplicate rows. Isolines that cross must be redrawn.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)
CONTOUR_SLIVERS = Rule(
    "contour-slivers",
    Level.WARNING,
    "Contours overlap in slivers",
    f"Two bands share patches that are nowhere wider than {SLIVER_WIDTH:g} m, and together over "
    f"{TOLERANCE:g} m². This comes from simplifying, smoothing or rounding each band by itself. There is one "
    "finding for each pair of bands.",
    f"{REPAIR}, which gives each sliver to the louder band. Or simplify all bands together, as a coverage.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)
BANDS_STACKED = Rule(
    "contour-bands-stacked",
    Level.ERROR,
    "The bands are stacked",
    "Each polygon covers its own level and all louder ones, but a band must hold only its own 5 dB. A band "
    f"is stacked where it covers {COVERED_SHARE:.0%} of the louder ones in a connected part of the map, and "
    f"either another band does so too, or it does so in over {FEW_PATCHES} patches. There is one finding for "
    "the table. If several bands lie wholly under louder ones, it says that their categories look reversed.",
    f"{REPAIR}, which cuts the louder bands out of the quieter ones.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)


def _overlaps(layer: Layer, *kinds: OverlapKind) -> list[Overlap]:
    overlaps = [overlap for overlap in overlaps_of(layer) if overlap.kind in kinds]
    if overlaps and layer.is_isolines:
        boxes = _reversed_boxes(layer.table)
        return [each for each in overlaps if not shapely.intersects_xy(boxes, *each.place).any()]
    return overlaps


def _reversed_boxes(table: Table) -> list[shapely.Polygon]:
    """Return where the categories are reversed. Isolines that share a border only seem to cross there."""
    source, indicator = map_of(table)
    orders = (
        (part.box, part.drawn[indicator].order or []) for part in source.parts if indicator in part.drawn
    )
    return [
        shapely.box(*box)
        for box, order in orders
        if box and len(order) > 2 and order == sorted(order, reverse=True)
    ]


def _name(category: str) -> str:
    return category or "A contour"


def _case(message: str, row: int | None, overlap: Overlap) -> Case:
    return Case(message, row, round(overlap.area, 1), overlap.place, bytes.fromhex(overlap.outline) or None)


@CONTOURS_OVERLAP.on_tables(Contours)
def overlapping_contours(table: Table) -> Iterator[Found]:
    for layer in layers_of(table):
        overlaps = _overlaps(layer, OverlapKind.PATCH, OverlapKind.REPEAT)
        listed = [overlap for overlap in overlaps if overlap.patches == 1 and any(overlap.rows)]
        rows = labels(layer, (row for overlap in listed[:CAP] for row in overlap.rows if row))
        found = found_in(layer, listed, partial(_overlap_case, layer, rows))
        found.count = sum(overlap.patches for overlap in overlaps)
        yield found
        if copies := isoline_faults(layer).copies:  # only a warning, since no area is counted twice
            message = f"The isolines have {counted(copies, 'duplicate')} of a line of the same level."
            yield table.found([Case(message)], layer.column.attname, Level.WARNING)


def _overlap_case(layer: Layer, rows: dict[int, tuple[str | None, int]], overlap: Overlap) -> Case:
    def name(row: int | None, category: str) -> str:
        return f"{_name(category)} (row {rows[row][1]})" if row else _name(category)

    size = area(overlap.area)
    louder, quieter = zip(overlap.rows, (overlap.louder, overlap.quieter), strict=True)
    if layer.is_isolines and overlap.louder == overlap.quieter:
        message = f"{name(*quieter)} crosses {name(*louder)}, so that both enclose {size}."
        return _case(message, quieter[0], overlap)
    if layer.is_isolines:
        message = f"{name(*louder)} crosses the next quieter isoline and encloses {size} outside it."
        return _case(message, louder[0], overlap)
    earlier, later = sorted([louder, quieter], key=lambda pair: pair[0] or 0)
    if overlap.kind == OverlapKind.REPEAT:
        return _case(
            f"{name(*later)} repeats {size} of {name(*earlier)}: it is a duplicate.", later[0], overlap
        )
    return _case(f"{name(*later)} overlaps {name(*earlier)} by {size}.", later[0], overlap)


@CONTOUR_SLIVERS.on_tables(Contours)
def slivers(table: Table) -> Iterator[Found]:
    for layer in layers_of(table):
        yield found_in(layer, _overlaps(layer, OverlapKind.SLIVER), partial(_sliver_case, layer))


def _sliver_case(layer: Layer, overlap: Overlap) -> Case:
    louder, quieter = _name(overlap.louder), _name(overlap.quieter)
    if louder == quieter:
        who = f"Rows of {louder} overlap each other"
    else:
        who = f"{louder} {'runs outside' if layer.is_isolines else 'overlaps'} {quieter}"
    whole = band_areas(layer)[overlap.quieter]
    share = f", or {percentage(overlap.area / whole)} of the area of {quieter}" if whole else ""
    message = f"{who} in {counted(overlap.patches, 'sliver')}: {area(overlap.area)} in all{share}."
    return _case(message, overlap.rows[0 if layer.is_isolines else 1], overlap)


@BANDS_STACKED.on_tables(Contours)
def stacked_bands(table: Table) -> Iterator[Found]:
    for layer in layers_of(table):
        stacks, hidden = stacks_of(layer), reversed_stack(layer)
        if hidden:
            message = (
                f"The bands are stacked, and their categories look reversed: {_listed(hidden)} lie wholly "
                "under louder bands. Correct the categories before a repair."
            )
            yield table.found([Case(message, location=place_of_overlaps(layer))], layer.column.attname)
        elif stacks:
            bands, twice = _listed([stack.band for stack in stacks]), sum(stack.area for stack in stacks)
            verb = "each cover" if len(stacks) > 1 else "covers"
            message = f"The bands are stacked: {bands} {verb} all louder levels too"
            message += f", so {area(twice)} is counted again."
            case = Case(message, value=round(twice, 1), location=stacks[0].place)
            yield table.found([case], layer.column.attname)


def _listed(categories: list[str]) -> str:
    return get_text_list([_name(category) for category in categories], "and")
