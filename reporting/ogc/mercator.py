"""Vector tiles in Web Mercator, as QGIS and web maps want them, made from those of the portal's own grid."""

from math import atan, cos, degrees, floor, log2, pi, radians, sinh
from typing import Any

import numpy as np
from django.contrib.gis.geos import LineString
from django.db import connection

from dataflows.schema.columns import SRID
from reporting.maps import grid, palette, tiles
from reporting.public.models import LON_LAT
from vocabularies.bands import BANDS

MAX_ZOOM = 22
EUROPE = (-70, -25, 60, 82)  # with its outermost regions, in degrees
EQUATOR = 40_075_017  # metres
MARGIN = 1 / 32  # of a tile's side

# Each piece loses its margin, which would overlap its neighbour's, and gets vertices along the cut to bend.
_TILE = """
SELECT ST_AsMVT(feature, %(name)s, 4096, 'shape') FROM (
    SELECT nullif(category, '') AS category, ST_AsMVTGeom(
        ST_Transform(ST_Segmentize(ST_SetSRID(ST_ClipByBox2D(
            ST_Affine(
                ST_ClipByBox2D(ST_GeomFromTWKB(shape), ST_MakeEnvelope(0, 0, %(units)s, %(units)s)),
                %(unit)s, 0, 0, -%(unit)s, %(west)s + x * %(side)s, %(north)s - y * %(side)s
            ), ST_MakeEnvelope(%(left)s, %(bottom)s, %(right)s, %(top)s)
        ), 3035), %(side)s / 32), 3857),
        ST_TileEnvelope(%(z)s, %(x)s, %(y)s), 4096, 64
    ) AS shape
    FROM maps_piece
    WHERE tileset_id = ANY(%(sets)s::bigint[]) AND zoom = %(zoom)s
      AND x = ANY(%(columns)s) AND y = ANY(%(rows)s)
    ORDER BY array_position(%(order)s::text[], category) NULLS FIRST
) AS feature WHERE shape IS NOT NULL
"""


def tile(tileset_ids: list[int], name: str, z: int, x: int, y: int) -> bytes:
    """Return a Web Mercator tile of these tile sets as one named layer, or nothing outside Europe."""
    west, south, east, north = _bounds_within_europe(z, x, y)
    if west >= east or south >= north:
        return b""
    # The tile's edges are curved on the portal's grid, so its corners alone would miss some of it.
    samples = [(lon, lat) for lon in np.linspace(west, east, 9) for lat in np.linspace(south, north, 9)]
    left, bottom, right, top = LineString(samples, srid=LON_LAT).transform(SRID, clone=True).extent
    width = EQUATOR * cos(radians((south + north) / 2)) / 2**z
    zoom = min(max(round(log2(grid.SIDE / width)), 0), grid.FINEST)
    first_column, first_row = map(floor, grid.position(zoom, left, top))
    last_column, last_row = map(floor, grid.position(zoom, right, bottom))
    values: dict[str, Any] = {
        "sets": tileset_ids,
        "name": name,
        "order": tiles.QUIET_TO_LOUD,
        "z": z,
        "x": x,
        "y": y,
        "zoom": zoom,
        "columns": list(range(first_column, last_column + 1)),
        "rows": list(range(first_row, last_row + 1)),
        "side": grid.tile_side(zoom),
        "units": grid.units(zoom),
        "unit": grid.tile_side(zoom) / grid.units(zoom),
        "west": grid.WEST,
        "north": grid.NORTH,
        "left": left,
        "bottom": bottom,
        "right": right,
        "top": top,
    }
    with connection.cursor() as cursor:
        cursor.execute(_TILE, values)
        return bytes(cursor.fetchone()[0] or b"")


def _bounds_within_europe(z: int, x: int, y: int) -> tuple[float, float, float, float]:
    """Return west, south, east and north of a tile with its margin, in degrees, cut to EUROPE."""
    edges = (-MARGIN, 1 + MARGIN)
    west, east = (360 * (x + edge) / 2**z - 180 for edge in edges)
    north, south = (degrees(atan(sinh(pi * (1 - 2 * (y + edge) / 2**z)))) for edge in edges)
    min_west, min_south, max_east, max_north = EUROPE
    return max(west, min_west), max(south, min_south), min(east, max_east), min(north, max_north)


def style(name: str, tile_url: str) -> dict[str, Any]:
    """Return a MapLibre style that draws a layer's tiles in the portal's colours."""
    colour: list[Any] = ["match", ["get", "category"]]
    for code, band in BANDS.items():
        colour += [code, palette.colour(band)]
    colour.append(palette.UNKNOWN)
    shapes = {"fill": "Polygon", "line": "LineString", "circle": "Point"}
    return {
        "version": 8,
        "sources": {name: {"type": "vector", "tiles": [tile_url], "maxzoom": 16}},
        "layers": [
            {
                "id": kind,
                "type": kind,
                "source": name,
                "source-layer": name,
                "filter": ["==", "$type", shape],
                "paint": {f"{kind}-color": colour, f"{kind}-opacity": 0.8},
            }
            for kind, shape in shapes.items()
        ],
    }
