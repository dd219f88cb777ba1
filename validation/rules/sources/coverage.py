"""Acceptance checks of the noise maps against the sources of DF1_5."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from dataflows.models.df4_8 import Contours
from dataflows.models.df4_8_exposure import SegmentExposure
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.measurements.covering import SHORTEST_GAP, covering_measurements
from validation.measurements.crossing import SHORTEST_CROSSING, unreported_units
from validation.measurements.layers import sources_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.wording import distance
from validation.naming import unit_name
from validation.rule import Rule

SOURCE_NOT_COVERED = Rule(
    "source-not-covered",
    Level.ERROR,
    "Contours do not cover a source",
    "Every major airport's point and all of every major road and railway in DF1_5 must lie within the "
    f"contours, of any band. Uncovered stretches of up to {SHORTEST_GAP} m are let pass. A stretch that both "
    "indicators miss is listed once, under Lden. An airport that exposes nobody at night need not lie in the "
    "Lnight contours. Sources that lie where a missing top band should be are left to contour-band-missing.",
    "Add the missing contours, or correct the source in DF1_5. If the stretch is a tunnel, tell the "
    "reviewer.",
    "DF4_8 reporting guidelines, table 3.3",
    Stage.ACCEPTANCE,
)
UNIT_MISSING = Rule(
    "territorial-unit-missing",
    Level.ERROR,
    "A territorial unit is left out",
    f"More than {SHORTEST_CROSSING} m of major road or railway run through a unit, and neither it nor a "
    "larger unit that holds it has exposure data or an action plan. This needs the units' boundaries, "
    "which the custodian loads.",
    "Report the unit too, with zeros if nobody is exposed there.",
    "DF4_8 reporting guidelines, table 3.3; DF7_10 reporting guidelines, section 3.2",
    Stage.ACCEPTANCE,
)


def is_major(model: type) -> bool:
    return issubclass(model, Contours) and model.is_major()


@plans_measurements(Stage.ACCEPTANCE)
def source_measurements(delivery: Delivery) -> Iterator[Measurement]:
    for table in delivery.tables(Contours):
        if table.count and is_major(table.model):
            with suppress(NotChecked):
                yield from covering_measurements(table, sources_of(delivery, table.schema.slug))


@UNIT_MISSING.on_tables(SegmentExposure)
def units_without_exposure(table: Table) -> Iterator[Found]:
    reported = set(table.rows.exclude(unit_code=None).values_list("reporting_level", "unit_code").distinct())
    yield table.found(
        missing_units(table.delivery, table.schema.slug, reported, "exposure data"), "unit_code"
    )


def missing_units(
    delivery: Delivery,
    slug: str,
    reported: Collection[tuple[str, str]],
    what: str,
    without: frozenset[int] = frozenset(),
) -> list[Case]:
    """Make a case for each unit that the roads or railways cross and the (level, code) pairs leave out."""
    if any(level == "country" for level, _ in reported):
        return []
    sources = sources_of(delivery, slug)
    noun = getattr(sources.table.model, "noun", "source")
    return [
        Case(
            f"{unit_name(delivery, unit.code)} has {distance(length)} of {noun} and no {what}.",
            None,
            unit.code,
            place,
            about=unit.code,
        )
        for unit, length, place in unreported_units(sources, delivery.units, reported, without)
    ]
