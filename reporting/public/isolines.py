"""The levels whose published contour lines go round a point."""

from collections import defaultdict

import numpy as np
from django.db import connection

from dataflows.geometry.isolines import encloses
from dataflows.geometry.joined_rings import JoinedRings, box_of
from dataflows.geometry.pieces import PIECE
from dataflows.geometry.shapes import LINE, read_shapes
from reporting.caching import DAY, cached
from reporting.public.features import SearchWindow, sql_names
from reporting.public.layers import CountryLayer
from reporting.public.models import FeatureIndex
from validation.measurements.isolines import categories_of, joined_rings
from validation.measurements.layers import Layer
from validation.repair.preview import delivery_of

KEPT_FOR = 30 * DAY

_LINES = """
SELECT category, row_id, ST_AsBinary(part.geom, 'NDR')
FROM public_feature JOIN {table} AS r ON r.id = row_id AND r.location_line IS NOT NULL,
LATERAL ST_Dump(coalesce(piece, r.location_line)) AS part
WHERE index_id = %(index)s AND box && %(box)s::geometry AND part.geom && %(box)s::geometry AND {which}
"""
_CLOSED = "ST_IsClosed(part.geom)"
_OPEN_OF_ROWS = "row_id = ANY(%(rows)s::bigint[]) AND NOT ST_IsClosed(part.geom)"


def levels_around(country_layer: CountryLayer, index: FeatureIndex, x: float, y: float) -> list[str]:
    """Return the categories whose isolines enclose the point."""
    point = x, y, x, y
    rings = {category: joined.meeting(point) for category, joined in rings_by_level(country_layer).items()}
    needed = np.concatenate([np.empty(0, PIECE), *(joined.needed_for(point) for joined in rings.values())])
    searches = [(_CLOSED, point), (_OPEN_OF_ROWS, box_of(needed))] if len(needed) else [(_CLOSED, point)]
    rows = np.unique(needed["feature"]).tolist()
    lines = defaultdict(list)
    with connection.cursor() as cursor:
        for which, box in searches:
            cursor.execute(
                _LINES.format(which=which, **sql_names(country_layer.table)),
                {"index": index.pk, "box": SearchWindow(*box).wkt, "rows": rows},
            )
            for category, row, wkb in cursor:
                lines[category].append((row, wkb))
    return [
        category
        for category, joined in rings.items()
        if encloses(read_shapes(lines[category], LINE), (x, y), joined)
    ]


def rings_by_level(country_layer: CountryLayer) -> dict[str, JoinedRings]:
    """Return the rings that the open lines of each category make, as the checks have joined them.

    They can enclose a point that lies in the box of none of their pieces.
    """

    def load() -> dict[str, JoinedRings]:
        revision, model = country_layer.revision, country_layer.table
        table = delivery_of(revision).table(revision.dataset.name, model.table_name)
        layer = Layer(table, model.column("location_line"))
        return {category: joined_rings(layer, category) for category in categories_of(layer)}

    return cached(
        ("isoline-rings", country_layer.state, country_layer.revision.dataset.created_at), load, KEPT_FOR
    )
