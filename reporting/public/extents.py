"""Where stored geometry lies in longitude and latitude.

A box of EPSG:3035 has curved sides in degrees, and one that reaches an outermost region covers much of the
globe. So each part of a geometry is turned by itself, and with points along the sides of its box.
"""

from typing import Any

from django.contrib.gis.geos import GEOSGeometry, Polygon
from django.db import connection
from django.db.models import F, QuerySet

from dataflows.geometry.paths import Box
from dataflows.schema.columns import SRID
from reporting.maps import grid
from reporting.public.models import LON_LAT
from vocabularies.outlines import outline

STEP = 1000  # metres between the points along a side, which then strays by a few centimetres
NEIGHBOURHOOD = 50_000  # metres: parts this close are turned together, which is quicker and nearly as tight


def _turned(box: str) -> str:
    return f"ST_Transform(ST_Segmentize({box}, {STEP}), {LON_LAT})"


def lon_lat_box_sql(shape: str, box: str) -> str:
    """Return SQL for a shape's box in degrees, given SQL for the shape and for its box in EPSG:3035."""
    parts = f"SELECT ST_Envelope(geom) AS part FROM ST_Dump({shape})"
    return f"""CASE
        WHEN ST_Perimeter({box}) <= {4 * NEIGHBOURHOOD} THEN ST_Envelope({_turned(box)})
        ELSE (SELECT ST_Envelope(ST_Collect(ST_Envelope({_turned("part")})))
              FROM ({parts}) AS parts WHERE part @ {box})
    END"""


def extent_of_rows(rows: QuerySet[Any], attname: str) -> Box | None:
    """Return west, south, east and north of the parts that lie on the map's grid, if there are any."""
    shapes, parameters = rows.values(shape=F(attname)).query.sql_with_params()
    query = f"""
        SELECT ST_XMin(whole), ST_YMin(whole), ST_XMax(whole), ST_YMax(whole) FROM (
            SELECT ST_Extent({_turned(f"ST_SetSRID(box::geometry, {SRID})")}) AS whole FROM (
                SELECT ST_Extent(geom) AS box FROM ({shapes}) AS shapes, ST_Dump(shape::geometry)
                WHERE geom @ %s::geometry
                GROUP BY floor(ST_XMin(geom) / {NEIGHBOURHOOD}), floor(ST_YMin(geom) / {NEIGHBOURHOOD})
            ) AS neighbourhoods
        ) AS turned
    """
    with connection.cursor() as cursor:
        cursor.execute(query, [*parameters, f"SRID={SRID};{Polygon.from_bbox(grid.BOUNDS).wkt}"])
        extent = cursor.fetchone()
    return None if extent[0] is None else extent


def extent_of_country(code: str) -> Box:
    """Return west, south, east and north of a country with its outermost regions."""
    return GEOSGeometry(memoryview(outline(code).wkb), srid=SRID).transform(LON_LAT, clone=True).extent
