"""What every reader and every profile makes of a file: sheets of raw cells.

A raw cell is None, text, a number, a boolean, a date or date-time, `bytes` of WKB, or a GeoJSON `dict`.
Readers know no tables and do not interpret cells; `dataflows.matching` and `dataflows.cells` do.

A profile (a national or older layout) is a function `(Upload) -> list[Sheet] | None`, listed in
`dataflows.profiles.PROFILES`. It looks at `upload.files`, reads those it wants with
`dataflows.readers.files.read(upload, file)`, and returns None if the upload is not its kind. Otherwise it
returns sheets under the official table and column names, and reports what it finds with `upload.notes.add`.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from django.db.models import QuerySet

from dataflows.models import Dataset
from dataflows.readers.notes import Notes
from dataflows.readers.options import ImportOptions

NumberedRow = tuple[int, Sequence[Any]]


@dataclass(eq=False)
class Sheet:
    """A layer, a worksheet or a CSV file."""

    name: str  # the layer's or worksheet's; for a file of one table, its name without the extension
    # Starts a new pass, and may be called several times. Rows carry the number that the reporter sees.
    rows: Callable[[], Iterable[NumberedRow]]
    header: Sequence[str] | None = None  # None: it is one of the first rows, perhaps below a title
    geometry: int | None = None  # the position of a layer's geometry, whatever its name
    crs: str = ""  # "EPSG:3035" or WKT, as the file declares it
    # Sheets of one book belong together: they are of one dataset, and their ids and links agree.
    book: str = ""
    label: str = ""  # what findings call it, if not `name`
    dataset: str = ""  # set by a profile: the only dataset that this sheet is for
    length: int = 1  # about how many rows, for progress
    key: int | None = None  # the position of the format's own row key, which is no data
    short_names: bool = False  # the format cuts column names to ten characters
    localised: bool = False  # saved in a way that goes with decimal commas, so 1.234 is in doubt
    delimited: bool = False  # a cell's column depends on the delimiters before it

    def __str__(self) -> str:
        return self.label or self.name


@dataclass(frozen=True)
class File:
    """The upload itself, or a member of an archive."""

    path: Path  # where its content is; the extension means nothing
    name: str  # as the user knows it: "roads.zip/Location/roads.shp" for a member
    format: str  # from the content: see `formats.sniff`

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def folder(self) -> str:
        return self.name.rpartition("/")[0]


@dataclass(eq=False)
class Upload:
    """One file while it is being read."""

    name: str
    options: ImportOptions
    dataset: Dataset | None  # None while the upload is only being recognised
    folder: Path  # for scratch files, removed afterwards
    stack: ExitStack  # closes what readers have opened
    notes: Notes
    files: list[File] = field(default_factory=list)  # with archives unpacked, and a .shp's siblings
    packed: bool = False
    opened: dict[File, list[Sheet]] = field(default_factory=dict)
    # Stored rows that a profile has merged into its sheets, and the primary key of the revision it read.
    superseded: list[QuerySet[Any]] = field(default_factory=list)
    based_on: int | None = None
    _numbers: count[int] = field(default_factory=count)

    @property
    def country(self) -> str:
        return self.dataset.country if self.dataset else ""

    def scratch(self) -> Path:
        """Return a new path in the upload's folder.

        Names from an archive never become paths, so none can lead out of the folder.
        """
        return self.folder / str(next(self._numbers))

    def sibling(self, file: File, suffix: str) -> File | None:
        """Return the file of the same name with another suffix, such as the .dbf of a .shp."""
        wanted = (file.name.removesuffix(PurePosixPath(file.name).suffix) + suffix).casefold()
        return next((other for other in self.files if other.name.casefold() == wanted), None)


def fold(name: object) -> str:
    """Return a name without case, spaces and punctuation, for matching."""
    return _folded(str(name)[:300])


@lru_cache(maxsize=2000)
def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
