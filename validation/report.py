"""The report that `noiseport check` prints and the API serves."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import Prefetch, QuerySet

from dataflows.models import Revision
from dataflows.schema.tables import Row
from validation.findings import Level
from validation.models import Finding, FindingGroup, Run
from validation.rules import RULES

EXAMPLES = 100  # per group; the CSV download and the API's list of findings have all that are stored


def report(runs: Iterable[Run], examples: int = EXAMPLES) -> dict[str, Any]:
    runs = list(runs)
    first = Prefetch("findings", Finding.objects.defer("extent")[:examples], to_attr="examples")
    groups = FindingGroup.objects.filter(run__in=runs).select_related("run").prefetch_related(first)
    tables = {name: counts for run in runs for name, counts in run.tables.items()}
    not_checked = {(entry["rule"], entry["why"]): entry for run in runs for entry in run.not_checked}
    return {
        "releasable": all(run.releasable for run in runs),
        "stages": list(dict.fromkeys(str(run.stage) for run in runs)),
        "totals": {level.value: sum(run.totals[level] for run in runs) for level in Level},
        "datasets": [{"dataset": name, "tables": counts} for name, counts in tables.items()],
        "findings": [_group(group) for group in sorted(groups, key=lambda group: Level(group.level).rank)],
        "not_checked": list(not_checked.values()),
    }


def _group(group: Any) -> dict[str, Any]:
    return {
        "rule": group.code,
        "level": group.level,
        "stage": group.run.stage,
        "dataset": group.dataset or None,
        "table": group.table or None,
        "field": group.field or None,
        "count": group.count,
        "title": group.rule.title,
        "explanation": group.rule.explanation,
        "remedy": group.rule.remedy,
        "examples": [example(finding) for finding in group.examples],
    }


def example(finding: Finding) -> dict[str, Any]:
    return {
        "row": finding.row_number,
        "value": finding.value,
        "message": finding.message,
        "location": [round(x, 2) for x in finding.location.coords] if finding.location else None,
        "file": finding.source_identifier or None,
        "sheet": finding.sheet or None,
    }


def groups_of(runs: Iterable[Run], examples: int = 5, **only: str) -> list[FindingGroup]:
    """Gravest first, each with its first findings as `examples`. Two queries."""
    first = Prefetch("findings", Finding.objects.defer("extent")[:examples], to_attr="examples")
    groups = (
        FindingGroup.objects.filter(run__in=list(runs), **only).select_related("run").prefetch_related(first)
    )
    return sorted(groups, key=lambda group: Level(group.level).rank)


def totals_of(runs: list[Run]) -> dict[str, int]:
    return {level.value: sum(run.totals[level] for run in runs) for level in Level}


def findings_in(runs: list[Run], revision: Revision, table: type[Row]) -> QuerySet[Finding]:
    here = {"group__dataset": revision.dataset.name, "group__table": table.table_name}
    return Finding.objects.filter(group__run__in=runs, **here)


CSV_COLUMNS = {
    "level": "group__level",
    "rule": "group__code",
    "stage": "group__run__stage",
    "dataset": "group__dataset",
    "table": "group__table",
    "field": "group__field",
    "file": "source_identifier",
    "sheet": "sheet",
    "row": "row_number",
    "value": "value",
    "message": "message",
    "findings of this kind": "group__count",
}


def csv_rows(runs: list[Run]) -> Iterator[list[Any]]:
    yield [*CSV_COLUMNS, "x (EPSG:3035)", "y (EPSG:3035)", "how to mend it"]
    for level in Level:
        findings = Finding.objects.filter(group__run__in=runs, group__level=level)
        for *cells, location in findings.values_list(*CSV_COLUMNS.values(), "location").iterator():
            place = [round(x, 2) for x in location.coords] if location else [None, None]
            yield [*cells, *place, RULES[cells[1]].remedy]
    for run in runs:
        for entry in run.not_checked:
            known = {
                "level": "NOT CHECKED",
                "rule": entry["rule"],
                "stage": run.stage,
                "message": entry["why"],
            }
            yield [*map(known.get, CSV_COLUMNS), None, None, None]
