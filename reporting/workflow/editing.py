"""Changing a draft's rows by hand. Cells are given as text or JSON values, by official or attribute name."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from django.db import OperationalError, connection, transaction
from psycopg.errors import LockNotAvailable

from dataflows import editing, revisions
from dataflows.errors import Conflict
from dataflows.models import Dataset, Revision
from dataflows.progress import Progress
from dataflows.schema.tables import Row
from reporting.accounts.models import User
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind, user_and_envelope
from reporting.workflow.importing import changed
from validation.findings import CAP
from validation.repair.repairing import repair_geometries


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


def repair(user: User, envelope: Envelope, slug: str) -> Job:
    """Queue the repair of a dataset's invalid geometries."""
    require_reporter(user, envelope)
    title = Version(envelope).revision(slug).dataset.schema.title
    return REPAIR_JOB.enqueue(user, envelope, f"Repair of geometries in {title}", dataset=slug)


def _repair(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    require_reporter(user, envelope)
    done = repair_geometries(envelope.dataset(job.arguments["dataset"]), progress)
    result = changed(
        user, envelope, "repair", done.revision, area_before=done.area_before, area_after=done.area_after
    )
    return result | {"rows": [asdict(row) for row in done.rows[:CAP]]}


REPAIR_JOB = job_kind("repair", _repair)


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
