"""Acceptance checks of the contours: against the agglomerations, and against the exposed area."""

from collections.abc import Iterator
from contextlib import suppress

from dataflows.models.df4_8 import Contours
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.measurements.bands import (
    BEYOND_AGGLOMERATION,
    Reach,
)
from validation.measurements.layers import Layer, layers_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.soundness import Spot, farthest_by_row, spots
from validation.measurements.wording import distance, found_in
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import MAIN_CHECKS

AREA_TOLERANCE = 0.25
LEAST_IN_UNIT = 0.5  # km² by which a unit's figure must be off, since published boundaries are generalised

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
    "cells. Each airport is compared with its own contours, and those whose contours run together as one. "
    "Roads and railways are compared for the country and, where boundaries are loaded, for each unit that "
    f"is off by more than {LEAST_IN_UNIT} km². Figures that are exactly the areas of single bands get no "
    "tolerance.",
    "Give exposedArea in km², for the level and everything above it, agglomerations included. Check that no "
    "contours are missing.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)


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
