"""Codes from another edition of NUTS or LAU than the cycle's, or than the dataset names."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from django.db.models import Min

from dataflows.models.common import ESTATUnitReference
from dataflows.models.df4_8_exposure import SegmentExposure
from dataflows.models.df6_9 import ControlProgramme
from dataflows.schema.columns import SEPARATOR
from validation.delivery import Table
from validation.findings import Case, Found, Level
from validation.naming import unit_name
from validation.rule import Rule
from validation.rules.sources.units import LEVELS_MIXED, REFERENCE_FIELDS, allowed_levels, territorial_columns
from vocabularies.units import COUNTRY, LAU, LEVELS, Unit, Units, edition_name

CODES_NAMED = 5

UNIT_EDITION = Rule(
    "territorial-unit-edition",
    Level.WARNING,
    "Territorial codes are of another edition",
    "A cycle uses one edition of NUTS and one of LAU, so that maps and plans can be compared. Codes of "
    "another edition are accepted, but their units may have other borders. The dataset must also name the "
    "edition that its codes are of. Codes that both editions have give no finding.",
    "Use the codes of the cycle's edition, and name it in ESTATUnitReference.",
    "DF4_8 reporting guidelines, section 4.4",
)


class UnitUse(NamedTuple):
    """Where a table first names a unit."""

    attname: str
    row_id: int


@UNIT_EDITION.on_tables(where=territorial_columns)
def codes_of_other_editions(table: Table) -> Iterator[Found]:
    units = table.delivery.units
    used = _units_in(table)
    counted_twice = {unit for pair in _counted_twice(table) for unit in pair}
    by_edition: dict[tuple[str, str], list[Unit]] = defaultdict(list)
    for unit, use in used.items():
        if _is_foreign(units, unit) and unit not in counted_twice:
            by_edition[use.attname, _edition_of(units, unit)].append(unit)
    for (attname, edition), foreign in by_edition.items():
        verb = "is a code" if len(foreign) == 1 else "are codes"
        cycles = units.edition(foreign[0].level)
        message = (
            f"{_named(table, foreign)} {verb} of {edition}, and this cycle uses {cycles}."
            f"{_successors(units, foreign)}{_mixture(table, foreign, used)}{_misnamed(table, foreign)}"
        )
        yield table.found([Case(message, used[foreign[0]].row_id, foreign[0].code)], attname)


@UNIT_EDITION.on_tables(ESTATUnitReference)
def misnamed_editions(reference: Table) -> Iterator[Found]:
    units = reference.delivery.units
    tables = [reference.sibling(model.table_name) for model in reference.schema.tables]
    used = [unit for table in tables for unit in _units_in(table) if not _is_foreign(units, unit)]
    for levels, attnames in REFERENCE_FIELDS.values():
        own = [unit for unit in used if unit.level in levels]
        for attname in attnames:
            texts = reference.rows.exclude(**{attname: None}).order_by("pk").values_list("pk", attname)
            rows = dict(texts) if own else {}
            # A dataset may name several editions, each in a row of its own.
            if rows and (case := _contradiction(reference, attname, min(rows), " ".join(rows.values()), own)):
                yield reference.found([case], attname)
                break


@UNIT_EDITION.on_tables(ControlProgramme)
def misnamed_editions_of_programmes(table: Table) -> Iterator[Found]:
    units = table.delivery.units
    used = {unit.code: unit for unit in _units_in(table) if not _is_foreign(units, unit)}
    rows = table.rows.filter(unit_code__in=used, unit_dataset__isnull=False).order_by("pk")
    by_title: dict[tuple[str, bool], dict[Unit, int]] = defaultdict(dict)
    for row_id, code, title in rows.values_list("pk", "unit_code", "unit_dataset"):
        by_title[title, used[code].level == LAU].setdefault(used[code], row_id)
    cases = (
        _contradiction(table, "unit_dataset", min(named.values()), title, list(named))
        for (title, _), named in by_title.items()
    )
    yield table.found(filter(None, cases), "unit_dataset")


@LEVELS_MIXED.on_tables(SegmentExposure)
def same_ground_in_two_editions(table: Table) -> Iterator[Found]:
    units = table.delivery.units
    parts: dict[Unit, list[Unit]] = defaultdict(list)
    for whole, part in _counted_twice(table):
        parts[whole].append(part)
    for whole, own in parts.items():
        message = (
            f"There are figures for {unit_name(table.delivery, whole.code)} of {_edition_of(units, whole)}, "
            f"and also for {_named(table, own)} of {_edition_of(units, own[0])}, on the same ground."
        )
        case = Case(message, _units_in(table)[whole].row_id, whole.code, about=whole.code)
        # A municipality on a border that has moved may be in another region by now.
        level = Level.ERROR if all(part.level == LAU for part in own) else None
        yield table.found([case], "unit_code", level)


def _units_in(table: Table) -> dict[Unit, UnitUse]:
    """Return the known units that a table names, or none if the editions do not differ in this country."""
    units, key = table.delivery.units, (UnitUse, table.state)
    if not table.count or not units.editions_differ:
        return {}
    if key not in table.delivery.memo:
        used: dict[Unit, UnitUse] = {}
        for column in territorial_columns(table.model):
            for rows, levels in allowed_levels(table.model, column):
                cells = table.rows.filter(rows).values_list(column.attname).annotate(first=Min("pk"))
                for cell, row_id in table.listed(cells.order_by("first")):
                    for code in cell.split(SEPARATOR) if column.many else [cell]:
                        unit = next(filter(None, (units.find(code, level) for level in levels)), None)
                        if unit and unit.level != COUNTRY:
                            used.setdefault(unit, UnitUse(column.attname, row_id))
        table.delivery.memo[key] = used
    return table.delivery.memo[key]


def _is_foreign(units: Units, unit: Unit) -> bool:
    """Tell whether the cycle's edition lacks this unit. Without its list, that cannot be told."""
    own = units.at(unit.level)
    return bool(own) and unit.code not in own


