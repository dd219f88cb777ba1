"""Rules on the rows that give the scope of a plan for roads or railways, in either layout."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from dataflows.models.df7_10_scopes import (
    COUNTRY_SHEET,
    NO,
    NUTS_SHEET,
    SCOPE_SHEETS,
    YES,
    SegmentScope,
    is_of_2024,
    units_in,
)
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import LONGEST, listing, source_name, unit_name
from validation.rule import Rule
from validation.rules.declared.conditions import CONDITION_UNMET
from validation.rules.plans.scope_places import BESIDE_THE_BOUNDARY, Placing, UnitNesting, refuted
from validation.rules.plans.scopes import rows_in_file_order, scopes, sources_of, split, unit_listing
from validation.rules.sources.units import LEVELS_MIXED
from vocabularies.units import COUNTRY

SCOPE_CONTRADICTORY = Rule(
    "plan-scope-contradictory",
    Level.ERROR,
    "A plan's scope contradicts itself",
    "In the 2024 sheets a plan covers a unit either wholly (Yes), or only the segments that are named (No). "
    "It cannot do both in one unit, or in a unit and a part of it. A NUTS code must be of the level that "
    "stands beside it. Segments that are named beside a Yes are only a warning.",
    "Keep the row or the cell that is right, and correct or delete the other.",
    "The scope sheets of the 2024 templates, and DF7_10 reporting guidelines for major railways, section 6.3",
)
SEGMENT_MISPLACED = Rule(
    "plan-segment-misplaced",
    Level.ERROR,
    "A plan names a segment in the wrong unit",
    "A road or railway that a plan names for a municipality or region must run through it, or within "
    f"{BESIDE_THE_BOUNDARY:,} m of its boundary.",
    "Correct the unit's code, or the segment's identifier.",
    "The scope sheets of the 2024 templates",
    Stage.ACCEPTANCE,
)

Flaw = tuple[str, Level | None, str]  # the column's attname, the level if not the rule's, and the message


def _rows_of_2024(table: Table) -> list[dict[str, Any]]:
    """List the rows of the 2024 layout, without those whose plan or cells have a finding of their own."""
    rows = rows_in_file_order(table)
    return [row for row in rows if is_of_2024(row) and row["plan_id"] and not row["unparsed"]]


def _found(table: Table, flaws: list[tuple[dict[str, Any], Flaw]]) -> Iterator[Found]:
    cases = defaultdict(list)
    for row, (attname, level, message) in flaws:
        plan = row["plan_id"]
        cases[attname, level].append(Case(f"{plan[:LONGEST]} {message}", row["id"], row[attname], about=plan))
    return (table.found(each, attname, level) for (attname, level), each in cases.items())


@CONDITION_UNMET.on_tables(SegmentScope)
def incomplete_rows(table: Table) -> Iterator[Found]:
    return _found(table, [(row, flaw) for row in _rows_of_2024(table) if (flaw := _lack(table, row))])


def _lack(table: Table, row: dict[str, Any]) -> Flaw | None:
    """Return the first thing that a row of the 2024 sheets lacks."""
    sources, named, answer = sources_of(table), units_in(row), row["answer"]
    sheet = SCOPE_SHEETS.get(row["unit_kind"])
    if not named:
        attname = (sheet.whole if answer == YES else sheet.partly) if sheet else "unit_kind"
        header = sheet.code_header if sheet else "the code of a municipality, a region or the country"
        return attname, None, f"does not say which unit this row is for. Fill in {header}."
    units = min(named, key=lambda each: each.wholly)
    place, header = unit_listing(table.delivery, units.codes), units.sheet.answer_header
    if not units.wholly and not row[sources.attname] and answer in (NO, None):
        scope = scopes(table).get(row["plan_id"])
        if units.sheet is COUNTRY_SHEET and scope and (COUNTRY, table.delivery.country) not in scope.units:
            return None  # it truly does not cover the whole country, and other rows say what it covers
        message = (
            f"covers only some {sources.noun}s in {place}, and does not say which. Name them in "
            f"{table.model.column(sources.attname).name}, or answer {YES} in {header}."
        )
        return sources.attname, None, message
    if sheet and not answer:
        message = f"does not say whether it covers every {sources.noun} in {place}. Fill in {header}."
        return "answer", None if units.wholly else Level.WARNING, message  # beside segments it means No
    if sheet is NUTS_SHEET and not row["nuts_level"]:
        return "nuts_level", Level.WARNING, f"gives no NUTSLevel for {place}."
    return None


@SCOPE_CONTRADICTORY.on_tables(SegmentScope)
def contradictions(table: Table) -> Iterator[Found]:
    nesting = UnitNesting(table.delivery.units)
    flaws = [
        (row, flaw)
        for row in _rows_of_2024(table)
        for flaw in (_wrong_level(table, row, nesting), _both_answers(table, row, nesting))
        if flaw
    ]
    return _found(table, flaws)


def _wrong_level(table: Table, row: dict[str, Any], nesting: UnitNesting) -> Flaw | None:
    stated = row["nuts_level"]
    codes = [code for units in units_in(row) if units.sheet is NUTS_SHEET for code in units.codes]
    for code in codes if stated in NUTS_SHEET.levels else ():
        level = NUTS_SHEET.level_of(code)
        is_known = code.startswith(table.delivery.country) and nesting.identify(code) == (level, code)
        if is_known and level != stated:
            region = unit_name(table.delivery, code)
            return "nuts_level", None, f"gives {region} as {stated}, but it is a {level} region."
    return None


def _both_answers(table: Table, row: dict[str, Any], nesting: UnitNesting) -> Flaw | None:
    delivery, sources, scope = table.delivery, sources_of(table), scopes(table).get(row["plan_id"])
    has_segments = bool(row[sources.attname])
    for sheet, attname, codes, wholly in units_in(row):
        every = f"covers every {sources.noun} in"
        if wholly and row["answer"] == NO and row["unit_kind"] == sheet.kind:
            place = unit_listing(delivery, codes)
            return attname, None, f"answers {NO}, but {sheet.answer_header} says that it {every} {place}."
        if row["answer"] == YES and has_segments:
            message = (
                f"{every} {unit_listing(delivery, codes)}, and also names some. If it covers only those, "
                f"answer {NO} in {sheet.answer_header}."
            )
            return sources.attname, Level.WARNING, message
        if wholly or not scope or not has_segments:
            continue
        for code in codes:
            if holder := nesting.holder_among((sheet.level_of(code), code), scope.units):
                message = (
                    f"covers only named segments in {unit_name(delivery, code)}, but another row says that "
                    f"it {every} {unit_name(delivery, holder[1])}."
                )
                return attname, None, message
    return None


@LEVELS_MIXED.on_tables(SegmentScope)
def scope_in_several_ways(table: Table) -> Iterator[Found]:
    """Flag a plan that gives whole units of several kinds, or both whole units and segments.

    Segments that the 2024 sheets name within a unit may stand beside whole units.
    """
    segment = table.model.column(sources_of(table).attname)
    used: dict[str, dict[str, int]] = defaultdict(dict)  # plan -> column -> the first row that uses it
    for row in rows_in_file_order(table):
        ways = [segment.name] if row[segment.attname] and not is_of_2024(row) else []
        ways += [units.sheet.answer_header for units in units_in(row) if units.wholly]
        for way in ways:
            used[row["plan_id"]].setdefault(way, row["id"])
    cases = (
        Case(
            f"{plan[:LONGEST]} gives its scope by {listing(rows)}. Use one of them.",
            list(rows.values())[1],
            plan,
            about=plan,
        )
        for plan, rows in used.items()
        if plan and len(rows) > 1
    )
    yield table.found(cases, "plan_id")


@SEGMENT_MISPLACED.on_tables(SegmentScope)
def misplaced_segments(table: Table) -> Iterator[Found]:
    sources = sources_of(table)
    rows, placings = [], []
    for row in _rows_of_2024(table):
        named = [units for units in units_in(row) if units.sheet is not COUNTRY_SHEET]
        units = [(each.sheet.level_of(code), code) for each in named for code in each.codes]
        for segment in split(row[sources.attname]) if units else ():
            rows.append(row)
            placings.append(Placing([segment], units))

    def case(row: dict[str, Any], placing: Placing) -> Case:
        (segment,), plan = placing.segments, row["plan_id"]
        message = (
            f"{plan[:LONGEST]} names the {sources.noun} {source_name(table.delivery, segment)} for "
            f"{unit_listing(table.delivery, [code for _, code in placing.units])}, but it does not run there."
        )
        return Case(message, row["id"], segment, about=plan)

    verdicts = zip(rows, placings, refuted(table.delivery, sources, placings), strict=True)
    yield table.found((case(row, placing) for row, placing, wrong in verdicts if wrong), sources.attname)
