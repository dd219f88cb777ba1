"""How far the territorial units of exposure data lie from the sources that they are reported for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import BinaryField, F, Func, Min, QuerySet

from dataflows.checksums import digest
from validation.delivery import Table
from validation.measurements.measuring import Measurement
from vocabularies.models import TerritorialUnit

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
    WITH source AS MATERIALIZED ({sources})
    SELECT ST_Distance(one.shape, other.shape)
    FROM source one, source other WHERE one.source = %s AND other.source = %s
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
        boundaries = dict(units.loaded().exclude(boundary=None).values_list("code", "pk"))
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
    other: str

    @property
    def table(self) -> Table:
        return self.sources

    def subject(self) -> tuple[object, ...]:
        return self.sources.state, digest([self.one, self.other])

    def run(self) -> list[float]:
        (attname,) = self.sources.model.key
        both = self.sources.rows.filter(**{f"{attname}__in": (self.one, self.other)})
        sql, parameters = _shapes(both, attname)
        with connection.cursor() as cursor:
            cursor.execute(_SOURCES_APART.format(sources=sql), [*parameters, self.one, self.other])
            return [metres for (metres,) in cursor if metres is not None]


def _shapes(sources: QuerySet[Any], attname: str) -> tuple[str, tuple[Any, ...]]:
    """Return the SQL that gives each `source` with its `shape`, and the parameters."""
    shape = Func("geometry", template="%(expressions)s", output_field=BinaryField())  # stays a geometry
    return sources.values(source=F(attname), shape=shape).query.sql_with_params()
