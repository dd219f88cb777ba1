"""How the units and segments that a plan names lie to each other."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import OuterRef, Q

from dataflows.schema.columns import Reference
from validation.delivery import Delivery
from validation.findings import NotChecked
from vocabularies.units import COUNTRY, LAU, LEVELS, NUTS, NUTS3, Units, built_in_nuts

NUTS_EDITIONS = (2021, 2024)  # a delivery may use the codes of either
BESIDE_THE_BOUNDARY = 1000  # metres: Eurostat's boundaries are generalised, and a road may run along one

PlanUnit = tuple[str, str]  # level and code


class UnitNesting:
    """Tells which of a country's units lie in which. An answer of None means that it is not known."""

    def __init__(self, units: Units) -> None:
        self.units = units

    @cached_property
    def _editions(self) -> list[set[str]]:
        own = {code for level in NUTS for code in self.units.at(level)}
        return [own, *(set(built_in_nuts(year)) for year in NUTS_EDITIONS)]

    def identify(self, code: str) -> PlanUnit | None:
        """Return the unit of a code whose level is not stated, unless the code is known to be wrong."""
        municipalities = self.units.at(LAU)
        if code == self.units.country:
            return COUNTRY, code
        is_region = any(code in edition for edition in self._editions)
        if is_region and (code.startswith(self.units.country) or not municipalities):
            return LEVELS[len(code) - 2], code
        looks_like_nuts = re.fullmatch(r"[A-Z]{2}[A-Z0-9]{0,3}", code)
        return (LAU, code) if code in municipalities or not (municipalities or looks_like_nuts) else None

    def holds(self, outer: PlanUnit, inner: PlanUnit) -> bool | None:
        """Tell whether a unit is another one, or holds it."""
        (outer_level, outer_code), (inner_level, _) = outer, inner
        if outer == inner:
            return True
        if outer_level == COUNTRY:
            return inner_level == LAU or inner[1].startswith(self.units.country)
        if inner_level == COUNTRY:
            return False
        if outer_level == LAU:
            return False if outer_code in (self.units.at(LAU) or (outer_code,)) else None
        region = self._region(inner)
        # Codes of two editions may name the same place.
        comparable = any(outer_code in edition and region in edition for edition in self._editions)
        return region.startswith(outer_code) if comparable else None

    def holder_among(self, unit: PlanUnit, others: Collection[PlanUnit]) -> PlanUnit | None:
        """Return one of the other units that is known to be this one or to hold it."""
        region = self._region(unit)
        around = [(LEVELS[length - 2], region[:length]) for length in range(min(len(region), 5), 2, -1)]
        candidates = (unit, *around, (COUNTRY, self.units.country))
        return next((each for each in candidates if each in others and self.holds(each, unit)), None)

    def overlaps(self, unit: PlanUnit, others: Collection[PlanUnit]) -> bool | None:
        """Tell whether a unit lies in one of the others, or holds one."""
        if self.holder_among(unit, others):
            return True
        doubtful = False
        for other in others:
            answers = self.holds(unit, other), self.holds(other, unit)
            if True in answers:
                return True
            doubtful = doubtful or None in answers
        return None if doubtful else False

    def is_larger(self, unit: PlanUnit, others: Collection[PlanUnit]) -> bool:
        """Tell whether a unit is known to hold all the others, and also a region that none of them is in."""
        if self.holder_among(unit, others) or not all(self.holds(unit, other) for other in others):
            return False
        inside = [code for code in self.units.at(NUTS3) if code.startswith(unit[1])]
        regions = {self._region(other) for other in others}
        if "" in regions:  # each municipality is in one region
            return all(level == LAU for level, _ in others) and len(others) < len(inside)
        return not all(code.startswith(tuple(regions)) for code in inside)

    def _region(self, unit: PlanUnit) -> str:
        """Return a region's own code or that of a municipality's region, and "" if that is not known."""
        level, code = unit
        if level != LAU:
            return code
        municipality = self.units.at(LAU).get(code)
        return municipality.parent if municipality else ""


class Placing(NamedTuple):
    """The statement that at least one of some segments lies in at least one of some units."""

    segments: Collection[str]
    units: Collection[PlanUnit]


def refuted(delivery: Delivery, sources: Reference, placings: Sequence[Placing]) -> list[bool]:
    """Tell for each statement whether the geometry of DF1_5 and the units' boundaries show it to be wrong.

    Raises NotChecked if either is missing.
    """
    units = delivery.units
    bounded: set[PlanUnit] = set()
    for level in sorted({level for placing in placings for level, _ in placing.units} - {COUNTRY}):
        codes = units.with_boundaries(level).values_list("code", flat=True)
        if not codes:
            raise NotChecked(
                f"No {units.edition(level)} boundaries are loaded to tell where each segment lies."
            )
        bounded.update((level, code) for code in codes)
    doubted = {number for number, placing in enumerate(placings) if bounded.issuperset(placing.units)}
    # Measuring a distance is slow, so it is done only for the few segments that do not touch their unit.
    for distance in (0, BESIDE_THE_BOUNDARY):
        if doubted:
            near = _units_near(delivery, sources, [placings[number] for number in doubted], distance)
            doubted = {number for number in doubted if _is_apart(placings[number], near)}
    return [number in doubted for number in range(len(placings))]


def _is_apart(placing: Placing, near: dict[str, set[PlanUnit]]) -> bool:
    return all(segment in near and near[segment].isdisjoint(placing.units) for segment in placing.segments)


def _units_near(
    delivery: Delivery, sources: Reference, placings: Iterable[Placing], distance: int
) -> dict[str, set[PlanUnit]]:
    """Return the units within a distance of each segment that DF1_5 has a geometry for."""
    by_level: dict[str, set[str]] = defaultdict(set)
    for placing in placings:
        for level in {level for level, _ in placing.units}:
            by_level[level].update(placing.segments)
    table, line = delivery.table(sources.dataset, sources.table), OuterRef("geometry")
    close = Q(boundary__dwithin=(line, distance)) if distance else Q(boundary__intersects=line)
    near: dict[str, set[PlanUnit]] = defaultdict(set)
    for level, segments in by_level.items():
        codes = ArraySubquery(delivery.units.with_boundaries(level).filter(close).values("code"))
        rows = table.rows.filter(**{f"{sources.attname}__in": sorted(segments)}, geometry__isnull=False)
        for segment, found in table.listed(rows.annotate(near=codes).values_list(sources.attname, "near")):
            near[segment].update((level, code) for code in found)
    return near
