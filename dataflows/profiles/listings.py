"""What all profiles do: find their own columns in a sheet, and leave notes about it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from dataflows.catalogue import DATASETS
from dataflows.cells import as_text
from dataflows.errors import UnreadableFile
from dataflows.models.df4_8 import Contours
from dataflows.readers import formats
from dataflows.readers.files import read
from dataflows.readers.header_rows import HeaderFinder, rows_below
from dataflows.readers.notes import COLUMN_IGNORED
from dataflows.readers.options import OptionNeeded
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload, fold, is_blank
from dataflows.schema.tables import Row

Spellings = Mapping[str, str]  # folded title -> the profile's name for that column

WORKBOOKS = (".xls", ".xlsx", ".xlsm")
_ROW_KEYS = {"id", "fid", "gid", "objectid", "shapeleng", "shapearea", "shapelength"}  # what a GIS adds


@dataclass(frozen=True)
class ListedRecord:
    """A row of a listing, with its cells by the profile's names."""

    number: int
    cells: dict[str, Any]  # raw, without the blank ones
    geometry: Any = None

    def text(self, name: str) -> str:
        """Return a cell as trimmed text, which is empty if the cell is missing."""
        return as_text(self.cells.get(name, "")).strip()


class Listing:
    """A sheet, read by the column names of a profile."""

    def __init__(
        self, file: File, sheet: Sheet, spellings: Spellings, table: type[Row] | None = None
    ) -> None:
        self.file, self.sheet, self.spellings = file, sheet, spellings
        self.table = table  # that it feeds, once that is known
        header = HeaderFinder.of(sheet).best(self._count_columns)
        self.header_row = header.number
        self.titles = ["" if is_blank(title) else as_text(title)[:200].strip() for title in header.titles]
        # By the profile's names. They are set from the right, so that the first of two columns counts.
        self.positions: dict[str, int] = {}
        for position, title in reversed(list(enumerate(map(fold, self.titles)))):
            if title in spellings and position != sheet.geometry:
                self.positions[spellings[title]] = position

    def _count_columns(self, titles: set[str]) -> int:
        return len({self.spellings[title] for title in titles if title in self.spellings})

    def records(self, upload: Upload | None = None) -> Iterator[ListedRecord]:
        """Yield the rows below the header, but for blank ones and repeats of the header.

        With `upload`, data in other columns is noted there as ignored.
        """
        geometry = self.sheet.geometry
        width = len(self.titles)
        used = {*self.positions.values(), geometry, self.sheet.key}
        others = [
            n for n in range(width) if upload and n not in used and fold(self.titles[n]) not in _ROW_KEYS
        ]
        for number, row in rows_below(self.sheet, self.header_row):
            if self.sheet.delimited and not all(map(is_blank, row[width:])):
                raise UnreadableFile(
                    f"Row {number} of {self.sheet} has more cells than the header has columns ({width}). "
                    "Put quotes around values that contain the delimiter, such as decimal commas."
                )
            cells = {
                name: row[n] for name, n in self.positions.items() if n < len(row) and not is_blank(row[n])
            }
            if self.header_row is not None and len(cells) > 1 and self._is_header(cells):
                continue
            for n in others:
                if upload and n < len(row) and not is_blank(row[n]):
                    message = (
                        f"{self.titles[n] or f'Column {n + 1}'} was not imported: there is no such column."
                    )
                    self.note(upload, COLUMN_IGNORED, message, self.titles[n], number, row[n])
            if cells or (geometry is not None and row[geometry] is not None):
                yield ListedRecord(number, cells, None if geometry is None else row[geometry])

    def rewritten(self, name: str, change: Callable[[Any], Any]) -> Sheet:
        """Return the sheet, with each cell below this title changed."""
        position = self.positions.get(name)

        def rows() -> Iterator[NumberedRow]:
            for number, cells in self.sheet.rows():
                below = not self.header_row or number > self.header_row
                yield number, [change(c) if n == position and below else c for n, c in enumerate(cells)]

        return self.sheet if position is None else replace(self.sheet, rows=rows)

    def _is_header(self, cells: dict[str, Any]) -> bool:
        named = (isinstance(cell, str) and self.spellings.get(fold(cell)) == n for n, cell in cells.items())
        return sum(named) > len(cells) / 2

    def note(
        self,
        upload: Upload,
        rule: str,
        message: str,
        field: str = "",
        row: int | None = None,
        value: Any = None,
    ) -> None:
        """Add a note about this sheet to the upload."""
        # A note that names its table goes when that table is replaced.
        own = self.table and upload.dataset and self.table in upload.dataset.schema.tables
        table = self.table.table_name if self.table and own else ""
        upload.notes.add(rule, message, table=table, field=field, sheet=str(self.sheet), row=row, value=value)


def spellings_from(**columns: str) -> dict[str, str]:
    """Build spellings from each column's name and its other titles, which have commas between them."""
    return {
        fold(title): name for name, titles in columns.items() for title in (name, *titles.split(",")) if title
    }


def layers(upload: Upload) -> Iterator[tuple[File, Sheet]]:
    """Yield the layers of shapefiles and GeoPackages, but for files in the official layout."""
    for file in upload.files:
        shapefile = (
            file.format == formats.SHAPEFILE and file.suffix == ".shp" and upload.sibling(file, ".dbf")
        )
        if shapefile or file.format == formats.GEOPACKAGE:
            sheets = read(upload, file)
            if not any(map(_is_official, sheets)):
                yield from ((file, sheet) for sheet in sheets if sheet.geometry is not None)


def _is_official(sheet: Sheet) -> bool:
    titles = {fold(title) for title in sheet.header or ()}
    return "category" in titles or bool(_official_names() & {fold(sheet.name), *titles})


@cache
def _official_names() -> set[str]:
    """Return the folded names that only the official layout has.

    They are those of the tables that have no old form of the same name, and of their identifiers.
    """
    tables = [t for dataset in DATASETS.values() for t in dataset.tables if not issubclass(t, Contours)]
    columns = (column.name for table in tables for column in table.columns() if column.prefix)
    return {fold(name) for name in (*(table.table_name for table in tables), *columns)}


def worksheets(upload: Upload) -> Iterator[tuple[File, Sheet]]:
    """Yield the sheets of all workbooks in an upload."""
    for file in upload.files:
        # An old Word document begins like an old workbook.
        if file.format == formats.XLSX or (file.format == formats.XLS and file.suffix in WORKBOOKS):
            yield from ((file, sheet) for sheet in read(upload, file))


def missing_parts(upload: Upload, shapefile: File) -> list[str]:
    """Return the suffixes of the files that should have come with a .shp."""
    return [suffix for suffix in (".dbf", ".prj", ".shx") if not upload.sibling(shapefile, suffix)]


def is_for(upload: Upload, dataset: str) -> bool:
    """Tell whether the upload is being imported into this dataset.

    Notes go to that dataset, so only its part of an upload is checked.
    """
    return upload.dataset is not None and upload.dataset.name == dataset


def is_option_on(upload: Upload, option: str) -> bool:
    """Tell whether a yes-or-no option is yes. Raises OptionNeeded if it is neither."""
    answer = str(getattr(upload.options, option)).strip().lower()
    if answer not in ("", "no", "false", "0", "yes", "true", "1", "on"):
        raise OptionNeeded(
            option, f"The option {option} is yes or no, not “{answer}”.", {"yes": "Yes", "no": "No"}
        )
    return answer in ("yes", "true", "1", "on")
