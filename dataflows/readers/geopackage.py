"""GeoPackage, read with sqlite3 alone: geometry stays the WKB that it is, and GDAL never sees the file."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from dataflows import limits
from dataflows.errors import UnreadableFile
from dataflows.readers.notes import TABLE_IGNORED
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload

_BOOKKEEPING = ("gpkg_", "gpkgext_", "rtree_", "sqlite_", "nga_", "layer_styles", "qgis_projects")
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_EMPTY_FLAG = 0x10


def read(upload: Upload, file: File) -> list[Sheet]:
    """Return a sheet for each stored table of a GeoPackage."""
    _check_length(file)
    with _explained(file.name):
        # Immutable: no lock, journal or other file is read or written beside it.
        database = sqlite3.connect(f"{file.path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)
        upload.stack.enter_context(closing(database))
        database.execute("PRAGMA trusted_schema = OFF")
        database.execute("PRAGMA cell_size_check = ON")
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.GEOMETRY_BYTES)
        database.text_factory = partial(str, encoding="utf-8", errors="surrogateescape")
        # A view or a virtual table has no pages: reading it would run the file's own SQL.
        stored = dict(
            database.execute("SELECT name, rootpage > 0 FROM sqlite_master WHERE type IN ('table', 'view')")
        )
        if not stored.get("gpkg_contents"):
            raise UnreadableFile(f"{file.name} is an SQLite database, but not a GeoPackage.")
        listed = {str(name).lower() for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
        has_layers = stored.get("gpkg_geometry_columns") and stored.get("gpkg_spatial_ref_sys")
        layers = _layers(database) if has_layers else {}
        sheets = []
        for name in map(str, stored):
            if stored.get(name) and not name.lower().startswith(_BOOKKEEPING):
                sheets.append(_sheet(database, file, name, *layers.get(name.lower(), ("", ""))))
            elif name.lower() in listed and not stored.get(name):
                message = f"{name} was not imported: it is a view. Save it as a table."
                upload.notes.add(TABLE_IGNORED, message, sheet=name)
        return sheets


def _check_length(file: File) -> None:
    with file.path.open("rb") as stream:
        head = stream.read(100)
    page = int.from_bytes(head[16:18])
    expected = (65536 if page == 1 else page) * int.from_bytes(head[28:32])
    found = file.path.stat().st_size
    if len(head) < 100 or (found < expected and head[24:28] == head[92:96]):  # the page count is up to date
        share = f": only {found:,} of its {expected:,} bytes are there" if expected > found else ""
        raise UnreadableFile(f"{file.name} is truncated{share}. Upload it again.")


@contextmanager
def _explained(where: str) -> Iterator[None]:
    """Turn SQLite's errors into messages for the reporter."""
    try:
        yield
    except (sqlite3.Error, UnicodeError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_TOOBIG:
            raise limits.oversized_cell(where) from None
        raise UnreadableFile(f"{where} is damaged ({error}). Save the GeoPackage again.") from None


def _layers(database: sqlite3.Connection) -> dict[str, tuple[str, str]]:
    """Return each layer's geometry column and CRS, by the layer's name in lower case."""
    found = database.execute(
        "SELECT table_name, column_name, srs_id, organization, organization_coordsys_id, definition "
        "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
    )
    return {str(table).lower(): (str(column), _crs(*system)) for table, column, *system in found}


def _crs(number: Any, organization: Any, code: Any, definition: Any) -> str:
    if number in (0, -1):  # the standard's undefined systems
        return ""
    if str(organization).upper() == "EPSG":
        return f"EPSG:{code}"
    if "undefined" in str(definition)[:40].lower():
        return ""
    return str(definition or "")


def _sheet(database: sqlite3.Connection, file: File, name: str, geometry_name: str, crs: str) -> Sheet:
    columns = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", [name]).fetchall()
    limits.check_columns(f"{name} in {file.name}", len(columns))
    header = [str(column[0]) for column in columns]
    lowered = [title.lower() for title in header]
    has_geometry = geometry_name and geometry_name.lower() in lowered
    geometry = lowered.index(geometry_name.lower()) if has_geometry else None
    keys = [(n, str(kind).upper()) for n, (_, kind, in_key) in enumerate(columns) if in_key]
    key = keys[0][0] if len(keys) == 1 and keys[0][1] == "INTEGER" else None
    select = f"SELECT {', '.join(map(_quoted, header))} FROM {_quoted(name)}"

    def rows() -> Iterator[NumberedRow]:
        with _explained(f"{name} in {file.name}"):
            for position, found in enumerate(database.execute(select), 1):
                number = found[key] if key is not None and type(found[key]) is int else position
                if geometry is not None and type(found[geometry]) is bytes:
                    found = list(found)
                    found[geometry] = _wkb(found[geometry])
                yield number, found

    (length,) = database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()
    return Sheet(name, rows, header, geometry, crs, book=file.name, length=length, key=key)


def _wkb(blob: bytes) -> bytes | None:
    """Return the WKB that follows the GeoPackage header of a geometry.

    A blob that has no such header is passed on, to be judged as a cell.
    """
    if len(blob) < 8 or blob[:2] != b"GP":
        return blob
    flags = blob[3]
    envelope = flags >> 1 & 7
    if envelope > 4:
        return blob
    if wkb := blob[8 + _ENVELOPE_BYTES[envelope] :]:
        return wkb
    return None if flags & _EMPTY_FLAG else blob


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"
