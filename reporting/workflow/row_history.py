"""Following a row through edits. An edit puts a new row in its place, and links and forms name the old."""

from typing import Any

from django.db.models import QuerySet

from dataflows.models import Revision
from dataflows.schema.tables import Row
from reporting.envelopes.versions import Version

PLACE = ("origin", "source_identifier", "sheet", "row_number")  # what an edit leaves as it is


def addressable_rows(version: Version, revision: Revision, table: type[Row]) -> QuerySet[Any]:
    """Return the rows that an address may name: a release's own, or all that a draft has ever had."""
    if version.release:
        return revision.rows(table)
    return table.objects.filter(dataset=revision.dataset)


def successor_among(rows: QuerySet[Any], seen: Row) -> Row | None:
    """Return the row itself if it is among `rows`, or else the one that an edit has put in its place."""
    place = {name: getattr(seen, name) for name in PLACE}
    return rows.filter(pk=seen.pk).first() or rows.filter(**place).first()
