"""Excel 97-2003 workbooks (.xls)."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from dataflows import limits
from dataflows.errors import UnreadableFile
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload


def read(upload: Upload, file: File) -> list[Sheet]:
    """Return a sheet for each worksheet. The whole file is held in memory."""
    limits.check_bytes(file.name, file.path.stat().st_size, limits.WHOLE_FILE_BYTES, "Save it as .xlsx.")
    content = file.path.read_bytes()
    if "EncryptedPackage".encode("utf-16-le") in content:  # how Excel wraps an .xlsx with a password
        raise UnreadableFile(f"{file.name} is protected by a password. Save it without one.")
    try:
        book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
    except Exception as error:  # xlrd meets damage with errors of any class
        if "encrypted" in str(error):
            raise UnreadableFile(f"{file.name} is protected by a password. Save it without one.") from None
        raise UnreadableFile(f"{file.name} is truncated or damaged, or not an Excel workbook.") from error
    return [
        Sheet(sheet.name, partial(_rows, sheet, book.datemode), book=file.name, length=sheet.nrows)
        for sheet in book.sheets()
    ]


def _rows(sheet: Any, datemode: int) -> Iterator[NumberedRow]:
    for index in range(sheet.nrows):
        yield index + 1, [_value(cell, datemode) for cell in sheet.row(index)]


def _value(cell: Any, datemode: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:
        return xlrd.xldate_as_datetime(cell.value, datemode)
    return None if cell.value == "" else cell.value
