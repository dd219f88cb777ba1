"""Finding the features of a layer by place, in pages of bounded size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

import shapely
from django.contrib.gis.db.models import Extent
from django.db import connection, transaction

from dataflows.batches import first_batch
from dataflows.geometry.moving import made_valid, rounded
from dataflows.schema.columns import SRID, Kind, Shape
from dataflows.schema.tables import Row
from dataflows.writers.degrees import OffTheGlobe, all_in_degrees
from reporting.maps import grid
from reporting.public.extents import lon_lat_box_sql
from reporting.public.layers import CountryLayer
from reporting.public.models import LON_LAT, FeatureIndex

PIECE_VERTICES = 100_000  # a row with more is served in pieces
PAGE_VERTICES = 500_000  # about 12 MB of GeoJSON
MOST_VERTICES = 2_000_000  # of a piece that could not be cut; beyond that it goes without geometry
DECIMALS = {LON_LAT: 7, SRID: 2}  # about a centimetre

# A polygon that is not valid cannot be cut, and a line must stay closed. The size is tested inside ST_Dump,
# since a WHERE would unpack the whole row again for each of its parts.
_INDEX = """
INSERT INTO public_feature (index_id, row_id, piece, vertices, box, lon_lat_box)
SELECT %(index)s, id, piece, coalesce(ST_NPoints(coalesce(piece, shape)), 0), box,
       {lon_lat_box}
FROM (SELECT id, {shape} AS shape FROM {table} AS r WHERE id IN ({rows}) ORDER BY id) AS given
LEFT JOIN LATERAL (
    SELECT coalesce(cut, part.geom) AS piece
    FROM ST_Dump(CASE WHEN ST_NPoints(shape) > %(most)s THEN shape END) AS part
    LEFT JOIN LATERAL (
        SELECT ST_Subdivide(part.geom, %(most)s) AS cut
        WHERE CASE WHEN ST_NPoints(part.geom) > %(most)s AND ST_Dimension(part.geom) = 2
                   THEN ST_IsValid(part.geom, 0) END
    ) AS cuts ON true
) AS pieces ON true
LEFT JOIN LATERAL (
    SELECT box FROM ST_Envelope(coalesce(piece, shape)) AS box WHERE box @ %(grid)s::geometry
) AS boxes ON true
"""


class SearchWindow(NamedTuple):
    west: float
    south: float
    east: float
    north: float
    srid: int = SRID

    @property
    def wkt(self) -> str:
        west, south, east, north, srid = self
        corners = ((west, south), (east, south), (east, north), (west, north), (west, south))
        return f"SRID={srid};POLYGON(({', '.join(f'{x} {y}' for x, y in corners)}))"


class FoundFeature(NamedTuple):
    id: int
    country_layer: CountryLayer
    row_id: int
    is_piece: bool
    vertices: int


def sql_names(table: type[Row]) -> dict[str, str]:
    """Return the table's name and its geometry, for SQL in which the table is `r`."""
    columns = ", ".join(f"r.{column.attname}" for column in table.geometry_columns())
    return {"table": connection.ops.quote_name(table._meta.db_table), "shape": f"coalesce({columns})"}


@transaction.atomic
def make_index(country_layer: CountryLayer) -> FeatureIndex:
    """Return the index of a country's layer, making it if there is none.

    Whoever comes second waits for the first, on the unique state.
    """
    index, new = FeatureIndex.objects.get_or_create(
        dataset=country_layer.revision.dataset, state=country_layer.state
    )
    if new:
        rows, numbers = country_layer.revision.rows(country_layer.table).values("pk").query.sql_with_params()
        sql = _INDEX.format(
            rows=rows % tuple(map(int, numbers)),
            lon_lat_box=lon_lat_box_sql("coalesce(piece, shape)", "box"),
            **sql_names(country_layer.table),
        )
        with connection.cursor() as cursor:
            cursor.execute(
                sql, {"index": index.pk, "most": PIECE_VERTICES, "grid": SearchWindow(*grid.BOUNDS).wkt}
            )
        index.bounds = index.features.aggregate(bounds=Extent("lon_lat_box"))["bounds"]
        index.save()
    return index


def indexed(country_layers: Sequence[CountryLayer]) -> dict[CountryLayer, FeatureIndex]:
    """Return the index of each layer that has one, or that is small enough to be indexed on the spot.

    A large one is left out until the worker has done it.
    """
    made = FeatureIndex.objects.in_bulk(
        [country_layer.state for country_layer in country_layers], field_name="state"
    )
    return {
        country_layer: made.get(country_layer.state) or make_index(country_layer)
        for country_layer in country_layers
        if country_layer.state in made or not country_layer.release.envelope.is_heavy()
    }


