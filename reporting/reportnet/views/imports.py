"""Importing and deleting rows."""

import re
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path, PurePosixPath
from typing import Any

from django.core.files import File
from django.core.files.uploadedfile import TemporaryUploadedFile
from django.utils import timezone

from dataflows.importing import ImportOptions, Mode
from dataflows.locks import advisory_lock
from dataflows.matching.candidates import names_of
from dataflows.readers import formats
from dataflows.readers.sheets import fold
from reporting.envelopes.audit import require, require_reporter
from reporting.envelopes.models import Import, StoredFile
from reporting.envelopes.receiving import raw_file
from reporting.envelopes.storage import plain_name, sha256_of_upload
from reporting.jobs.models import Job
from reporting.reportnet.calls import Call, Locked, Target
from reporting.reportnet.exporting import REPORTNET_EXPORT_JOB
from reporting.reportnet.schemas import ReportnetTable
from reporting.reportnet.views.metadata import is_unlocked, timestamp
from reporting.reportnet.waiting import ended_job, pending_jobs, started, wait_until
from reporting.workflow import editing, importing
from reporting.workflow.reference_data import load_reference

REPEATS_WITHIN = timedelta(hours=1)  # of the end of the first import
UNNAMED = "upload.csv"  # what the EEA's client calls data that has no file name


def import_file(call: Call, dataset_id: int) -> dict[str, Any]:
    target = call.target(dataset_id)
    table = target.table(table_id) if (table_id := call.text("tableSchemaId")) else None
    if not target.dataset:
        return started(_add_codes(call, target, table), target)
    require_reporter(call.user, target.envelope)
    replacing = Mode.REPLACE_TABLES if table else Mode.REPLACE
    mode, file = replacing if call.flag("replace") else Mode.APPEND, call.file()
    options = ImportOptions(mode=mode, table=table.name if table else "", delimiter=_delimiter(call, file))
    options.check()
    if not (table or call.text("integrationId")) and _is_misnamed(file, target):
        name, names = plain_name(file.name or ""), ", ".join(f"{t.name}.csv" for t in target.schema.tables)
        why = f"{name} is not named after a table. Give tableSchemaId, or name it one of {names}."
        return started(ended_job(call.user, target, f"Import of {name}", Job.Status.REFUSED, why), target)
    return started(_import_once(call, target, file, options), target)


def import_file_silently(call: Call, dataset_id: int) -> None:
    import_file(call, dataset_id)


def import_json(call: Call, dataset_id: int) -> dict[str, Any]:
    target = call.delivery(dataset_id)
    require_reporter(call.user, target.envelope)
    options = ImportOptions(mode=Mode.REPLACE if call.flag("replaceData") else Mode.APPEND)
    with raw_file(call.request, "etlImport.json") as body:
        return started(_import_once(call, target, body, options), target)


def _is_csv(file: File) -> bool:
    assert isinstance(file, TemporaryUploadedFile)
    return formats.sniff(Path(file.temporary_file_path())) == formats.TEXT


def _delimiter(call: Call, file: File) -> str:
    """The client sends a pipe by default, whatever the file holds. Empty lets the reader find out."""
    if (given := call.text("delimiter") or "|") != "|":
        return given
    header = file.readline(2**16)
    return "|" if _is_csv(file) and not re.search(rb"[,;\t]", header) else ""


def _is_misnamed(file: File, target: Target) -> bool:
    if file.name == UNNAMED or not _is_csv(file):
        return False
    stem = fold(PurePosixPath(file.name or "").stem)
    return not any(table.model and stem in names_of(table.model) for table in target.schema.tables)


def _import_once(call: Call, target: Target, file: File, options: ImportOptions) -> Job:
    """The client sends an upload again after a time-out, with no key to know it by. It gets the first job."""
    sha256 = sha256_of_upload(file)
    # The repeat may arrive while the first is still being stored.
    with advisory_lock(f"upload {target.id} {sha256}", wait=True):
        same = StoredFile.objects.filter(
            envelope=target.envelope, sha256=sha256, name=plain_name(file.name or "")
        )
        first = (
            Job.objects.visible_to(call.user)
            .filter(envelope=target.envelope, user=call.user, kind=importing.IMPORT_JOB.name)
            .filter(arguments__contains={"dataset": target.slug, "options": asdict(options)})
            .first()
        )
        if first and same.filter(pk=first.arguments["file"]).exists() and _is_last_change(first, target):
            return first
        return importing.import_file(call.user, target.envelope, target.slug, file, options)


def _is_last_change(job: Job, target: Target) -> bool:
    assert target.dataset
    if pending_jobs(target).filter(pk__gt=job.pk).exists():
        return False
    if not job.ended_at:
        return True
    recent = job.ended_at > timezone.now() - REPEATS_WITHIN
    return recent and job.result.get("revision") == target.dataset.head().number


def _add_codes(call: Call, target: Target, table: ReportnetTable | None) -> Job:
    require(
        is_unlocked(target.envelope.obligation), "The code lists are locked. A custodian can unlock them."
    )
    require(call.user.is_custodian, "Only a custodian can add codes, with a key for all dataflows.")
    file = call.file()
    if table:
        file.name = f"{table.name}.csv"
    return load_reference(call.user, file, replace=call.flag("replace"))


def delete_dataset(call: Call, dataset_id: int) -> dict[str, Any]:
    target = call.delivery(dataset_id)
    return started(_delete(call, target, None), target)


def delete_table(call: Call, dataset_id: int, table_id: str) -> dict[str, Any]:
    target = call.delivery(dataset_id)
    return started(_delete(call, target, target.table(table_id)), target)


def _delete(call: Call, target: Target, table: ReportnetTable | None) -> Job:
    """Done before the answer, and after the imports that were asked for earlier."""
    require_reporter(call.user, target.envelope)
    title = f"Emptying of {table.name if table else target.schema.title}"
    if not wait_until(lambda: not pending_jobs(target).exists()):
        why = "Another job holds this dataset, and nothing was deleted. Try again when it has ended."
        ended_job(call.user, target, title, Job.Status.REFUSED, why, locked=True)
        raise Locked(why)
    revision = editing.clear(call.user, target.envelope, target.slug, table.model if table else None)
    return ended_job(call.user, target, title, Job.Status.FINISHED, f"{revision.summary}.")


def import_process(call: Call, dataset_id: int) -> dict[str, Any]:
    target = call.target(dataset_id)
    jobs = Job.objects.visible_to(call.user) & pending_jobs(target).exclude(kind=REPORTNET_EXPORT_JOB.name)
    job = jobs.last() if target.dataset else None
    return {"importInProgress": bool(job), "message": job.title if job else "Idle"}


def import_statistics(call: Call, dataset_id: int) -> dict[str, Any]:
    target = call.delivery(dataset_id)
    head = target.version(call.user).revision(target.slug)
    imports = Import.objects.filter(revision__dataset=head.dataset, revision__number__in=head.imports)
    latest = {
        table: imported
        for imported in imports.select_related("revision", "file")
        for table in imported.revision.moved("added")
    }
    return {table.id: _statistics(table, latest.get(table.name)) for table in target.schema.tables}


def _statistics(table: ReportnetTable, last: Import | None) -> dict[str, Any]:
    return {
        "lastImportDate": timestamp(last.revision.created_at) if last else None,
        "numberOfRecordsImported": last.revision.moved("added")[table.name] if last else 0,
        "fileExtension": PurePosixPath(last.file.name).suffix[1:].lower() if last else None,
    }
