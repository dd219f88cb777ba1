"""Excel workbooks (.xlsx, .xlsm).

openpyxl finds the sheets and the date styles. The cells are read with expat: openpyxl's own reader is several
times slower, keeps something of every row, and shows a formula that was never calculated as an empty cell.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from xml.parsers import expat
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_excel
from openpyxl.xml.constants import SHARED_STRINGS

from dataflows import limits
from dataflows.conventions import LONG_CELL, LONG_CELLS_SHEET
from dataflows.errors import UnreadableFile
from dataflows.readers import archives
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_BYTES_PER_ROW = 400


def read(upload: Upload, file: File) -> list[Sheet]:
    """Return a sheet for each worksheet, whose rows are read only when they are asked for."""
    book = _Workbook(file, upload.stack.enter_context(archives.opened(file)))
    return [
        Sheet(name, partial(book.rows, name), book=file.name, length=book.size(part) // _BYTES_PER_ROW)
        for name, part in book.parts.items()
    ]


class _BoundedZipFile(ZipFile):
    """A ZIP file that refuses to read a large part whole, as openpyxl would."""

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        limits.check_bytes(
            f"The workbook's part {name}", self.getinfo(name).file_size, limits.WORKBOOK_PART_BYTES
        )
        return super().read(name, pwd)


class _Workbook:
    def __init__(self, file: File, archive: ZipFile) -> None:
        self.file, self.archive = file, archive
        unpacked = sum(member.file_size for member in archive.infolist())
        advice = "Save its sheets as CSV."
        limits.check_bytes(f"Unpacked, {file.name}", unpacked, limits.WORKBOOK_UNPACKED_BYTES, advice)
        with self._explained(), file.path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            structure: Any = ExcelReader(stream, read_only=True, keep_links=False)
            structure.archive = _BoundedZipFile(stream)
            structure.read_manifest()
            structure.read_workbook()
            apply_stylesheet(structure.archive, structure.wb)
            found = structure.parser.find_sheets()
            self.parts = {
                sheet.name: link.target for sheet, link in found if link.Type.endswith("/worksheet")
            }
            self.epoch = structure.wb.epoch
            self.date_styles = set(map(str, structure.wb._date_formats))
            self.strings: list[str] = []
            if shared := structure.package.find(SHARED_STRINGS):
                part = shared.PartName[1:]
                limits.check_bytes(
                    f"The text in {file.name}", self.size(part), limits.WORKBOOK_TEXT_BYTES, advice
                )
                self.strings = list(self._parse(part, _CellCollector(self)))
        self._long: Iterator[NumberedRow] = iter(())
        self._long_row = 1 << 62  # the last that was read; past any row, so the first long cell starts a pass

    def size(self, part: str) -> int:
        with self._explained():
            return self.archive.getinfo(part).file_size

    def rows(self, name: str) -> Iterator[NumberedRow]:
        with self._explained():
            yield from self._parse(self.parts[name], _CellCollector(self, name))

    def text(self, text: str, sheet: str) -> str:
        """Return a cell's text, or the long text that the cell points to."""
        if text.startswith(LONG_CELLS_SHEET) and sheet != LONG_CELLS_SHEET and LONG_CELLS_SHEET in self.parts:
            match = LONG_CELL.fullmatch(text)
            return self._long_cell(int(match[1]), int(match[2])) if match else text
        return text

    def _long_cell(self, first: int, last: int) -> str:
        """Join the parts of a long text from these rows of the sheet for long cells.

        Long cells are asked for in the order in which they were written, so one pass serves many.
        """
        if first <= self._long_row:
            self._long = self.rows(LONG_CELLS_SHEET)
        parts, size = [], 0
        for number, cells in self._long:
            self._long_row = number
            if first <= number <= last and cells:
                parts.append(str(cells[0]))
                size += len(parts[-1])
                if size > limits.GEOMETRY_BYTES:
                    raise limits.oversized_cell(self.file.name)
            if number >= last:
                break
        if len(parts) != last - first + 1:
            raise UnreadableFile(
                f"{self.file.name} lacks rows {first} to {last} of its sheet {LONG_CELLS_SHEET}."
            )
        return "".join(parts)

    def _parse(self, part: str, cells: _CellCollector) -> Iterator[Any]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = cells.start, cells.end
        parser.CharacterDataHandler = cells.pieces.append
        parser.StartDoctypeDeclHandler = _refuse_entities
        bytes_without_row = 0
        with self.archive.open(part) as stream:
            while chunk := stream.read(1 << 16):
                parser.Parse(chunk)
                bytes_without_row = 0 if cells.done else bytes_without_row + len(chunk)
                if bytes_without_row > limits.WORKBOOK_PART_BYTES:
                    raise UnreadableFile(
                        f"{self.file.name} has a row of more than {limits.size(limits.WORKBOOK_PART_BYTES)}, "
                        "which is the limit for a workbook."
                    )
                for found in cells.done:
                    yield cells.finish(found)
                cells.done.clear()
            parser.Parse(b"", True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except UnreadableFile, MemoryError:
            raise
        except Exception as error:  # openpyxl has no error class of its own for a malformed part
            message = (
                f"{self.file.name} is damaged, or not an ordinary Excel workbook. Save it again as .xlsx."
            )
            raise UnreadableFile(message) from error


def _refuse_entities(*declaration: Any) -> None:
    raise ValueError("A worksheet has no document type.")


class _CellCollector:
    """The handlers for expat, which collect a worksheet's rows, or the shared strings, in `done`."""

    def __init__(self, book: _Workbook, sheet: str = "") -> None:
        self.book, self.sheet = book, sheet
        self.done: list[Any] = []
        self.pieces: list[str] = []
        self.number, self.position = 0, -1
        self.row: list[Any] = []
        self.attributes: dict[str, str] = {}
        self.value = ""
        self.formula: str | None = None
        self.phonetic = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c" or tag == "si":
            self.attributes, self.value, self.formula = attributes, "", None
        elif tag == "row":
            self.number = int(attributes.get("r", self.number + 1))
            self.row, self.position = [], -1
        elif tag == "rPh":
            self.phonetic = True
        else:
            self.pieces.clear()

    def end(self, tag: str) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "v" or (tag == "t" and not self.phonetic):
            self.value += "".join(self.pieces)
        elif tag == "c":
            self._place()
        elif tag == "row":
            self.done.append((self.number, self.row))
        elif tag == "si":
            self.done.append(_unescaped(self.value))
        elif tag == "f":
            self.formula = "".join(self.pieces)
        elif tag == "rPh":
            self.phonetic = False

    def finish(self, found: Any) -> Any:
        """Return a collected row with its long cells joined, which is done for one row at a time."""
        if not self.sheet or LONG_CELLS_SHEET not in self.book.parts:
            return found
        number, cells = found
        return number, [self.book.text(c, self.sheet) if isinstance(c, str) else c for c in cells]

    def _place(self) -> None:
        letters = self.attributes.get("r", "").rstrip("0123456789")
        self.position = column_index_from_string(letters) - 1 if letters else self.position + 1
        value = self._value()
        if value is None or value == "":
            return
        if self.position != len(self.row) or self.position >= limits.COLUMNS:
            limits.check_columns(f"{self.sheet} in {self.book.file.name}", self.position + 1)
            self.row += [None] * (self.position + 1 - len(self.row))
            self.row[self.position] = value
        else:
            self.row.append(value)

    def _value(self) -> Any:
        kind, text = self.attributes.get("t", "n"), self.value
        if not text:
            # Never calculated: as text it becomes a finding, where an empty cell could pass.
            return f"={self.formula}" if self.formula is not None and kind != "str" else None
        if kind == "s":
            return self.book.strings[int(text)]
        if kind == "b":
            return text in ("1", "true")
        if kind != "n":
            return _unescaped(text)
        number = int(text) if text.isdigit() else float(text)
        if self.attributes.get("s") in self.book.date_styles and 1 <= number < 2958466:
            return from_excel(number, self.book.epoch)
        return number


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text
