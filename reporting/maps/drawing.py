"""Turning a table's rows into pieces of tiles, a batch at a time."""

from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

import numpy as np
import psycopg
import shapely
from django.db import connection

from dataflows.batches import batches, first_batch, stored_geometry_bytes
from dataflows.geometry.paths import Paths
from dataflows.geometry.shapes import LINE, POINT, POLYGON, Shapes, read_shapes
from dataflows.models import Revision
from dataflows.models.df4_8 import Contours
from dataflows.schema.tables import Row
from reporting.maps import grid
from reporting.maps.cutting import closed, cut, with_paths
from reporting.maps.generalising import pyramid
from reporting.maps.models import Tileset
from vocabularies.bands import BANDS

BATCH_BYTES = 16 * 2**20  # a million vertices
BATCH_ROWS = 50_000
WIDEST = 1_600_000  # metres both ways: more than any country, and more tiles than are worth making
CATEGORIES = ["", *BANDS]
# Specks of a band would hide its neighbours, while a small quiet area must not vanish.
LEAST_BAND_COVER = 0.4

_INSERT = """
INSERT INTO maps_piece (tileset_id, zoom, x, y, category, shape)
SELECT %s, %s, x, y, category, ST_AsTWKB(ST_ForcePolygonCCW(ST_GeomFromWKB(shape)))
FROM unnest(%b::int[], %b::int[], %b::text[], %b::bytea[]) AS piece(x, y, category, shape)
"""


def draw_batch(tileset: Tileset, revision: Revision, table: type[Row]) -> int:
    """Draw the next rows in the caller's transaction, and return their stored size in bytes."""
    rows, size = _next_rows(tileset, revision, table)
    least_cover = LEAST_BAND_COVER if issubclass(table, Contours) else 0
    for parts in _parts(table, rows):
        for kind in (POLYGON, LINE, POINT):
            shapes = _drawable(tileset, _shapes(parts, kind), kind)
            if len(shapes):
                _note_content(tileset, shapes)
                for zoom, drawn in pyramid(shapes, kind, least_cover):
                    _store(tileset, drawn, kind, zoom)
    tileset.last_row = max(rows, default=tileset.last_row)
    tileset.rows_drawn += len(rows)
    tileset.ready = not rows or tileset.rows_drawn >= revision.count(table)
    tileset.save()
    return size


def _next_rows(tileset: Tileset, revision: Revision, table: type[Row]) -> tuple[list[int], int]:
    """Return the primary keys of the next batch, and its stored size."""
    waiting = revision.rows(table).filter(pk__gt=tileset.last_row).order_by("pk")
    sizes = waiting.values_list("pk", stored_geometry_bytes(table))[:BATCH_ROWS]
    batch = first_batch(sizes, itemgetter(1), max_size=BATCH_BYTES)
    return [pk for pk, _ in batch], sum(size for _, size in batch)


def _parts(table: type[Row], rows: list[int]) -> Iterator[list[tuple[int, bytes]]]:
    """Yield batches of single polygons, lines and points, each batch sorted by category.

    Rows are taken apart so that memory follows no row's size.
    """
    quote = connection.ops.quote_name
    numbers = {category: number for number, category in enumerate(CATEGORIES)}
    query = " UNION ALL ".join(
        f"SELECT {'category' if issubclass(table, Contours) else 'NULL'}, "
        f"ST_AsBinary((ST_Dump({quote(column.attname)})).geom, 'NDR') "
        f"FROM {quote(table._meta.db_table)} WHERE id = ANY(%(rows)s::bigint[])"
        for column in table.geometry_columns()
    )
    # Django's cursor would fetch hexadecimal text, at twice the size.
    with connection.wrap_database_errors, psycopg.ServerCursor(connection.connection, "parts") as cursor:
        cursor.itersize = 500
        found = cursor.execute(query, {"rows": rows}, binary=True)
        parts = ((numbers.get(category, 0), wkb) for category, wkb in found)
        for batch in batches(parts, lambda part: len(part[1]), max_size=2 * BATCH_BYTES):
            yield sorted(batch, key=itemgetter(0))


def _shapes(parts: list[tuple[int, bytes]], kind: int) -> Shapes:
    parts = [(category, wkb) for category, wkb in parts if wkb[1] == kind]
    if kind != POINT:
        return read_shapes(parts, kind)
    x, y = np.frombuffer(b"".join(wkb[5:] for _, wkb in parts), "<f8").reshape(-1, 2).T
    categories = np.array([category for category, _ in parts], np.intp)
    return Shapes(Paths(x, y, np.arange(len(x) + 1)), np.ones(len(x), np.intp), categories)


def _drawable(tileset: Tileset, shapes: Shapes, kind: int) -> Shapes:
    """Drop the shapes that are off the map or too wide, counting them, and close open rings."""
    if not len(shapes):
        return shapes
    low, high = shapes.paths.bounds[:, :2], shapes.paths.bounds[:, 2:]
    with np.errstate(invalid="ignore", over="ignore"):
        sane = ((low >= grid.BOUNDS[:2]) & (high <= grid.BOUNDS[2:])).all(axis=1)
        sane &= (high - low).min(axis=1) < WIDEST
    kept = shapes.select_paths(sane)
    tileset.left_out += len(shapes) - len(kept)
    return with_paths(kept, closed(kept.paths)) if kind == POLYGON else kept


def _note_content(tileset: Tileset, shapes: Shapes) -> None:
    """Extend the tileset's bounds and categories by those of the shapes."""
    boxes = np.vstack([shapes.paths.bounds, *([tileset.bounds] if tileset.bounds else [])])
    tileset.bounds = [*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist()]
    tileset.categories = sorted({*tileset.categories, *(CATEGORIES[n] for n in np.unique(shapes.features))})


def _store(tileset: Tileset, shapes: Shapes, kind: int, zoom: int) -> None:
    pieces = cut(shapes, kind, zoom)
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        while some := list(islice(pieces, 1000)):
            columns, rows, numbers, geometries = map(list, zip(*some, strict=True))
            categories = [CATEGORIES[number] for number in numbers]
            wkb = shapely.to_wkb(geometries).tolist()
            cursor.execute(_INSERT, [tileset.pk, zoom, columns, rows, categories, wkb])
