"""One cell, from whatever a file, a form or the API gives, to the value of its column."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib.gis.geos import GEOSException, GEOSGeometry

from dataflows.cells import crs
from dataflows.cells.base import Ambiguous, BadCell, Conventions, Reading, as_text
from dataflows.cells.dates import read_date, read_datetime
from dataflows.cells.geometry import is_stored, read_geometry
from dataflows.cells.numbers import read_decimal, read_integer
from dataflows.cells.texts import read_text
from dataflows.cells.wkb import plain_polygons
from dataflows.conventions import held_unparsed
from dataflows.schema.columns import Column, Kind

__all__ = ["Ambiguous", "BadCell", "Conventions", "as_text", "parse", "reader", "shortcut"]

_READERS: dict[Kind, Callable[[Any, Conventions], Reading]] = {
    Kind.INTEGER: read_integer,
    Kind.DECIMAL: read_decimal,
    Kind.DATE: read_date,
    Kind.DATETIME: read_datetime,
    Kind.GEOMETRY: read_geometry,
}
_BLANKS = "\0 \t\r\n\xa0\u2007\u2009\u202f\u200b\ufeff"


def reader(column: Column, conventions: Conventions) -> Callable[[Any], Reading]:
    """Return a function that reads a raw cell of this column.

    The function gives the value and how it was converted, if at all. It raises BadCell.
    """
    read = _READERS.get(column.kind) or partial(read_text, column)

    def read_cell(raw: Any) -> Reading:
        if not isinstance(raw, str):
            return (None, "") if raw is None else read(raw, conventions)
        if not (text := raw.strip(_BLANKS)):
            return None, ""
        if text[0] == "'" and held_unparsed(column, text):
            raise BadCell(f"{text[1:]} can be read in more than one way.")
        value, how = read(text, conventions)
        if not how and len(text) < len(raw):
            how = "Spaces around a value were removed"
        return value, how

    return read_cell


def shortcut(column: Column, conventions: Conventions) -> Callable[[Any], Any] | None:
    """Return a faster function for a column whose cells seldom repeat, if there is one.

    The function gives the value to store if a cell needs no work, and else None.
    """
    if column.kind is Kind.GEOMETRY and is_stored(conventions.crs):
        return plain_polygons
    return _plain_integer if column.kind is Kind.INTEGER else None


def _plain_integer(raw: Any) -> int | None:
    return raw if type(raw) is int and -(2**63) <= raw < 2**63 else None


def parse(column: Column, raw: Any, country: str = "") -> Any:
    """Return the value of a single cell, or None if it is empty. Raises BadCell.

    With `country`, LAU codes get their zeros back. Geometry that names no CRS is in EPSG:4326 if its
    coordinates can be degrees, and else in EPSG:3035.
    """
    conventions = Conventions(point_is_decimal=True, country=country)
    if column.kind is not Kind.GEOMETRY:
        return reader(column, conventions)(raw)[0]
    raw = bytes(raw.ewkb) if isinstance(raw, GEOSGeometry) else raw
    try:
        geometry, _ = reader(column, conventions)(raw)
    except Ambiguous:
        geometry, _ = reader(column, Conventions(crs=crs.STORED))(raw)
    if geometry is None:
        return None
    try:
        return GEOSGeometry(memoryview(geometry.ewkb))
    except GEOSException:
        raise BadCell("The geometry is damaged.") from None
