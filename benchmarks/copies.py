"""Shifted copies of contours, written into a GeoPackage without being encoded anew."""

import sqlite3
import struct
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from django.contrib.gis.gdal import SpatialReference

from dataflows.geometry.paths import Floats, Geometries
from dataflows.models.df4_8_contours import Contours

MULTIPOLYGON = struct.Struct("<BII")  # byte order, type and number of polygons; a polygon begins alike
RING_BYTES, VERTEX_BYTES = 4, 16
BLOB_HEADER = struct.Struct("<2sBBi4d")
LITTLE_ENDIAN_WITH_ENVELOPE = 0b11


class EncodedRow(NamedTuple):
    category: str
    polygons: int
    wkb: bytes | memoryview  # of the polygons, end to end
    box: list[float]


class Stencil:
    """The rows of one band as WKB, in which only the coordinates change from copy to copy."""

    def __init__(self, category: str, rows: Geometries, decimals: int | None = None) -> None:
        self.category, self.decimals = category, decimals
        blobs = shapely.to_wkb(rows, byte_order=1)
        self.wkb = np.frombuffer(b"".join(blobs), np.uint8)
        self.starts = np.cumsum([0, *map(len, blobs)]).tolist()
        self.boxes = shapely.bounds(rows)
        _, self.vertices, (ring_starts, polygon_starts, row_starts) = shapely.to_ragged_array(rows)
        self.polygons = np.diff(row_starts).tolist()
        headers = np.full(len(ring_starts) - 1, RING_BYTES)
        headers[polygon_starts[:-1]] += MULTIPOLYGON.size
        headers[polygon_starts[row_starts[:-1]]] += MULTIPOLYGON.size
        lengths = np.column_stack([headers, np.diff(ring_starts) * VERTEX_BYTES])
        self.is_coordinate = np.repeat(np.tile([False, True], len(headers)), lengths.ravel())

    def shifted(self, shift: Floats) -> Iterator[EncodedRow]:
        wkb = self.wkb.copy()
        wkb[self.is_coordinate] = self._rounded(self.vertices + shift).astype("<f8").view(np.uint8).ravel()
        boxes = self._rounded(self.boxes + np.tile(shift, 2)).tolist()
        for (start, end), polygons, box in zip(pairwise(self.starts), self.polygons, boxes, strict=True):
            yield EncodedRow(self.category, polygons, wkb.data[start + MULTIPOLYGON.size : end], box)

    def _rounded(self, metres: Floats) -> Floats:
        return metres if self.decimals is None else metres.round(self.decimals)


def dissolve(rows: Iterable[EncodedRow]) -> Iterator[EncodedRow]:
    """Join the rows of each category into one."""
    by_category: dict[str, list[EncodedRow]] = {}
    for row in rows:
        by_category.setdefault(row.category, []).append(row)
    for category, own in by_category.items():
        boxes = np.array([row.box for row in own])
        box = [*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)]
        yield EncodedRow(category, sum(row.polygons for row in own), b"".join(row.wkb for row in own), box)


def fill_layer(path: Path, table: type[Contours], rows: Iterable[EncodedRow], srid: int) -> None:
    """Write rows into an empty layer of a GeoPackage, and declare their CRS."""
    name = table.table_name
    boxes = []

    def values() -> Iterator[tuple[int, str, str, bytes]]:
        for number, row in enumerate(rows, 1):
            west, south, east, north = row.box
            boxes.append((number, west, east, south, north))
            header = BLOB_HEADER.pack(b"GP", 0, LITTLE_ENDIAN_WITH_ENVELOPE, srid, west, east, south, north)
            header += MULTIPOLYGON.pack(1, shapely.GeometryType.MULTIPOLYGON, row.polygons)
            yield number, row.category, table.source_code, header + row.wkb

    with closing(sqlite3.connect(path)) as db:
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -200000")
        # The triggers of the spatial index call functions that only a GIS has.
        listing = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        triggers = dict(db.execute(listing, [name]))
        for trigger in triggers:
            db.execute(f'DROP TRIGGER "{trigger}"')
        db.executemany(f'INSERT INTO "{name}" (id, category, source, location) VALUES (?, ?, ?, ?)', values())
        db.executemany(f'INSERT INTO "rtree_{name}_location" VALUES (?, ?, ?, ?, ?)', boxes)
        for statement in triggers.values():
            db.execute(statement)
        _declare(db, name, srid)
        db.commit()


def _declare(db: sqlite3.Connection, layer: str, srid: int) -> None:
    crs = SpatialReference(srid)
    db.execute(
        "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, 'EPSG', ?, ?, NULL)",
        [crs.name, srid, srid, crs.wkt],
    )
    db.execute("UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", [srid, layer])
    extent = f'SELECT min(minx), min(miny), max(maxx), max(maxy) FROM "rtree_{layer}_location"'
    db.execute(
        f"UPDATE gpkg_contents SET srs_id = ?, (min_x, min_y, max_x, max_y) = ({extent})"
        " WHERE table_name = ?",
        [srid, layer],
    )
