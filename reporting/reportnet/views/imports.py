"""Importing and deleting rows."""

import re
from pathlib import Path, PurePosixPath
from typing import Any

from django.core.files import File
from django.core.files.uploadedfile import TemporaryUploadedFile
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from dataflows.importing import ImportOptions, Mode
from dataflows.matching.candidates import names_of
from dataflows.readers import formats
from dataflows.readers.sheets import fold
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import Import
from reporting.envelopes.receiving import raw_file
from reporting.envelopes.storage import plain_name
from reporting.jobs.models import Job
from reporting.reportnet.bodies import uploaded_file
from reporting.reportnet.conventions import timestamp
from reporting.reportnet.errors import Locked
from reporting.reportnet.exporting import REPORTNET_EXPORT_JOB
from reporting.reportnet.polling import polling_url, record_ended_job
from reporting.reportnet.repeats import import_once
from reporting.reportnet.schemas import ReportnetTable
from reporting.reportnet.targets import Target
from reporting.reportnet.views.base import ReportnetView
from reporting.reportnet.waiting import (
    pending_jobs,
    wait_for_pending_jobs,
)
from reporting.workflow import code_lists, editing

UNNAMED = "upload.csv"  # what the EEA's client calls data that has no file name


class FileImportView(ReportnetView):
    """The import of a form's file into a country's dataset, or into the code lists."""

    answers_with_job = True  # version 1 of the route has an empty answer

    def post(self, request: Request, dataset_id: int) -> HttpResponse:
        target = self.ids.target(dataset_id)
        table_id = self.query["tableSchemaId"]
        table = target.table(table_id) if table_id else None
        job = self._import_rows(target, table) if target.dataset else self._add_codes(target, table)
        return _job_response(job, target) if self.answers_with_job else HttpResponse()

    def _import_rows(self, target: Target, table: ReportnetTable | None) -> Job:
        require_reporter(self.user, target.envelope)  # before the body is read
        mode = Mode.APPEND
        if self.query["replace"]:
            mode = Mode.REPLACE_TABLES if table else Mode.REPLACE
        file = uploaded_file(self.request)
        delimiter = _delimiter(self.query["delimiter"], file)
        options = ImportOptions(mode=mode, table=table.name if table else "", delimiter=delimiter)
        options.check()
        if not table and not self.query["integrationId"] and _is_misnamed(file, target):
            name = plain_name(file.name or "")
            names = ", ".join(f"{each.name}.csv" for each in target.schema.tables)
            why = f"{name} is not named after a table. Give tableSchemaId, or name it one of {names}."
            return record_ended_job(self.user, target, f"Import of {name}", Job.Status.REFUSED, why)
        return import_once(self.user, target, file, options)

    def _add_codes(self, target: Target, table: ReportnetTable | None) -> Job:
        obligation = target.envelope.obligation
        code_lists.require_may_add_codes(self.user, obligation)  # before the body is read
        file = uploaded_file(self.request)
        if table:
            file.name = f"{table.name}.csv"
        return code_lists.add_codes(self.user, obligation, file, replace=self.query["replace"])


class JsonImportView(ReportnetView):
    """The import of a JSON body, which goes to disk unparsed."""

    def post(self, request: Request, dataset_id: int) -> Response:
        target = self.ids.country_dataset(dataset_id)
        require_reporter(self.user, target.envelope)  # before the body is read
        options = ImportOptions(mode=Mode.REPLACE if self.query["replaceData"] else Mode.APPEND)
        with raw_file(request._request, "etlImport.json") as file:
            return _job_response(import_once(self.user, target, file, options), target)


class DeleteDataView(ReportnetView):
    """The emptying of a dataset or a table. It follows earlier imports, and is done before the answer."""

    def delete(self, request: Request, dataset_id: int, table_id: str = "") -> Response:
        target = self.ids.country_dataset(dataset_id)
        table = target.table(table_id) if table_id else None
        require_reporter(self.user, target.envelope)  # before the wait
        title = f"Emptying of {table.name if table else target.schema.title}"
        if not wait_for_pending_jobs(target):
            why = "Another job holds this dataset, and nothing was deleted. Try again when it has ended."
            record_ended_job(self.user, target, title, Job.Status.REFUSED, why, locked=True)
            raise Locked(why)
        revision = editing.clear(self.user, target.envelope, target.slug, table.model if table else None)
        job = record_ended_job(self.user, target, title, Job.Status.FINISHED, f"{revision.summary}.")
        return _job_response(job, target)


class ImportProcessView(ReportnetView):
    """Whether a job is about to change the dataset."""

    def get(self, request: Request, dataset_id: int) -> Response:
        target = self.ids.target(dataset_id)
        jobs = Job.objects.visible_to(self.user) & pending_jobs(target).exclude(
            kind=REPORTNET_EXPORT_JOB.name
        )
        job = jobs.last() if target.dataset else None
        return Response({"importInProgress": bool(job), "message": job.title if job else "Idle"})


class ImportStatisticsView(ReportnetView):
    """The last import into each table."""

    def get(self, request: Request, dataset_id: int) -> Response:
        target = self.ids.country_dataset(dataset_id)
        head = target.version(self.user).revision(target.slug)
        imports = Import.objects.filter(revision__dataset=head.dataset, revision__number__in=head.imports)
        latest = {
            table: imported
            for imported in imports.select_related("revision", "file")
            for table in imported.revision.moved("added")
        }
        return Response(
            {table.id: _statistics(table, latest.get(table.name)) for table in target.schema.tables}
        )


def _job_response(job: Job, target: Target) -> Response:
    return Response({"jobId": job.pk, "pollingUrl": polling_url(job, target)})


def _is_csv(file: File) -> bool:
    assert isinstance(file, TemporaryUploadedFile)
    return formats.sniff(Path(file.temporary_file_path())) == formats.TEXT


def _delimiter(given: str, file: File) -> str:
    """Return the delimiter to read the file with, or an empty one to let the reader find out.

    The client sends a pipe by default, whatever the file holds.
    """
    if given != "|":
        return given
    header = file.readline(2**16)
    return "|" if _is_csv(file) and not re.search(rb"[,;\t]", header) else ""


def _is_misnamed(file: File, target: Target) -> bool:
    """Tell whether this is a CSV file with a name of its own that is no table's."""
    if file.name == UNNAMED or not _is_csv(file):
        return False
    stem = fold(PurePosixPath(file.name or "").stem)
    return not any(table.model and stem in names_of(table.model) for table in target.schema.tables)


def _statistics(table: ReportnetTable, last: Import | None) -> dict[str, Any]:
    return {
        "lastImportDate": timestamp(last.revision.created_at) if last else None,
        "numberOfRecordsImported": last.revision.moved("added")[table.name] if last else 0,
        "fileExtension": PurePosixPath(last.file.name).suffix[1:].lower() if last else None,
    }
