"""Starting a validation, and its results in groups."""

from typing import Any

from dataflows.errors import Refused
from reporting.reportnet.calls import Call, Locked, Target
from reporting.reportnet.waiting import pending_jobs, unfinished, wait_until
from reporting.workflow import checking
from validation.findings import Level, Stage
from validation.models import Run
from validation.report import Report

PAGE_SIZE = 20  # only for a script that asks for a page
FILTERS = {
    "levelErrorsFilter": "levelError",
    "typeEntitiesFilter": "typeEntity",
    "tableFilter": "nameTableSchema",
    "fieldValueFilter": "nameFieldSchema",
}
SORTED_BY = {"tableSchemaName": "nameTableSchema", "fieldSchemaName": "nameFieldSchema"}
SORTED_BY |= {key: key for key in (*FILTERS.values(), "shortCode", "message", "numberOfRecords")}


def validate(call: Call, dataset_id: int) -> int:
    return checking.validate(call.user, call.delivery(dataset_id).envelope).pk


def current_run(call: Call, target: Target) -> Run:
    """The verdict on the data as the calls so far leave it. Without one, an error: never "no errors"."""

    def verdict() -> Run | None:
        version = target.version(call.user)
        return version.run(Stage.VALIDATION) if version.release or not pending_jobs(target).exists() else None

    if run := verdict():
        return run
    job = unfinished(target.envelope).filter(kind=checking.VALIDATION_JOB.name).first()
    job = job or checking.validate(call.user, target.envelope)
    wait_until(lambda: not unfinished(target.envelope).exists())
    if run := verdict():
        return run
    raise Locked(f"The data has not been validated as it is now. Poll job {job.pk}, and then ask again.")


def results(call: Call, dataset_id: int, count_as: type = int) -> dict[str, Any]:
    target = call.delivery(dataset_id)
    run = current_run(call, target)
    # What concerns the envelope as a whole shows with each of its datasets.
    found = [_item(group) for group in Report([run]).groups(1, dataset__in=("", target.schema.name))]
    items = found
    for parameter, key in FILTERS.items():
        if wanted := call.items(parameter):
            items = [item for item in items if item[key] in wanted]
    return {
        "idDataset": target.id,
        "idDatasetSchema": target.schema.id,
        "nameDataset": target.envelope.country_name,
        "totalErrors": sum(item["numberOfRecords"] for item in found),
        "totalRecords": sum(run.tables[target.schema.name].values()),
        "totalFilteredRecords": len(items),
        "errors": [
            item | {"numberOfRecords": count_as(item["numberOfRecords"])} for item in _page(call, items)
        ],
        "releasable": run.releasable,
        "notChecked": run.not_checked,
    }


def _item(group: Any) -> dict[str, Any]:
    (first,) = group.examples
    in_table = "RECORD" if first.row_id else "TABLE"
    return {
        "levelError": group.level,
        "typeEntity": "FIELD" if group.field else in_table if group.table else "DATASET",
        "shortCode": group.code,
        "idRule": group.code,
        "message": first.message if group.count == 1 else f"{group.rule.title}. The first: {first.message}",
        "nameTableSchema": group.table,
        "nameFieldSchema": group.field,
        "numberOfRecords": group.count,
    }


def _page(call: Call, items: list[dict[str, Any]]) -> list[dict[str, Any]]:
    if header := call.text("headers"):
        if not (key := SORTED_BY.get(header)):
            raise Refused(f"headers is one of {', '.join(SORTED_BY)}, not “{header}”.")
        items = sorted(
            items,
            key=lambda item: Level(item[key]).rank if key == "levelError" else item[key],
            reverse=not call.flag("asc", True),
        )
    size = call.number("pageSize", PAGE_SIZE if call.text("pageNum") else len(items))
    first = call.number("pageNum", 0) * size
    return items[first : first + size]
