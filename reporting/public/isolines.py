"""The levels whose published contour lines go round a point."""

from collections import defaultdict

from django.db import connection

from dataflows.geometry.isolines import encloses
from dataflows.geometry.shapes import LINE, read_shapes
from dataflows.schema.columns import SRID
from reporting.caching import DAY, cached
from reporting.public.features import sql_names
from reporting.public.layers import CountryLayer
from reporting.public.models import FeatureIndex

KEPT_FOR = 30 * DAY

# An open part is read wherever it lies, since it may be needed to close another.
_LINES_NEAR = """
SELECT category, row_id, ST_AsBinary(part.geom, 'NDR')
FROM (
    SELECT row_id, piece FROM public_feature WHERE index_id = %(index)s AND box && %(point)s::geometry
        AND (row_id <> ALL(%(open_rows)s::bigint[]) OR ST_IsClosed(piece))
    UNION ALL
    SELECT row_id, piece FROM public_feature WHERE cardinality(%(open_rows)s::bigint[]) > 0
        AND index_id = %(index)s AND row_id = ANY(%(open_rows)s::bigint[]) AND NOT ST_IsClosed(piece)
) AS near
JOIN {table} AS r ON r.id = row_id AND r.location_line IS NOT NULL,
LATERAL ST_Dump(coalesce(piece, r.location_line)) AS part
WHERE part.geom && %(point)s::geometry OR NOT ST_IsClosed(part.geom)
"""
_OPEN_ROWS = """
SELECT row_id, min(ST_XMin(box)), min(ST_YMin(box)), max(ST_XMax(box)), max(ST_YMax(box))
FROM public_feature WHERE index_id = %s AND box IS NOT NULL AND NOT ST_IsClosed(piece) GROUP BY row_id
"""


def levels_around(country_layer: CountryLayer, index: FeatureIndex, x: float, y: float) -> list[str]:
    """Return the categories whose isolines enclose the point."""
    open_rows = [
        row
        for row, west, south, east, north in rows_with_open_pieces(country_layer, index)
        if west <= x <= east and south <= y <= north
    ]
    lines = defaultdict(list)
    with connection.cursor() as cursor:
        cursor.execute(
            _LINES_NEAR.format(**sql_names(country_layer.table)),
            {"index": index.pk, "point": f"SRID={SRID};POINT({x} {y})", "open_rows": open_rows},
        )
        for category, row, wkb in cursor:
            lines[category].append((row, wkb))
    return [category for category, parts in lines.items() if encloses(read_shapes(parts, LINE), (x, y))]


def rows_with_open_pieces(
    country_layer: CountryLayer, index: FeatureIndex
) -> list[tuple[int, float, float, float, float]]:
    """Return each row that is indexed in pieces of which some are open lines, with the box round those.

    Such pieces can enclose a point that lies in none of their own boxes. Finding them reads every piece.
    """

    def find() -> list[tuple[int, float, float, float, float]]:
        with connection.cursor() as cursor:
            cursor.execute(_OPEN_ROWS, [index.pk])
            return cursor.fetchall()

    return cached(
        ("open-pieces", country_layer.state, country_layer.revision.dataset.created_at), find, KEPT_FOR
    )
