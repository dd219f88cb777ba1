"""A GeoPackage with the official tables and columns.

Written with SQLite itself, because GDAL would turn the text of an unparsed cell into 0. Rows pass through
a staging table: only once all are seen is it known which geometry type and primary key suit the layer.
"""

import sqlite3
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import shapely

from dataflows.conventions import GEOMETRY_TEXT
from dataflows.schema.columns import Column, Kind, Shape
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.default_dates import dated_defaults
from dataflows.schema.tables import Row
from dataflows.writers import geopackage_standard as standard
from dataflows.writers.geopackage_standard import PRIMARY_KEY, quoted
from dataflows.writers.geopackage_tables import PlainTable
from dataflows.writers.layout import Cells, Layout, Rows

STORED_AS_THEY_ARE = {type(None), str, int, float}
SQL_TYPES = {Kind.INTEGER: "INTEGER", Kind.DECIMAL: "DOUBLE", Kind.DATE: "DATE", Kind.DATETIME: "DATETIME"}
BLANK_TYPES = {Shape.POINT: "POINT", Shape.LINE: "MULTILINESTRING", Shape.AREA: "MULTIPOLYGON"}
SHAPES = (Shape.POINT, Shape.LINE, Shape.AREA)  # by dimension


def write_geopackage(schema: DatasetSchema, rows: Rows, path: Path, layout: Layout) -> None:
    staging = path.with_suffix(".staging")
    with standard.created(path) as db:
        db.execute("ATTACH ? AS staging", [str(staging)])
        standard.skip_journal(db, "staging")
        for table in schema.tables:
            _Layer(db, table, layout).write(rows.get(table.table_name, ()))
        defaults = ("tableName", "propertyName", "attribute", "defaultValue")
        _properties(db, "DatasetDefaultProperties", defaults, dated_defaults(schema, layout.period))
        codelists = ("tableName", "propertyName", "codelist")
        _properties(db, "CodelistProperties", codelists, schema.codelist_properties)
    staging.unlink()


class _Layer:
    def __init__(self, db: sqlite3.Connection, table: type[Row], layout: Layout) -> None:
        self.db, self.table, self.layout = db, table, layout
        self.columns = layout.columns(table)
        self.geometries = table.geometry_columns()
        self.id = next((column for column in self.columns if column.name == "id"), None)

    def write(self, rows: Iterable[Cells]) -> None:
        staged = [quoted(column.name) for column in self.columns]
        # SQLite reads through a blob to reach the columns behind it, so it comes last.
        staged += ["_type", "_minx", "_miny", "_maxx", "_maxy", "_blob"]
        self.db.execute(f"CREATE TABLE staging.layer ({', '.join(staged)})")
        self.db.executemany(
            f"INSERT INTO staging.layer VALUES ({', '.join('?' * len(staged))})",
            (self._staged(number, cells) for number, cells in enumerate(rows, 1)),
        )
        self._publish()
        self.db.execute("DROP TABLE staging.layer")

    def _staged(self, number: int, cells: Cells) -> list[Any]:
        """Return a row's values, followed by the type, bounds and blob of its geometry."""
        if self.id and self.id.attname not in cells:
            cells = {**cells, self.id.attname: number}
        values, spatial = [], None
        for column, value in zip(self.columns, self.layout.values(self.table, cells), strict=True):
            if type(value) in STORED_AS_THEY_ARE:
                values.append(value)
            elif isinstance(value, shapely.Geometry) and spatial is None and self._reads_back(column, value):
                blob, bounds = standard.encoded(value, cells[column.attname])
                spatial = [type(value).__name__.upper(), *bounds, blob]
                values.append(None)
            else:
                values.append(_sql_value(value))
        return values + (spatial or [None] * 6)

    def _reads_back(self, column: Column, geometry: shapely.Geometry) -> bool:
        """Tell whether a geometry would be imported into the column that it comes from.

        Contours share one column in the file, and a reader tells them apart by their shape.
        """
        return len(self.geometries) == 1 or column.shape is SHAPES[shapely.get_dimensions(geometry)]

    def _publish(self) -> None:
        """Create the real table, and move the staged rows into it."""
        name, geometry_name = self.table.table_name, _geometry_name(self.geometries)
        geometry_type = self._geometry_type() if self.geometries else ""
        key = "id" if self.id is None or self._ids_are_unique() else "fid"
        key_source = "id" if self.id and key == "id" else "rowid"
        fields: dict[str, tuple[str, str]] = {}  # name -> its SQL type, and its source in the staging table
        for column in self.columns:
            source = quoted(column.name)
            if column.kind is not Kind.GEOMETRY:
                fields[column.name] = (SQL_TYPES.get(column.kind, "TEXT"), source)
                continue
            fields[geometry_name] = (geometry_type, "_blob")
            if self._aggregate(f"count({source})"):
                fields[column.name + GEOMETRY_TEXT] = ("TEXT", source)
        fields[key] = (PRIMARY_KEY, key_source)

        definitions = ", ".join(f"{quoted(field)} {sql_type}" for field, (sql_type, _) in fields.items())
        sources = ", ".join(source for _, source in fields.values())
        self.db.execute(f"CREATE TABLE main.{quoted(name)} ({definitions})")
        self.db.execute(f"INSERT INTO main.{quoted(name)} SELECT {sources} FROM staging.layer")
        standard.register(self.db, name, self.table.description())
        if self.geometries:
            boxes = f"SELECT {key_source}, _minx, _maxx, _miny, _maxy FROM staging.layer WHERE _minx NOT NULL"
            standard.register_geometry(self.db, name, key, geometry_name, geometry_type, boxes)

    def _ids_are_unique(self) -> bool:
        return bool(self._aggregate("count(*) = count(DISTINCT id) FILTER (WHERE typeof(id) = 'integer')"))

    def _geometry_type(self) -> str:
        if found := self._aggregate("group_concat(DISTINCT _type)"):
            # As in the official samples, single and multi forms share a layer. GIS tools accept that.
            kinds = {kind.removeprefix("MULTI") for kind in found.split(",")}
            return max(found.split(","), key=len) if len(kinds) == 1 else "GEOMETRY"
        shapes = [column.shape for column in self.geometries]
        wanted = Shape.LINE if self.layout.lines else Shape.AREA
        shape = wanted if wanted in shapes else shapes[0]
        return BLANK_TYPES[shape] if shape else "GEOMETRY"

    def _aggregate(self, aggregate: str) -> Any:
        return self.db.execute(f"SELECT {aggregate} FROM staging.layer").fetchone()[0]


def _geometry_name(geometries: Sequence[Column]) -> str:
    """Return the name of a layer's geometry: `location` for the pair location_area and location_line."""
    if len(geometries) == 1:
        return geometries[0].name
    return geometries[0].name.rpartition("_")[0] if geometries else ""


def _sql_value(value: Any) -> Any:
    if isinstance(value, datetime) and not value.microsecond % 1000:  # the standard asks for milliseconds
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return Layout().text(value) if isinstance(value, date | shapely.Geometry) else value


def _properties(db: sqlite3.Connection, name: str, columns: Sequence[str], rows: Sequence[tuple]) -> None:
    if rows:
        table = PlainTable(db, name, "Pre-filled. Leave it as it is.", dict.fromkeys(columns, "TEXT"))
        for row in rows:
            table.add(row)
