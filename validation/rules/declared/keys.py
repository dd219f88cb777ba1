"""Rules on keys, and on tables that must have rows."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

from django.db.models import QuerySet, Window
from django.db.models.functions import FirstValue, RowNumber

from dataflows.models.df7_10_parts import PlanDetail, PlanPart, PlanScope
from validation.delivery import Delivery, Table
from validation.findings import CAP, Case, Found, Level, NotChecked
from validation.rule import Rule

TABLE_OVERVIEWS = "The table overviews and reporting constraints in each dataflow's guidelines"

KEY_DUPLICATE = Rule(
    "key-duplicate",
    Level.BLOCKER,
    "A key is repeated",
    "An identifier, or a combination of fields that must be unique, stands in more than one row. The "
    "figures would be counted twice. It is only an error in the tables of plans and quiet areas whose rows "
    "have no identifier and are told apart by what they say, such as measures and health effects.",
    "Delete or renumber the repeated rows. If a file was appended twice, undo one of the imports.",
    TABLE_OVERVIEWS,
)
TABLE_EMPTY = Rule(
    "table-empty",
    Level.BLOCKER,
    "A mandatory table is empty",
    "A dataset that is being reported needs rows in each of its mandatory tables.",
    "Upload or enter the table's rows. If the dataset is not to be reported, empty it and say so in the "
    "declaration.",
    TABLE_OVERVIEWS,
)


def _comparable(table: Table, attnames: Sequence[str]) -> QuerySet[Any]:
    """Return the rows whose key can be compared. The others have a finding on the cell already."""
    rows = table.rows.exclude(**dict.fromkeys(attnames))
    if issubclass(table.model, PlanScope):
        rows = rows.exclude(**dict.fromkeys(attnames[1:]))
    for attname in attnames:
        if table.model.column(attname).mandatory:
            rows = rows.exclude(**{attname: None})
    return rows.exclude(unparsed__has_any_keys=list(attnames))


def named(table: Table, attnames: Sequence[str], row: dict[str, Any]) -> str:
    """Word a row's key, such as "ICAOCode LOWW, noiseLevel Lden5559"."""
    given = [attname for attname in attnames if row[attname] is not None]
    return ", ".join(f"{table.model.column(attname).name} {str(row[attname])[:80]}" for attname in given)


def _repeated_in_plan(table: Table, row: dict[str, Any]) -> str:
    """Word what a second row of a plan is for, and whether its content is repeated too."""
    if not issubclass(table.model, PlanDetail):
        return named(table, table.model.key[1:], row)
    part = named(table, table.model.subject, row) or "the whole plan"
    has_content = any(row[attname] is not None for attname in table.model.distinguishing())
    return f"{part}, with the same {table.model.distinction}" if has_content else part


@KEY_DUPLICATE.on_tables(where=lambda model: model.key or model.unique)
def duplicates(table: Table) -> Iterator[Found]:
    def case(key: Sequence[str], row: dict[str, Any]) -> Case:
        first, plan = f"row {row['first_row']} of {row['first_file']}", row.get("plan_id") or ""
        message = f"{named(table, key, row)} is also in {first}."
        if issubclass(table.model, PlanPart):
            message = (
                f"{plan[:80]} has a second row for {_repeated_in_plan(table, row)}. The first is {first}."
            )
        return Case(message, row["pk"], row[key[0]], about=plan)

    reported: list[QuerySet[Any]] = []
    for key in filter(None, (table.model.key, *table.model.unique)):
        over = partial(Window, partition_by=list(key), order_by=["origin", "row_number", "pk"])
        repeats = _comparable(table, key).alias(occurrence=over(RowNumber())).filter(occurrence__gt=1)
        if table.known_to_lack(repeats):
            continue
        fresh = repeats
        for earlier in reported:  # a row that was appended twice repeats all its keys at once
            fresh = fresh.exclude(pk__in=earlier.values("pk"))
        fresh = fresh.annotate(
            first_row=over(FirstValue("row_number")), first_file=over(FirstValue("source_identifier"))
        )
        # Not `flag`, which would sort whole rows once for the cases and again for the count.
        rows = fresh.values("pk", "first_row", "first_file", *key).iterator(chunk_size=10 * CAP)
        first = sorted(islice(rows, CAP), key=itemgetter("pk"))
        level = Level.ERROR if key == table.model.key and not table.model.key_is_vital else None
        found = table.found((case(key, row) for row in first), key[0], level)
        found.count += sum(1 for _ in rows)
        if found.cases:
            reported.append(repeats)
        yield found


@TABLE_EMPTY.on_delivery()
def empty_tables(delivery: Delivery) -> Iterator[Found]:
    # The declaration says of some datasets whether they are reported. A release needs all the others.
    optional = {slug for t in delivery.tables() for slug in getattr(t.model, "statuses", {}).values()}
    absent = []
    for table in delivery.tables():
        reported = table.revision.total or (delivery.in_portal and table.schema.slug not in optional)
        if not reported or not table.model.mandatory or table.count:
            continue
        given = any(
            model.mandatory and model.table_name in table.revision.tables for model in table.schema.tables
        )
        if not delivery.in_portal and not given:  # as with contours in shapefiles, checked by themselves
            absent.append(table.name)
        else:
            message = f"{table.name} has no rows."
            yield table.found([Case("Fill in the declaration." if table.schema.is_declaration else message)])
    if absent:
        raise NotChecked(f"No file that was given holds {' or '.join(absent)}. A release needs rows there.")
