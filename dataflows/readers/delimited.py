"""CSV, in any usual encoding and with any usual delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain, islice
from typing import NamedTuple, TextIO

from dataflows import limits
from dataflows.catalogue import DATASETS
from dataflows.conventions import undefuse
from dataflows.errors import UnreadableFile
from dataflows.readers import encodings
from dataflows.readers.header_rows import HeaderFinder
from dataflows.readers.options import CHOICES
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload, fold

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t|]*\s*', re.IGNORECASE)  # Excel's; it shows no row for it
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_ROWS = 50


def read(upload: Upload, file: File) -> list[Sheet]:
    """Read a CSV file as one sheet, finding its encoding and delimiter unless the options give them."""
    encoding = encodings.of_text_file(upload, file)
    length = _count_lines(file)
    with file.path.open(encoding=encoding) as stream:
        sample = stream.read(_SAMPLE_CHARACTERS).lstrip("\ufeff")
    delimiter = upload.options.delimiter or _declared_delimiter(sample) or _delimiter(sample)
    rows = partial(_rows, file, encoding, delimiter)
    localised = delimiter in ";\t"
    return [
        Sheet(file.stem, rows, book=f"{file.folder}/", length=length, localised=localised, delimited=True)
    ]


def has_known_header(file: File) -> bool:
    """Tell whether a text file begins like a table with official column names."""
    with file.path.open("rb") as stream:
        head = stream.read(8192)
    sample = head.decode(encodings.unicode_form(head) or "latin-1", errors="replace")
    return _merit(sample, _delimiter(sample)).official_titles > 1


def _count_lines(file: File) -> int:
    """Count the lines, and refuse one that is over the limit before anything tries to hold it."""
    lines = current = 0
    for chunk in encodings.chunks(file.path):
        lines += chunk.count(b"\n")
        end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        current = current + len(chunk) if end < 0 else len(chunk) - end
        if current > limits.GEOMETRY_BYTES:
            raise limits.oversized_cell(f"Line {lines + 1} of {file.name}")
    return lines


@cache
def _official_titles() -> set[str]:
    tables = (table for dataset in DATASETS.values() for table in dataset.tables)
    return {fold(name) for table in tables for c in table.columns() for name in (c.name, *c.aliases)}


def _declared_delimiter(sample: str) -> str | None:
    declared = _DECLARATION.fullmatch(sample.partition("\n")[0])
    return declared[1] if declared and declared[1] != '"' else None


def _delimiter(sample: str) -> str:
    return max(CHOICES["delimiter"], key=partial(_merit, sample))


class _Merit(NamedTuple):
    """How well a delimiter cuts a text. Earlier fields count for more."""

    official_titles: int  # in the header
    even_rows: int  # that it cuts into equally many cells
    width: int  # of those rows


def _merit(sample: str, delimiter: str) -> _Merit:
    csv.field_size_limit(limits.GEOMETRY_BYTES)
    rows = csv.reader(re.split("\r\n?|\n", sample), delimiter=delimiter)
    first_rows = list(islice(rows, _SAMPLE_ROWS))
    finder = HeaderFinder(enumerate(row[: limits.COLUMNS] for row in chain(first_rows, rows)))
    header = finder.best(lambda titles: len(titles & _official_titles()))
    widths = Counter(len(row) for row in first_rows if len(row) > 1)
    even_rows, width = max(((count, width) for width, count in widths.items()), default=(0, 0))
    return _Merit(header.score, even_rows, width)


class _Lines:
    """A text's lines, and what the csv module does not tell about them."""

    def __init__(self, stream: TextIO, delimiter: str, name: str) -> None:
        self.stream, self.delimiter, self.name = stream, delimiter, name
        self.ended = True  # the latest line had a line ending
        self.pending = 0  # characters of the row being read
        self.defused = False  # some line has had an apostrophe

    def __iter__(self) -> Iterator[str]:
        first = self.stream.readline().lstrip("\ufeff")
        for line in chain([] if _DECLARATION.fullmatch(first) else [first], self.stream):
            if self.pending and self.pending + len(line) > limits.MULTILINE_BYTES:
                raise csv.Error("unclosed")
            if len(line) > _SAMPLE_CHARACTERS and not self.pending:
                self._check_columns(line)
            self.pending += len(line)
            self.ended = line.endswith(("\n", "\r"))
            if "'" in line:
                self.defused = True
            yield line if self.ended else line.removesuffix("\x1a")  # the end-of-file mark of DOS

    def _check_columns(self, line: str) -> None:
        """Refuse a line with too many cells, before the csv module makes a list of them all."""
        marks = re.finditer(f'"[^"]*"?|({re.escape(self.delimiter)})', line)
        delimiters = islice((mark for mark in marks if mark.lastindex), limits.COLUMNS + 1)
        limits.check_columns(self.name, sum(1 for _ in delimiters))


def _rows(file: File, encoding: str, delimiter: str) -> Iterator[NumberedRow]:
    csv.field_size_limit(limits.GEOMETRY_BYTES)
    number = 0
    width_before_last = last_width = 0  # the number of cells in the two rows above
    with file.path.open(encoding=encoding, newline="") as stream:
        lines = _Lines(stream, delimiter, file.name)
        try:
            records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
            for number, cells in enumerate(records, 1):
                lines.pending = 0
                if len(cells) > limits.COLUMNS:
                    while cells and not cells[-1]:
                        cells.pop()
                    limits.check_columns(file.name, len(cells))
                cut_short = not lines.ended and len(cells) < last_width == width_before_last
                if cut_short and any(map(str.strip, cells)):
                    raise UnreadableFile(
                        f"{file.name} is truncated: it ends within row {number}. Upload it again."
                    )
                width_before_last, last_width = last_width or len(cells), len(cells)
                yield number, [undefuse(cell) for cell in cells] if lines.defused else cells
        except csv.Error:
            raise UnreadableFile(
                f"Row {number + 1} of {file.name} has a quotation mark that is not closed properly. "
                "The file may be truncated. Within a quoted cell, write each quotation mark twice."
            ) from None
