"""Starting a validation, and its results in groups."""

from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

from dataflows.errors import Refused
from reporting.reportnet.targets import Target
from reporting.reportnet.views.base import ReportnetView
from reporting.reportnet.waiting import (
    wait_for_acceptance,
    wait_for_verdict,
)
from reporting.workflow import checking
from validation.findings import Level
from validation.models import Finding, FindingGroup, Run
from validation.report import Report

Items = list[dict[str, Any]]

PAGE_SIZE = 20  # only for a script that asks for a page
# Each filter's parameter, and the key of an item that it looks at.
FILTERS = {
    "levelErrorsFilter": "levelError",
    "typeEntitiesFilter": "typeEntity",
    "tableFilter": "nameTableSchema",
    "fieldValueFilter": "nameFieldSchema",
}
# Each value of the parameter `headers`, and the key that it sorts by.
SORTED_BY = {"tableSchemaName": "nameTableSchema", "fieldSchemaName": "nameFieldSchema"}
SORTED_BY |= {key: key for key in (*FILTERS.values(), "shortCode", "message", "numberOfRecords")}


class AddValidationView(ReportnetView):
    """The start of a validation. The answer is the job's id, as a bare number."""

    def put(self, request: Request, dataset_id: int) -> Response:
        envelope = self.ids.country_dataset(dataset_id).envelope
        return Response(checking.validate(self.user, envelope).pk)


class GroupedFindingsView(ReportnetView):
    """The findings on a dataset as it is now, an item for each group."""

    counts_as_text = False  # as the route that ends in DL has them

    def get(self, request: Request, dataset_id: int) -> Response:
        target = self.ids.country_dataset(dataset_id)
        run = wait_for_verdict(self.user, target)
        items = _items(run, target)
        acceptance = wait_for_acceptance(self.user, target)
        filtered = self._filtered(items)
        page = self._page(self._sorted(filtered))
        if self.counts_as_text:
            page = [item | {"numberOfRecords": str(item["numberOfRecords"])} for item in page]
        return Response(
            {
                "idDataset": target.id,
                "idDatasetSchema": target.schema.id,
                "nameDataset": target.envelope.country_name,
                "totalErrors": sum(item["numberOfRecords"] for item in items),
                "totalRecords": sum(run.tables[target.schema.name].values()),
                "totalFilteredRecords": len(filtered),
                "errors": page,
                "releasable": run.releasable,
                "notChecked": run.not_checked,
                # Apart from `errors`, which in Reportnet holds the validation alone.
                "acceptanceErrors": _items(acceptance, target) if acceptance else None,
            }
        )

    def _filtered(self, items: Items) -> Items:
        for parameter, key in FILTERS.items():
            if wanted := self.query[parameter]:
                items = [item for item in items if item[key] in wanted]
        return items

    def _sorted(self, items: Items) -> Items:
        header = self.query["headers"]
        if not header:
            return items
        if header not in SORTED_BY:
            raise Refused(f"headers is one of {', '.join(SORTED_BY)}, not “{header}”.")
        key = SORTED_BY[header]
        return sorted(
            items,
            key=lambda item: Level(item[key]).rank if key == "levelError" else item[key],
            reverse=not self.query["asc"],
        )

    def _page(self, items: Items) -> Items:
        size, number = self.query["pageSize"], self.query["pageNum"]
        if number is None:
            return items[:size]
        if size is None:
            size = PAGE_SIZE
        return items[number * size : (number + 1) * size]


def _items(run: Run, target: Target) -> Items:
    """Return a dataset's groups of findings, with those that concern the envelope as a whole."""
    return [_item(group) for group in Report([run]).groups(1, dataset__in=("", target.schema.name))]


def _item(group: Any) -> dict[str, Any]:
    (first,) = group.examples
    return {
        "levelError": group.level,
        "typeEntity": _entity_type(group, first),
        "shortCode": group.code,
        "idRule": group.code,
        "message": first.message if group.count == 1 else f"{group.rule.title}. The first: {first.message}",
        "nameTableSchema": group.table,
        "nameFieldSchema": group.field,
        "numberOfRecords": group.count,
    }


def _entity_type(group: FindingGroup, first: Finding) -> str:
    """Return Reportnet's word for what the group's findings are about."""
    if group.field:
        return "FIELD"
    if not group.table:
        return "DATASET"
    return "RECORD" if first.row_id else "TABLE"
