"""Rows as a page shows them: as text, with their findings, and without their geometry."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from django.db.models import BooleanField, Count, ExpressionWrapper, Q, QuerySet, Window
from django.utils.html import format_html
from django.utils.safestring import SafeString

from dataflows.schema.columns import Column, Kind
from dataflows.schema.tables import Row
from dataflows.schema.voids import is_void
from dataflows.writers import Layout
from reporting.pages.helpers import PAGE_SIZE
from validation.models import Finding
from validation.report import Report

LONGEST_TEXT = 60
NUMBERS = (Kind.INTEGER, Kind.DECIMAL)
PLAIN_LAYOUT = Layout()


@dataclass
class ShownCell:
    column: Column
    text: str
    unparsed: bool
    findings: list[Finding] = field(default_factory=list)  # gravest first

    @property
    def tone(self) -> str:
        """The style that marks a faulty cell, or "" for a sound one.

        A cell that did not parse is marked even when no stored finding names it.
        """
        if self.findings:
            return self.findings[0].group.level.lower()
        return "error" if self.unparsed else ""

    def html(self) -> SafeString:
        """Return the table's cell. A template is too slow for the thousands that a page has."""
        text = self.text if len(self.text) <= LONGEST_TEXT else f"{self.text[:LONGEST_TEXT]}…"
        if not self.tone:
            opening = '<td class="number">' if self.column.kind in NUMBERS else "<td>"
            return SafeString(f"{opening}{escape(text)}</td>")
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
        self.rows = rows
        self.size = count
        self.known = known or {}  # a page's ids, by its first position

    @classmethod
    def counted(cls, rows: QuerySet[Any], page: str) -> Pageable:
        """Return filtered rows with their count and the wanted page, found in one pass over the table."""
        start = PAGE_SIZE * max(int(page[:9]) - 1, 0) if page.isdecimal() else 0
        found = list(rows.values_list("pk", Window(Count("*")))[start : start + PAGE_SIZE])
        if found:
            _, count = found[0]
        elif start:  # a page beyond the last tells nothing of the count
            count = rows.count()
        else:
            count = 0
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
    """Leave out the rows' geometry, of which one may have hundreds of megabytes.

    Instead, `has_<attname>` says whether there is one.
    """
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
    """Return a cell's value as text, or what was given if it did not parse."""
    if row.unparsed and column.attname in row.unparsed:
        return str(row.unparsed[column.attname])
    if column.kind is Kind.GEOMETRY:
        return "(geometry)" if getattr(row, f"has_{column.attname}") else ""
    value = getattr(row, column.attname)
    text = PLAIN_LAYOUT.text(value)
    return text.removesuffix(".0") if isinstance(value, float) else text


def _cell(row: Row, column: Column, findings: list[Finding]) -> ShownCell:
    own = [finding for finding in findings if finding.group.field == column.name]
    text = cell_text(row, column)
    unparsed = column.attname in (row.unparsed or {}) and not is_void(type(row), column, text)
    return ShownCell(column, text, unparsed, own)
