"""Keeping feature ids unique across files, each of which numbers its features from 1."""

import itertools
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import F, Max, Min, Q, QuerySet

from dataflows.errors import UnreadableFile
from dataflows.matching.headers import is_own_id
from dataflows.readers.notes import NORMALISED, Notes
from dataflows.revisions import Change
from dataflows.schema.columns import Column
from dataflows.schema.constraints import empty
from dataflows.schema.tables import Row

LARGEST_ID = 2**62  # leaves room in a bigint for raising it


class LoadedSheet(NamedTuple):
    """The rows of one sheet: those with primary keys above `after`, up to `until`."""

    table: type[Row]
    book: str
    label: str
    after: int
    until: int


def last_key(table: type[Row]) -> int:
    """Return the highest primary key in a table, over all datasets."""
    return table.objects.aggregate(last=Max("pk"))["last"] or 0


def renumber_clashing_ids(change: Change, sheets: list[LoadedSheet], notes: Notes) -> None:
    """Raise the ids of new rows that clash with earlier ones, and the links to them alike. Fill blank ids."""
    # These rows are not yet part of any revision, so changing them breaks no promise.
    shifts: dict[tuple[str, type[Row]], int] = {}
    for sheet in sheets:
        if column := next(filter(is_own_id, sheet.table.columns()), None):
            shift = _shift(change, sheet, column.attname)
            shifts.setdefault((sheet.book, sheet.table), shift)
            if shift:
                count = _move(_rows(change, sheet), column, shift)
                message = (
                    f"The ids were already in use, so they and the links to them were raised by {shift}."
                )
                notes.add(
                    NORMALISED,
                    message,
                    table=sheet.table.table_name,
                    field="id",
                    sheet=sheet.label,
                    count=count,
                )
    for sheet in sheets:
        links = [column for column in sheet.table.columns() if column.feature_id and not is_own_id(column)]
        for (book, parent), shift in shifts.items():
            if not shift or book != sheet.book:
                continue
            for column in links:
                linking = _linking(sheet.table, column, parent)
                if linking is not None:
                    _move(_rows(change, sheet).filter(linking), column, shift)
    for sheet in sheets:
        if column := next(filter(is_own_id, sheet.table.columns()), None):
            _fill_blanks(change, sheet, column.attname)


def _fill_blanks(change: Change, sheet: LoadedSheet, attname: str) -> None:
    """Give each row without an id its row number or, if that is in use, a number above all others."""
    blanks = dict(_rows(change, sheet).filter(empty(attname)).order_by("pk").values_list("pk", "row_number"))
    if not blanks:
        return
    live = sheet.table.objects.filter(dataset=change.dataset, removed=None)
    taken = set(live.exclude(**{attname: None}).values_list(attname, flat=True))
    highest = max((number for number in (*taken, *blanks.values()) if number < LARGEST_ID), default=0)
    spare = (number for number in itertools.count(highest + 1) if number not in taken)
    ids = []
    for row_number in blanks.values():
        ids.append(next(spare) if row_number in taken else row_number)
        taken.add(ids[-1])
    quote = connection.ops.quote_name
    with connection.cursor() as cursor:  # one statement, where bulk_update would make a CASE for each row
        cursor.execute(
            f"UPDATE {quote(sheet.table._meta.db_table)} SET {quote(attname)} = given.number "
            "FROM unnest(%s::bigint[], %s::bigint[]) AS given (pk, number) WHERE id = given.pk",
            [list(blanks), ids],
        )


def _rows(change: Change, sheet: LoadedSheet) -> QuerySet[Any]:
    return sheet.table.objects.filter(dataset=change.dataset, pk__gt=sheet.after, pk__lte=sheet.until)


def _shift(change: Change, sheet: LoadedSheet, attname: str) -> int:
    """Return by how much a sheet's ids must be raised, or 0 if none clashes."""
    live = sheet.table.objects.filter(dataset=change.dataset, removed=None)
    earlier, new = live.filter(pk__lte=sheet.after), _rows(change, sheet)
    # INTERSECT is never planned as a nested loop, whatever the statistics say about the new rows.
    known = earlier.exclude(**{attname: None}).values(attname)
    if not earlier.exists() or not known.intersection(new.values(attname)).exists():
        return 0
    highest = earlier.aggregate(id=Max(attname))["id"]
    own = new.aggregate(low=Min(attname), high=Max(attname))
    shift = highest - min(own["low"] - 1, 0)
    if own["high"] + shift >= LARGEST_ID:
        raise UnreadableFile(
            f"The ids of {sheet.table.table_name} are too large. Number its features from 1."
        )
    return int(shift)


def _move(rows: QuerySet[Any], column: Column, shift: int) -> int:
    return rows.filter(**{f"{column.attname}__lt": LARGEST_ID}).update(
        **{column.attname: F(column.attname) + shift}
    )


def _linking(table: type[Row], column: Column, parent: type[Row]) -> Q | None:
    """Select the rows that link to this parent: by a declared link, or by a cell that names the table."""
    for link in table.links:
        if column.attname in link.attnames and link.parent == parent.table_name:
            return Q()
    for other in table.columns():
        if other.codelist and parent.table_name in other.codelist.codes:
            return Q(**{other.attname: parent.table_name})
    return None
