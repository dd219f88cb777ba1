"""What our own files do where a format falls short, with the way back for readers.

Export followed by import must give the same rows, so both directions are kept side by side.
"""

import re

from dataflows.schema.columns import Column, Kind
from dataflows.schema.tables import Row

# Sheets of our workbooks that hold no table.
HELP_SHEET, CODES_SHEET, FINDINGS_SHEET, LONG_CELLS_SHEET = "Help", "Codes", "Findings", "LongCells"
OWN_SHEETS = (HELP_SHEET, CODES_SHEET, FINDINGS_SHEET, LONG_CELLS_SHEET)

# A text too long for Excel is cut into parts, which fill column A of LongCells from one row to another.
LONG_CELL = re.compile(rf"{LONG_CELLS_SHEET}!A(\d+):A(\d+)")

# A GeoPackage layer has one geometry column. A cell that does not fit it, such as text that is no
# geometry, goes into a text column with the official name and this suffix.
GEOMETRY_TEXT = "_text"

SHEET_NAME_LENGTH = 31
_ABBREVIATIONS = (
    ("NoiseContours_", ""),
    ("IncludingAgglomeration", "InclAgg"),
    ("InAgglomeration", "InAgg"),
    ("NoiseActionPlan", "NAP"),
)

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_AMBIGUOUS = re.compile(r"'*([+-]?\d{1,3}[.,]\d{3}|\d{1,2}[./-]\d{1,2}[./-]\d{2,4}([ T].*)?)")
_TYPED = (Kind.INTEGER, Kind.DECIMAL, Kind.DATE, Kind.DATETIME)


def sheet_name(table: type[Row]) -> str:
    """Return the name of a table's worksheet: its own, abbreviated if Excel would refuse it."""
    name = table.table_name
    if len(name) > SHEET_NAME_LENGTH:
        for word, short in _ABBREVIATIONS:
            name = name.replace(word, short)
    return name[:SHEET_NAME_LENGTH]


def defuse(text: str) -> str:
    """Put an apostrophe before a CSV cell that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def undefuse(text: str) -> str:
    """Remove the apostrophe that `defuse` added."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def hold_unparsed(column: Column, text: str) -> str:
    """Put an apostrophe before an ambiguous number or date, so that it stays unparsed.

    `1,234` or `01/02/2024` was in doubt in its own file. Its new neighbours must not decide it.
    """
    return f"'{text}" if column.kind in _TYPED and _AMBIGUOUS.fullmatch(text) else text


def held_unparsed(column: Column, text: str) -> str | None:
    """Return the original text, if this cell was written by `hold_unparsed`."""
    held = column.kind in _TYPED and text.startswith("'") and _AMBIGUOUS.fullmatch(text)
    return text[1:] if held else None
