"""The scope of road and railway plans, spread over the three sheets of the 2024 templates."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from dataflows.models.df7_10_major_sources import RoadScope
from dataflows.models.df7_10_scopes import (
    COUNTRY_SHEET,
    NO,
    NUTS_SHEET,
    SCOPE_SHEETS,
    YES,
    ScopeSheet,
    SegmentScope,
    is_of_2024,
    units_in,
)
from dataflows.schema.columns import CONDITIONAL, MANDATORY, SEPARATOR, Column, Kind
from dataflows.schema.tables import Row
from dataflows.writers.arranging import Arrangement, file_table
from dataflows.writers.layout import Cells
from vocabularies.codelists.common import YES_NO
from vocabularies.codelists.plans import UNIT_KINDS

SheetRow = tuple[ScopeSheet, dict[str, Any]]


def add_scope_sheets(
    arrangement: Arrangement, table: type[SegmentScope], rows: Iterable[Cells], country: str
) -> None:
    """Add the three sheets, each with its rows of the scope table."""
    segment = table.plan.sources.attname
    by_sheet: dict[ScopeSheet, list[Cells]] = {sheet: [] for sheet in SCOPE_SHEETS.values()}
    unplaced = 0
    for stored in rows:
        cells = {**stored, **(stored.get("unparsed") or {})}
        cells["segments"] = cells.get(segment)
        if is_of_2024(cells):
            spread: Iterable[SheetRow] = _as_delivered(cells)
        else:
            spread = _one_by_one(cells, country)
            unplaced += len(_values(cells["segments"]))
        for sheet, row in spread:
            by_sheet[sheet].append({"plan_id": cells.get("plan_id"), **row})
    for sheet, own in by_sheet.items():
        arrangement.add(_sheet_table(table, sheet), own)
    if unplaced:
        arrangement.remarks.append(
            "The 2024 templates name segments only within a unit. Those that were given without one "
            f"({unplaced:,}) are in {table.sheet_of(COUNTRY_SHEET)}, with {COUNTRY_SHEET.answer_header} {NO}."
        )


def _values(cell: str | None) -> list[str]:
    return cell.split(SEPARATOR) if cell else []


def _as_delivered(cells: Cells) -> list[SheetRow]:
    """Put a row of the 2024 layout back as it came, also a faulty one.

    One that names units in several of its cells becomes a row for each.
    """
    rows: list[SheetRow] = [
        (units.sheet, {"answer": YES if units.wholly else NO, "code": SEPARATOR.join(units.codes)})
        for units in sorted(units_in(cells), key=lambda units: units.wholly)
    ]
    level = cells.get("nuts_level")
    if level and all(sheet is not NUTS_SHEET for sheet, _ in rows):
        rows.append((NUTS_SHEET, {}))
    rows = rows or [(SCOPE_SHEETS.get(cells.get("unit_kind") or "", COUNTRY_SHEET), {})]
    _, first = rows[0]
    first["segments"] = cells["segments"]
    if len(rows) == 1 and (cells.get("unit_kind") or cells.get("answer")):
        first["answer"] = cells.get("answer")
    return [(sheet, row | {"nuts_level": level} if sheet is NUTS_SHEET else row) for sheet, row in rows]


def _one_by_one(cells: Cells, country: str) -> Iterator[SheetRow]:
    """Turn a row of the guidelines' layout into a row for each of its units and segments."""
    named = units_in(cells)
    for sheet, _, codes, _ in named:
        for code in codes:
            level = {"nuts_level": sheet.level_of(code)} if sheet is NUTS_SHEET else {}
            yield sheet, {"answer": YES, "code": code, **level}
    for segment in _values(cells["segments"]):
        yield COUNTRY_SHEET, {"answer": NO, "code": country or None, "segments": segment}
    if not named and not cells["segments"]:
        yield COUNTRY_SHEET, {}


def _sheet_table(table: type[SegmentScope], sheet: ScopeSheet) -> type[Row]:
    unit, noun = UNIT_KINDS.labels[sheet.kind].lower().replace("nuts", "NUTS"), table.plan.sources.noun
    example = table.column(sheet.partly).example
    answer_help = f"Whether the plan covers every {noun} in {unit}."
    answer = Column(sheet.answer_header, Kind.CODE, MANDATORY, answer_help, YES, codelist=YES_NO)
    code = Column(sheet.code_header, Kind.TEXT, MANDATORY, f"The code of {unit}.", example)
    level = replace(table.column("nuts_level"), requirement=MANDATORY, example=sheet.level_of(example))
    segments = replace(
        table.column(table.plan.sources.attname),
        attname="segments",
        requirement=CONDITIONAL,
        help=f"If the answer is {NO}: the segments that the plan covers there, as DF1_5 names them.",
    )
    place = [
        replace(answer, attname="answer"),
        *([level] if sheet is NUTS_SHEET else []),
        replace(code, attname="code"),
    ]
    columns = [segments, *place] if table is RoadScope else [*place, segments]
    about = f"What each plan covers in {unit}. A plan needs a row in at least one of the three scope sheets."
    return file_table(table.sheet_of(sheet), [table.column("plan_id"), *columns], about)
