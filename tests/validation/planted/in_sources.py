"""Mistakes in the noise sources, and geometry that is listed twice."""

import shapely

from dataflows.models.df1_5 import Source
from dataflows.models.df7_10_areas import CoverageArea, QuietArea
from tests.validation.planted.mistakes import allowed, mistake

TOWNS, AIRPORTS = "df1_5/agglomerations", "df1_5/major-airports"
SEGMENTS = "df1_5/major-r*"


def copy_row(demo, base):
    """Add a row again under new identifiers, drawn the other way round and a few centimetres aside."""
    rows = demo.rows(base)
    row = demo.random.choice(rows)
    table = demo.schema.table_of(base)
    copy = row | {"geometry": shapely.transform(row["geometry"].reverse(), lambda xy: xy + 0.03)}
    for attname in {table.key[-1], "inspire_local_id"} & row.keys():
        copy[attname] = row[attname][:-1] + ("X" if attname == "icao_code" else "9")
    rows.append(copy)
    return copy


@mistake("df1_5/*", finds="geometry-repeated", says=r"Synthetic .* same \w+ as Synthetic", count=1)
def source_listed_twice(demo):
    copy_row(demo, Source)


@mistake("df7_10-quiet-areas/*", finds="geometry-repeated", says="quiet area .* same outline", count=1)
def quiet_area_listed_twice(demo):
    copy_row(demo, QuietArea)


@mistake("df7_10-*/coverage-area", finds="geometry-repeated", says="one coverage area twice", count=1)
def coverage_area_listed_twice(demo):
    copy_row(demo, CoverageArea)


@mistake(TOWNS, finds="agglomerations-overlap", says="shares .* km² with Synthetic", count=1)
def district_listed_beside_its_city(demo):
    district = copy_row(demo, Source)
    district["geometry"] = district["geometry"].buffer(-1000)
    district["size"] = district["geometry"].area / 1e6


@mistake(SEGMENTS, finds="measure-differs-from-geometry", says="in all .* like kilometres", count=1)
def all_lengths_in_kilometres(demo):
    for row in demo.rows(Source):
        row["length"] = round(row["length"] / 1000)


@mistake(SEGMENTS, finds="measure-differs-from-geometry", says="Both .* may have been drawn", count=1)
def both_sides_drawn(demo):
    row = demo.random.choice(demo.rows(Source))
    row["geometry"] = shapely.MultiLineString([row["geometry"], row["geometry"].offset_curve(12)])


@mistake(TOWNS, finds="measure-differs-from-geometry", says="like hectares", count=1)
def size_in_hectares(demo):
    demo.random.choice(demo.rows(Source))["size"] *= 100


@mistake("df1_5/major-*", finds="below-threshold", says="like daily figures", count=1)
def all_traffic_per_day(demo):
    for row in demo.rows(Source):
        row["annual_traffic"] //= 365


@mistake("df1_5/major-*", finds="source-implausible", says="multiplied by 365 again", count=1)
def annual_traffic_taken_for_daily(demo):
    demo.random.choice(demo.rows(Source))["annual_traffic"] *= 365


@mistake(TOWNS, finds="source-implausible", says="all of Austria", count=1)
def inhabitants_times_a_thousand(demo):
    demo.random.choice(demo.rows(Source))["inhabitants"] *= 1000


@mistake(TOWNS, finds="source-undeclared-in-agglomeration", says="major roads, such as", count=1)
def only_industry_declared(demo):
    demo.random.choice(demo.rows(Source))["applicable_sources"] = "agglomerationIndustry"


@allowed(AIRPORTS)
def second_airport_of_a_city(demo):
    airport = copy_row(demo, Source)
    airport["geometry"] = shapely.Point(airport["geometry"].x, airport["geometry"].y - 7000)
