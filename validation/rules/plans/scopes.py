"""What the rules on authorities, limits and plans read: the sources of DF1_5, and each plan's scope."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from dataflows.models.common import AGGLOMERATION
from dataflows.models.df7_10_parts import PlanPart, PlanScope
from dataflows.models.df7_10_scopes import COUNTRY_SHEET, NUTS_SHEET, units_in
from dataflows.models.df7_10_summary import ActionPlan
from dataflows.schema.columns import SEPARATOR, Reference
from dataflows.schema.tables import Row
from validation.delivery import Delivery, Table
from validation.findings import Found
from validation.naming import some, unit_name
from validation.rules.noise_maps.exposure_completeness import left_out
from validation.rules.sources.units import outside_units
from vocabularies.units import COUNTRY, LEVELS, NUTS


def split(cell: str | None) -> list[str]:
    """Return the values of a cell that holds many."""
    return cell.split(SEPARATOR) if cell else []


def unit_listing(delivery: Delivery, codes: Sequence[str]) -> str:
    """Name the first few of some territorial units, and count the others."""
    return some([unit_name(delivery, code) for code in codes])


def in_file_order(table: Table, *attnames: str) -> Iterator[tuple]:
    """Iterate over the rows in the order of their files, each as its id and then these cells."""
    return table.rows.order_by("origin", "row_number").values_list("pk", *attnames).iterator()


def rows_in_file_order(table: Table) -> Iterator[dict[str, Any]]:
    """Iterate over the rows of a table without geometry, each as its cells by attribute name and its `id`."""
    return table.rows.order_by("origin", "row_number", "pk").values().iterator()


def siblings(table: Table, *bases: type[Row]) -> list[Table]:
    """Return the tables of these kinds in the same dataset."""
    return [table.sibling(model.table_name) for model in table.schema.tables if issubclass(model, bases)]


def sources_of(table: Table) -> Reference:
    """Return the kind of source that the plans in this table's dataset are for."""
    return table.schema.table_of(ActionPlan).sources


def identifiers(delivery: Delivery, reference: Reference) -> list[str]:
    """List the identifiers that a reference may name.

    Raises NotChecked if the dataflow that defines them is not at hand.
    """
    table = delivery.table(reference.dataset, reference.table)
    return list(dict.fromkeys(name for _, name in in_file_order(table, reference.attname) if name))


def applicable_sources(delivery: Delivery) -> dict[str, list[str]]:
    """Return the kinds of source that DF1_5 declares for each agglomeration."""
    table = delivery.table(AGGLOMERATION.dataset, AGGLOMERATION.table)
    rows = in_file_order(table, AGGLOMERATION.attname, "applicable_sources")
    return {agglomeration: split(sources) for _, agglomeration, sources in rows if agglomeration}


def lacking(table: Table, sources: Reference, names: list[str], lack: str) -> Found:
    """Make a finding in this table for each of these sources of DF1_5."""
    rows = table.delivery.table(sources.dataset, sources.table).rows
    named = rows.filter(**{f"{sources.attname}__in": names})
    return left_out(table, named, sources.attname, sources.attname, f"The {sources.noun} {{}} {lack}.")


@dataclass
class Scope:
    """The sources that a plan or an authority is for: some by name, and all those in some units."""

    named: set[str] = field(default_factory=set)
    units: set[tuple[str, str]] = field(default_factory=set)  # level and code
    partly: set[tuple[str, str]] = field(default_factory=set)  # the units in which named sources lie
    unplaced: set[str] = field(default_factory=set)  # the named sources of which that is not said
    complete: bool = True  # false if a row names nothing, or a region abroad, which has its own finding

    def leaves_out(self, delivery: Delivery, sources: Reference) -> list[str]:
        """List the sources of DF1_5 that the scope does not reach.

        Raises NotChecked if that needs boundaries that are missing.
        """
        others = [source for source in identifiers(delivery, sources) if source not in self.named]
        if not others or self._is_nationwide(delivery):
            return []
        if not self.units:
            return others
        outside = delivery.table(sources.dataset, sources.table).rows
        for level in LEVELS:
            if codes := [code for at, code in self.units if at == level]:
                outside = outside_units(outside, delivery.units, level, codes)
        unheld = set(outside.values_list(sources.attname, flat=True))
        return [source for source in others if source in unheld]

    def _is_nationwide(self, delivery: Delivery) -> bool:
        regions = tuple(code for level, code in self.units if level in NUTS)
        return any(level == COUNTRY for level, _ in self.units) or delivery.units.fill_country(regions)


def scopes(table: Table) -> dict[str, Scope]:
    """Return, by identifier, the scope of each plan in this table's dataset that has one."""
    (scope,) = siblings(table, PlanScope)
    if (PlanScope, scope.state) not in table.delivery.memo:
        table.delivery.memo[PlanScope, scope.state] = _read_scopes(scope)
    return table.delivery.memo[PlanScope, scope.state]


def _read_scopes(table: Table) -> dict[str, Scope]:
    found: dict[str, Scope] = defaultdict(Scope)
    attname = sources_of(table).attname
    for row in rows_in_file_order(table):
        scope, named = found[row["plan_id"]], split(row[attname])
        # To say that named segments lie in the country does not place them.
        places = [units for units in units_in(row) if units.wholly or units.sheet is not COUNTRY_SHEET]
        for sheet, _, codes, wholly in places:
            (scope.units if wholly else scope.partly).update((sheet.level_of(code), code) for code in codes)
        scope.named.update(named)
        if not places:
            scope.unplaced.update(named)
        regions = (code for units in places if units.sheet is NUTS_SHEET for code in units.codes)
        if not (named or units_in(row)) or any(
            not code.startswith(table.delivery.country) for code in regions
        ):
            scope.complete = False
    return {plan: scope for plan, scope in found.items() if scope.named or scope.units}


def plans_in(table: Table, *bases: type[PlanPart]) -> set[str]:
    """Return the plans that have a row in any of these tables."""
    return {plan for part in siblings(table, *bases) for _, plan in in_file_order(part, "plan_id")}
