"""How far the territorial units of exposure data lie from the sources that they are reported for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import shapely
from django.contrib.gis.db.models.functions import AsWKB
from django.contrib.gis.geos import Polygon
from django.db import connection
from django.db.models import BinaryField, F, Func, Min, QuerySet

from dataflows.checksums import digest
from dataflows.geometry.repair import repair
from validation.delivery import Table
from validation.measurements.layers import Layer
from validation.measurements.measuring import Measurement
from validation.measurements.soundness import all_rows
from vocabularies.models import TerritorialUnit
from vocabularies.units import LAU, NUTS

MOSTLY_WITHIN = 0.5  # of a municipality's area. Generalised boundaries give a neighbour far less.

# Rows with the same source and unit are one pair. A unit that has no boundary lies within the smallest
# region that holds it and has one. ST_DWithin, unlike GEOS, takes invalid shapes.
_FAR_UNITS = """
    WITH drawn AS (
        SELECT * FROM unnest(%s::text[], %s::bigint[]) AS drawn (unit, boundary_id)
    ), pair AS MATERIALIZED (
        SELECT pair.first_row, pair.source, pair.unit, drawn.boundary_id, source.shape
        FROM ({pairs}) pair JOIN drawn USING (unit) JOIN ({sources}) source USING (source)
    )
    SELECT first_row, source, unit, code, ST_Distance(boundary, shape), ST_X(place), ST_Y(place)
    FROM pair JOIN {units} ON id = boundary_id, ST_ClosestPoint(boundary, shape) place
    WHERE NOT ST_IsEmpty(shape) AND NOT ST_IsEmpty(boundary) AND NOT ST_DWithin(boundary, shape, %s)
    ORDER BY first_row
"""
_SOURCES_APART = """
    WITH one AS MATERIALIZED ({one}), other AS MATERIALIZED ({other})
    SELECT ST_Distance(one.shape, other.shape) FROM one, other
"""


class FarUnit(NamedTuple):
    """A unit that lies far from a source that it is reported for."""

    row: int
    source: str
    unit: str
    drawn: str  # the unit whose boundary was measured: this one, or a region that holds it
    metres: float
    x: float  # of the boundary's nearest point
    y: float


@dataclass(frozen=True)
class UnitDistances(Measurement):
    """The pairs of source and unit that are farther apart than `reach` metres."""

    exposure: Table
    sources: Table
    reach: int

    @property
    def table(self) -> Table:
        return self.exposure

    def subject(self) -> tuple[object, ...]:
        delivery = self.table.delivery
        units = delivery.nuts_version, delivery.lau_version, delivery.reference_data
        return self.exposure.state, self.sources.state, self.reach, digest(units)

    def far_units(self) -> list[FarUnit]:
        return [FarUnit(*each) for each in self.result()]

    def run(self) -> list[Any]:
        units = self.table.delivery.units
        (attname,) = self.sources.model.key
        rows = self.exposure.rows.exclude(unit_code=None).exclude(**{attname: None})
        boundaries: dict[str, int] = {}
        for level in (LAU, *NUTS):
            boundaries.update(units.with_boundaries(level).values_list("code", "pk"))
        drawn = {}
        for code in rows.values_list("unit_code", flat=True).distinct():
            if holder := next((each for each in (code, *units.holders(code)) if each in boundaries), None):
                drawn[code] = boundaries[holder]
        pairs = rows.values(source=F(attname), unit=F("unit_code")).annotate(first_row=Min("pk"))
        pairs_sql, pairs_parameters = pairs.query.sql_with_params()
        sources_sql, sources_parameters = _shapes(self.sources.rows, attname)
        sql = _FAR_UNITS.format(pairs=pairs_sql, sources=sources_sql, units=TerritorialUnit._meta.db_table)
        with connection.cursor() as cursor:
            cursor.execute(
                sql, [list(drawn), list(drawn.values()), *pairs_parameters, *sources_parameters, self.reach]
            )
            return list(cursor)


@dataclass(frozen=True)
class SourceDistance(Measurement):
    """The metres between two sources, as a list that is empty if either has no geometry."""

    sources: Table
    one: str
    others: Table  # that holds the other, and may be the same
    other: str

    @property
    def table(self) -> Table:
        return self.sources

    def subject(self) -> tuple[object, ...]:
        return self.sources.state, self.others.state, digest([self.one, self.other])

    def run(self) -> list[float]:
        def shape_of(sources: Table, identifier: str) -> tuple[str, tuple[Any, ...]]:
            (attname,) = sources.model.key
            return _shapes(sources.rows.filter(**{attname: identifier}), attname)

        one, its_parameters = shape_of(self.sources, self.one)
        other, parameters = shape_of(self.others, self.other)
        with connection.cursor() as cursor:
            cursor.execute(_SOURCES_APART.format(one=one, other=other), [*its_parameters, *parameters])
            return [metres for (metres,) in cursor if metres is not None]


@dataclass(frozen=True)
class MunicipalitiesWithin(Measurement):
    """By the identifier of each agglomeration, the municipalities in it, each with a place."""

    agglomerations: Layer

    @property
    def table(self) -> Table:
        return self.agglomerations.table

    def subject(self) -> tuple[object, ...]:
        delivery = self.table.delivery
        return self.agglomerations, digest([delivery.lau_version, delivery.reference_data])

    def run(self) -> dict[str, dict[str, list[float]]]:
        shapes = repair(self.agglomerations.read(all_rows(self.agglomerations)))
        names = dict(self.table.rows.exclude(agglomeration_id=None).values_list("pk", "agglomeration_id"))
        units = self.table.delivery.units.with_boundaries(LAU)
        found: dict[str, dict[str, list[float]]] = {}
        for row, town in zip(shapes.features, shapes.polygons(), strict=True):
            if row not in names or town.is_empty:
                continue
            near = units.filter(boundary__bboverlaps=Polygon.from_bbox(town.bounds))
            for code, blob in near.values_list("code", AsWKB("boundary")):
                unit = shapely.make_valid(shapely.from_wkb(bytes(blob)))
                if town.intersection(unit).area > MOSTLY_WITHIN * unit.area:
                    found.setdefault(names[row], {})[code] = list(unit.point_on_surface().coords[0])
        return found


def _shapes(sources: QuerySet[Any], attname: str) -> tuple[str, tuple[Any, ...]]:
    """Return the SQL that gives each `source` with its `shape`, and the parameters."""
    shape = Func("geometry", template="%(expressions)s", output_field=BinaryField())  # stays a geometry
    return sources.values(source=F(attname), shape=shape).query.sql_with_params()
