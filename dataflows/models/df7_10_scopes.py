"""The scope of a plan for roads or railways: one table that holds the rows of both official layouts.

The guidelines have one sheet, whose allIn… columns hold the codes of the units that a plan covers wholly. The
2024 templates have a sheet for each kind of unit. There allIn… is Yes or No, and the code stands beside it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.db.models import Q

from dataflows.models.common_plans import NUTS_LEVELS, several
from dataflows.models.df7_10_parts import PlanScope
from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, OPTIONAL, SEPARATOR
from dataflows.schema.constraints import empty, required_when
from vocabularies.codelist import CodeList
from vocabularies.codelists.common import YES_NO
from vocabularies.codelists.plans import NUTS_LEVEL_CODES, UNIT_KINDS

YES, NO = YES_NO.codes


class ScopeSheet(NamedTuple):
    """One of the three scope sheets of the 2024 templates, and the columns that keep its codes."""

    kind: str  # a code of UNIT_KINDS, and the end of the sheet's name
    answer_header: str
    code_header: str
    levels: tuple[str, ...]
    whole: str  # the attname for units in which the plan covers every segment
    partly: str  # the attname for units in which it covers the named ones

    def level_of(self, code: str) -> str:
        """Tell the level of a unit's code. A NUTS code has a character for each level below the country."""
        return self.levels[min(max(len(code) - 3, 0), len(self.levels) - 1)]


LAU_SHEET = ScopeSheet("LAU", "allInLAUCode", "LAUCode", ("LAU",), "all_in_lau", "in_lau")
NUTS_SHEET = ScopeSheet("NUTS", "allInNUTSCode", "NUTSCode", NUTS_LEVELS, "all_in_nuts", "in_nuts")
COUNTRY_SHEET = ScopeSheet(
    "Country", "allInCountry", "countryCode", ("country",), "all_in_country", "in_country"
)
SCOPE_SHEETS = {sheet.kind: sheet for sheet in (LAU_SHEET, NUTS_SHEET, COUNTRY_SHEET)}


class ScopeUnits(NamedTuple):
    """The units that one cell of a scope names."""

    sheet: ScopeSheet
    attname: str
    codes: list[str]
    wholly: bool  # whether the plan covers every segment in them


def units_in(cells: Mapping[str, Any]) -> list[ScopeUnits]:
    """List the units that a row of a scope names. Its cells are by attribute name."""
    answered_yes = cells.get("answer") == YES
    return [
        ScopeUnits(sheet, attname, cells[attname].split(SEPARATOR), attname == sheet.whole or answered_yes)
        for sheet in SCOPE_SHEETS.values()
        for attname in (sheet.whole, sheet.partly)
        if cells.get(attname)
    ]


def is_of_2024(cells: Mapping[str, Any]) -> bool:
    """Tell whether a row of a scope has anything that only the 2024 templates ask for."""
    attnames = ("unit_kind", "answer", "nuts_level", *(sheet.partly for sheet in SCOPE_SHEETS.values()))
    return any(cells.get(attname) for attname in attnames)


def _all_in(name: str, units: str, example: str) -> Any:
    help = f"Instead of identifiers: the code of {units} in which the plan covers every segment."
    return columns.text(name, CONDITIONAL, help, example=example, territorial_unit=True)


def _lying_in(name: str, unit: str, sheet: ScopeSheet, example: str) -> Any:
    help = f"The {unit} in which the named segments lie: {sheet.code_header} in the 2024 templates."
    return columns.text(name, OPTIONAL, help, example=example, territorial_unit=True, supplementary=True)


def _code_of_2024(name: str, help: str, codelist: CodeList) -> Any:
    example = codelist.codes[0]
    return columns.code(name, OPTIONAL, help, example=example, codelist=codelist, supplementary=True)


class SegmentScope(PlanScope):
    """What each plan covers: either named segments, or all in some LAUs, NUTS regions or the country."""

    key_is_vital = False
    extra_headers = tuple(sheet.code_header for sheet in SCOPE_SHEETS.values())
    unit_levels = {
        attname: sheet.levels for sheet in SCOPE_SHEETS.values() for attname in (sheet.whole, sheet.partly)
    }

    all_in_lau = several(_all_in("allInLAUCode", "a municipality", "41801;41802"))
    all_in_nuts = several(_all_in("allInNUTSCode", "a NUTS region", "AT112;AT113"))
    all_in_country = _all_in("allInCountry", "the country", "AT")

    unit_kind = _code_of_2024("unitKind", "Which sheet of the 2024 templates the row is on.", UNIT_KINDS)
    answer = _code_of_2024(
        "allInUnit", "The answer on that sheet: whether the plan covers every segment in the unit.", YES_NO
    )
    in_lau = several(_lying_in("inLAUCode", "municipality", LAU_SHEET, "41801"))
    nuts_level = _code_of_2024("NUTSLevel", "The level of the row's NUTS code.", NUTS_LEVEL_CODES)
    in_nuts = several(_lying_in("inNUTSCode", "NUTS region", NUTS_SHEET, "AT112"))
    in_country = _lying_in("inCountry", "country", COUNTRY_SHEET, "AT")

    class Meta:
        abstract = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        segment = cls.plan.sources.attname
        cls.aliases = tuple(map(cls.sheet_of, SCOPE_SHEETS.values()))
        cls.column_order = ("plan_id", segment)
        cls.key = ("plan_id", segment, *cls.unit_levels)
        names_nothing = Q(*map(empty, (*cls.unit_levels, "unit_kind", "answer", "nuts_level")))
        cls.conditions = (
            required_when(
                segment, names_nothing, "Name the segments, or the units in which all are covered."
            ),
        )

    @classmethod
    def sheet_of(cls, sheet: ScopeSheet) -> str:
        """Return the name that one of the 2024 sheets has in this kind of plan."""
        return f"{cls.table_name}_{sheet.kind}"