def _edition_of(units: Units, unit: Unit) -> str:
    return edition_name(unit.level, units.editions_of(unit)[0])


def _counted_twice(table: Table) -> list[tuple[Unit, Unit]]:
    """Pair each unit that has figures with those of another edition that lie in it and have figures too."""
    if not issubclass(table.model, SegmentExposure):
        return []
    units, used = table.delivery.units, _units_in(table)
    regions = {unit.code: unit for unit in used if unit.level != LAU}
    pairs = [
        (regions[code], part)
        for part in (used if regions else ())
        for code in _holders_in_other_editions(units, part)
        # Of two namesakes, the one to delete stands for the whole.
        if code in regions and (regions[code].level != part.level or _is_foreign(units, regions[code]))
    ]
    segments: dict[str, set[str | None]] = defaultdict(set)
    if pairs:
        rows = table.rows.filter(unit_code__in={unit.code for pair in pairs for unit in pair})
        for code, segment in rows.values_list("unit_code", table.model.key[-1]).distinct():
            segments[code].add(segment)

    def share_people(whole: Unit, part: Unit) -> bool:
        outer, inner = segments[whole.code], segments[part.code]
        return None in outer or bool(outer & inner) or (whole.level == part.level and None in inner)

    return [pair for pair in pairs if share_people(*pair)]


def _holders_in_other_editions(units: Units, unit: Unit) -> list[str]:
    """Return the regions that hold a unit or equal it, where the cycle's lists do not show that."""
    holders = units.holders(unit.code, unit.level)
    namesake = units.namesake(unit)
    hidden = [namesake.code, *units.holders(namesake.code, namesake.level)] if namesake else []
    if unit.level == LAU and unit.code not in units.at(LAU):
        return list(dict.fromkeys(holders + hidden))
    return [code for code in hidden if code not in holders]


def _named(table: Table, units: list[Unit]) -> str:
    *first, last = (unit_name(table.delivery, unit.code) for unit in units[: CODES_NAMED + 1])
    if len(units) > CODES_NAMED + 1:
        last = f"{len(units) - CODES_NAMED:,} more"
    return f"{', '.join(first)} and {last}" if first else last


def _successors(units: Units, foreign: list[Unit]) -> str:
    namesakes = ((unit, units.namesake(unit)) for unit in foreign[:CODES_NAMED] if unit.level != LAU)
    pairs = [
        f"{new.code} for {old.code}" for old, new in namesakes if new and new.code in units.at(new.level)
    ]
    return f" The cycle's edition has {', '.join(pairs)}." if pairs else ""


def _mixture(table: Table, foreign: list[Unit], used: Iterable[Unit]) -> str:
    """Warn of figures for units of two editions that may cover the same ground."""
    if not issubclass(table.model, SegmentExposure):
        return ""
    units = table.delivery.units
    editions = set(units.editions_of(foreign[0]))
    is_lau = foreign[0].level == LAU
    newer = [u for u in used if (u.level == LAU) == is_lau and editions.isdisjoint(units.editions_of(u))]
    if doubtful := [unit for unit in newer if any(units.may_overlap(unit, other) for other in foreign)]:
        return f" The editions are mixed: {_named(table, doubtful)} may cover some of the same ground."
    return ""


def _misnamed(table: Table, foreign: list[Unit]) -> str:
    """Say so if ESTATUnitReference does not name the edition of these codes either."""
    if not table.schema.has_table_of(ESTATUnitReference):
        return ""
    units, level = table.delivery.units, foreign[0].level
    _, attnames = REFERENCE_FIELDS[LAU if level == LAU else "NUTS"]
    rows = table.sibling(ESTATUnitReference.table_name).rows.values_list(*attnames)
    named = _editions_named(units, level, " ".join(text for row in rows for text in row if text))
    if named and named.isdisjoint(units.editions_of(foreign[0])):
        return f" ESTATUnitReference names {edition_name(level, max(named))}, which does not fit the codes."
    return ""


def _contradiction(table: Table, attname: str, row_id: int, text: str, used: Collection[Unit]) -> Case | None:
    """Return a case if a title or link names an edition that lacks some of these units, all of one kind."""
    units = table.delivery.units
    level = max((unit.level for unit in used), key=LEVELS.index)
    named = _editions_named(units, level, text)
    absent = [unit for unit in used if named and named.isdisjoint(units.editions_of(unit))]
    if not absent:
        return None
    verb = "is a code" if len(absent) == 1 else "are codes"
    message = (
        f"{table.model.column(attname).name} names {edition_name(level, max(named))}, but "
        f"{_named(table, absent)} {verb} of {_edition_of(units, absent[0])}."
    )
    return Case(message, row_id, text)


def _editions_named(units: Units, level: str, text: str) -> set[int]:
    """Return the known editions whose year is in a title or link, such as "LAU 2022 with NUTS 2021"."""
    other_kind = "NUTS" if level == LAU else LAU
    text = re.sub(rf"{other_kind}\W*20\d\d", " ", text, flags=re.IGNORECASE)
    return {int(year) for year in re.findall(r"(?<!\d)20\d\d(?!\d)", text)} & set(units.editions(level))
