"""Which cell of a sheet's rows belongs to which column of a table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from dataflows.conventions import GEOMETRY_TEXT
from dataflows.readers.sheets import Sheet, fold, is_blank
from dataflows.schema.columns import Column
from dataflows.schema.tables import Row

SOURCE_IDENTIFIER = "sourceIdentifier"
ANY_GEOMETRY = "(geometry)"  # goes to the area or the line column by its type

_GEOMETRY_NAMES = {"geometry", "geom", "thegeom", "wkt", "wkbgeometry", "geojson", "location", "shape"}
_ROW_KEYS = {"id", "fid", "gid", "oid", "ogcfid", "objectid"}
_SHORT = 10  # characters in the name of a shapefile's field


@dataclass
class Header:
    """A row of titles, as one table understands it."""

    table: type[Row]
    titles: list[str]
    row_number: int | None  # None for a layer, whose titles are not a row
    positions: dict[str, int] = field(default_factory=dict)  # by official name
    repeated: list[str] = field(default_factory=list)
    unclear: set[int] = field(default_factory=set)  # shortened so that they fit several columns

    @property
    def matched(self) -> int:
        """The number of the table's columns that were found, without those that any table has."""
        return len(self.positions.keys() - {"id", SOURCE_IDENTIFIER})

    def is_data(self, position: int, sheet: Sheet) -> bool:
        """Tell whether a column holds data, and not just row keys that can be left out without a note."""
        title = self.titles[position] if position < len(self.titles) else ""
        return position != sheet.key and fold(title) not in _ROW_KEYS


def is_own_id(column: Column) -> bool:
    """Tell whether a column is the table's own feature id, and not a link to another's."""
    return column.feature_id and column.name == "id"


@cache
def spellings(table: type[Row]) -> dict[str, str]:
    """Return the official name for each folded title that this table knows."""
    names = [*table.extra_headers, SOURCE_IDENTIFIER, *(column.name for column in table.columns())]
    names += [column.name + GEOMETRY_TEXT for column in table.geometry_columns()]
    known = dict.fromkeys(_GEOMETRY_NAMES, ANY_GEOMETRY) if table.geometry_columns() else {}
    known |= {fold(alias): column.name for column in table.columns() for alias in column.aliases}
    return known | {fold(name): name for name in names}


def read_header(sheet: Sheet, table: type[Row], cells: Sequence[Any], row_number: int | None) -> Header:
    """Match a row of titles to the columns of a table."""
    header = Header(table, ["" if is_blank(cell) else str(cell).strip() for cell in cells], row_number)
    known = spellings(table)
    folded = [fold(title) for title in header.titles]
    if sheet.short_names:
        known = known | _shortened(header)
    found = defaultdict(list)
    for position, title in enumerate(folded):
        if position != sheet.geometry and title in known:
            found[known[title]].append(position)
    for name, positions in found.items():
        # The official title wins over another name for the same column.
        positions = [position for position in positions if folded[position] == fold(name)] or positions
        header.positions[name] = positions[0]
        if len(positions) > 1 and name != ANY_GEOMETRY:
            header.repeated.append(name)
    _place_geometry(header, sheet)
    return header


def _place_geometry(header: Header, sheet: Sheet) -> None:
    """Decide which of the table's geometry columns the sheet's geometry goes to."""
    names = [column.name for column in header.table.geometry_columns()]
    loose = header.positions.pop(ANY_GEOMETRY, None)
    named = [name for name in names if name in header.positions]
    if sheet.geometry is not None and names:
        loose = sheet.geometry
        if len(named) == len(names):  # the layer's own geometry wins over a text column of that name
            del header.positions[named[0]]
    elif len(named) == 1:
        loose = header.positions.pop(named[0])
    elif named:
        return
    if loose is not None:
        free = [name for name in names if name not in header.positions]
        header.positions[free[0] if len(free) == 1 else ANY_GEOMETRY] = loose


def _shortened(header: Header) -> dict[str, str]:
    """Return the official names by their forms in a shapefile, which are cut to ten characters.

    Those that then clash are numbered, as GDAL and ArcGIS do it. Numbered names say nothing by themselves, so
    they count only if all of a family are there.
    """
    families: dict[str, list[tuple[str, str]]] = defaultdict(list)
    numbers: dict[str, int] = defaultdict(int)
    for column in header.table.columns():
        short = column.name[:_SHORT]
        if families[short.lower()]:
            numbers[short[:8].lower()] += 1
            families[short.lower()].append((f"{short[:8]}_{numbers[short[:8].lower()]}", column.name))
        else:
            families[short.lower()].append((short, column.name))
    present = {fold(title): position for position, title in enumerate(header.titles)}
    known: dict[str, str] = {}
    for family in families.values():
        if all(fold(short) in present for short, _ in family):
            known |= {fold(short): name for short, name in family}
        else:
            header.unclear |= {present[fold(short)] for short, _ in family if fold(short) in present}
    return known
