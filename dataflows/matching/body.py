"""The raw rows below a sheet's header, and what of the sheet is left out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from dataflows.cells.base import as_text, quoted
from dataflows.conventions import sheet_name
from dataflows.errors import UnreadableFile
from dataflows.matching.candidates import Fit
from dataflows.matching.scope_sheets import ScopeSheetReader
from dataflows.readers.notes import COLUMN_IGNORED, NORMALISED, Notes
from dataflows.readers.sheets import NumberedRow, fold, is_blank
from dataflows.schema.columns import Kind

# In the languages of the reporting countries.
_TOTALS = (
    "total", "totals", "totale", "grand total", "subtotal", "sum", "summe", "summa", "suma", "gesamt",
    "insgesamt", "razem", "ogółem", "totaal", "celkem", "spolu", "skupaj", "ukupno", "összesen", "yhteensä",
    "kokku", "kopā", "iš viso", "i alt", "totalt", "σύνολο", "общо", "toplam",
)  # fmt: skip
TOTALS = {fold(word) for word in _TOTALS}
_TOTALS_AS_TYPED = {
    case(w) + end
    for w in _TOTALS
    for case in (str, str.upper, str.capitalize, str.title)
    for end in ("", ":")
}
_FIGURE = re.compile(r"=.*|[\W\d]*")


@dataclass
class Tally:
    """A note in the making, cheap to count up for each cell."""

    rule: str
    message: str
    field: str
    row_number: int
    value: str | None
    count: int = 0


class Body:
    """The rows of a sheet that are records: without titles, repeated headers and totals."""

    def __init__(self, fit: Fit, notes: Notes, label: str) -> None:
        self.sheet, self.header, self.table = fit.sheet, fit.header, fit.table
        self.notes, self.label = notes, label
        self.positions = self.header.positions  # of the cells in `rows`, by official name
        self._scope_reader = ScopeSheetReader.of(self.table, self.sheet.name, self.positions)
        if self._scope_reader:
            names = dict.fromkeys([*self.positions, *(column.name for column in self.table.columns())])
            self.positions = {name: position for position, name in enumerate(names)}

    def rows(self, noting: bool = False) -> Iterator[NumberedRow]:
        """Yield the records, each with a cell at every one of `positions`.

        With `noting`, what is left out gets a note.
        """
        width = len(self.header.titles)
        used = set(self.header.positions.values())
        unused = [n for n in range(width) if n not in used and self.header.is_data(n, self.sheet)]
        ignored: dict[int, Tally] = {}
        for number, cells in self._below_header(noting):
            if noting:
                for position in unused if len(cells) == width else (*unused, *range(width, len(cells))):
                    if not is_blank(cells[position]):
                        if position not in ignored:
                            ignored[position] = self._ignored_column(position, cells[position], number)
                        ignored[position].count += 1
            yield number, self._reshape(self._scope_reader, cells) if self._scope_reader else cells
        self.note_all(list(ignored.values()))

    def _below_header(self, noting: bool) -> Iterator[NumberedRow]:
        titles, positions = self.header.titles, self.header.positions
        header_row = self.header.row_number
        # One cell that every record fills tells cheaply which rows need a closer look.
        mandatory = (c.name for c in self.table.columns() if c.mandatory and c.kind is not Kind.GEOMETRY)
        always_filled = [positions[name] for name in mandatory if name in positions]
        probe = min(always_filled or positions.values(), default=0)
        suspects = {None, "", *titles[probe : probe + 1], *_TOTALS_AS_TYPED}
        width = len(titles)
        widths: set[int] = set()
        for number, cells in self.sheet.rows():
            if len(cells) < width:
                cells = [*cells, *[None] * (width - len(cells))]
            needs_look = header_row and (number <= header_row or cells[probe] in suspects)
            if needs_look and (kind := self._kind_of_extra_row(number, cells)):
                first = next((cell for cell in cells if not is_blank(cell)), None)
                if noting and number != header_row and first is not None:
                    self.note(f"{kind} was skipped.", row=number, value=first)
                continue
            if self.sheet.delimited and (len(cells) > width or len(cells) not in widths):
                self._check_width(number, cells, widths)
            yield number, cells

    def _kind_of_extra_row(self, number: int, cells: Sequence[Any]) -> str:
        """Say what a row is if it is no record, and else return ""."""
        if number <= (self.header.row_number or 0) or self._is_header(cells):
            return "A title or second header row"
        filled = (as_text(cell) for cell in cells if not is_blank(cell))
        texts = [text for text in filled if not _FIGURE.fullmatch(text)]
        return "A row of totals" if len(texts) == 1 and fold(texts[0]) in TOTALS else ""

    def _is_header(self, cells: Sequence[Any]) -> bool:
        return all(fold(cells[n]) == fold(self.header.titles[n]) for n in self.header.positions.values())

    def _check_width(self, number: int, cells: Sequence[Any], widths: set[int]) -> None:
        """Refuse a CSV row with a delimiter too many, unless every row has it.

        It would move all later cells into the wrong columns.
        """
        width = len(self.header.titles)
        if not all(map(is_blank, cells)):
            widths.add(len(cells))
        if len(widths) > 1 or not all(map(is_blank, cells[width:])):
            which = f"Row {number}" if len(cells) > width else f"A row above row {number}"
            raise UnreadableFile(
                f"{which} of {self.sheet} has more cells than the header has columns ({width}). "
                "Put quotes around values that contain the delimiter, such as decimal commas and WKT."
            )

    def _reshape(self, reader: ScopeSheetReader, cells: Sequence[Any]) -> list[Any]:
        named = {name: None if is_blank(cells[n]) else cells[n] for name, n in self.header.positions.items()}
        shaped = reader.reshape(named) if any(cell is not None for cell in named.values()) else named
        return [shaped.get(name) for name in self.positions]

    def _ignored_column(self, position: int, raw: Any, number: int) -> Tally:
        """Start the tally for a column that has data and is not imported."""
        title = self._title(position)
        why = f"{self.table.table_name} has no such column"
        if position in self.header.unclear:
            why = "its name is cut so short that it fits several columns. Use a GeoPackage instead"
        shown = None if isinstance(raw, bytes | dict) else as_text(raw)
        return Tally(COLUMN_IGNORED, f"{title} was not imported: {why}.", title, number, shown)

    def _title(self, position: int) -> str:
        title = self.header.titles[position] if position < len(self.header.titles) else ""
        return title[:200] or f"Column {position + 1}"

    def note_names(self) -> None:
        """Note where the names of the sheet and its columns differ from the official ones."""
        table = self.table.table_name
        official = {column.name for column in self.table.columns() if column.kind is not Kind.GEOMETRY}
        for name, position in self.header.positions.items():
            if name in official and self._title(position) != name:
                self.note(f"The column {quoted(self._title(position))} was read as {name}.", field=name)
        if self._scope_reader:
            self.note(f"{self.sheet} was converted to the layout of {table}.")
        elif self.sheet.name not in (table, sheet_name(self.table)) and not self.sheet.dataset:
            self.note(f"{quoted(self.sheet.name)} was read as the table {table}.")

    def note(self, message: str, rule: str = NORMALISED, **details: Any) -> None:
        """Add a note about this sheet and its table."""
        self.notes.add(rule, message, table=self.table.table_name, sheet=self.label, **details)

    def note_all(self, tallies: list[Tally]) -> None:
        """Add a note for each tally."""
        for each in tallies:
            details = {"field": each.field, "row": each.row_number, "value": each.value, "count": each.count}
            self.note(each.message, each.rule, **details)
