"""What helps a reporter to fill in a workbook: notes on columns, drop-down lists and the Help sheet."""

from collections.abc import Iterator
from itertools import zip_longest
from textwrap import shorten

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from dataflows.conventions import CODES_SHEET, sheet_name
from dataflows.schema.columns import SEPARATOR, SRID, Column, Kind
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.default_dates import default_dates
from vocabularies.codelist import CodeList
from vocabularies.cycles import MAPPED_YEAR, Period
from vocabularies.loading import with_extra_codes

HELP_COLUMNS = {"Sheet": 32, "Column": 38, "Requirement": 14, "Type": 30, "Description": 90, "Example": 30}
PROMPT_LENGTH, TITLE_LENGTH = 255, 32  # Excel calls a workbook corrupt if they are longer

_HOW_TO_TYPE = {
    Kind.DATE: f"date, as {MAPPED_YEAR}-12-31",
    Kind.DATETIME: f"date-time, as {MAPPED_YEAR}-12-31T01:00:00Z",
    Kind.GEOMETRY: f"geometry, as SRID={SRID};WKT",
    Kind.ATTACHMENT: "name of a supporting file",
}


def help_rows(schema: DatasetSchema, period: Period | None = None) -> Iterator[tuple[str, ...]]:
    """Yield the rows of the Help sheet: one for each table and each column."""
    for table in schema.tables:
        sheet = sheet_name(table)
        yield sheet, "", "mandatory" if table.mandatory else "optional", "table", table.description(), ""
        for column in table.columns():
            example = _example(column, period)
            yield sheet, column.name, column.requirement.value, _type(column), column.help, example


def column_note(column: Column, period: Period | None = None) -> Comment:
    """Make the comment that explains a column in its header cell."""
    example = f"\nExample: {_example(column, period)}" if column.example else ""
    return note(f"{_summary(column)}\n{column.help}{example}")


def note(text: str) -> Comment:
    """Make a cell's comment that is large enough for its text."""
    lines = sum(len(line) // 50 + 1 for line in text.splitlines())
    return Comment(text, "Noiseport", height=30 + 20 * lines, width=380)


class DropDowns:
    """The input rules of a workbook's columns, and the code lists that they offer.

    Code lists stand on a sheet of their own, as a list inside a rule may have only 255 characters.
    """

    def __init__(self) -> None:
        self.lists: dict[tuple[str, ...], CodeList] = {}

    def validation(self, column: Column, cells: str) -> DataValidation:
        """Make the prompt and the input rule for a column's range of cells."""
        rule = DataValidation(
            sqref=cells,
            allow_blank=True,
            showInputMessage=True,
            promptTitle=column.name[:TITLE_LENGTH],
            prompt=shorten(f"{_summary(column)} {column.help}", PROMPT_LENGTH, placeholder=" …"),
        )
        if column.codelist and column.codelist.codes:
            rule.type, rule.formula1 = "list", self._range(with_extra_codes(column.codelist))
            rule.error = f"Choose a code from the list. The sheet {CODES_SHEET} explains them."
        elif column.kind in (Kind.INTEGER, Kind.DECIMAL) and not column.signed:
            rule.type = "whole" if column.kind is Kind.INTEGER else "decimal"
            rule.operator, rule.formula1 = "greaterThanOrEqual", "0"
            rule.error = f"Enter a {column.kind.value}, 0 or more."
        # A cell with several codes equals none of the list's entries. A custodian may add codes later.
        rule.showErrorMessage = bool(rule.type) and not column.many
        rule.errorStyle = "warning"
        return rule

    def add_sheet(self, workbook: Workbook) -> None:
        """Add the sheet of the code lists that the rules refer to."""
        if not self.lists:
            return
        sheet = workbook.create_sheet(CODES_SHEET)
        columns: list[list[str]] = []
        for codelist in self.lists.values():
            columns += [[codelist.name, *codelist.codes], ["Meaning", *codelist.labels.values()]]
        for position in range(1, len(columns) + 1):
            sheet.column_dimensions[get_column_letter(position)].width = 40
        for row in zip_longest(*columns):
            sheet.append(row)

    def _range(self, codelist: CodeList) -> str:
        self.lists.setdefault(codelist.codes, codelist)
        letter = get_column_letter(2 * list(self.lists).index(codelist.codes) + 1)
        return f"{CODES_SHEET}!${letter}$2:${letter}${len(codelist.codes) + 1}"


def _example(column: Column, period: Period | None) -> str:
    """Return a column's example. One that is a default date is that of the file's cycle."""
    is_default = default_dates().get(column.name) == column.example
    return default_dates(period)[column.name] if is_default else column.example


def _summary(column: Column) -> str:
    return f"{column.requirement.value.capitalize()}; {_type(column)}."


def _type(column: Column) -> str:
    text = _HOW_TO_TYPE.get(column.kind, column.kind.value)
    return f"{text}, several with {SEPARATOR} between them" if column.many else text
