"""Finding the header of a sheet, which may stand below titles, and the rows that follow it."""

from collections.abc import Callable, Iterable, Sequence
from itertools import dropwhile, islice
from typing import Any, NamedTuple, Self

from dataflows.readers.sheets import NumberedRow, Sheet, fold, is_blank

HEADER_DEPTH = 30  # the header is among this many rows that are not blank


class HeaderRow(NamedTuple):
    """The titles that were taken for the header."""

    number: int | None  # None if they are no row: those of a layer, or of an empty sheet
    titles: Sequence[Any]
    score: int


class HeaderFinder:
    """The first rows of a sheet, read once, in which any number of layouts can look for their header."""

    def __init__(self, rows: Iterable[NumberedRow], declared: Sequence[str] | None = None) -> None:
        """If the format itself declares the titles, they are the header, and no row is read."""
        self.top_rows: list[NumberedRow] = []
        if declared is None:
            filled = ((number, cells) for number, cells in rows if not all(map(is_blank, cells)))
            self.top_rows = [(number, abridged(cells)) for number, cells in islice(filled, HEADER_DEPTH)]
        self._choices: Sequence[tuple[int | None, Sequence[Any]]] = self.top_rows or [(None, declared or ())]
        self._folded = [{fold(title) for title in titles} for _, titles in self._choices]
        self.titles = set[str]().union(*self._folded)  # folded, of all rows that could be the header

    @classmethod
    def of(cls, sheet: Sheet) -> Self:
        return cls(sheet.rows() if sheet.header is None else (), sheet.header)

    def best(self, score: Callable[[set[str]], int]) -> HeaderRow:
        """Return the row whose folded titles score highest, and the first of several that do."""
        scores = [score(titles) for titles in self._folded]
        highest = max(scores)
        number, titles = self._choices[scores.index(highest)]
        return HeaderRow(number, titles, highest)


def rows_below(sheet: Sheet, header_row: int | None) -> Iterable[NumberedRow]:
    """Start a pass over the rows that follow the header."""
    if header_row is None:
        return sheet.rows()
    return dropwhile(lambda row: row[0] <= header_row, sheet.rows())


def abridged(cells: Sequence[Any]) -> list[Any]:
    """Return a row without the bulk of its geometries and long texts."""
    return [cell[:300] if isinstance(cell, str | bytes) else cell for cell in cells]
