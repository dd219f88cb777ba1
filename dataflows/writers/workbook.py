"""An Excel workbook with a sheet for each table, written row by row."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from dataflows.conventions import HELP_SHEET, LONG_CELLS_SHEET, sheet_name
from dataflows.errors import Refused
from dataflows.schema.columns import Column, Kind
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row
from dataflows.writers.guidance import HELP_COLUMNS, DropDowns, column_note, help_rows
from dataflows.writers.layout import Cells, Layout, Rows

MAX_ROWS = 1_048_576
MAX_CELL = 32_767
PART = 4_000  # characters of a long cell to a row: few enough to fit even if each must be escaped
EXACT_BELOW = 10**15  # Excel keeps 15 digits of a whole number
EARLIEST_DATE = date(1900, 3, 1)

TEXT_FORMAT = "@"  # keeps the leading zeros of codes as they are typed
FORMATS = {Kind.INTEGER: "0", Kind.DECIMAL: "General", Kind.DATE: "yyyy-mm-dd"}
MANDATORY_HEADER = (Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79"))
OTHER_HEADER = (Font(bold=True), PatternFill("solid", fgColor="DDEBF7"))

# What XML cannot hold, and text that Excel would take for its own escape of such a character.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(schema: DatasetSchema, rows: Rows, path: Path, layout: Layout) -> None:
    with Book(schema, layout).saved_as(path) as book:
        for table in schema.tables:
            book.add_table(table, (book.row(table, cells) for cells in rows.get(table.table_name, ())))


class Book:
    """A workbook being written, with a sheet for each table and the Help sheet."""

    def __init__(self, schema: DatasetSchema, layout: Layout) -> None:
        self.schema, self.layout = schema, layout
        self.workbook = Workbook(write_only=True)
        self.sheets: dict[type[Row], Any] = {
            table: self.workbook.create_sheet(sheet_name(table)) for table in schema.tables
        }
        self.add_list(HELP_SHEET, HELP_COLUMNS, help_rows(schema, layout.period))
        self.drop_downs = DropDowns()
        self.long_rows = 0

    @contextmanager
    def saved_as(self, path: Path) -> Iterator[Book]:
        """Yield the book to be filled, and then save it."""
        try:
            yield self
        finally:  # after a failure too: only saving makes openpyxl delete its temporary files
            self.drop_downs.add_sheet(self.workbook)
            self.workbook.save(path)

    def add_table(self, table: type[Row], rows: Iterable[Sequence[Cell | None]]) -> None:
        """Write a table's header, with its guidance, and its rows."""
        sheet = self.sheets[table]
        columns = self.layout.columns(table)
        sheet.freeze_panes = "A2"
        header = []
        for position, column in enumerate(columns, 1):
            letter = get_column_letter(position)
            sheet.column_dimensions[letter].width = _width(column)
            sheet.column_dimensions[letter].number_format = FORMATS.get(column.kind, TEXT_FORMAT)
            sheet.data_validations.append(self.drop_downs.validation(column, f"{letter}2:{letter}{MAX_ROWS}"))
            cell = _text_cell(sheet, column.name)
            cell.font, cell.fill = MANDATORY_HEADER if column.mandatory else OTHER_HEADER
            cell.comment = column_note(column, self.layout.period)
            header.append(cell)
        sheet.append(header)
        for number, row in enumerate(rows, 2):
            _check_row_number(number, table.table_name)
            sheet.append(row)

    def add_list(self, name: str, widths: dict[str, int], rows: Iterable[Sequence[Any]]) -> None:
        """Add a sheet for people to read, with these headers and column widths."""
        sheet: Any = self.workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        header = [_text_cell(sheet, title) for title in widths]
        for position, (cell, width) in enumerate(zip(header, widths.values(), strict=True), 1):
            sheet.column_dimensions[get_column_letter(position)].width = width
            cell.font, cell.fill = MANDATORY_HEADER
        sheet.append(header)
        wrapped = Alignment(wrap_text=True, vertical="top")
        for row in rows:
            cells = [_text_cell(sheet, v) if isinstance(v, str) else WriteOnlyCell(sheet, v) for v in row]
            for cell in cells:
                cell.alignment = wrapped
            sheet.append(cells)

    def row(self, table: type[Row], cells: Cells) -> list[Cell | None]:
        """Make the worksheet cells of a row, with None for the empty ones."""
        values = zip(self.layout.columns(table), self.layout.values(table, cells), strict=True)
        return [None if value is None else self.cell(table, column, value) for column, value in values]

    def cell(self, table: type[Row], column: Column, value: Any) -> Cell:
        """Make a worksheet cell from which the value reads back exactly."""
        sheet = self.sheets[table]
        if isinstance(value, float) or (isinstance(value, int) and abs(value) < EXACT_BELOW):
            cell = WriteOnlyCell(sheet, str(value))  # given a number, openpyxl drops its 17th digit
            cell.data_type = "n"
        elif value is None or (type(value) is date and value >= EARLIEST_DATE):
            cell = WriteOnlyCell(sheet)
            cell.value = value
        else:
            text = self.layout.text(value)
            too_long = len(text) > PART and len(escaped(text).encode("utf-16-le")) // 2 > MAX_CELL
            cell = _text_cell(sheet, self._set_aside(text) if too_long else text)
        if column.kind is not Kind.DECIMAL:
            cell.number_format = FORMATS.get(column.kind, TEXT_FORMAT)
        return cell

    def _set_aside(self, text: str) -> str:
        """Write a text that is too long for a cell to a sheet of its own, and return its range there."""
        if not self.long_rows:
            self.workbook.create_sheet(LONG_CELLS_SHEET)
        sheet = self.workbook[LONG_CELLS_SHEET]
        first = self.long_rows + 1
        step = MAX_CELL if text.isascii() and escaped(text) == text else PART
        for start in range(0, len(text), step):
            self.long_rows += 1
            _check_row_number(self.long_rows, "The geometry")
            sheet.append([_text_cell(sheet, text[start : start + step])])
        return f"{LONG_CELLS_SHEET}!A{first}:A{self.long_rows}"


def escaped(text: str) -> str:
    """Escape the characters that a workbook cannot hold, as Excel does."""
    return _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _text_cell(sheet: Any, text: str) -> Cell:
    cell = WriteOnlyCell(sheet, escaped(text))
    if cell.data_type != "s":  # it looks like a formula or an error, and must stay text even when edited
        cell.data_type, cell.quotePrefix = "s", True
    return cell


def _width(column: Column) -> int:
    codes = column.codelist.codes if column.codelist else ()
    return min(max(12, len(column.name), *map(len, codes)) + 4, 50)


def _check_row_number(number: int, what: str) -> None:
    if number > MAX_ROWS:
        raise Refused(
            f"{what} needs more than the {MAX_ROWS:,} rows of an Excel sheet. Use GeoPackage or CSV."
        )
