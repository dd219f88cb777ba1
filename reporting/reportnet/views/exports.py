"""Exports: as jobs, and as pages of JSON."""

from collections.abc import Collection
from typing import Any

from django.core.cache import cache
from django.http import StreamingHttpResponse
from rest_framework import serializers

from dataflows.errors import Refused
from reporting.envelopes.audit import require
from reporting.reportnet import records
from reporting.reportnet.calls import Call, Locked, Target
from reporting.reportnet.exporting import CSV, XLSX, ZIPPED_CSV, Order, export
from reporting.reportnet.schemas import ReportnetTable
from reporting.reportnet.views.validation import current_run
from reporting.reportnet.waiting import pending_jobs, started, wait_until
from validation.findings import CAP, Level
from validation.models import Finding
from vocabularies.countries import ISO_CODES

PAGE_ROWS = 10_000
OLD_PAGING_SECONDS = 3600
CORRECT = "CORRECT"  # among the levels of a filter: rows without a finding


class Filters(serializers.Serializer):
    fieldValue = serializers.CharField(default="", allow_blank=True, allow_null=True)
    levelError = serializers.MultipleChoiceField(choices=[*Level, CORRECT], default=set, allow_null=True)
    qcCodes = serializers.CharField(default="", allow_blank=True, allow_null=True)
    idRules = serializers.CharField(default="", allow_blank=True, allow_null=True)


def export_dataset(call: Call, dataset_id: int, format: str) -> dict[str, Any]:
    target = _of_named_country(call, dataset_id)
    table_id = call.text("tableSchemaId") and target.table(call.text("tableSchemaId")).id
    return _ordered(call, target, Order(format, table_id, call.flag("includeAttachments")))


def export_dataset_file(call: Call, dataset_id: int | None = None) -> dict[str, Any]:
    format = _format(call, {"csv": ZIPPED_CSV, "zip": ZIPPED_CSV, "xlsx": XLSX})
    return _ordered(call, call.target(dataset_id), Order(format))


def export_table_file(call: Call) -> dict[str, Any]:
    target = call.target()
    table = target.table(call.text("tableSchemaId", required=True))
    filters = call.body(Filters)
    order = Order(_format(call, {"csv": CSV, "xlsx": XLSX}), table.id, containing=filters["fieldValue"] or "")
    levels = set(filters["levelError"] or (*Level, CORRECT))
    rules = {code.strip() for name in ("qcCodes", "idRules") for code in (filters[name] or "").split(",")} - {
        ""
    }
    if rules or len(levels) <= len(Level):
        faulty, chosen = _rows_with_findings(call, call.delivery(), table, levels, rules)
        if CORRECT in levels and not rules:
            order.without = sorted(faulty - chosen)
        else:
            order.only = sorted(chosen)
    return _ordered(call, target, order)


def export_page(call: Call, dataset_id: int) -> StreamingHttpResponse:
    target = _of_named_country(call, dataset_id)
    table_id, column, value = call.text("tableSchemaId"), call.text("columnName"), call.text("filterValue")
    tables = [target.table(table_id)] if table_id else target.schema.tables
    if value and not any(c.name.casefold() == column.casefold() for table in tables for c in table.columns):
        raise Refused(f"filterValue needs the name of a column as columnName, and “{column}” is none.")
    # FME reads back what it wrote without waiting for its imports.
    if target.envelope.draft_visible_to(call.user) and not wait_until(
        lambda: not pending_jobs(target).exists()
    ):
        raise Locked("Another job holds this dataset. Try again when it has ended.")
    revision, limit = target.revision(call.user), call.number("limit", PAGE_ROWS)
    first = _first_row(call, f"{target.id}:{table_id}", limit, revision.total if revision else None)
    part = slice(first, first + limit)
    pages = [records.page(table, revision, part, value and column, value) for table in tables]
    return StreamingHttpResponse(records.as_json(pages), content_type="application/json")


def _first_row(call: Call, what: str, limit: int, total: int | None) -> int:
    """`offset` counts rows. FME's old mode counts pages from 1, and is known by opening with limit=0."""
    assert call.user.api_key
    offset, name = call.number("offset", 0), f"reportnet-pages:{call.user.api_key.pk}:{what}"
    if not offset:
        cache.set(name, not limit, OLD_PAGING_SECONDS)
    elif cache.get(name) and (offset - 1) * limit < (total or PAGE_ROWS):
        cache.touch(name, OLD_PAGING_SECONDS)
        return (offset - 1) * limit
    return offset


def _of_named_country(call: Call, dataset_id: int) -> Target:
    target = call.target(dataset_id)
    codes = {ISO_CODES.get(code.upper(), code.upper()) for code in call.items("dataProviderCodes")}
    require(
        not (codes and target.dataset) or target.envelope.country in codes,
        f"Dataset {target.id} is of {target.envelope.country}, which dataProviderCodes leaves out.",
    )
    return target


def _format(call: Call, formats: dict[str, str]) -> str:
    if (wanted := call.text("mimeType", required=True).lower()) not in formats:
        raise Refused(f"mimeType is one of {', '.join(formats)}, not “{wanted}”.")
    return formats[wanted]


def _ordered(call: Call, target: Target, order: Order) -> dict[str, Any]:
    if order.format == XLSX and not target.dataset:
        raise Refused("Code lists are exported as CSV, JSON or Parquet.")
    job = export(call.user, target, order)
    return {"pollingUrl": started(job, target)["pollingUrl"], "status": "Preparing file"}


def _rows_with_findings(
    call: Call, target: Target, table: ReportnetTable, levels: Collection[str], rules: Collection[str]
) -> tuple[set[int], set[int]]:
    """Those with any, and those with one of these levels and rules."""
    groups = current_run(call, target).groups.filter(dataset=target.schema.name, table=table.name)
    wanted = groups.filter(level__in=levels, **({"code__in": rules} if rules else {}))
    if (groups if CORRECT in levels and not rules else wanted).filter(count__gt=CAP).exists():
        raise Refused(f"Only the first {CAP:,} rows that break a rule are known. Export without this filter.")
    rows = Finding.objects.exclude(row_id=None).values_list("row_id", flat=True)
    return set(filter(None, rows.filter(group__in=groups))), set(filter(None, rows.filter(group__in=wanted)))
