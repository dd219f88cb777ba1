"""The verdict as people and scripts get it: on pages, through both APIs and from `noiseport check`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from django.db.models import FloatField, Func, Prefetch, QuerySet

from dataflows.catalogue import DATAFLOWS
from dataflows.conventions import defuse
from dataflows.plurals import counted
from validation.findings import CAP, Level, Stage
from validation.models import Finding, FindingGroup, Run
from validation.rules import RULES

EXAMPLES = 100  # per group in JSON; the CSV download and the API's list of findings have all that are stored
SHOWN_EXAMPLES = 5  # per group on a page
FARTHEST_PLACE = 1e9  # metres from the origin. Neither JSON nor a spatial index can hold the infinite.
NOT_LISTED, NOT_CHECKED = "NOT LISTED", "NOT CHECKED"  # what a download says in place of a level

Columns = Mapping[str, Callable[[Finding], Any]]  # by title

CSV_COLUMNS: Columns = {
    "level": lambda finding: finding.group.level,
    "rule": lambda finding: finding.group.code,
    "stage": lambda finding: finding.group.run.stage,
    "dataset": lambda finding: finding.group.dataset,
    "table": lambda finding: finding.group.table,
    "field": lambda finding: finding.group.field,
    "file": lambda finding: finding.source_identifier,
    "sheet": lambda finding: finding.sheet,
    "row": lambda finding: finding.row_number,
    "value": lambda finding: finding.value,
    "message": lambda finding: finding.message,
    "findings of this kind": lambda finding: finding.group.count,
    "x (EPSG:3035)": lambda finding: round(finding.location.x, 2) if finding.location else None,
    "y (EPSG:3035)": lambda finding: round(finding.location.y, 2) if finding.location else None,
    "how to mend it": lambda finding: finding.group.rule.remedy,
}


class Report:
    """What some runs have found, taken together."""

    def __init__(self, runs: Iterable[Run] = (), left_out: Iterable[str] = ()) -> None:
        self.runs = list(runs)
        self._left_out = list(left_out)

    @classmethod
    def of_stages(cls, validation: Run | None, acceptance: Run | None) -> Report:
        """Return one version's report. Without validation it is empty: the rest would pass for the whole."""
        return cls(filter(None, (validation, acceptance)) if validation else ())

    def without(self, dataset: str) -> Report:
        """Return the report without the findings of one dataset."""
        return Report(self.runs, [*self._left_out, dataset])

    @property
    def has_verdict(self) -> bool:
        """Whether the data has been validated. If not, the lack of findings says nothing."""
        return self.validation is not None

    @property
    def is_whole(self) -> bool:
        """Whether both stages have run. Only then does a count of zero mean that nothing was found."""
        return all(self.run(stage) for stage in Stage)

    @property
    def validation(self) -> Run | None:
        return self.run(Stage.VALIDATION)

    @property
    def acceptance(self) -> Run | None:
        return self.run(Stage.ACCEPTANCE)

    def run(self, stage: str) -> Run | None:
        return next((run for run in self.runs if run.stage == stage), None)

    @property
    def releasable(self) -> bool:
        return not self.totals[Level.BLOCKER]

    @cached_property
    def totals(self) -> dict[str, int]:
        """The number of findings at each level, gravest first."""
        totals = {level.value: sum(run.totals[level] for run in self.runs) for level in Level}
        for group in FindingGroup.objects.filter(run__in=self.runs, dataset__in=self._left_out):
            totals[group.level] -= group.count
        return totals

    @property
    def unlisted(self) -> int:
        """The number of findings that are counted but not stored, since their group is over the cap."""
        return sum(group.count - CAP for group in self.groups(count__gt=CAP))

    @property
    def not_checked(self) -> list[dict[str, str]]:
        """Each `rule` that could not run and `why`, once for each reason."""
        entries = {(entry["rule"], entry["why"]): entry for run in self.runs for entry in run.not_checked}
        return list(entries.values())

    @property
    def without_result(self) -> list[dict[str, str]]:
        """The rules of `not_checked`, followed by those that have not ended."""
        return [*self.not_checked, *self._still_to_run()]

    @cached_property
    def has_places(self) -> bool:
        """Whether any finding can be shown on a map."""
        return self.placed_findings().exists()

    def groups(self, examples: int | None = None, **only: Any) -> list[FindingGroup]:
        """Return the groups that match `only`, gravest first, each with so many findings as `examples`."""
        groups = FindingGroup.objects.filter(run__in=self.runs, **only).select_related("run")
        groups = groups.exclude(dataset__in=self._left_out)
        if examples is not None:
            first = Finding.objects.defer("extent")[:examples]
            groups = groups.prefetch_related(Prefetch("findings", first, to_attr="examples"))  # type: ignore[no-redef]
        return sorted(groups, key=lambda group: Level(group.level).rank)

    def findings(self, **only: Any) -> QuerySet[Finding]:
        """Return the stored findings of the groups that match `only`."""
        of_group = {f"group__{name}": value for name, value in only.items()}
        findings = Finding.objects.filter(group__run__in=self.runs, **of_group)
        return findings.exclude(group__dataset__in=self._left_out)

    def placed_findings(self, **only: Any) -> QuerySet[Any]:
        """Return those of `findings` that have a place, each with its `x` and `y`."""
        x, y = (Func("location", function=name, output_field=FloatField()) for name in ("ST_X", "ST_Y"))
        finite = (-FARTHEST_PLACE, FARTHEST_PLACE)
        findings: QuerySet[Any] = self.findings(**only).annotate(x=x, y=y)
        return findings.filter(x__range=finite, y__range=finite)

    def faulty_rows(self, dataset: str, table: str) -> QuerySet[Finding, Any]:
        """Return the ids of a table's rows that have more than information, for use in a query."""
        findings = self.findings(dataset=dataset, table=table).exclude(group__level=Level.INFO)
        return findings.exclude(row_id=None).values("row_id")

    def findings_by_row(self, dataset: str, table: str, ids: Iterable[int]) -> dict[int, list[Finding]]:
        """Return the findings of each of these rows, gravest first."""
        by_row: dict[Any, list[Finding]] = {row_id: [] for row_id in ids}
        found = self.findings(dataset=dataset, table=table).filter(row_id__in=by_row)
        found = found.select_related("group").defer("extent")
        for finding in sorted(found, key=lambda finding: Level(finding.group.level).rank):
            by_row[finding.row_id].append(finding)
        return by_row

    def as_json(self, examples: int = EXAMPLES) -> dict[str, Any]:
        """Return what `noiseport check --format json` prints and the API serves."""
        tables = {name: counts for run in self.runs for name, counts in run.tables.items()}
        return {
            "releasable": self.releasable,
            "stages": list(dict.fromkeys(str(run.stage) for run in self.runs)),
            "complete": self.is_whole,
            "totals": dict(self.totals),
            "datasets": [{"dataset": name, "tables": counts} for name, counts in tables.items()],
            "findings": [_group_as_json(group) for group in self.groups(examples)],
            "not_checked": self.without_result,
        }

    def finding_rows(self, columns: Columns, **only: Any) -> Iterator[list[Any]]:
        """Yield the titles and then each stored finding, gravest first, as text that no spreadsheet runs."""
        yield list(columns)
        for group in self.groups(**only):
            for finding in group.findings.defer("extent"):
                yield _defused(cell_of(finding) for cell_of in columns.values())

    def csv_rows(self) -> Iterator[list[Any]]:
        """Yield the rows of the portal's CSV download: the findings, those not listed, and the unchecked."""
        yield from self.finding_rows(CSV_COLUMNS)
        for group in self.groups(count__gt=CAP):
            left_over = Finding(group=group, message=not_listed(group), source_identifier="", sheet="")
            cells = {title: cell_of(left_over) for title, cell_of in CSV_COLUMNS.items()}
            yield _defused((cells | {"level": NOT_LISTED}).values())
        for entry in self.without_result:
            rule = RULES[entry["rule"]]
            cells = {"level": NOT_CHECKED, "rule": rule.code, "stage": rule.stage, "message": entry["why"]}
            yield _defused(cells.get(title) for title in CSV_COLUMNS)

    def _still_to_run(self) -> list[dict[str, str]]:
        """Return the acceptance checks that have not ended, in the form of `not_checked`."""
        if self.validation is None or self.acceptance:
            return []
        dataflow = DATAFLOWS[self.validation.dataflow]
        return [
            {"rule": rule.code, "why": "The acceptance checks have not ended."}
            for rule in RULES.values()
            if rule.stage == Stage.ACCEPTANCE and rule.applies_to(dataflow)
        ]


def not_listed(group: FindingGroup) -> str:
    """Say how many findings of a group are over the cap."""
    return (
        f"Only the first {CAP:,} of these {counted(group.count, 'finding')} are listed. "
        f"The other {group.count - CAP:,} are listed as the first are mended."
    )


def finding_as_json(finding: Finding) -> dict[str, Any]:
    return {
        "row": finding.row_number,
        "value": finding.value,
        "message": finding.message,
        "location": [round(x, 2) for x in finding.location.coords] if finding.location else None,
        "file": finding.source_identifier or None,
        "sheet": finding.sheet or None,
    }


def _group_as_json(group: FindingGroup) -> dict[str, Any]:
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
        "examples": [finding_as_json(finding) for finding in group.examples],
    }


def _defused(cells: Iterable[Any]) -> list[Any]:
    return [defuse(cell) if isinstance(cell, str) else cell for cell in cells]
