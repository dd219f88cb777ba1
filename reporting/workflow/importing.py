"""Bringing a file into a dataset, and taking it out again."""

from dataclasses import asdict
from typing import Any

from django.core.files import File
from django.db import transaction

from dataflows import importing, revisions
from dataflows.errors import Conflict
from dataflows.importing import ImportOptions
from dataflows.models import Revision
from dataflows.progress import Progress
from reporting.accounts.models import User
from reporting.envelopes.audit import record, require_reporter
from reporting.envelopes.models import Envelope, Import, StoredFile
from reporting.envelopes.storage import local_path, store
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind, user_and_envelope
from reporting.workflow.checking import queue_validation


def import_file(
    user: User, envelope: Envelope, slug: str, file: File | StoredFile, options: ImportOptions | None = None
) -> Job:
    """Store a file and queue its import, which validation follows.

    A StoredFile is an earlier upload, to be read again with other options.
    """
    require_reporter(user, envelope)
    Version(envelope).revision(slug)
    options = options or ImportOptions()
    options.check()
    if isinstance(file, StoredFile):
        stored = envelope.files.get(pk=file.pk, kind=StoredFile.Kind.UPLOAD)
    else:
        stored = store(user, envelope, StoredFile.Kind.UPLOAD, file)
    with transaction.atomic():
        stored.save()
        settings = asdict(options)
        return IMPORT_JOB.enqueue(
            user, envelope, f"Import of {stored.name}", dataset=slug, file=stored.pk, options=settings
        )


def _import(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    require_reporter(user, envelope)
    stored = envelope.files.get(pk=job.arguments["file"])
    revision = read_into(envelope, job.arguments["dataset"], stored, job.arguments["options"], progress)
    return changed(user, envelope, "import_file", revision, file=stored.pk, sha256=stored.sha256)


IMPORT_JOB = job_kind("import", _import)


def read_into(
    envelope: Envelope, slug: str, stored: StoredFile, options: dict[str, Any], progress: Progress
) -> Revision:
    """Import a stored file into a dataset now, and note which revision it made."""
    with local_path(stored) as path:
        revision = importing.import_file(
            envelope.dataset(slug),
            path,
            stored.name,
            ImportOptions(**options),
            progress,
            period=envelope.obligation.cycle.period,
        )
    Import.objects.create(revision=revision, file=stored, options=options)
    return revision


def undo_import(user: User, envelope: Envelope, slug: str, number: int) -> Job:
    """Queue the removal of an import's rows. `number` is that of the revision that it made."""
    require_reporter(user, envelope)
    head = Version(envelope).revision(slug)
    if number not in head.imports:
        raise Conflict("This import is not in the dataset: it has been undone or replaced.")
    summary = head.dataset.revisions.get(number=number).summary
    return UNDO_JOB.enqueue(user, envelope, f"Undo of: {summary}", dataset=slug, number=number)


def _undo(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    require_reporter(user, envelope)
    imported = envelope.dataset(job.arguments["dataset"]).revisions.get(number=job.arguments["number"])
    return changed(user, envelope, "undo_import", revisions.undo_import(imported))


UNDO_JOB = job_kind("undo", _undo)


def changed(
    user: User, envelope: Envelope, action: str, revision: Revision, **details: Any
) -> dict[str, Any]:
    """Write the audit entry of a new revision, queue the checks, and return a job's result."""
    schema = revision.dataset.schema
    moved = {direction: revision.moved(direction) for direction in ("added", "removed")}
    counts = [f"{sum(rows.values()):,} {direction}" for direction, rows in moved.items() if rows]
    summary = f"{schema.title}: {revision.summary} (rows: {', '.join(counts) or 'none'})."
    details = {"dataset": schema.name, "revision": revision.number, **moved, **details}
    record(user, envelope, action, summary, **details)
    is_edit = revision.kind == Revision.Kind.EDIT and not schema.is_declaration
    checks = queue_validation(user, envelope, after_pause=is_edit)
    return {"message": summary, "validation_job": checks.pk, **details}
