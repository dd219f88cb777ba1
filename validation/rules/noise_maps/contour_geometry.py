"""Acceptance checks of the contours: against each other, the agglomerations and the reported areas."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from django.db.models import Count, Min, Q, Sum

from dataflows.exposure import AREA, is_given
from dataflows.geometry.overlap import TOLERANCE, Overlap
from dataflows.models.df4_8 import Contours, MajorExposureValues
from validation.delivery import Delivery, Table
from validation.findings import CAP, Case, Found, Level, NotChecked, Stage
from validation.measurements.bands import (
    BEYOND_AGGLOMERATION,
    QUIETER_ISOLINE,
    Reach,
    area_at_or_above,
    overlaps_of,
)
from validation.measurements.layers import Layer, layers_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.soundness import Spot, farthest_by_row, mistyped_rows, spots
from validation.measurements.wording import area, distance, found_in, labels
from validation.rule import Rule
from validation.rules.noise_maps.exposure_rows import exposure_in, linked
from vocabularies.bands import BANDS, LDEN, Form, bands
from vocabularies.codelists.noise_maps import INCLUDING_AGGLOMERATIONS

MAIN_CHECKS = "DF4_8 reporting guidelines, table 3.3"
AREA_TOLERANCE = 0.25
ROUNDING = 0.005  # km² by which a figure with two decimals can be off

CONTOURS_OVERLAP = Rule(
    "contours-overlap",
    Level.ERROR,
    "Contours overlap",
    f"Two polygons of one table share more than {TOLERANCE:.0f} m², so that area is counted twice. A shared "
    "border is no overlap. Each larger patch is listed, and the smaller slivers between two rows count "
    "together. Isolines overlap where a louder one crosses a quieter one and encloses that much outside it.",
    "Cut the louder band out of the quieter one, delete duplicate rows, and give neighbouring bands the same "
    "vertices along their border.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)
OUTSIDE_AGGLOMERATION = Rule(
    "contour-outside-agglomeration",
    Level.WARNING,
    "A contour reaches beyond the agglomerations",
    f"A contour of the agglomerations' maps has a vertex more than {BEYOND_AGGLOMERATION} m from every "
    "agglomeration in DF1_5.",
    "Clip the contours to the agglomerations, or correct the boundary in DF1_5.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)
AREA_DIFFERS = Rule(
    "area-differs-from-contours",
    Level.WARNING,
    "The exposed area does not match the contours",
    f"The sum of exposedArea at a level differs by more than {AREA_TOLERANCE:.0%} from the area of the Lden "
    "contours at that level and above. Smaller differences come from the method, such as counting grid "
    "cells.",
    "Give exposedArea in km², for the level and everything above it, agglomerations included. Check that no "
    "contours are missing.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)


@CONTOURS_OVERLAP.on_tables(Contours)
def overlapping_contours(table: Table) -> Iterator[Found]:
    for layer in layers_of(table):
        overlaps = overlaps_of(layer)
        rows = labels(layer, (row for overlap in overlaps[:CAP] for row in (overlap.one, overlap.other)))
        yield found_in(layer, overlaps, partial(_overlap_case, rows))


def _overlap_case(rows: dict[int, tuple[str | None, int]], overlap: Overlap) -> Case:
    def name(row: int) -> str:
        return "{} (row {})".format(rows[row][0] or "A contour", rows[row][1])

    size = area(overlap.area)
    if overlap.slivers > 1:
        size += f" in {overlap.slivers:,} slivers"
    if overlap.one == QUIETER_ISOLINE:
        message = f"{name(overlap.other)} crosses the next quieter isoline and encloses {size} outside it."
    else:
        message = f"{name(overlap.other)} overlaps {name(overlap.one)} by {size}."
    extent = bytes.fromhex(overlap.outline) or None
    return Case(message, overlap.other, round(overlap.area, 1), overlap.place, extent)


def _reach_measurements(layer: Layer) -> list[Reach]:
    (agglomerations,) = layers_of(layer.table.delivery.table("df1_5/agglomerations", "AgglomerationSource"))
    return [Reach(window, agglomerations) for window in layer.windows()]


def _in_agglomerations(model: type) -> bool:
    return issubclass(model, Contours) and not model.is_major()


@plans_measurements(Stage.ACCEPTANCE)
def reach_measurements(delivery: Delivery) -> Iterator[Measurement]:
    with suppress(NotChecked):
        for table in delivery.tables(Contours):
            if _in_agglomerations(table.model):
                for layer in layers_of(table):
                    yield from _reach_measurements(layer)


@OUTSIDE_AGGLOMERATION.on_tables(Contours, where=_in_agglomerations)
def outside_agglomerations(table: Table) -> Iterator[Found]:
    def case(spot: Spot) -> Case:
        message = f"The contour reaches {distance(spot.detail)} beyond the nearest agglomeration."
        return Case(message, spot.row, location=spot.place)

    for layer in layers_of(table):
        abroad = {spot.row for spot in spots(layer, "abroad")}
        found = (
            Spot(row, (x, y), far)
            for reach in _reach_measurements(layer)
            for row, (x, y), far in reach.result()
        )
        yield found_in(layer, farthest_by_row(spot for spot in found if spot.row not in abroad), case)


def _all_measurable(contours: Table) -> bool:
    """Tell whether every row has a known category and a geometry of the right type."""
    unfit = ~Q(category__in=list(BANDS)) | Q(location_area=None, location_line=None)
    if contours.listed(contours.rows.filter(unfit).values_list("pk", flat=True)[:1]):
        return False
    return not any(map(mistyped_rows, layers_of(contours)))


@AREA_DIFFERS.on_tables(MajorExposureValues)
def differing_areas(table: Table) -> Iterator[Found]:
    (lden,) = (
        model for model in table.schema.tables if issubclass(model, Contours) and model.indicator == LDEN
    )
    contours = table.sibling(lden.table_name)
    if not contours.count or not _all_measurable(contours):
        return  # another rule says so
    counted = exposure_in(table).counted(linked(table))
    cases = []
    for band in bands(Form.CUMULATIVE):
        rows = counted.filter(exposure_type=INCLUDING_AGGLOMERATIONS, noise_level=band.code)
        stated = rows.aggregate(
            km2=Sum("exposed_area"),
            given=Count("pk", filter=is_given(AREA)),
            rows=Count("pk"),
            first=Min("pk"),
        )
        drawn = area_at_or_above(contours, band.low or 0)
        if drawn is None or not stated["rows"] or stated["given"] < stated["rows"]:
            continue  # a missing band, or a missing or negative figure, has a finding of its own
        if abs(stated["km2"] - drawn / 1e6) > max(AREA_TOLERANCE * drawn / 1e6, ROUNDING * stated["rows"]):
            message = (
                f"exposedArea at {band.label} {'is' if stated['rows'] == 1 else 'adds up to'} "
                f"{stated['km2']:,.2f} km², and the contours measure {drawn / 1e6:,.2f} km²."
            )
            cases.append(
                Case(message, stated["first"] if stated["rows"] == 1 else None, round(stated["km2"], 4))
            )
    yield table.found(cases, "exposed_area")
