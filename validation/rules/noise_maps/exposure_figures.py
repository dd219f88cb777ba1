"""Each entity's exposure figures side by side, as the rules that compare them need them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from django.db.models import Count, F, Max, Min, Q, QuerySet, Sum

from dataflows.exposure import MEASURES, PEOPLE, is_given, people_in
from dataflows.models.df4_8_exposure import MajorExposureValues
from validation.delivery import Table
from validation.rules.noise_maps.exposure_rounding import FIGURES_THAT_SHOW_HUNDREDS, HUNDRED, Headcount
from validation.rules.noise_maps.exposure_rows import (
    Group,
    countable,
    entity_columns,
    exposure_in,
    grouped,
    linked,
)
from vocabularies.bands import INDICATORS, LDEN, MANDATORY_FROM, Form, bands, codes
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS

BUILDINGS = {"schools": "exposed_schools", "hospitals": "exposed_hospitals"}
# The code of each band by the level where it begins, from quiet to loud. The lowest band begins at 0.
RANGES = {each: {band.low or 0: band.code for band in bands(Form.RANGE, each)} for each in INDICATORS}
TOTALS = {band.low or 0: band.code for band in bands(Form.CUMULATIVE)}
MANDATORY_LEVELS = [
    (indicator, level)
    for indicator in INDICATORS
    for level in RANGES[indicator]
    if level >= MANDATORY_FROM[indicator]
]
MISSING = Headcount(complete=False)
_TOTAL_NAMES = {
    (measure, level): code if measure == PEOPLE else f"{attname}{level}"
    for measure, attname in MEASURES.items()
    for level, code in TOTALS.items()
}


class EntityFigures:
    """The figures of one entity, or of several that were added up."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.row: int = group["row"]
        self.total_row: int = group.get("total_row") or self.row  # the first that includes agglomerations
        self._in_hundreds = group["remainder"] == 0 and group["not_zero"] >= FIGURES_THAT_SHOW_HUNDREDS
        # Of the entities that were added up. A figure is complete if all of them give it.
        self._parts = 1
        if "rows_due" in group:
            self._parts = max(count for name, count in group.items() if name.startswith("rows_"))

    def at(self, code: str) -> Headcount:
        """Return the people at one noise level code."""
        people = self.group.get(code)
        if people is None:
            return MISSING
        terms = self.group[f"rows_{code}"] if self._parts > 1 else 1
        return Headcount(people, terms, terms if self._in_hundreds else 0, terms == self._parts)

    def above(self, indicator: str, level: int) -> Headcount:
        """Return the people at the most exposed facade in the bands from this level up."""
        return self._from_the_top[indicator].get(level) or MISSING

    def including(self, level: int) -> Headcount:
        """Return the people at 55, 65 or 75 dB Lden and above, agglomerations included."""
        return self.at(TOTALS[level])

    def total(self, measure: str, level: int) -> Any:
        """Return the people, dwellings or km² at 55, 65 or 75 dB and above, or None if any are missing."""
        name = _TOTAL_NAMES[measure, level]
        is_whole = self.group.get(f"rows_{name}", self._parts) == self._parts
        return self.group.get(name) if is_whole else None

    def buildings(self, kind: str, indicator: str) -> int:
        """Return the schools or hospitals in the mandatory bands."""
        return self.group.get(f"{kind}_{indicator}") or 0

    def exposed(self, indicator: str = LDEN) -> Headcount:
        """Return the people in the mandatory bands."""
        return self.above(indicator, MANDATORY_FROM[indicator])

    @cached_property
    def _from_the_top(self) -> dict[str, dict[int, Headcount]]:
        sums: dict[str, dict[int, Headcount]] = {indicator: {} for indicator in INDICATORS}
        for indicator, ranges in RANGES.items():
            people = terms = 0
            complete = True
            for level, code in reversed(ranges.items()):
                band = self.at(code)
                people += band.people
                terms += band.terms
                complete = complete and band.complete
                sums[indicator][level] = Headcount(people, terms, terms if self._in_hundreds else 0, complete)
        return sums


def of_each_entity(table: Table, *order: str, **only: Any) -> Iterator[EntityFigures]:
    """Yield the figures of each entity by itself, in the order of the rows unless another is given."""
    rows = _with_figures(countable(table)).filter(**only)
    groups = grouped(rows, entity_columns(table), **_aggregates(table))
    return map(EntityFigures, groups.order_by(*order, "row").iterator())


def added_up(table: Table, by: Sequence[str] = (), **only: Any) -> Iterator[EntityFigures]:
    """Yield the sums of the entities that agree in these columns, counting each person once."""
    rows = _with_figures(exposure_in(table).counted(linked(table))).filter(**only)
    aggregates = _aggregates(table)
    for code, wanted in _figures_in(table).items():
        aggregates[f"rows_{code}"] = Count("pk", filter=wanted & is_given(PEOPLE))
    if issubclass(table.model, MajorExposureValues):
        for (measure, level), name in _TOTAL_NAMES.items():
            given = Q(noise_level=TOTALS[level]) & is_given(measure)
            aggregates.setdefault(f"rows_{name}", Count("pk", filter=given))
    # An entity whose cells are all empty is still a part.
    aggregates["rows_due"] = Count("pk", filter=Q(exposure_type=FACADE, noise_level=RANGES[LDEN][55]))
    if by:
        return map(EntityFigures, grouped(rows, by, **aggregates).order_by(*by).iterator())
    whole = rows.aggregate(row=Min("pk"), **aggregates)
    return iter([EntityFigures(whole)] if whole["row"] else [])


def _with_figures(rows: QuerySet[Any]) -> QuerySet[Any]:
    in_bands = Q(exposure_type=FACADE, noise_level__in=codes(Form.RANGE))
    in_totals = Q(exposure_type=INCLUDING_AGGLOMERATIONS, noise_level__in=codes(Form.CUMULATIVE))
    return rows.filter(in_bands | in_totals)


def _figures_in(table: Table) -> dict[str, Q]:
    """Return the condition for the rows of each noise level code that the table has."""
    known = table.rows.filter(noise_level__in=[*codes(Form.RANGE), *TOTALS.values()])
    levels = table.listed(known.order_by("noise_level").values_list("noise_level", flat=True).distinct())
    return {
        code: Q(
            noise_level=code, exposure_type=INCLUDING_AGGLOMERATIONS if code in TOTALS.values() else FACADE
        )
        for code in levels
    }


def _aggregates(table: Table) -> dict[str, Any]:
    aggregates: dict[str, Any] = {
        "remainder": Max(F("exposed_people") % HUNDRED, filter=is_given(PEOPLE)),
        "not_zero": Count("pk", filter=Q(exposed_people__gt=0)),
    }
    for code in _figures_in(table).keys() - TOTALS.values():
        aggregates[code] = people_in([code])
    for kind, attname in BUILDINGS.items():
        for indicator in INDICATORS:
            mandatory = codes(Form.RANGE, indicator, mandatory=True)
            given = Q(**{f"{attname}__gt": 0}) & Q(noise_level__in=mandatory)
            aggregates[f"{kind}_{indicator}"] = Sum(attname, filter=given)
    if issubclass(table.model, MajorExposureValues):
        aggregates["total_row"] = Min("pk", filter=Q(exposure_type=INCLUDING_AGGLOMERATIONS))
        for level, code in TOTALS.items():
            for measure, attname in MEASURES.items():
                given = Q(noise_level=code) & is_given(measure)
                aggregates[_TOTAL_NAMES[measure, level]] = Sum(attname, filter=given)
    return aggregates
