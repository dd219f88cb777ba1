"""A dataset as a workbook in which the faulty cells are coloured and explained. It can be uploaded again."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from openpyxl.cell import Cell
from openpyxl.styles import PatternFill
from openpyxl.utils import get_column_letter

from dataflows.conventions import FINDINGS_SHEET, sheet_name
from dataflows.models import Revision
from dataflows.progress import Progress, silent
from dataflows.schema.tables import Row
from dataflows.writers import Layout, stored_rows
from dataflows.writers.formats import drafted
from dataflows.writers.guidance import note
from dataflows.writers.workbook import Book, escaped
from validation.findings import CAP, Level
from validation.models import Finding, FindingGroup, Run
from validation.report import Report

COLOURS = {Level.BLOCKER: "FF9C9C", Level.ERROR: "FFC58A", Level.WARNING: "FFF0A0", Level.INFO: "D5E8F7"}
LIST_COLUMNS = {
    "Level": 11,
    "Rule": 30,
    "Sheet": 32,
    "Cell": 9,
    "Column": 28,
    "Finding": 70,
    "How to mend it": 60,
    "Uploaded as": 45,
}


def marked_workbook(revision: Revision, runs: Iterable[Run], path: Path, progress: Progress = silent) -> Path:
    """Write a revision as a workbook in which the runs' findings are marked, and return its path."""
    schema = revision.dataset.schema
    groups = Report(runs).groups(CAP, dataset=schema.name)
    with drafted(path) as draft, Book(schema, Layout()).saved_as(draft) as book:
        marker = _Marker(book, groups)
        for done, table in enumerate(schema.tables):
            progress(done / len(schema.tables), f"Writing {table.table_name}")
            book.add_table(table, marker.rows(revision, table))
        book.add_list(FINDINGS_SHEET, LIST_COLUMNS, marker.listed())
    return path


class _Marker:
    def __init__(self, book: Book, groups: list[FindingGroup]) -> None:
        self.book, self.groups = book, groups
        self.by_row: dict[tuple[str, int | None], list[Finding]] = defaultdict(list)  # gravest first
        self.addresses: dict[int, str] = {}  # finding -> its cell, once that has been written
        for group in groups:
            for finding in group.examples:
                self.by_row[group.table, finding.row_id].append(finding)

    def rows(self, revision: Revision, table: type[Row]) -> Iterator[list[Cell | None]]:
        positions = {column.name: position for position, column in enumerate(table.columns())}
        for number, cells in enumerate(stored_rows(revision, table), 2):
            row = self.book.row(table, cells)
            by_cell = defaultdict(list)
            for finding in self.by_row.get((table.table_name, cells["pk"]), ()):
                position = positions.get(finding.group.field, 0)  # one about the whole row: its first cell
                by_cell[position].append(finding)
                self.addresses[finding.pk] = f"{get_column_letter(position + 1)}{number}"
            for position, findings in by_cell.items():
                cell = row[position] = row[position] or self.book.cell(table, table.columns()[position], None)
                cell.fill = PatternFill("solid", fgColor=COLOURS[Level(findings[0].group.level)])
                cell.comment = note(escaped("\n\n".join(map(_explained, findings))))
            yield row

    def listed(self) -> Iterator[tuple[Any, ...]]:
        sheets = {table.table_name: sheet_name(table) for table in self.book.schema.tables}
        for group in self.groups:
            lead = (group.level, group.code, sheets.get(group.table, group.table))
            findings = group.examples
            for finding in findings:
                cell = self.addresses.get(finding.pk)
                yield *lead, cell, group.field, finding.message, group.rule.remedy, _origin(finding)
            if more := group.count - len(findings):
                yield *lead, None, group.field, f"And {more:,} more like this, which are not marked."


def _explained(finding: Finding) -> str:
    group = finding.group
    return f"{group.level} ({group.code}): {finding.message}\n{group.rule.remedy}"


def _origin(finding: Finding) -> str:
    row = f"row {finding.row_number}" if finding.row_number is not None else ""
    return ", ".join(filter(None, (finding.source_identifier, finding.sheet, row)))
