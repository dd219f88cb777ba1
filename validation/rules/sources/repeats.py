"""Acceptance checks that no place is reported twice under different identifiers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from dataflows.geometry.paths import Place
from dataflows.models.df1_5 import AgglomerationSource, Source
from dataflows.models.df7_10_areas import CoverageArea, QuietArea
from dataflows.schema.columns import Shape
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, Stage
from validation.measurements.agglomerations import SharedLand
from validation.measurements.layers import layers_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.repeats import SAME_OUTLINE, SAME_POINT, Repeats
from validation.measurements.wording import area, found_in, labels
from validation.naming import LONGEST, source_name
from validation.rule import Rule

IDENTIFIED = (Source, QuietArea, CoverageArea)
# Neighbours whose boundaries come from different maps share slivers, which stay below one of these.
LEAST_OVERLAP = 1e6  # m²
LEAST_SHARE = 0.02  # of the smaller agglomeration

GEOMETRY_REPEATED = Rule(
    "geometry-repeated",
    Level.WARNING,
    "The same geometry has two identifiers",
    "An agglomeration, road, railway, airport or quiet area that is listed twice is counted twice. Lines and "
    f"outlines are the same if each stays within {SAME_OUTLINE} m of the other, in whichever direction or "
    f"order they were drawn, and airports if their points are within {SAME_POINT:,} m. Different plans "
    "may share a coverage area, so only the areas of one plan are compared.",
    "Delete the copy, or give it its own geometry. A road or railway needs one centre line, with the traffic "
    "of both directions.",
    "END data model, sections 6.6, 7.1, 8.1, 9.1, 10.1 and 20.1: one identifier for each object",
    Stage.ACCEPTANCE,
)
AGGLOMERATIONS_OVERLAP = Rule(
    "agglomerations-overlap",
    Level.WARNING,
    "Two agglomerations overlap",
    "People who live in both are counted twice, as inhabitants and as exposed. An overlap passes if it is "
    f"under {area(LEAST_OVERLAP)} or under {LEAST_SHARE:.0%} of the smaller agglomeration.",
    "Give each municipality to one agglomeration, and correct size and numberOfInhabitants to match.",
    "END data model, section 10.1: the attributes geometry and numberOfInhabitants",
    Stage.ACCEPTANCE,
)

SAMENESS = {
    Shape.POINT: "lies at the same place as",
    Shape.LINE: "has the same line as",
    Shape.AREA: "has the same outline as",
}


class RepeatedRow(NamedTuple):
    """A row that has the geometry of an earlier one."""

    row: int
    identifier: str
    original: str
    plan: str | None  # of a coverage area
    place: Place


@plans_measurements(Stage.ACCEPTANCE)
def repeat_measurements(delivery: Delivery) -> Iterator[Measurement]:
    for table in delivery.tables(*IDENTIFIED):
        if table.count > 1:
            yield from map(Repeats, layers_of(table))


@GEOMETRY_REPEATED.on_tables(*IDENTIFIED)
def repeated_geometries(table: Table) -> Iterator[Found]:
    (layer,) = layers_of(table)

    def name(identifier: str) -> str:
        return source_name(table.delivery, identifier)

    def case(copy: RepeatedRow) -> Case:
        sameness = f"{name(copy.identifier)} {SAMENESS[layer.shape]} {name(copy.original)}"
        if copy.plan:
            message = f"The plan {copy.plan[:LONGEST]} has one coverage area twice: {sameness}."
        else:
            noun = getattr(table.model, "noun", "quiet area")
            message = f"The {noun} {sameness}. It may be listed twice, or have got the wrong geometry."
        return Case(message, copy.row, copy.identifier, copy.place, about=copy.plan or copy.identifier)

    yield found_in(layer, _repeated_rows(table), case)


def _repeated_rows(table: Table) -> list[RepeatedRow]:
    """List the copies. A row whose identifier is missing or repeated has a finding of its own."""
    (layer,) = layers_of(table)
    sets = Repeats(layer).result() if table.count > 1 else []
    if not sets:
        return []
    key = table.model.key
    attnames = (*key, "plan_id") if table.model is CoverageArea else key
    identified = table.rows.filter(**{f"{attname}__isnull": False for attname in attnames})
    cells = {row["pk"]: row for row in identified.values("pk", *attnames)}
    copies = []
    for same in sets:
        by_key: dict[tuple[str, ...], dict[str, Any]] = {}
        for row in (cells[pk] for pk in same["rows"] if pk in cells):
            by_key.setdefault(tuple(row[attname] for attname in key), row)
        rows = list(by_key.values())
        x, y = same["place"]
        copies += [
            RepeatedRow(row["pk"], row[key[-1]], rows[0][key[-1]], row.get("plan_id"), (x, y))
            for row in rows[1:]
        ]
    return sorted(copies)


@AGGLOMERATIONS_OVERLAP.on_tables(AgglomerationSource)
def overlapping_agglomerations(table: Table) -> Iterator[Found]:
    if table.count < 2:
        return
    (layer,) = layers_of(table)
    copies = {row for same in Repeats(layer).result() for row in same["rows"][1:]}
    cases = []
    for overlap in SharedLand(layer).result():
        if overlap["area"] < LEAST_OVERLAP or overlap["share"] < LEAST_SHARE or copies & {*overlap["rows"]}:
            continue
        names = labels(layer, overlap["rows"])
        earlier, later = (names[row][0] for row in overlap["rows"])
        if earlier and later and earlier != later:
            message = (
                f"{source_name(table.delivery, later)} shares {area(overlap['area'])} with "
                f"{source_name(table.delivery, earlier)}, which is {overlap['share']:.0%} of the smaller "
                "one. The people who live there would be counted twice."
            )
            outline = bytes.fromhex(overlap["outline"])
            cases.append(Case(message, overlap["rows"][1], later, overlap["place"], outline, about=later))
    yield table.found(cases, "geometry")
