"""Adding, changing and deleting single rows. A changed row is a new one that keeps the old one's place."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from django.db.models import JSONField, Max, QuerySet, Value
from django.db.models.expressions import RawSQL

from dataflows.cells import BadCell, parse
from dataflows.errors import Conflict, Refused
from dataflows.models import Dataset, Revision
from dataflows.revisions import Change, revise
from dataflows.schema.tables import Row

TYPED_IN = "typed in"  # the sourceIdentifier of a row that came from no file


def add_row(dataset: Dataset, table: type[Row], cells: Mapping[str, Any]) -> tuple[Revision, Row]:
    """Add a row from cells by column name, and return the new revision and the row."""
    with revise(dataset, Revision.Kind.EDIT, f"Added a row to {table.table_name}") as change:
        values, unparsed = _parsed(dataset, table, cells)
        if not unparsed and all(value is None for value in values.values()):
            raise Refused("The row is empty. Fill in at least one field.")
        ever = table.objects.filter(dataset=dataset)
        if hasattr(table, "feature_id") and values.get("feature_id") is None and "feature_id" not in unparsed:
            values["feature_id"] = _next(ever, "feature_id")
        number = _next(change.before.rows(table), "row_number")
        row = table(source_identifier=TYPED_IN, row_number=number, unparsed=unparsed or None, **values)
        change.add([row])
    return change.revision, row


def change_row(
    dataset: Dataset, table: type[Row], row_id: int, cells: Mapping[str, Any]
) -> tuple[Revision, Row]:
    """Replace a row by a changed copy, and return the new revision and the copy.

    Cells that are not named keep their values.
    """
    with revise(dataset, Revision.Kind.EDIT, f"Changed a row of {table.table_name}") as change:
        values, unparsed = _parsed(dataset, table, cells)
        old = _current(change, table, [row_id])
        before = old.values_list("unparsed", flat=True).get() or {}
        unparsed |= {attname: text for attname, text in before.items() if attname not in values}
        changed: dict[str, Any] = {
            f.attname: Value(values[f.attname], f) for f in table._meta.fields if f.attname in values
        }
        # Value(None) would be JSON's null, not SQL's.
        changed["unparsed"] = Value(unparsed, JSONField()) if unparsed else RawSQL("NULL", (), JSONField())
        change.copy(old, **changed)
        change.remove(old)
    geometry = [column.attname for column in table.geometry_columns()]
    return change.revision, change.revision.rows(table).defer(*geometry).get(added=change.number)


def delete_rows(dataset: Dataset, table: type[Row], ids: Sequence[int]) -> Revision:
    """Delete all of these rows or, if one is no longer there, none."""
    if not ids:
        raise Refused("No row was chosen.")
    with revise(dataset, Revision.Kind.EDIT, f"Deleted from {table.table_name}") as change:
        change.remove(_current(change, table, ids))
    return change.revision


def _current(change: Change, table: type[Row], ids: Sequence[int]) -> QuerySet[Any]:
    rows = change.before.rows(table).filter(pk__in=ids)
    if rows.count() != len(set(ids)):
        raise Conflict(
            "Somebody has changed or deleted this row meanwhile. Look at it again before you edit it."
        )
    return rows


def _parsed(
    dataset: Dataset, table: type[Row], cells: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the values of the cells, and the texts of those that do not parse.

    As in a file, such a text is kept and becomes a finding.
    """
    values: dict[str, Any] = {}
    unparsed = {}
    for name, raw in cells.items():
        try:
            column = table.column(name)
        except KeyError as error:
            raise Refused(error.args[0]) from None
        try:
            values[column.attname] = parse(column, raw, dataset.country)
        except BadCell:
            values[column.attname] = None
            text = raw if isinstance(raw, str) else json.dumps(raw, default=str)
            unparsed[column.attname] = text.replace("\0", "")
    return values, unparsed


def _next(rows: QuerySet[Any], attname: str) -> int:
    return int(rows.aggregate(last=Max(attname))["last"] or 0) + 1