@dataclass
class FeatureSearch:
    """A search among the indexed features of one table, in any number of countries."""

    table: type[Row]
    indexes: dict[CountryLayer, FeatureIndex]
    windows: Sequence[SearchWindow] = ()  # a feature must touch one of them
    _country_layers: dict[int, CountryLayer] = field(init=False)

    def __post_init__(self) -> None:
        self._country_layers = {index.pk: country_layer for country_layer, index in self.indexes.items()}

    def count(self) -> int:
        return int(self._select("count(*)")[0][0])

    def page(self, limit: int, after: int = 0, offset: int = 0) -> tuple[list[FoundFeature], bool]:
        """Return the next features, fewer than `limit` if they are large, and whether more follow."""
        rows = self._select(
            "f.id, index_id, row_id, piece IS NOT NULL, vertices",
            "AND f.id > %s ORDER BY f.id LIMIT %s OFFSET %s",
            [after, limit + 1, offset],
        )
        found = (FoundFeature(pk, self._country_layers[index], *rest) for pk, index, *rest in rows)
        page = first_batch(found, attrgetter("vertices"), max_size=PAGE_VERTICES, max_items=limit)
        return page, len(rows) > len(page)

    def cells(self, page: list[FoundFeature]) -> dict[int, dict[str, Any]]:
        """Return the cells of these features by row id and attribute name, without geometry."""
        names = [column.attname for column in self.table.columns() if column.kind is not Kind.GEOMETRY]
        rows = self.table.objects.filter(pk__in=[found.row_id for found in page]).values("pk", *names)
        return {row["pk"]: row for row in rows}

    def geojson(self, page: list[FoundFeature], srid: int, north_first: bool) -> dict[int, str]:
        """Return the geometry of these features as GeoJSON text, by feature id. Polygons are made valid."""
        shape = "coalesce(piece, {shape})".format(**sql_names(self.table))
        if self.table.geometry_columns()[0].shape is not Shape.POINT:
            shape = f"ST_Multi({shape})"  # clients take a layer's type from its first features
        stored = dict(
            FeatureSearch(self.table, self.indexes)._select(
                f"f.id, ST_AsBinary({shape}, 'NDR')",
                "AND f.id = ANY(%s::bigint[]) AND box IS NOT NULL AND vertices <= %s",
                [[found.id for found in page], MOST_VERTICES],
            )
        )
        texts = _as_geojson(list(stored.values()), srid, north_first)
        return {pk: text for pk, text in zip(stored, texts, strict=True) if text}

    def _select(self, what: str, more: str = "", after: Sequence = ()) -> list[Any]:
        names = sql_names(self.table)
        tests = []
        values: list[Any] = [list(self._country_layers)]
        for window in self.windows:
            box = "lon_lat_box" if window.srid == LON_LAT else "box"
            # ST_DWithin is PostGIS's own and takes invalid shapes, unlike ST_Intersects.
            exact = (
                f"ST_DWithin(ST_Transform(coalesce(piece, {names['shape']}), {window.srid}), %s::geometry, 0)"
            )
            tests.append(f"({box} && %s::geometry AND (ST_CoveredBy({box}, %s::geometry) OR {exact}))")
            values += [window.wkt] * 3
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT {what} FROM public_feature AS f LEFT JOIN {names['table']} AS r ON r.id = row_id "
                f"WHERE index_id = ANY(%s::bigint[]) AND ({' OR '.join(tests) or 'true'}) {more}",
                [*values, *after],
            )
            return cursor.fetchall()


def _as_geojson(stored: list[bytes], srid: int, north_first: bool) -> list[str | None]:
    """Write geometries with valid polygons. One without area or place gives None."""
    valid = made_valid(stored)
    try:
        converted = all_in_degrees(valid) if srid == LON_LAT else valid
    except OffTheGlobe:  # a line with a coordinate that is no number
        return [None] if len(valid) == 1 else [_as_geojson([wkb], srid, north_first)[0] for wkb in valid]
    shapes = shapely.orient_polygons(shapely.from_wkb(rounded(converted, DECIMALS[srid])))
    if north_first:
        shapes = shapely.transform(shapes, lambda points: points[:, ::-1])
    shapes[shapely.is_empty(shapes)] = None
    return list(shapely.to_geojson(shapes))
