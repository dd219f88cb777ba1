"""A sheet's raw rows as a table's typed rows, with notes on what was converted."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from dataflows import limits
from dataflows.cells import Ambiguous, BadCell, Conventions, as_text, reader, shortcut
from dataflows.cells.base import quoted
from dataflows.cells.dates import date_order
from dataflows.cells.numbers import decimal_mark
from dataflows.cells.texts import CODE_RESPELT
from dataflows.conventions import GEOMETRY_TEXT, held_unparsed
from dataflows.importing.contacts import rows_with_contacts
from dataflows.importing.defaults import FileDefaults
from dataflows.matching.body import Body, Tally
from dataflows.matching.headers import ANY_GEOMETRY, SOURCE_IDENTIFIER, is_own_id
from dataflows.readers.notes import NORMALISED
from dataflows.readers.options import OptionNeeded
from dataflows.readers.sheets import Upload, is_blank
from dataflows.schema.columns import Column, Kind, Shape
from dataflows.schema.default_dates import MEASURE_TIME

_REMEMBERED = 10_000  # short cells per column, since most repeat
_SPELLINGS_LISTED = 25  # per column; further ones are counted together
_ENOUGH_EVIDENCE = 1000

# Option -> the kinds of column that can prove it, and the proof that one cell gives.
_EVIDENCE: dict[str, tuple[tuple[Kind, ...], Callable[[str], str | None]]] = {
    "decimal": ((Kind.INTEGER, Kind.DECIMAL), decimal_mark),
    "date_order": ((Kind.DATE, Kind.DATETIME), date_order),
}
_ADVICE = {
    "decimal": "Choose the decimal mark.",
    "date_order": "Choose the date order, or write dates as 2024-12-31.",
    "crs": "Give the CRS, such as EPSG:3035, or save the file with the right one.",
}

# A cell's value, the tally of its conversion if there was one, and its text if it did not parse.
Outcome = tuple[Any, Tally | None, str | None]

# Source, row number, the texts that did not parse, and the values in the order of the table's columns, with
# geometry as EWKB. Plain tuples, since named ones would slow a large import by a twentieth.
TypedRow = tuple[str, int, dict[str, str] | None, list[Any]]


def _example(before: str, after: str) -> str:
    """Word a conversion as an example, showing of a long text the part in which it changed."""
    differing = (place for place, (old, new) in enumerate(zip(before, after, strict=False)) if old != new)
    start = next(differing, min(len(before), len(after))) - 20
    if start > 30:
        before, after = f"…{before[start:]}", f"…{after[start:]}"
    return f", as from {quoted(before)} to {quoted(after)}"


class _ColumnReader:
    """Reads the cells of one column, remembering short ones and counting conversions."""

    def __init__(self, column: Column, conventions: Conventions) -> None:
        self.column = column
        self._read = reader(column, conventions)
        self.shortcut = shortcut(column, conventions)
        self.known: dict[str | int, Outcome] = {}
        self.tallies: dict[str, Tally] = {}

    def read(self, raw: Any, row_number: int) -> Outcome:
        try:
            value, how = self._read(raw)
            tally = self._tally(how, raw, value, row_number) if how else None
            outcome: Outcome = value, tally, None
        except Ambiguous:
            raise
        except BadCell:
            text = as_text(raw)[: limits.UNPARSED_CHARACTERS]
            outcome = None, None, held_unparsed(self.column, text) or text
        if type(raw) is int or (type(raw) is str and len(raw) < 100):
            if len(self.known) >= _REMEMBERED:
                self.known.clear()
            self.known[raw] = outcome
        return outcome

    def _tally(self, how: str, raw: Any, value: Any, row_number: int) -> Tally:
        column = self.column
        listed = False
        if how == CODE_RESPELT and not column.many and not column.territorial_unit:
            spelling = f"{quoted(raw)} was read as {quoted(value)}"
            listed = spelling in self.tallies or len(self.tallies) < _SPELLINGS_LISTED
            if listed:
                how = spelling
        if how not in self.tallies:
            shown = None if column.kind is Kind.GEOMETRY else as_text(raw)
            example = _example(shown, as_text(value)) if shown and not listed else ""
            self.tallies[how] = Tally(NORMALISED, f"{how}{example}.", column.name, row_number, shown)
        return self.tallies[how]


class TypedRows:
    """The records of a sheet, parsed as they are iterated. The notes are added at the end."""

    def __init__(self, upload: Upload, body: Body, defaults: FileDefaults) -> None:
        self.upload, self.body, self.defaults = upload, body, defaults
        self.columns = body.table.columns()
        options = upload.options
        self.conventions = Conventions(
            decimal=options.decimal,
            date_order=options.date_order,
            crs=options.crs or body.sheet.crs,
            crs_is_certain=bool(options.crs),
            country=upload.country,
            defers_contacts=True,
        )
        self._readers = [_ColumnReader(column, self.conventions) for column in self.columns]
        self._searched: set[str] = set()  # the options for which the sheet has been searched for evidence

    def __iter__(self) -> Iterator[TypedRow]:
        slots = [slot for slot, column in enumerate(self.columns) if column.kind is Kind.GEOMETRY]
        return rows_with_contacts(self._parsed(), slots) if slots else self._parsed()

    def _parsed(self) -> Iterator[TypedRow]:
        """Yield the rows. A polygon that was converted from another CRS is still a Geometry in them."""
        plan = list(self._plan())
        width = len(self.columns)
        any_row = False
        own_id = next((slot for slot, column in enumerate(self.columns) if is_own_id(column)), None)
        gives_ids = "id" in self.body.positions  # if so, blank ones are filled once all are known
        source_at = self.body.positions.get(SOURCE_IDENTIFIER)
        dates = {column.name: slot for slot, column in enumerate(self.columns) if column.name in MEASURE_TIME}
        undated = 0
        for number, cells in self.body.rows(noting=True):
            values: list[Any] = [None] * width
            unparsed: dict[str, str] = {}
            for position, slot, line_slot, quick, known, column_reader in plan:
                if (raw := cells[position]) is None:
                    continue
                if quick and (value := quick(raw)) is not None:
                    values[slot] = value
                    continue
                outcome = known.get(raw) if type(raw) is str or type(raw) is int else None
                value, tally, text = outcome or self._read(column_reader, raw, number)
                if tally:
                    tally.count += 1
                if value is None:
                    if text is not None:
                        unparsed[column_reader.column.attname] = text
                elif line_slot is None:
                    values[slot] = value
                else:
                    values[line_slot if value.is_line else slot] = value if value.drawing else value.ewkb
            has_id = own_id is not None and values[own_id] is not None
            if not unparsed and values.count(None) + has_id == width:  # a placeholder
                continue
            if own_id is not None and not gives_ids:
                values[own_id] = number
            if dates and self._is_undated(dates, values, unparsed):
                undated += 1
                for name, moment in self.defaults.measure_time.items():
                    values[dates[name]] = moment
            any_row = True
            source = self.upload.name
            if source_at is not None and not is_blank(cells[source_at]):
                source = as_text(cells[source_at]).strip()
            yield source, number, unparsed or None, values
        if any_row:
            self._note()
            self.defaults.note(self.body, undated)

    def _is_undated(self, dates: dict[str, int], values: list[Any], unparsed: dict[str, str]) -> bool:
        """Tell whether a row leaves its whole measure time to the default. `dates` has those slots."""
        for slot in dates.values():
            if values[slot] is not None or self.columns[slot].attname in unparsed:
                return False
        return True

    def _plan(self) -> Iterator[tuple[int, int, int | None, Any, dict[str | int, Outcome], _ColumnReader]]:
        """Yield for each column its position in the sheet, its slot in the table, and how to read it.

        Geometry also has the slot that a line goes to.
        """
        positions = self.body.positions
        line = next((slot for slot, column in enumerate(self.columns) if column.shape is Shape.LINE), None)
        for slot, (column, each) in enumerate(zip(self.columns, self._readers, strict=True)):
            targets: dict[str, int | None] = {column.name: None}
            if column.kind is Kind.GEOMETRY:
                loose = {ANY_GEOMETRY: line} if column.shape is Shape.AREA else {}
                targets = {**loose, column.name: slot, column.name + GEOMETRY_TEXT: slot}
            for name, line_slot in targets.items():
                if name in positions:
                    yield positions[name], slot, line_slot, each.shortcut, each.known, each

    def _read(self, column_reader: _ColumnReader, raw: Any, number: int) -> Outcome:
        """Read a cell. If it is ambiguous, the sheet's other cells decide, or else the user has to."""
        try:
            return column_reader.read(raw, number)
        except Ambiguous as doubt:
            if doubt.option not in _EVIDENCE or doubt.option in self._searched:
                place = f"{self.body.sheet}, row {number}, {column_reader.column.name}"
                raise OptionNeeded(doubt.option, f"{place}: {doubt} {_ADVICE[doubt.option]}") from None
            self._searched.add(doubt.option)
            proven = set(islice(self._evidence(doubt.option), _ENOUGH_EVIDENCE))
            if len(proven) == 1:
                setattr(self.conventions, doubt.option, proven.pop())
            elif not proven and doubt.option == "decimal":
                self.conventions.point_is_decimal = not self.body.sheet.localised
            return self._read(column_reader, raw, number)

    def _evidence(self, option: str) -> Iterator[str]:
        """Yield the value of an option for each cell of the sheet that proves one."""
        kinds, proof = _EVIDENCE[option]
        names = {column.name for column in self.columns if column.kind in kinds}
        positions = [position for name, position in self.body.positions.items() if name in names]
        for _, cells in self.body.rows():
            texts = (cells[position] for position in positions if isinstance(cells[position], str))
            yield from filter(None, (proof(text.strip()) for text in texts if not text.isdigit()))

    def _note(self) -> None:
        self.body.note_all([tally for each in self._readers for tally in each.tallies.values()])
        self.body.note_names()
        given, declared = self.upload.options.crs, self.body.sheet.crs
        if given and declared and given != declared and self.body.table.geometry_columns():
            self.body.note(f"The CRS that the file declares was overridden with {given}.")
