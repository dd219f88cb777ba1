"""Rules on NUTS, LAU and country codes, and the rules on scope that noise maps and action plans share.

A model states the level of a territorial column in `unit_levels`: by attname, either the levels allowed or
the attname of the column that holds the level. Without that, any level passes.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from dataflows.models.common import ESTATUnitReference
from dataflows.schema.columns import SEPARATOR, Column
from dataflows.schema.constraints import filled
from dataflows.schema.tables import Row
from validation.delivery import Delivery, Fault, Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.rule import Rule
from validation.rules.declared.cells import unknown_code
from validation.rules.declared.conditions import CONDITION_UNMET
from vocabularies.codelist import CodeList
from vocabularies.units import COUNTRY, LAU, LEVELS, NUTS, Units, edition_name

UNIT_UNKNOWN = Rule(
    "territorial-unit-unknown",
    Level.BLOCKER,
    "A territorial code is unknown",
    "The code is not one of your country's at the stated level, in the NUTS or LAU edition of this cycle "
    "or in any other that is at hand. Each code is reported once, at the first row that has it.",
    "Correct the code or the level. Spreadsheets drop the leading zeros of LAU codes unless the cells are "
    "formatted as text.",
    "DF4_8 reporting guidelines, section 4.4 and the field ESTATUnitCode",
)
UNIT_REFERENCE_MISSING = Rule(
    "unit-reference-missing",
    Level.ERROR,
    "The source of the NUTS or LAU codes is not named",
    "Codes change between editions, so a dataset that uses them must say which edition it follows.",
    "Give the title and the link of the NUTS or LAU dataset in the table ESTATUnitReference.",
    "DF4_8 reporting guidelines, section 4.4",
)
LEVELS_MIXED = Rule(
    "reporting-levels-mixed",
    Level.BLOCKER,
    "Reporting levels are mixed",
    "An agglomeration or airport is reported either as a whole or per LAU, and a plan at one level. No "
    "figures may be given both for a territorial unit and for a part of it: people would be counted twice.",
    "Keep either the whole or its parts, and delete the other rows.",
    "The reporting constraints of ESTATUnitCode and of the road and railway identifiers in the guidelines",
)
ENTITY_MISSING = Rule(
    "entity-missing",
    Level.ERROR,
    "A noise source is left out",
    "Each agglomeration, airport, road and railway in DF1_5 needs exposure data, an action plan and a "
    "competent authority, either by itself or through a territorial unit that holds it.",
    "Add the missing data, or correct DF1_5 if the source no longer falls under the Directive.",
    "DF4_8 reporting guidelines, table 3.3, and its counterparts for the action plans",
    Stage.ACCEPTANCE,
)


def no_list(units: Units, level: str) -> NotChecked:
    """Return the reason for not checking what needs a list of units that is not loaded."""
    return NotChecked(f"No {units.edition(level)} list is loaded for {units.country}.")


def outside_units(sources: QuerySet[Any], units: Units, level: str, codes: Iterable[str]) -> QuerySet[Any]:
    """Return the roads or railways that lie in none of these units, which may be of any edition."""
    named = set(codes) & units.known(level)
    units = units.following([(level, code) for code in named])
    if named and units.at(level) and named.issuperset(units.at(level)):
        return sources.none()
    if not units.boundaries(level).exists():
        raise _no_boundaries(units.edition(level))
    own = units.with_boundaries(level).filter(code__in=named)
    undrawn = named - set(own.values_list("code", flat=True))
    holding = own | units.boundaries(level).filter(code__in=undrawn)
    crossed = holding.filter(boundary__intersects=OuterRef("geometry"))
    outside = sources.filter(~Exists(crossed), geometry__isnull=False)
    # What seems left out may lie in a unit that only an edition without boundaries has.
    drawn = set(units.boundaries(level).values_list("version", flat=True).distinct())
    for unit in filter(None, (units.find(code, level) for code in sorted(undrawn))):
        if drawn.isdisjoint(editions := units.editions_of(unit)):
            if outside.count():
                raise _no_boundaries(edition_name(level, editions[0]))
            break
    return outside


def _no_boundaries(edition: str) -> NotChecked:
    return NotChecked(f"No {edition} boundaries are loaded to tell where each segment lies.")


def territorial_columns(model: type[Row]) -> list[Column]:
    """List the columns that hold territorial codes.

    Not those that repeat a parent's: one unknown code is one finding, not one per band.
    """
    inherited = {attname for link in model.links for attname in link.attnames}
    return [c for c in model.columns() if c.territorial_unit and c.attname not in inherited]


def allowed_levels(model: type[Row], column: Column) -> list[tuple[Q, Sequence[str]]]:
    """List which rows may have which levels."""
    declared = getattr(model, "unit_levels", {}).get(column.attname, LEVELS)
    given = Q(**{f"{column.attname}__isnull": False})
    if isinstance(declared, str):
        unstated = Q(**{declared: None}) | unknown_code(model.column(declared))
        return [*((given & Q(**{declared: level}), [level]) for level in LEVELS), (given & unstated, LEVELS)]
    return [(given, declared)]


def _not_among(column: Column, units: Units, levels: Sequence[str]) -> Q:
    codes = {code: "" for level in levels for code in units.known(level)}
    return unknown_code(replace(column, codelist=CodeList("", codes)))


def _searched(units: Units, levels: Sequence[str]) -> str:
    """Name the editions in which a code of these levels is looked up."""
    names = (edition_name(at, year) for at in levels if at != COUNTRY for year in units.editions(at))
    editions = " or ".join(dict.fromkeys(names))
    return f" in {editions}" if editions else ""


def _complaint(column: Column, units: Units, levels: Sequence[str], row: dict[str, Any]) -> str:
    wanted = {LEVELS: "territorial", NUTS: "NUTS"}.get(tuple(levels)) or " or ".join(levels)

    def about(code: str) -> str:
        if unit := units.find(code):
            return f"{code} is a {unit.level} code, where the level is {wanted}."
        likely = (code.upper(), *(code.zfill(length) for length in range(len(code) + 1, 14)))
        meant = next((each for each in likely for level in levels if units.find(each, level)), None)
        if levels[0] == levels[-1] == COUNTRY:
            meant = units.country
        hint = f" Did you mean {meant}?" if meant else ""
        country = units.at(COUNTRY)[units.country].name
        return f"“{code[:80]}” is not a {wanted} code of {country}{_searched(units, levels)}.{hint}"

    codes = row[column.attname].split(SEPARATOR) if column.many else [row[column.attname]]
    wrong = [code for code in codes if not any(units.find(code, level) for level in levels)]
    return " ".join(map(about, wrong[:5]))


@UNIT_UNKNOWN.on_tables(where=territorial_columns)
def unknown_units(table: Table) -> Iterator[Found]:
    units = table.delivery.units
    faults = []
    unchecked = None
    for column in territorial_columns(table.model):
        for rows, levels in allowed_levels(table.model, column):
            if not table.rows.filter(rows).exists():
                continue
            wrong = rows & _not_among(column, units, levels)
            if unlisted := [level for level in levels if not units.at(level)]:
                # Without the list, only a code of another level is sure to be wrong.
                doubtful = _not_among(column, units, LEVELS)
                if table.rows.filter(rows & doubtful).exists():
                    unchecked = no_list(units, unlisted[0])
                wrong &= ~doubtful
            faults.append(Fault(column.attname, wrong, partial(_complaint, column, units, levels)))
    for attname, wrong, message, _ in faults:
        # A code stands in a row for each band or segment, and is mended in all at once.
        firsts = table.rows.filter(wrong).values(attname).annotate(first=Min("pk")).values("first")
        yield table.flag(table.rows.filter(pk__in=firsts), attname, message)
    if unchecked:
        raise unchecked


def _uses(table: Table, kind: Sequence[str]) -> bool:
    """Tell whether the table has codes at these levels. Where the level is open, what is not NUTS is LAU."""
    units = table.delivery.units
    for column in territorial_columns(table.model):
        for rows, levels in allowed_levels(table.model, column):
            if not set(levels) & set(kind):
                continue
            if LAU in kind:
                rows &= _not_among(column, units, (COUNTRY, *NUTS))
            elif not set(levels) <= set(kind):
                nuts_code = f"(^|{SEPARATOR}){units.country}[0-9A-Z]{{1,3}}($|{SEPARATOR})"
                rows &= Q(**{f"{column.attname}__regex": nuts_code})
            if table.rows.filter(rows).exists():
                return True
    return False


REFERENCE_FIELDS = {"NUTS": (NUTS, ("nuts_title", "nuts_link")), "LAU": ((LAU,), ("lau_title", "lau_link"))}


@UNIT_REFERENCE_MISSING.on_delivery("df2", "df4_8", "df6_9", "df7_10")
def unnamed_editions(delivery: Delivery) -> Iterator[Found]:
    for reference in delivery.tables(ESTATUnitReference):
        tables = [reference.sibling(model.table_name) for model in reference.schema.tables]
        for name, (levels, attnames) in REFERENCE_FIELDS.items():
            if any(table.count and _uses(table, levels) for table in tables):
                lacking = [a for a in attnames if not reference.rows.filter(filled(a)).exists()]
                if lacking:
                    fields = " and ".join(reference.model.column(attname).name for attname in lacking)
                    yield reference.found([Case(f"{name} codes are used, so fill in {fields}.")], lacking[0])


@CONDITION_UNMET.on_tables(ESTATUnitReference)
def needless_nuts_edition(table: Table) -> Iterator[Found]:
    allowed = {
        level
        for model in table.schema.tables
        for column in territorial_columns(model)
        for _, levels in allowed_levels(model, column)
        for level in levels
    }
    if allowed == {LAU}:
        rows = table.rows.filter(filled("nuts_title") | filled("nuts_link"))
        message = "This dataset takes LAU codes only, so no NUTS edition is expected."
        yield table.flag(rows, "nuts_title", message, Level.WARNING)
