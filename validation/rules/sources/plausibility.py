"""Acceptance checks that the figures of the noise sources can be true."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import shapely

from dataflows.models.df1_5 import (
    AgglomerationSource,
    MajorAirportSource,
    MajorRailwaySource,
    MajorRoadSource,
    Segment,
)
from dataflows.models.df1_5_sources import DAYS, Source, TransportSource
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.measurements.layers import layers_of
from validation.measurements.sizes import StatedMeasures
from validation.measurements.soundness import BEYOND_BORDER, unsound_rows
from validation.naming import source_name
from validation.rule import Rule
from validation.rules.declared.slipped_columns import column_slip, in_rows
from validation.slips import FOR_KM2, hint
from vocabularies.countries import COUNTRIES, GROWTH, countries_of_airport
from vocabularies.outlines import most_km2, outline


class Ceiling(NamedTuple):
    """The figures above which a source is unusual, and above which it cannot exist."""

    usual: int
    possible: int

    def level(self, figure: float) -> Level | None:
        if figure > self.possible:
            return Level.ERROR
        return Level.WARNING if figure > self.usual else None

    def __str__(self) -> str:
        return f"{self.usual:,} ({self.possible:,})"


TRAFFIC: dict[type, Ceiling] = {
    # The busiest ring roads carry about 300,000 vehicles a day. A billion is 32 in every second.
    MajorRoadSource: Ceiling(150_000_000, 1_000_000_000),
    # The busiest approaches to a station see 3,000 trains a day. Five million is one every 6 seconds.
    MajorRailwaySource: Ceiling(1_200_000, 5_000_000),
    # Europe's hubs have a little over 500,000 movements. Two million is one every 16 seconds.
    MajorAirportSource: Ceiling(750_000, 2_000_000),
}
LENGTH = Ceiling(2_000_000, 100_000_000)  # metres: a whole national road, and more than any country's network
DENSITY = Ceiling(30_000, 100_000)  # inhabitants to a km²: Paris and Barcelona's suburbs have 21,000
LEAST_DENSITY = 10  # Nordic towns that report their whole municipality have 25
MOST_INHABITANTS = 20_000_000  # Istanbul has 16 million
LARGEST_SIZE = 15_000  # km²: the whole region round Paris has 12,000
MOST_PASSENGERS = 150_000_000  # of one airport in a year

SOURCE_IMPLAUSIBLE = Rule(
    "source-implausible",
    Level.WARNING,
    "A source's figure is not plausible",
    "The figure is beyond those of Europe's largest sources. It is an error above the figure in brackets. "
    f"In a year: {TRAFFIC[MajorRoadSource]} vehicles, {TRAFFIC[MajorRailwaySource]} trains or "
    f"{TRAFFIC[MajorAirportSource]} aircraft movements. A segment: {LENGTH} m. An agglomeration: "
    f"{MOST_INHABITANTS:,} inhabitants, {LARGEST_SIZE:,} km², or {DENSITY} inhabitants to a km², and also "
    f"fewer than {LEAST_DENSITY}. Agglomerations that exceed their country's people or area by "
    f"{GROWTH - 1:.0%} are an error. An airport is listed if its ICAO code is of another reporting "
    f"country, more than {BEYOND_BORDER // 1000} km away. A slip in nearly all rows is listed once.",
    "Give inhabitants as single people, size in km², length in metres, and traffic as the passages or "
    "movements of one year.",
    "END data model, sections 7.1, 8.1, 9.1 and 10.1",
    Stage.ACCEPTANCE,
)


class SourceDoubt(NamedTuple):
    """A figure that is not plausible."""

    row: dict[str, Any]
    attname: str
    level: Level
    complaint: str  # follows the source's name
    cause: str = ""  # a last sentence


@SOURCE_IMPLAUSIBLE.on_tables(TransportSource)
def implausible_traffic(table: Table) -> Iterator[Found]:
    ceiling = TRAFFIC[table.model]
    assert issubclass(table.model, Source)
    threshold = table.model.threshold
    doubts = []
    for row in _cells(table, "annual_traffic", annual_traffic__gt=ceiling.usual):
        traffic = row["annual_traffic"]
        cause = _nines(traffic) or _traffic_slip(table.model, traffic)
        complaint = f"has {traffic:,} {threshold.of} (annualTrafficFlow), more than Europe's busiest."
        doubts.append(
            SourceDoubt(row, "annual_traffic", ceiling.level(traffic) or Level.WARNING, complaint, cause)
        )
    return _findings(table, doubts)


def _traffic_slip(model: type[Source], traffic: int) -> str:
    could_be_daily = model.threshold.least <= traffic / DAYS <= TRAFFIC[model].usual
    is_multiple = could_be_daily and traffic % DAYS == 0
    if model is MajorAirportSource and traffic <= MOST_PASSENGERS and not is_multiple:
        return " It may count passengers, not take-offs and landings."
    return f" It looks like a year's traffic that was multiplied by {DAYS} again." if could_be_daily else ""


@SOURCE_IMPLAUSIBLE.on_tables(Segment)
def implausible_lengths(table: Table) -> Iterator[Found]:
    doubts = []
    rows = _cells(table, "length", length__gt=LENGTH.usual)
    differing = _measured_otherwise(table) if rows else {}
    for row in rows:
        if row["pk"] not in differing and (level := LENGTH.level(row["length"])):
            complaint = f"is {row['length'] / 1000:,.0f} km long (length), which is too long for one segment."
            cause = _nines(row["length"]) or " It may hold a whole network, or not be in metres."
            doubts.append(SourceDoubt(row, "length", level, complaint, cause))
    return _findings(table, doubts)


@SOURCE_IMPLAUSIBLE.on_tables(AgglomerationSource)
def implausible_agglomerations(table: Table) -> Iterator[Found]:
    country = COUNTRIES[table.delivery.country]
    rows = _cells(table, "inhabitants", "size")
    measured = _measured_otherwise(table)
    judged = (
        _too_many(row, country.code) or _odd_size(row, measured.get(row["pk"]), country.code) for row in rows
    )
    doubts = list(filter(None, judged))
    yield from _findings(table, doubts)
    # By identifier, since a repeated row has a finding of its own.
    total = sum({row["agglomeration_id"]: max(row["inhabitants"] or 0, 0) for row in rows}.values())
    if not doubts and total > country.most_inhabitants:
        message = (
            f"The agglomerations have {total:,} inhabitants together (numberOfInhabitants), and all of "
            f"{country} has about {country.population:,}."
        )
        yield table.found([Case(message, value=total)], "inhabitants", Level.ERROR)


def _too_many(row: dict[str, Any], code: str) -> SourceDoubt | None:
    inhabitants, country = row["inhabitants"] or 0, COUNTRIES[code]
    has = f"has {inhabitants:,} inhabitants (numberOfInhabitants)"
    cause = _nines(inhabitants) or " The figure may have digits too many."
    if inhabitants > country.most_inhabitants:
        complaint = f"{has}, and all of {country} has about {country.population:,}."
        return SourceDoubt(row, "inhabitants", Level.ERROR, complaint, cause)
    if inhabitants > MOST_INHABITANTS:
        level = DENSITY.level(inhabitants / row["size"]) if row["size"] else None
        return SourceDoubt(
            row, "inhabitants", level or Level.WARNING, f"{has}, more than any city in Europe.", cause
        )
    return None


def _odd_size(row: dict[str, Any], measured: float | None, code: str) -> SourceDoubt | None:
    """Judge the size, and the inhabitants to a km².

    `measured` is the geometry's size if that differs. The difference has a finding of its own, so there is a
    doubt only if both sizes raise one.
    """
    if measured is not None and not _odd_size(row | {"size": measured}, None, code):
        return None
    inhabitants, size = row["inhabitants"] or 0, row["size"] or 0
    if size <= 0:
        return None
    density = inhabitants / size
    crowd = f"has {inhabitants:,} inhabitants (numberOfInhabitants) on {size:,.2f} km² (size)"
    if level := DENSITY.level(density):
        complaint = f"{crowd}, or {density:,.0f} to a km², far more than Europe's densest cities."
        return SourceDoubt(
            row, "inhabitants", level, complaint, " One of the figures may be off by a digit or more."
        )
    fitting = (unit for unit, times in FOR_KM2.items() if LEAST_DENSITY <= density * times <= DENSITY.usual)
    cause = "" if measured else hint(next(fitting, None))
    if size > most_km2(code):
        complaint = f"covers {size:,.0f} km² (size), more than all of {COUNTRIES[code]}."
        return SourceDoubt(row, "size", Level.ERROR, complaint, cause)
    if size > LARGEST_SIZE:
        complaint = f"covers {size:,.0f} km² (size), more than any city in Europe."
        return SourceDoubt(row, "size", Level.WARNING, complaint, cause)
    if density < LEAST_DENSITY and inhabitants >= AgglomerationSource.threshold.least:
        complaint = f"{crowd}, or {density:.1f} to a km², which is too few for an urban area."
        return SourceDoubt(row, "size", Level.WARNING, complaint, cause)
    return None


@SOURCE_IMPLAUSIBLE.on_tables(MajorAirportSource)
def codes_of_other_countries(table: Table) -> Iterator[Found]:
    (layer,) = layers_of(table)
    doubts = []
    for row in _cells(table):
        owners = countries_of_airport(row["icao_code"] or "")
        if not owners or COUNTRIES[table.delivery.country] in owners or row["pk"] in unsound_rows(layer):
            continue
        paths = layer.read([row["pk"]]).paths
        borders = [outline(owner.code) for owner in owners]
        # An airport at the border may be reported by both neighbours.
        if len(paths) and not shapely.dwithin(borders, shapely.Point(paths.place(0)), BEYOND_BORDER).any():
            named = " or ".join(owner.name for owner in owners)
            complaint = f"has the code of an airport in {named} (ICAOCode), and does not lie there."
            doubts.append(SourceDoubt(row, "icao_code", Level.WARNING, complaint))
    return _findings(table, doubts)


def _cells(table: Table, *attnames: str, **lookups: int) -> list[dict[str, Any]]:
    rows = table.rows.filter(**lookups)
    if lookups and table.known_to_lack(rows):
        return []
    return list(rows.order_by("origin", "row_number").values("pk", "row_number", *table.model.key, *attnames))


def _measured_otherwise(table: Table) -> dict[int, float]:
    """Return the geometry's length or size, for the rows that state another."""
    (layer,) = layers_of(table)
    return {each.row: each.measured for each in StatedMeasures(layer).differences()}


def _nines(figure: int) -> str:
    return " A row of nines may stand for a figure that was not known." if set(str(figure)) == {"9"} else ""


def _findings(table: Table, doubts: list[SourceDoubt]) -> Iterator[Found]:
    """Word the doubts. Those with a cause that runs through the table make one finding, at the gravest."""

    def found(doubt: SourceDoubt, opening: str = "") -> Found:
        identifier = doubt.row[table.model.key[0]]
        name = source_name(table.delivery, identifier) if identifier else f"Row {doubt.row['row_number']}"
        message = f"{opening}{name} {doubt.complaint}{doubt.cause}"
        about = "" if opening else identifier or name
        case = Case(message, doubt.row["pk"], doubt.row[doubt.attname], about=about)
        return table.found([case], doubt.attname, doubt.level)

    if shared := column_slip((doubt.cause for doubt in doubts), table.count):
        slipped = [doubt for doubt in doubts if doubt.cause == shared]
        opening = f"The figure is off in the same way {in_rows(len(slipped), table.count)}. For example, "
        yield found(min(slipped, key=lambda doubt: doubt.level.rank), opening)
    yield from (found(doubt) for doubt in doubts if doubt.cause != shared)
