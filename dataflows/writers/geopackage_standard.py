"""What OGC GeoPackage 1.2 asks of a file: its system tables, geometry encoding and spatial index."""

import math
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import shapely
from django.contrib.gis.gdal import SpatialReference

from dataflows.schema.columns import SRID

PRIMARY_KEY = "INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT"

_SYSTEM_TABLES = """
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10200;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
CREATE TABLE gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));
"""
_RTREE = ("gpkg_rtree_index", "http://www.geopackage.org/spec120/#extension_rtree", "write-only")
_LITTLE_ENDIAN, _WITH_ENVELOPE, _EMPTY = 0b1, 0b10, 0b10000
_PLAIN_WKB_HEADERS = {struct.pack("<BI", 1, kind) for kind in range(1, 8)}  # little-endian, 2D, no SRID


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def created(path: Path) -> Iterator[sqlite3.Connection]:
    """Create an empty GeoPackage, and commit what is written to it."""
    with closing(sqlite3.connect(path)) as db:
        skip_journal(db, "main")
        _start(db)
        db.commit()
        yield db
        db.commit()


def skip_journal(db: sqlite3.Connection, name: str) -> None:
    """Write to an attached file without a journal: one that fails half-way is thrown away, not recovered."""
    db.executescript(f"PRAGMA {name}.journal_mode = OFF; PRAGMA {name}.synchronous = OFF")


def _start(db: sqlite3.Connection) -> None:
    """Create the system tables of an empty GeoPackage."""
    db.executescript(_SYSTEM_TABLES)
    for code in (4326, SRID):
        crs = SpatialReference(code)
        db.execute(
            "INSERT INTO gpkg_spatial_ref_sys VALUES (?, ?, 'EPSG', ?, ?, NULL)",
            [crs.name, code, code, crs.wkt],
        )


def blob(geometry: shapely.Geometry) -> bytes:
    """Encode a geometry as a GeoPackage stores it: a header with its envelope, and WKB."""
    return encoded(geometry)[0]


def encoded(geometry: shapely.Geometry, source: object = None) -> tuple[bytes, list[float]]:
    """Return a geometry's blob and its bounds.

    `source` is what it was read from. If that is plain WKB, it goes into the blob without being made again.
    """
    if isinstance(source, bytes | memoryview) and bytes(source[:5]) in _PLAIN_WKB_HEADERS:
        wkb = source
    else:
        wkb = shapely.to_wkb(geometry, output_dimension=2, byte_order=1)
    west, south, east, north = bounds = shapely.bounds(geometry).tolist()
    if math.isnan(west) and geometry.is_empty:
        return struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN | _EMPTY, SRID) + wkb, bounds
    flags = _LITTLE_ENDIAN | _WITH_ENVELOPE
    return struct.pack("<2sBBi4d", b"GP", 0, flags, SRID, west, east, south, north) + wkb, bounds


def register(db: sqlite3.Connection, table: str, description: str) -> None:
    """List a table in the file's contents, as one without geometry."""
    db.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, description)"
        " VALUES (?, 'attributes', ?, ?)",
        [table, table, description],
    )


def register_geometry(
    db: sqlite3.Connection, table: str, key: str, column: str, geometry_type: str, boxes: str
) -> None:
    """Make a registered table a layer. `boxes` selects each feature's key, west, east, south and north."""
    index = f"rtree_{table}_{column}"
    db.execute(f"CREATE VIRTUAL TABLE {quoted(index)} USING rtree(id, minx, maxx, miny, maxy)")
    db.execute(f"INSERT INTO {quoted(index)} {boxes}")
    extent = db.execute(f"SELECT min(minx), min(miny), max(maxx), max(maxy) FROM {quoted(index)}").fetchone()
    db.execute(
        "UPDATE gpkg_contents SET data_type = 'features', srs_id = ?,"
        " min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?",
        [SRID, *extent, table],
    )
    db.execute(
        "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, 0, 0)", [table, column, geometry_type, SRID]
    )
    db.execute("INSERT INTO gpkg_extensions VALUES (?, ?, ?, ?, ?)", [table, column, *_RTREE])
    for suffix, (event, when, action) in _triggers(quoted(index), quoted(key), quoted(column)).items():
        db.execute(
            f"CREATE TRIGGER {quoted(f'{index}_{suffix}')} AFTER {event} ON {quoted(table)}"
            f" WHEN {when} BEGIN {action} END"
        )


def _triggers(index: str, key: str, column: str) -> dict[str, tuple[str, str, str]]:
    """Return the triggers that keep the spatial index right while the file is edited in a GIS."""
    box = ", ".join(f"ST_{side}(NEW.{column})" for side in ("MinX", "MaxX", "MinY", "MaxY"))
    put = f"INSERT OR REPLACE INTO {index} VALUES (NEW.{key}, {box});"
    drop = f"DELETE FROM {index} WHERE id = OLD.{key};"
    drop_both = f"DELETE FROM {index} WHERE id IN (OLD.{key}, NEW.{key});"
    located = f"(NEW.{column} NOTNULL AND NOT ST_IsEmpty(NEW.{column}))"
    same, renumbered = f"OLD.{key} = NEW.{key}", f"OLD.{key} != NEW.{key}"
    return {
        "insert": ("INSERT", located, put),
        "update1": (f"UPDATE OF {column}", f"{same} AND {located}", put),
        "update2": (f"UPDATE OF {column}", f"{same} AND NOT {located}", drop),
        "update3": ("UPDATE", f"{renumbered} AND {located}", drop + put),
        "update4": ("UPDATE", f"{renumbered} AND NOT {located}", drop_both),
        "delete": ("DELETE", f"OLD.{column} NOTNULL", drop),
    }
