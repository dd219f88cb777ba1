"""What all formats share: the columns of a table, and its cells as plain values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import shapely
from django.contrib.gis.geos import GEOSGeometry

from dataflows.conventions import hold_unparsed
from dataflows.schema.columns import MANDATORY, SRID, Column, Kind
from dataflows.schema.datasets import DEFAULT_LAYOUT
from dataflows.schema.tables import Row
from dataflows.writers.degrees import in_degrees
from vocabularies.cycles import Period

# Cells by attribute name. Under "unparsed" it may hold the text of cells, as a stored row does.
Cells = Mapping[str, Any]
Rows = Mapping[str, Iterable[Cells]]  # by table name

_ALL_DECIMALS = 24  # GEOS's own "full precision" has 16, which rounds the longitudes near Greenwich

COUNTRY = Column(
    "countryCode", Kind.TEXT, MANDATORY, "The country that reported the row.", attname="countryCode"
)


@dataclass(frozen=True)
class Layout:
    """The variant of the official layout in which a file is written."""

    lines: bool = False  # an empty contour layer of a GeoPackage is for isolines, not for areas
    reportnet: bool = False  # as Reportnet exports: plain WKT in EPSG:4326, CSV without a byte-order mark
    countries: bool = False  # rows of several countries, each with a "countryCode"
    period: Period | None = None  # for the default dates, if not those of the current cycle
    name: str = DEFAULT_LAYOUT  # one of the dataset's `layouts`
    country: str = ""  # the reporter's, for a layout that names it in its rows

    def columns(self, table: type[Row]) -> tuple[Column, ...]:
        return (COUNTRY, *table.columns()) if self.countries else table.columns()

    def values(self, table: type[Row], cells: Cells) -> list[Any]:
        """Return a row's value for each column: None, text, a number, a date or a shapely geometry."""
        columns = self.columns(table)
        if unknown := cells.keys() - {column.attname for column in columns} - {"pk", "unparsed"}:
            raise KeyError(f"{table.table_name} has no column {', '.join(sorted(unknown))}.")
        unparsed = cells.get("unparsed") or {}
        return [
            hold_unparsed(column, unparsed[column.attname])
            if column.attname in unparsed
            else _plain(column, cells.get(column.attname))
            for column in columns
        ]

    def text(self, value: Any) -> str:
        """Write one of those values as text."""
        if isinstance(value, shapely.Geometry):
            return _wkt(in_degrees(value)) if self.reportnet else f"SRID={SRID};{_wkt(value)}"
        if isinstance(value, datetime):
            return value.isoformat().replace("+00:00", "Z")
        if isinstance(value, date):
            return value.isoformat()
        return "" if value is None else str(value)


def _plain(column: Column, value: Any) -> Any:
    if value is None or isinstance(value, str):  # most cells, so they skip the slower tests
        return value
    if isinstance(value, GEOSGeometry):
        value = value.wkb
    if column.kind is Kind.GEOMETRY and isinstance(value, bytes | memoryview):
        return shapely.from_wkb(bytes(value))
    if isinstance(value, datetime):
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    return value


def _wkt(geometry: shapely.Geometry) -> str:
    return str(shapely.to_wkt(geometry, rounding_precision=_ALL_DECIMALS))
