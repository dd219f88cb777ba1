"""Exposure that is given twice: for a whole and for its parts, or through two units that overlap."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db.models import Case as SqlCase
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Subquery, TextField, Value, When
from django.db.models.functions import Coalesce, Left

from dataflows.models.df4_8_exposure import (
    ExposureMajorAirport,
    ExposureValueInAgglomeration,
    SegmentExposure,
)
from dataflows.plurals import counted
from validation.delivery import Table
from validation.findings import Case, Found
from validation.naming import sentence, source_name, unit_name
from validation.rules.noise_maps.exposure_rows import Group, flag_groups, grouped
from validation.rules.sources.units import LEVELS_MIXED, no_list
from vocabularies.units import COUNTRY, LAU, LEVELS, NUTS, Units


@LEVELS_MIXED.on_tables(ExposureValueInAgglomeration, ExposureMajorAirport)
def whole_and_per_lau(table: Table) -> Iterator[Found]:
    def case(group: Group) -> Case:
        message = (
            f"{sentence(source_name(table.delivery, group[entity]))} has figures both as a whole and per LAU."
        )
        return Case(message, group["row"], group[entity], about=group[entity])

    entity = table.model.key[0]
    groups = grouped(
        table.rows.exclude(**{entity: None}),
        [entity],
        whole=Count("pk", filter=Q(unit_code=None)),
        parts=Count("unit_code"),
    )
    yield flag_groups(table, groups.filter(whole__gt=0, parts__gt=0), "unit_code", case)


def with_level(table: Table) -> QuerySet[Any]:
    """Return the rows, each with the `level` of its unit.

    An empty or misspelt reportingLevel does not block, so the code tells the level then.
    """
    units = table.delivery.units
    level = SqlCase(
        When(reporting_level__in=LEVELS, then=F("reporting_level")),
        *(When(unit_code__in=sorted(units.known(each)), then=Value(each)) for each in (COUNTRY, *NUTS)),
        default=Value(LAU),
        output_field=TextField(),
    )
    return table.rows.alias(level=level)


def _code_at(level: str, units: Units) -> Any:
    """Return the code of the unit at this level that holds a row's unit."""
    if level == LAU:
        return F("unit_code")
    region = units.loaded().filter(level=LAU, code=OuterRef("unit_code")).exclude(parent="").values("parent")
    code = SqlCase(
        When(
            level=LAU,
            then=Coalesce(Subquery(region), Value(units.country), output_field=TextField()),
        ),
        default=F("unit_code"),
    )
    return Left(code, 2 + LEVELS.index(level))


@LEVELS_MIXED.on_tables(SegmentExposure)
def nested_units(table: Table) -> Iterator[Found]:
    """Flag figures for a unit that are also given for units or segments within it.

    The finding is on the larger unit, since deleting that one row mends it. Its segments may run through
    any unit within it, so none of those can be given as a whole beside them.
    """
    units = table.delivery.units
    _, segment = table.model.key
    scopes = with_level(table)
    used = [level for level in LEVELS if scopes.filter(level=level).exists()]
    as_a_whole = Q(**{segment: None})

    def message(parts: str, row: dict[str, Any]) -> str:
        subject = f"{source_name(table.delivery, row[segment])} in " if row[segment] else ""
        return (
            f"There are figures for {subject}{unit_name(table.delivery, row['unit_code'])} as a whole, and "
            f"also for {parts}. The same people would be counted twice."
        )

    def crossing(wholes: dict[str, list[str]], group: Group) -> Case:
        code = group["unit_code"]
        first, *others = wholes[code]
        more = f" and {counted(len(others), 'other unit')}" if others else ""
        text = (
            f"There are figures for {counted(group['segments'], 'segment')} in "
            f"{unit_name(table.delivery, code)}, and also for {unit_name(table.delivery, first)}{more} "
            "within it as a whole. The people along those segments may be counted twice."
        )
        return Case(text, group["row"], code, about=code)

    def within(level: str, parts: Q) -> QuerySet[Any]:
        return scopes.filter(parts).alias(holder=_code_at(level, units)).filter(holder=OuterRef("unit_code"))

    def wholes_within(level: str, smaller: Q) -> dict[str, list[str]]:
        """Return the smaller units that are given as a whole, by the unit at this level that holds them."""
        rows = scopes.filter(smaller, as_a_whole).exclude(unit_code=None)
        held = defaultdict(list)
        for holder, code in sorted(set(rows.values_list(_code_at(level, units), "unit_code"))):
            held[holder].append(code)
        return held

    for position, level in enumerate(used):
        rows = scopes.filter(level=level)
        smaller = Q(level__in=used[position + 1 :])
        any_part = within(level, smaller | (Q(level=level) & ~as_a_whole))
        same_segment = within(level, smaller).filter(**{segment: OuterRef(segment)})
        wholes = wholes_within(level, smaller)
        for twice, parts in (
            (rows.filter(as_a_whole, Exists(any_part)), "units or segments within it"),
            (rows.filter(Exists(same_segment)), "that segment in units within it"),
        ):
            found = table.flag(twice, "unit_code", partial(message, parts))
            for case in found.cases:
                wholes.pop(case.value, None)  # one finding for each unit is enough
            yield found
        beside = rows.filter(~as_a_whole, unit_code__in=list(wholes))
        groups = grouped(beside, ["unit_code"], segments=Count(segment, distinct=True))
        yield flag_groups(table, groups, "unit_code", partial(crossing, wholes))
    if LAU in used and set(used) & set(NUTS) and not any(unit.parent for unit in units.at(LAU).values()):
        raise no_list(units, LAU)
