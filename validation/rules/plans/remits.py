"""What DF2 makes each authority responsible for in action plans, beside what the plans are for."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from dataflows.exposure import PART_OF
from dataflows.models.common import AGGLOMERATION
from dataflows.models.df2 import AUTHORITIES, AUTHORITY, ROLE_TABLES
from dataflows.models.df7_10_parts import MappingResults, Measures
from validation.delivery import Delivery, Table
from validation.findings import NotChecked
from validation.naming import LONGEST, listing, noise_name, some, unit_name
from validation.rules.plans.scopes import (
    Scope,
    identifiers,
    in_file_order,
    scopes,
    siblings,
    sources_of,
    split,
)
from validation.rules.plans.subjects import the_source
from validation.rules.sources.units import outside_units
from vocabularies.codelists.plans import SOURCE_KINDS
from vocabularies.units import COUNTRY, LAU, LEVELS, Units


def authority_name(delivery: Delivery, identifier: str) -> str:
    """Name an authority of DF2, as "City of Graz (CA_AT_00_3)"."""
    if AUTHORITY not in delivery.memo:
        authorities = delivery.table(AUTHORITY.dataset, AUTHORITY.table).rows
        delivery.memo[AUTHORITY] = dict(authorities.values_list(AUTHORITY.attname, "name"))
    name = delivery.memo[AUTHORITY].get(identifier)
    return f"{name[:LONGEST]} ({identifier[:LONGEST]})" if name else identifier[:LONGEST]


def kinds_by_plan(table: Table) -> dict[str, list[str]]:
    """Return the kinds of source that each plan for agglomerations has mapping results or measures for."""
    kinds: dict[str, set[str]] = defaultdict(set)
    for detail in siblings(table, MappingResults, Measures) if sources_of(table) == AGGLOMERATION else ():
        for _, plan, source in in_file_order(detail, "plan_id", "noise_source"):
            kinds[plan].add(PART_OF.get(source, source))
    return {plan: [kind for kind in SOURCE_KINDS if kind in own] for plan, own in kinds.items()}


@dataclass
class Remit(Scope):
    """Where an authority has a role. One that DF2 does not place, or places wrongly, counts as national."""

    kinds: dict[str, set[str]] = field(default_factory=dict)  # of noise, by agglomeration

    def add(self, row: dict[str, Any], named: list[str], units: Units) -> None:
        level, code = row.get("level"), row.get("unit_code")
        if level in LEVELS and code and (units.find(code, level) or not units.at(level)):
            self.units.add((level, code))
        elif level in LEVELS or not named:
            self.units.add((COUNTRY, units.country))
        self.named.update(named)
        if "noise_source" in row:
            kind = PART_OF.get(row["noise_source"], row["noise_source"])
            for town in named:
                self.kinds.setdefault(town, set()).update([kind] if kind in SOURCE_KINDS else SOURCE_KINDS)


def _joined(remits: Collection[Remit]) -> Scope:
    return Scope({source for r in remits for source in r.named}, {unit for r in remits for unit in r.units})


class PlanRemits:
    """The authorities that each plan names, and their roles. Raises NotChecked without DF2."""

    def __init__(self, table: Table) -> None:
        self._delivery, self._sources = table.delivery, sources_of(table)
        self._country = COUNTRY, table.delivery.country
        self._kinds = kinds_by_plan(table)
        self._scope = scopes(table)
        with suppress(NotChecked):  # reference-unknown has the plans that name a source which DF1_5 lacks
            known = set(identifiers(self._delivery, self._sources))
            self._scope = {plan: scope for plan, scope in self._scope.items() if known >= scope.named}
        self.roles: dict[str, dict[str, Remit]] = defaultdict(dict)  # by authority and role
        name = next(model.table_name for model in ROLE_TABLES if model.sources == self._sources)
        for row in (
            self._delivery.table(AUTHORITIES, name).rows.filter(role__startswith="actionPlan").values()
        ):
            if row["authority_id"]:
                remit = self.roles[row["authority_id"]].setdefault(row["role"], Remit())
                remit.add(row, split(row[self._sources.attname]), self._delivery.units)
        self.named: dict[str, dict[str, int]] = defaultdict(dict)  # each plan's authorities, with their rows
        for pk, plan, authority in in_file_order(table, "plan_id", "authority_id"):
            if plan:
                self.named[plan][authority] = pk

    def is_foreign(self, authority: str, plan: str) -> bool:
        """Tell whether an authority has roles in action plans, and surely none for this one."""
        remits = self.roles[authority].values()
        return bool(remits) and plan in self._scope and not any(self._may_reach(r, plan) for r in remits)

    def without(self, role: str, plan: str) -> list[str]:
        """Name the plan's sources and units for which surely none of its authorities has this role."""
        remits = [self.roles[each][role] for each in self.named[plan] if role in self.roles[each]]
        if plan not in self._scope or any(self._country in remit.units for remit in remits):
            return []
        scope, left_out = self._scope[plan], Scope()
        if self._country in scope.units:
            with suppress(NotChecked):
                left_out.named.update(_joined(remits).leaves_out(self._delivery, self._sources))
        elif not any(remit.units for remit in remits):
            left_out.named = {each for each in scope.named if all(each not in r.named for r in remits)}
        elif not any(remit.named for remit in remits):
            left_out.units = {u for u in scope.units if not any(self._may_meet(r, {u}) for r in remits)}
        return self._places(left_out)

    def plan_words(self, plan: str) -> str:
        return self._words(self._scope[plan], self._kinds.get(plan, []))

    def authority_words(self, authority: str) -> str:
        remits = self.roles[authority].values()
        kinds = {kind for remit in remits for own in remit.kinds.values() for kind in own}
        return self._words(_joined(remits), [kind for kind in SOURCE_KINDS if kind in kinds])

    def _places(self, scope: Scope) -> list[str]:
        sources = [the_source(self._delivery, self._sources, source) for source in sorted(scope.named)]
        return sources + [unit_name(self._delivery, code) for _, code in sorted(scope.units)]

    def _words(self, scope: Scope, kinds: list[str]) -> str:
        places = self._places(scope)
        is_partial = 0 < len(kinds) < len(SOURCE_KINDS)
        return f"{listing(map(noise_name, kinds))} in {some(places)}" if is_partial else some(places)

    def _may_reach(self, remit: Remit, plan: str) -> bool:
        scope = self._scope[plan]
        if self._country in remit.units or any(level == COUNTRY for level, _ in scope.units):
            return True
        shared = remit.named & scope.named
        if remit.kinds and self._kinds.get(plan):
            return any(remit.kinds[town].intersection(self._kinds[plan]) for town in shared)
        return (
            bool(shared)
            or self._may_meet(remit, scope.units | scope.partly)
            or self._may_lie_in(scope.unplaced, remit.units)
            or self._may_lie_in(remit.named, scope.units)
        )

    def _may_meet(self, remit: Remit, units: set[tuple[str, str]]) -> bool:
        is_named = not remit.units.isdisjoint(units)
        return is_named or any(self._may_overlap(one, other) for one in remit.units for other in units)

    def _may_overlap(self, one: tuple[str, str], other: tuple[str, str]) -> bool:
        units = self._delivery.units
        (outer_level, outer), (level, code) = sorted((one, other), key=lambda unit: LEVELS.index(unit[0]))
        if outer_level == LAU:
            return outer == code
        inner = units.find(code, level)
        is_placed = inner and inner.parent and units.find(outer, outer_level)
        return not is_placed or outer in (code, *units.holders(code, level))

    def _may_lie_in(self, named: set[str], units: set[tuple[str, str]]) -> bool:
        if not named or not units:
            return False
        try:
            known = self._delivery.table(self._sources.dataset, self._sources.table).rows
            outside = known.filter(**{f"{self._sources.attname}__in": named})
            for level in {level for level, _ in units}:
                codes = [code for at, code in units if at == level]
                outside = outside_units(outside, self._delivery.units, level, codes)
        except NotChecked:
            return True
        return set(outside.values_list(self._sources.attname, flat=True)) != named
