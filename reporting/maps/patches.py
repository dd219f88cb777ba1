"""The extents of findings that a map draws before any is chosen, for one view and within a bounded size."""

from collections import defaultdict
from math import ceil, log10
from typing import Any

from django.db import connection
from django.db.models import QuerySet

from dataflows.geometry.paths import Box
from dataflows.schema.columns import SRID
from validation.models import Finding

# The rules whose area is the fault itself. That of any other only surrounds it, and would hide the contours.
PATCH_RULES = ("contours-overlap", "contour-slivers")
LEAST_PIXELS = 10  # along a patch's longer side. A marker shows a smaller one better.
MOST_VERTICES = 50_000  # in one answer, which is then about 1 MB before it is compressed
LARGEST = 1e9  # metres. It also keeps out what is not a number, which JSON cannot hold.

_SIZE = "greatest(ST_XMax({0}) - ST_XMin({0}), ST_YMax({0}) - ST_YMin({0}))"
# ST_Simplify and ST_DWithin are PostGIS's own and take invalid shapes.
_PATCHES = f"""
WITH parts AS MATERIALIZED (
    SELECT finding.id, part.path, size, ST_Simplify(part.geom, %(tolerance)s, true) AS shape
    FROM validation_finding AS finding
    JOIN validation_findinggroup AS own_group ON own_group.id = finding.group_id,
    ST_MakeEnvelope(%(west)s, %(south)s, %(east)s, %(north)s, {SRID}) AS box,
    ST_Dump(finding.extent) AS part,
    LATERAL (SELECT {_SIZE.format("part.geom")} AS size) AS measured
    WHERE finding.id = ANY(%(findings)s) AND finding.extent && box AND part.geom && box
    AND {_SIZE.format("finding.extent")} BETWEEN %(least)s AND %(largest)s
    AND (ST_Dimension(part.geom) = 0 OR size >= %(least)s)
    AND (ST_Dimension(part.geom) < 2 OR own_group.code = ANY(%(rules)s))
)
SELECT id, ST_AsGeoJSON(shape, %(decimals)s, 0)::json FROM (
    SELECT id, shape, sum(ST_NPoints(shape)) OVER (ORDER BY size DESC, id, path) AS vertices FROM parts
    WHERE ST_DWithin(shape, ST_MakeEnvelope(%(west)s, %(south)s, %(east)s, %(north)s, {SRID}), 0)
) AS counted WHERE vertices <= %(most)s ORDER BY vertices
"""


def visible_patches(findings: QuerySet[Finding], box: Box, resolution: float) -> dict[int, list[dict]]:
    """Return, by finding, the parts of its extent that can be seen in a box at so many metres to a pixel.

    They are GeoJSON, true to half a pixel. If there are too many, the smallest are left out.
    """
    values: dict[str, Any] = {
        "findings": list(findings.filter(extent__isnull=False).values_list("pk", flat=True)),
        "rules": list(PATCH_RULES),
        "least": LEAST_PIXELS * resolution,
        "largest": LARGEST,
        "tolerance": resolution / 3,
        "decimals": max(0, ceil(-log10(resolution / 5))),
        "most": MOST_VERTICES,
    } | dict(zip(("west", "south", "east", "north"), box, strict=True))
    patches = defaultdict(list)
    with connection.cursor() as cursor:
        cursor.execute(_PATCHES, values)
        for finding, part in cursor.fetchall():
            patches[finding].append(part)
    return dict(patches)
