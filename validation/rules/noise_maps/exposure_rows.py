"""What the checks of exposure data have in common: the rows that can be added up, and their groups."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Count, Min, Q, QuerySet, Window

from dataflows.exposure import ReportedExposure
from validation.delivery import Table
from validation.findings import CAP, Case, Found
from validation.naming import entity_name
from validation.rules.declared.cells import unknown_code
from validation.rules.declared.links import broken_links, matched_in

Group = dict[str, Any]  # the columns grouped by, the aggregates, and `row`: the id of the first row


def entity_columns(table: Table) -> tuple[str, ...]:
    """Return the columns that say whose figures a row gives."""
    return getattr(table.model, "entity", table.model.key)


def named(table: Table, group: Group) -> str:
    """Name whose figures these are, to open a sentence."""
    return entity_name(table.delivery, {attname: group.get(attname) for attname in entity_columns(table)})


def about(group: Group) -> str:
    """Return the agglomeration, airport, segment or unit that a group's findings concern."""
    identifiers = map(group.get, ("agglomeration_id", "icao_code", "road_id", "rail_id", "unit_code"))
    return next(filter(None, identifiers), "")


def linked(table: Table) -> QuerySet[Any]:
    """Return the rows that have a parent.

    The others have a blocker, and all else about them would follow.
    """
    (link,) = table.model.links
    parent = table.sibling(link.parent)
    return table.rows.filter(matched_in(parent.rows, link.pairs)) if parent.count else table.rows


def unlinked(table: Table) -> QuerySet[Any]:
    """Return the rows that have no parent."""
    (link,) = table.model.links
    parent = table.sibling(link.parent)
    if not any(broken.strays for broken in broken_links(parent)):
        return table.rows.none()
    return table.rows.filter(~matched_in(parent.rows, link.pairs))


def misplaced(table: Table) -> Q:
    """Match the rows whose exposure type or noise level has a blocker."""
    faults = [c.broken_when for c in table.model.conditions if c.rule == "category-mismatch"]
    for attname in ("exposure_type", "noise_level"):
        faults += [Q(**{attname: None}), unknown_code(table.model.column(attname))]
    return reduce(or_, faults)


def exposure_in(table: Table) -> ReportedExposure:
    """Return the table's exposure, shared among the checks so that they search for repeated keys once."""
    fresh = ReportedExposure(table.revision, table.delivery.units)
    return table.delivery.memo.setdefault((ReportedExposure, table.state), fresh)


def countable(table: Table) -> QuerySet[Any]:
    """Return the rows by which each entity is judged: those that have a parent and repeat no key."""
    return exposure_in(table).without_repeats(linked(table))


def grouped(rows: QuerySet[Any], by: Sequence[str], **aggregates: Any) -> QuerySet[Any]:
    """Group rows by these columns, with the aggregates and with `row`, the id of each group's first."""
    return rows.values(*by).annotate(row=Min("pk"), **aggregates)


def flag_groups(table: Table, groups: QuerySet[Any], attname: str, case: Callable[[Group], Case]) -> Found:
    """Make a case for each group. Those beyond the cap are counted in the same pass."""
    first = list(groups.annotate(in_all=Window(Count("*"))).order_by("row")[:CAP])
    found = table.found(map(case, first), attname)
    found.count = first[0]["in_all"] if first else 0
    return found
