"""Changing a draft's rows by hand. Cells are given as text or JSON values, by official or attribute name."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from django.db import OperationalError, connection, transaction
from psycopg.errors import LockNotAvailable

from dataflows import editing, revisions
from dataflows.errors import Conflict
from dataflows.models import Dataset, Revision
from dataflows.schema.tables import Row
from reporting.accounts.models import User
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.workflow.importing import changed


def add_row(user: User, envelope: Envelope, slug: str, table: type[Row], cells: Mapping[str, Any]) -> Row:
    with _editing(user, envelope, slug) as dataset:
        revision, row = editing.add_row(dataset, table, cells)
        changed(user, envelope, "add_row", revision)
        return row


def change_row(
    user: User, envelope: Envelope, slug: str, table: type[Row], row_id: int, cells: Mapping[str, Any]
) -> Row:
    """Set these cells of a row, and return the row that replaces it.

    It has a new id. So an edit of the old one, made meanwhile, raises Conflict.
    """
    with _editing(user, envelope, slug) as dataset:
        revision, row = editing.change_row(dataset, table, row_id, cells)
        changed(user, envelope, "change_row", revision, before=row_id, after=row.pk)
        return row


def delete_rows(user: User, envelope: Envelope, slug: str, table: type[Row], ids: Sequence[int]) -> Revision:
    with _editing(user, envelope, slug) as dataset:
        revision = editing.delete_rows(dataset, table, ids)
        changed(user, envelope, "delete_rows", revision)
        return revision


def clear(user: User, envelope: Envelope, slug: str, table: type[Row] | None = None) -> Revision:
    """Delete all rows of a table, or without one of the whole dataset."""
    with _editing(user, envelope, slug) as dataset:
        revision = revisions.clear(dataset, table)
        changed(user, envelope, "clear", revision)
        return revision


@contextmanager
def _editing(user: User, envelope: Envelope, slug: str) -> Iterator[Dataset]:
    """Authorise and open a transaction that gives up rather than hang behind a long import."""
    require_reporter(user, envelope)
    dataset = Version(envelope).revision(slug).dataset
    try:
        with transaction.atomic():
            with connection.cursor() as cursor:
                cursor.execute("SET LOCAL lock_timeout = '5s'")
            yield dataset
    except OperationalError as error:
        if isinstance(error.__cause__, LockNotAvailable):
            raise Conflict("A job is changing this dataset. Try again when it has ended.") from error
        raise
