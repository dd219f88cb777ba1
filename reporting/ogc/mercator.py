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

FINEST = 22
REACH = (-70, -25, 60, 82)  # Europe with its outermost regions, in degrees
EQUATOR = 40_075_017  # metres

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


def tile(sets: list[int], name: str, z: int, x: int, y: int) -> bytes:
    margin = 1 / 32
    west, east = (360 * (x + edge) / 2**z - 180 for edge in (-margin, 1 + margin))
    north, south = (degrees(atan(sinh(pi * (1 - 2 * (y + edge) / 2**z)))) for edge in (-margin, 1 + margin))
    (west, south), (east, north) = np.maximum((west, south), REACH[:2]), np.minimum((east, north), REACH[2:])
    if west >= east or south >= north:
        return b""
    samples = [(lon, lat) for lon in np.linspace(west, east, 9) for lat in np.linspace(south, north, 9)]
    left, bottom, right, top = LineString(samples, srid=LON_LAT).transform(SRID, clone=True).extent
    width = EQUATOR * cos(radians((south + north) / 2)) / 2**z
    zoom = min(max(round(log2(grid.SIDE / width)), 0), grid.FINEST)
    first, last = (map(floor, grid.position(zoom, *corner)) for corner in ((left, top), (right, bottom)))
    columns, rows = (list(range(start, end + 1)) for start, end in zip(first, last, strict=True))
    side, units = grid.tile_side(zoom), grid.units(zoom)
    values: dict[str, Any] = {
        "sets": sets,
        "name": name,
        "order": tiles.QUIET_TO_LOUD,
        "z": z,
        "x": x,
        "y": y,
    }
    values |= {"zoom": zoom, "columns": columns, "rows": rows, "side": side, "units": units}
    values |= {"unit": side / units, "west": grid.WEST, "north": grid.NORTH}
    with connection.cursor() as cursor:
        cursor.execute(_TILE, values | {"left": left, "bottom": bottom, "right": right, "top": top})
        return bytes(cursor.fetchone()[0] or b"")


def style(name: str, address: str) -> dict[str, Any]:
    """A MapLibre style with the portal's colours."""
    pairs = (word for code, band in BANDS.items() for word in (code, palette.colour(band)))
    colour = ["match", ["get", "category"], *pairs, palette.UNKNOWN]
    shapes = {"fill": "Polygon", "line": "LineString", "circle": "Point"}
    return {
        "version": 8,
        "sources": {name: {"type": "vector", "tiles": [address], "maxzoom": 16}},
        "layers": [
            {"id": kind, "type": kind, "source": name, "source-layer": name}
            | {"filter": ["==", "$type", shape], "paint": {f"{kind}-color": colour, f"{kind}-opacity": 0.8}}
            for kind, shape in shapes.items()
        ],
    }
