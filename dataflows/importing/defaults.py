"""What becomes of a file's own DatasetDefaultProperties, in whose place exports have the cycle's.

A measure time that the reporter has set is kept in the rows. Whatever else differs gets a note.
"""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice

from dataflows.cells import BadCell, Conventions, as_text
from dataflows.cells.base import quoted
from dataflows.cells.dates import read_datetime
from dataflows.matching.body import Body
from dataflows.matching.candidates import Fit, names_of
from dataflows.readers.header_rows import HeaderFinder, rows_below
from dataflows.readers.notes import DEFAULT_REPLACED, NORMALISED
from dataflows.readers.sheets import Sheet, Upload, fold, is_blank
from dataflows.schema.datasets import DatasetSchema, DefaultProperty
from dataflows.schema.default_dates import MEASURE_TIME, dated_defaults
from dataflows.schema.voids import is_void_reason
from vocabularies.cycles import Period

_SHEET = fold("DatasetDefaultProperties")
_TITLES = ("tablename", "propertyname", "defaultvalue")
_MOST_ROWS = 1000  # the largest template has 60


class FileDefaults:
    """The defaults that a file gives for one of its sheets, by property."""

    def __init__(self, upload: Upload, fit: Fit, schema: DatasetSchema, period: Period | None) -> None:
        table = fit.table.table_name
        self._conventions = Conventions(date_order=upload.options.date_order)
        self._official = {row.property: row.value for row in schema.default_properties if row.table == table}
        self._cycles = {r.property: r.value for r in dated_defaults(schema, period) if r.table == table}
        spellings = {fold(name): name for name in self._official}
        names = {*names_of(fit.table), fold(fit.sheet.name)}
        self._given = {
            spellings.get(fold(row.property), row.property): row.value
            for row in _rows_beside(upload, fit.sheet)
            if fold(row.table) in names
        }
        self.measure_time = self._own_measure_time()  # by column; for the rows that have none

    def _own_measure_time(self) -> dict[str, datetime]:
        """Return the default period, if it is a sound one and neither the cycle's nor the template's."""
        if not all(name in self._official for name in MEASURE_TIME):
            return {}
        for defaults in (self._cycles, self._official):
            if all(self._agrees(name, defaults) for name in MEASURE_TIME):
                return {}
        first, last = (self._moment(self._given.get(name, "")) for name in MEASURE_TIME)
        return dict(zip(MEASURE_TIME, (first, last), strict=True)) if first and last and first <= last else {}

    def note(self, body: Body, undated: int) -> None:
        """Say what was kept and what was replaced. `undated` rows have no measure time of their own."""
        if self.measure_time and undated:
            first, last = (moment.date() for moment in self.measure_time.values())
            message = f"The file's default measure time, {first} to {last}, was kept in the rows with none."
            body.note(message, field=MEASURE_TIME[0], count=undated)
        changes: dict[str, list[str]] = {}
        for name, value in self._given.items():
            settled = name in MEASURE_TIME and (self.measure_time or not undated)
            if not settled and not self._agrees(name, self._cycles):
                ours = self._shown(self._cycles[name]) if name in self._cycles else "none"
                rule = DEFAULT_REPLACED if self._loses_a_date(name) else NORMALISED
                changes.setdefault(rule, []).append(f"{name[:60]} {self._shown(value)} by {ours}")
        for rule, each in changes.items():
            body.note(f"The file's defaults were replaced by this cycle's: {', '.join(each)}.", rule)

    def _loses_a_date(self, name: str) -> bool:
        """Tell whether the reporter has set a date here, of another year than the cycle's default."""
        if self._agrees(name, self._official):
            return False
        theirs, ours = self._moment(self._given[name]), self._moment(self._cycles.get(name, ""))
        if theirs is None:
            return ours is not None and not is_void_reason(self._given[name])
        return ours is None or ours.year != theirs.year

    def _agrees(self, name: str, defaults: dict[str, str]) -> bool:
        """Tell whether the file says nothing else than these defaults, however it spells it."""
        return name not in self._given or self._gist(self._given[name]) == self._gist(defaults.get(name, ""))

    def _gist(self, text: str) -> str:
        if moment := self._moment(text):
            return str(moment.date())
        if is_void_reason(text):
            return fold(text.rstrip("/").rpartition("/")[2])
        return fold(text.replace("https://", "http://"))

    def _shown(self, text: str) -> str:
        is_brief = self._moment(text) or is_void_reason(text)
        return self._gist(text) if is_brief else quoted(text)

    def _moment(self, text: str) -> datetime | None:
        try:
            return read_datetime(text, self._conventions)[0]
        except BadCell:
            return None


def _rows_beside(upload: Upload, sheet: Sheet) -> Iterator[DefaultProperty]:
    """Yield the filled rows of the DatasetDefaultProperties in a sheet's file or folder."""
    opened = (other for sheets in upload.opened.values() for other in sheets)
    for defaults in (other for other in opened if fold(other.name) == _SHEET and other.book == sheet.book):
        header = HeaderFinder.of(defaults).best(lambda titles: len(titles & set(_TITLES)))
        titles = [fold(title) for title in header.titles]
        if not set(_TITLES) <= set(titles):
            continue
        positions = [titles.index(title) for title in _TITLES]
        for _, cells in islice(rows_below(defaults, header.number), _MOST_ROWS):
            if all(at < len(cells) and not is_blank(cells[at]) for at in positions):
                table, name, value = (as_text(cells[at]).strip() for at in positions)
                yield DefaultProperty(table, name, None, value)
