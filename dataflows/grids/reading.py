"""A grid's receivers from CSV, a point layer or a GeoTIFF, and its buildings from polygon layers."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from math import nan
from typing import Any

import numpy as np
import shapely

from dataflows.cells import BadCell, as_text, crs
from dataflows.cells.base import quoted
from dataflows.cells.numbers import read_float
from dataflows.errors import UnreadableFile
from dataflows.grids import places
from dataflows.grids.geotiff import GeoTiff
from dataflows.grids.receivers import Receivers, check_count
from dataflows.readers.header_rows import rows_below
from dataflows.readers.notes import NORMALISED
from dataflows.readers.options import OptionNeeded
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload, is_blank

PLAUSIBLE = (0, 200)  # dB. At or beyond these lie the marks for "no result": 0, -200, -999, 9999
NO_RESULT = {"", "-", "na", "n/a", "null", "none", "nodata", "no data"}
EUROPE = np.array([(2.5e6, 1.3e6), (7.4e6, 5.45e6)])  # in EPSG:3035
_BATCH = 50_000


@dataclass(frozen=True)
class PointTable:
    """A sheet of receivers, and which of its columns hold their levels and coordinates."""

    sheet: Sheet
    width: int  # the number of columns
    level: int
    xy: tuple[int, int] | None = None  # None: its geometry
    header_row: int | None = None
    degrees: bool = False


@dataclass(frozen=True)
class Grid:
    """The receivers and buildings of an upload, in one CRS whose unit is the metre."""

    receivers: Receivers
    buildings: np.ndarray | None
    crs: str


def read_receivers(
    upload: Upload, file: File, table: PointTable | None, building_layers: Sequence[Sheet]
) -> Grid:
    """Read a grid and its buildings. Without `table`, the file is a GeoTIFF."""
    if table:
        points, levels = _points(table)
        declared = upload.options.crs or table.sheet.crs or _assumed_crs(upload, table, points)
        system = places.system_of(declared, file.name)
        receivers = places.distinct(points, _without_marks(upload, levels), file.name)
    else:
        raster = GeoTiff(upload, file)
        declared = upload.options.crs or raster.crs
        system = places.system_of(declared, file.name)
        areas = places.true_areas(raster.points, raster.across, raster.down, system, file.name)
        receivers = Receivers(raster.points, _without_marks(upload, raster.levels), areas)
    if np.isnan(receivers.levels).all():
        raise UnreadableFile(f"{file.name} has no level between {PLAUSIBLE[0]} and {PLAUSIBLE[1]} dB.")

    # Rows and columns show best in the grid's own CRS, so it is left only if need be.
    systems = [places.system_of(layer.crs or declared, str(layer)) for layer in building_layers]
    in_metres = places.is_in_metres(receivers.points, system, file.name)
    moves = not system.is_stored and not (in_metres and all(each.name == system.name for each in systems))
    if moves:
        stored = places.to_stored(receivers.points, system, file.name)
        known = receivers.areas if in_metres else receivers.cell_areas
        receivers = replace(receivers, points=stored, cell_areas=known)
        declared = crs.STORED
    buildings = []
    for layer, layer_system in zip(building_layers, systems, strict=True):
        shapes = list(filter(None, _shapes(layer, layer.rows())))
        convert_from = layer_system if moves or system.is_stored else None
        buildings.append(places.outlines(shapes, str(layer), convert_from))
    return Grid(receivers, np.concatenate(buildings) if buildings else None, declared)


def _points(table: PointTable) -> tuple[np.ndarray, np.ndarray]:
    sheet = table.sheet
    values = array("d")  # x, y and level of one receiver after the other
    rows = _filled_rows(table)
    while batch := list(islice(rows, _BATCH)):
        if table.xy:
            located = [[_cell(sheet, row, cells, n) for n in table.xy] for row, cells in batch]
        else:
            located = _locations(sheet, batch)
        for (row, cells), (x, y) in zip(batch, located, strict=True):
            if not abs(x) + abs(y) < 1e9:
                raise UnreadableFile(f"Row {row} of {sheet} has no usable coordinates.")
            values.extend((x, y, _cell(sheet, row, cells, table.level)))
        check_count(str(sheet), len(values) // 3)
    found = np.array(values).reshape(-1, 3)
    return found[:, :2], found[:, 2]


def _filled_rows(table: PointTable) -> Iterator[NumberedRow]:
    """Yield the rows below the header, but for blank ones and a row of units."""
    width = table.width
    units_row = None if table.header_row is None else table.header_row + 1
    for row, cells in rows_below(table.sheet, table.header_row):
        if len(cells) > width and not all(map(is_blank, cells[width:])):
            raise UnreadableFile(
                f"Row {row} of {table.sheet} has more cells than there are columns ({width}). "
                "Put quotes around numbers with a decimal comma."
            )
        is_units = row == units_row and not re.search(r"\d", "".join(map(as_text, cells)))
        if not is_units and not all(map(is_blank, cells)):
            yield row, cells


def _locations(sheet: Sheet, batch: list[NumberedRow]) -> list[list[float]]:
    shapes = shapely.from_wkb(_shapes(sheet, batch), on_invalid="ignore")
    wrong = shapely.get_num_coordinates(shapes) != 1
    if wrong.any():
        raise UnreadableFile(f"Row {batch[wrong.argmax()][0]} of {sheet} is not a single point.")
    return shapely.get_coordinates(shapes).tolist()


def _shapes(sheet: Sheet, rows: Iterable[NumberedRow]) -> list[Any]:
    shapes = (cells[sheet.geometry or 0] for _, cells in rows)
    return [shape if isinstance(shape, bytes) else None for shape in shapes]


def _cell(sheet: Sheet, row: int, cells: Sequence[Any], position: int) -> float:
    cell = cells[position] if position < len(cells) else None
    if cell is None:
        return nan
    try:
        return read_float(cell)
    except BadCell:
        if as_text(cell).strip().lower() in NO_RESULT:
            return nan
        raise UnreadableFile(f"Row {row} of {sheet} has {quoted(cell)} where a number should be.") from None


def _without_marks(upload: Upload, levels: np.ndarray) -> np.ndarray:
    """Replace the levels that mean "no result" by NaN."""
    try:
        marks = [read_float(mark) for mark in re.split(r"[;\s]+", upload.options.nodata) if mark]
    except BadCell:
        message = f"{quoted(upload.options.nodata)} is not a list of levels, such as 10;99."
        raise OptionNeeded("nodata", message) from None
    usable = (PLAUSIBLE[0] < levels) & (levels < PLAUSIBLE[1])
    for mark in marks:
        usable &= ~np.isclose(levels, mark, rtol=1e-6)  # a GeoTIFF's numbers have only seven digits
    return np.where(usable, levels, nan)


def _assumed_crs(upload: Upload, table: PointTable, points: np.ndarray) -> str:
    """Return the CRS that the coordinates of a CSV file suggest, or "".

    CSV cannot declare one. A layer can, so it has to.
    """
    if table.xy and table.degrees:
        assumed = crs.DEGREES
    elif table.xy and ((EUROPE[0] < points) & (points < EUROPE[1])).all():
        assumed = crs.STORED
    else:
        return ""
    upload.notes.add(NORMALISED, f"{table.sheet} names no CRS. Its coordinates were taken as {assumed}.")
    return assumed
