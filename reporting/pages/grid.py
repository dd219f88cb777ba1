"""Rows as a page shows them: as text, with their findings, and without their geometry."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import BooleanField, Count, ExpressionWrapper, Q, QuerySet, Window
from django.utils.html import format_html

from dataflows.schema.columns import Column, Kind
from dataflows.schema.tables import Row
from dataflows.writers import Layout
from reporting.pages.helpers import PAGE_SIZE
from validation.models import Finding
from validation.report import Report

LONGEST_TEXT = 60


@dataclass
class ShownCell:
    column: Column
    text: str
    unparsed: bool
    findings: list[Finding] = field(default_factory=list)  # gravest first

    @property
    def tone(self) -> str:
        """A cell that did not parse is marked even when no stored finding names it."""
        return self.findings[0].group.level.lower() if self.findings else "error" * self.unparsed

    def html(self) -> str:
        """Not in a template, which is too slow for the thousands of cells on a page."""
        text = self.text if len(self.text) <= LONGEST_TEXT else f"{self.text[:LONGEST_TEXT]}…"
        if not self.tone:
            is_number = self.column.kind in (Kind.INTEGER, Kind.DECIMAL)
            return format_html('<td class="number">{}</td>' if is_number else "<td>{}</td>", text)
        why = self.findings[0].message if self.findings else f"Not a {self.column.kind}."
        return format_html('<td class="faulty {}">{}<small>{}</small></td>', self.tone, text, why)


@dataclass
class ShownRow:
    row: Row
    cells: list[ShownCell]
    findings: list[Finding]  # of the whole row, gravest first


class Pageable:
    """Ordered rows for a Paginator. It sorts ids only, and from whichever end is nearer."""

    def __init__(self, rows: QuerySet[Any], count: int, known: dict[int, list[int]] | None = None) -> None:
        self.rows, self.size, self.known = rows, count, known or {}  # a page's ids, by its first position

    @classmethod
    def counted(cls, rows: QuerySet[Any], page: str) -> "Pageable":
        """For filtered rows. One pass over the table counts them and finds the wanted page."""
        start = PAGE_SIZE * max(int(page[:9]) - 1, 0) if page.isdecimal() else 0
        found = list(rows.values_list("pk", Window(Count("*")))[start : start + PAGE_SIZE])
        count = found[0][1] if found else rows.count() if start else 0
        return cls(rows, count, {start: [pk for pk, _ in found]})

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> list[Row]:
        ids = self.rows.values_list("pk", flat=True)
        if part.start in self.known:
            wanted = self.known[part.start]
        elif part.start > self.size / 2:
            wanted = list(ids.reverse()[self.size - part.stop : self.size - part.start])[::-1]
        else:
            wanted = list(ids[part])
        found = without_geometry(self.rows.model.objects.all()).in_bulk(wanted)
        return [found[pk] for pk in wanted]


def without_geometry(rows: QuerySet[Any]) -> QuerySet[Any]:
    """One geometry may have hundreds of megabytes. `has_<attname>` says whether there is one."""
    names = [column.attname for column in rows.model.geometry_columns()]
    present = {f"has_{n}": ExpressionWrapper(Q(**{f"{n}__isnull": False}), BooleanField()) for n in names}
    return rows.defer(*names).annotate(**present)


def shown_rows(rows: Sequence[Row], report: Report, dataset: str, table: str) -> list[ShownRow]:
    """Return the rows as text, with each finding at its row and its cell."""
    findings = report.findings_by_row(dataset, table, [row.pk for row in rows])
    return [
        ShownRow(row, [_cell(row, column, findings[row.pk]) for column in row.columns()], findings[row.pk])
        for row in rows
    ]


def cell_text(row: Row, column: Column) -> str:
    if column.attname in (row.unparsed or {}):
        return str(row.unparsed[column.attname])
    if column.kind is Kind.GEOMETRY:
        return "(geometry)" if getattr(row, f"has_{column.attname}") else ""
    value = getattr(row, column.attname)
    return Layout().text(value).removesuffix(".0") if isinstance(value, float) else Layout().text(value)


def _cell(row: Row, column: Column, findings: list[Finding]) -> ShownCell:
    own = [finding for finding in findings if finding.group.field == column.name]
    return ShownCell(column, cell_text(row, column), column.attname in (row.unparsed or {}), own)
