"""Checks that look at one row at a time. They share one query on a table that has none of their faults."""

from collections.abc import Callable, Iterable

from django.db.models import Q

from validation.delivery import Fault, Table
from validation.findings import Found
from validation.rule import Rule, TableFilter

FaultLister = Callable[[Table], Iterable[Fault]]
_LISTERS: list[tuple[TableFilter, FaultLister]] = []


def on_rows(rule: Rule, where: TableFilter = bool) -> Callable[[FaultLister], FaultLister]:
    """Have a rule report the faults that a function lists, in each table that satisfies `where`."""

    def register(lister: FaultLister) -> FaultLister:
        _LISTERS.append((where, lister))

        @rule.on_tables(where=where)
        def check(table: Table) -> Iterable[Found]:
            return [] if _lacks_all_faults(table) else table.faults(lister(table))

        return lister

    return register


def _lacks_all_faults(table: Table) -> bool:
    key, memo = ("lacks row faults", table.state), table.delivery.memo
    if key not in memo:
        faults = (fault for where, lister in _LISTERS if where(table.model) for fault in lister(table))
        any_fault = Q(*(fault.when for fault in faults), _connector=Q.OR)
        memo[key] = table.lacks(table.rows.filter(any_fault))
    return memo[key]
