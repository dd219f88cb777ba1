"""Reading tiles. Callers decide who may see which revisions; nothing here checks that."""

from collections.abc import Iterable
from math import floor
from typing import Any

from django.db import connection
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.cache import get_conditional_response

from dataflows.checksums import digest
from dataflows.models import Revision
from dataflows.schema.tables import Row
from reporting.maps import grid
from reporting.maps.models import Tileset
from vocabularies.bands import BANDS, Band, Form

TileSource = tuple[Revision, type[Row]]  # a table as one revision has it

MEDIA_TYPE = "application/vnd.mapbox-vector-tile"
QUIET_TO_LOUD = sorted(BANDS, key=lambda code: BANDS[code].low or 0)

_PIECES = "FROM maps_piece WHERE tileset_id = ANY(%(sets)s) AND (zoom, x, y) = (%(zoom)s, %(x)s, %(y)s)"
_TILE = f"""
SELECT ST_AsMVT(feature, %(name)s, %(units)s, 'shape') FROM (
    SELECT nullif(category, '') AS category, ST_GeomFromTWKB(shape) AS shape {_PIECES}
    ORDER BY array_position(%(order)s::text[], category) NULLS FIRST
) AS feature
"""
_AT_POINT = f"""
SELECT DISTINCT category {_PIECES} AND category = ANY(%(areas)s)
AND ST_Intersects(ST_GeomFromTWKB(shape), ST_Point(%(across)s, %(down)s))
"""


def tilesets(sources: Iterable[TileSource]) -> QuerySet[Tileset]:
    """Return the sources' tilesets that are ready. `preparing.prepare` has the others drawn."""
    return Tileset.objects.filter(state__in=[r.state(table) for r, table in sources], ready=True)


def tile(sets: list[int], name: str, zoom: int, x: int, y: int) -> bytes:
    """Return a Mapbox vector tile with one layer, in which louder bands come later."""
    place: dict[str, Any] = {"sets": sets, "zoom": zoom, "x": x, "y": y}
    with connection.cursor() as cursor:
        cursor.execute(_TILE, place | {"name": name, "units": grid.units(zoom), "order": QUIET_TO_LOUD})
        return bytes(cursor.fetchone()[0] or b"")


def tile_response(
    request: HttpRequest, sources: Iterable[TileSource], name: str, zoom: int, x: int, y: int
) -> HttpResponse:
    """Serve a tile of these sources.

    The browser may keep it, but asks each time whether it may still show it.
    """
    if not grid.exists(zoom, x, y):
        raise Http404(f"There is no such tile. Zooms run from 0 to {grid.FINEST}.")
    sets = sorted(tilesets(sources).values_list("pk", flat=True))
    etag = f'"{digest(sets)[:20]}"'
    response = get_conditional_response(request, etag)
    if response is None:
        response = HttpResponse(tile(sets, name, zoom, x, y), content_type=MEDIA_TYPE)
    response["ETag"] = etag
    response["Cache-Control"] = "private, no-cache"
    return response


def band_at(sources: Iterable[TileSource], x: float, y: float) -> Band | None:
    """Return the loudest band whose area holds this point of EPSG:3035, to a quarter of a metre."""
    if not grid.holds(x, y):
        return None
    column, row = grid.position(grid.FINEST, x, y)
    place: dict[str, Any] = {
        "sets": list(tilesets(sources).values_list("pk", flat=True)),
        "areas": [code for code, band in BANDS.items() if band.form is Form.RANGE],
        "zoom": grid.FINEST,
        "x": floor(column),
        "y": floor(row),
        "across": column % 1 * grid.FINEST_UNITS,
        "down": row % 1 * grid.FINEST_UNITS,
    }
    with connection.cursor() as cursor:
        cursor.execute(_AT_POINT, place)
        codes = [code for (code,) in cursor.fetchall()]
    return BANDS[max(codes, key=QUIET_TO_LOUD.index)] if codes else None
