"""Exports: as jobs, and as pages of JSON."""

from collections.abc import Collection

from django.core.cache import cache
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from dataflows.errors import Refused
from reporting.accounts.models import User
from reporting.envelopes.audit import require
from reporting.reportnet import records
from reporting.reportnet.bodies import AnyTypeJsonParser, validated_body
from reporting.reportnet.errors import Locked
from reporting.reportnet.exporting import CSV, XLSX, ZIPPED_CSV, ExportOrder, queue_export
from reporting.reportnet.parameters import PAGE_ROWS, split_at_commas
from reporting.reportnet.polling import polling_url
from reporting.reportnet.schemas import ReportnetTable
from reporting.reportnet.targets import Target
from reporting.reportnet.views.base import ReportnetView
from reporting.reportnet.waiting import (
    wait_for_pending_jobs,
    wait_for_verdict,
)
from validation.findings import CAP, Level
from validation.models import Finding, FindingGroup
from vocabularies.countries import ISO_CODES

OLD_PAGING_SECONDS = 3600
CORRECT = "CORRECT"  # among the levels of a filter: rows without a finding
ALL_LEVELS = {*Level, CORRECT}


class ExportFiltersSerializer(serializers.Serializer):
    fieldValue = serializers.CharField(default="", allow_blank=True, allow_null=True)
    levelError = serializers.MultipleChoiceField(choices=[*Level, CORRECT], default=set, allow_null=True)
    qcCodes = serializers.CharField(default="", allow_blank=True, allow_null=True)
    idRules = serializers.CharField(default="", allow_blank=True, allow_null=True)


class ZipExportView(ReportnetView):
    """A job that makes a ZIP of a dataset or of one table. Each version of the route has its `format`."""

    format = ""

    def get(self, request: Request, dataset_id: int) -> Response:
        target = self.ids.target(dataset_id)
        _require_country_among(self.query["dataProviderCodes"], target)
        order = ExportOrder(self.format)
        if table_id := self.query["tableSchemaId"]:
            order.table = target.table(table_id).id
        order.attachments = self.query["includeAttachments"]
        return _start_export(self.user, target, order)


class DatasetFileExportView(ReportnetView):
    """A job that makes a workbook, or a ZIP of CSV files."""

    def get(self, request: Request, dataset_id: int | None = None) -> Response:
        format = _format_for(self.query["mimeType"], {"csv": ZIPPED_CSV, "zip": ZIPPED_CSV, "xlsx": XLSX})
        return _start_export(self.user, self.ids.target(dataset_id), ExportOrder(format))


class TableFileExportView(ReportnetView):
    """A job that makes a file of the rows of one table that pass the body's filters."""

    parser_classes = [AnyTypeJsonParser]

    def post(self, request: Request) -> Response:
        target = self.ids.target()
        table = target.table(self.query.required("tableSchemaId"))
        filters = validated_body(request, ExportFiltersSerializer)
        format = _format_for(self.query["mimeType"], {"csv": CSV, "xlsx": XLSX})
        order = ExportOrder(format, table.id, containing=filters["fieldValue"] or "")
        levels = set(filters["levelError"] or ALL_LEVELS)
        rules = split_at_commas(filters["qcCodes"] or "", filters["idRules"] or "")
        if rules or levels != ALL_LEVELS:
            self._filter_by_findings(order, table, levels, rules)
        return _start_export(self.user, target, order)

    def _filter_by_findings(
        self, order: ExportOrder, table: ReportnetTable, levels: set[str], rules: set[str]
    ) -> None:
        """Limit the order to the rows that have a finding of these levels and rules."""
        target = self.ids.country_dataset()
        run = wait_for_verdict(self.user, target)
        groups = run.groups.filter(dataset=target.schema.name, table=table.name)
        wanted = groups.filter(level__in=levels)
        if rules:
            wanted = wanted.filter(code__in=rules)
        if CORRECT in levels and not rules:
            order.without = sorted(_row_ids(groups) - _row_ids(wanted))
        else:
            order.only = sorted(_row_ids(wanted))


class JsonPageView(ReportnetView):
    """A page of a dataset's rows as JSON, at once."""

    def get(self, request: Request, dataset_id: int) -> StreamingHttpResponse:
        target = self.ids.target(dataset_id)
        _require_country_among(self.query["dataProviderCodes"], target)
        table_id = self.query["tableSchemaId"]
        column_name, value = self.query["columnName"], self.query["filterValue"]
        tables = [target.table(table_id)] if table_id else target.schema.tables
        if not value:
            column_name = ""
        elif not any(table.find_column(column_name) for table in tables):
            raise Refused(
                f"filterValue needs the name of a column as columnName, and “{column_name}” is none."
            )
        # FME reads back what it wrote without waiting for its imports.
        if target.envelope.draft_visible_to(self.user) and not wait_for_pending_jobs(target):
            raise Locked("Another job holds this dataset. Try again when it has ended.")
        revision = target.revision(self.user)
        limit = self.query["limit"]
        first = self._first_row(f"{target.id}:{table_id}", limit, revision.total if revision else None)
        part = slice(first, first + limit)
        pages = [records.page_of_records(table, revision, part, column_name, value) for table in tables]
        return StreamingHttpResponse(records.as_json(pages), content_type="application/json")

    def _first_row(self, paged: str, limit: int, total: int | None) -> int:
        """Return the position of the page's first row.

        `offset` counts rows. FME's old mode counts pages from 1, and is known by opening with limit=0.
        """
        assert self.user.api_key
        offset = self.query["offset"]
        counts_pages = f"reportnet-pages:{self.user.api_key.pk}:{paged}"
        if not offset:
            cache.set(counts_pages, limit == 0, OLD_PAGING_SECONDS)
        elif cache.get(counts_pages) and (offset - 1) * limit < (total or PAGE_ROWS):
            cache.touch(counts_pages, OLD_PAGING_SECONDS)
            return (offset - 1) * limit
        return offset


def _require_country_among(codes: Collection[str], target: Target) -> None:
    """Refuse a country's dataset if `dataProviderCodes` names only other countries."""
    if codes and target.dataset:
        require(
            target.envelope.country in {ISO_CODES.get(code.upper(), code.upper()) for code in codes},
            f"Dataset {target.id} is of {target.envelope.country}, which dataProviderCodes leaves out.",
        )


def _format_for(mime_type: str, formats: dict[str, str]) -> str:
    wanted = mime_type.lower()
    if wanted not in formats:
        raise Refused(f"mimeType is one of {', '.join(formats)}, not “{wanted}”.")
    return formats[wanted]


def _start_export(user: User, target: Target, order: ExportOrder) -> Response:
    if order.format == XLSX and not target.dataset:
        raise Refused("Code lists are exported as CSV, JSON or Parquet.")
    job = queue_export(user, target, order)
    return Response({"pollingUrl": polling_url(job, target), "status": "Preparing file"})


def _row_ids(groups: QuerySet[FindingGroup]) -> set[int]:
    """Return the ids of the rows with findings in these groups, or refuse if not all of them are stored."""
    if groups.filter(count__gt=CAP).exists():
        raise Refused(f"Only the first {CAP:,} rows that break a rule are known. Export without this filter.")
    findings = Finding.objects.filter(group__in=groups).exclude(row_id=None)
    return {row_id for row_id in findings.values_list("row_id", flat=True) if row_id}
