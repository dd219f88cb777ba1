"""Mistakes in the contours of noise maps, and in the areas that are reported for them."""

import shapely
from shapely.affinity import scale, translate

from dataflows.models.df4_8 import Contours, ExposureValues
from tests.validation.planted.mistakes import allowed, mistake
from vocabularies.bands import BANDS, INDICATORS, LDEN, LNIGHT, Form, codes

ROADS, RAILWAYS, AIRPORTS = (f"df4_8/major-{kind}" for kind in ("roads", "railways", "airports"))
TOWNS = "df4_8/agglomerations"


def contours(demo, indicator):
    """The rows of the dataset's major source or, in agglomerations, of the roads. The quietest come first."""
    (table,) = (
        model
        for model in demo.schema.tables
        if issubclass(model, Contours)
        and model.indicator == indicator
        and (model.is_major() or model.source_code == "roadsInAgglomeration")
    )
    return demo.tables[table.table_name]


def any_contours(demo):
    return contours(demo, demo.random.choice(INDICATORS))


def exchange(one, other, attname):
    one[attname], other[attname] = other[attname], one[attname]


def a_town(demo):
    return demo.random.choice(demo.all["df1_5/agglomerations"]["AgglomerationSource"])["geometry"].buffer(1)


def cut_out(rows, area):
    for row in rows:
        row["location_area"] -= area
    rows[:] = [row for row in rows if row["location_area"].area]


def areas(demo):
    return [row for row in demo.rows(ExposureValues) if "exposed_area" in row]


def as_isolines(rows, indicator):
    bands = [row.pop("location_area") for row in rows]
    for number, (row, code) in enumerate(
        zip(rows, codes(Form.VALUE, indicator, mandatory=True), strict=True)
    ):
        above = shapely.union_all(bands[number:], grid_size=0.01).buffer(0.1, 1).buffer(-0.1, 1)
        row |= {"category": code, "location_line": above.boundary}


@mistake("df4_8/*", finds="night-contours-exceed-day", says="look swapped", count=1)
def day_and_night_contours_swapped(demo):
    for day, night in zip(contours(demo, LDEN), contours(demo, LNIGHT), strict=True):
        exchange(day, night, "location_area")


@mistake(RAILWAYS, finds="night-contours-exceed-day", says="like a copy", count=1)
def day_contours_given_for_the_night(demo):
    for day, night in zip(contours(demo, LDEN), contours(demo, LNIGHT), strict=True):
        night["location_area"] = day["location_area"]


@mistake("df4_8/*", finds="contour-bands-reversed", says="look reversed", count=1)
def bands_reversed(demo):
    rows = any_contours(demo)
    exchange(rows[0], rows[4], "category")
    exchange(rows[1], rows[3], "category")


@mistake(
    ROADS, AIRPORTS, TOWNS, finds="contour-bands-reversed", says=r"\d\d and \d\d dB look swapped", count=1
)
def two_bands_swapped(demo):
    exchange(*demo.random.sample(any_contours(demo)[:4], 2), "category")


@mistake(AIRPORTS, finds="contour-bands-reversed", says="look swapped", count=1)
def two_isolines_swapped(demo):
    as_isolines(rows := contours(demo, LDEN), LDEN)
    exchange(*demo.random.sample(rows, 2), "category")


@mistake(
    "df4_8/major-*", finds="area-differs-from-contours", says="look like (hectares|square metres)", count=1
)
def areas_in_another_unit(demo):
    factor = demo.random.choice([100, 1_000_000])
    for row in areas(demo):
        row["exposed_area"] *= factor


@mistake(ROADS, AIRPORTS, finds="area-differs-from-contours", says="single bands", count=1)
def areas_without_the_louder_levels(demo):
    rows = areas(demo)
    for row, louder in zip(rows, rows[1:], strict=False):
        row["exposed_area"] -= louder["exposed_area"]


@mistake(ROADS, AIRPORTS, finds="contour-band-missing", says="has no contour for", count=1)
def contour_band_left_out(demo):
    any_contours(demo).pop(demo.random.randrange(4))


@mistake(RAILWAYS, AIRPORTS, finds="contour-band-missing", says="75 dB Lden and above", count=1)
def top_contour_left_out(demo):
    contours(demo, LDEN).pop()


@mistake(TOWNS, finds="contour-band-missing", says=r"Road noise in Synthetic .* has no contour for", count=1)
def contour_band_left_out_in_one_town(demo):
    cut_out([demo.random.choice(any_contours(demo))], a_town(demo))


@mistake(TOWNS, finds="contour-band-missing", says="has no contours of", count=1)
def town_without_contours(demo):
    town = a_town(demo)
    for indicator in INDICATORS:
        cut_out(contours(demo, indicator), town)


@mistake("df4_8/major-*", finds="contours-without-source", says="far from every major", count=1)
def contours_of_an_undeclared_source(demo):
    rows = contours(demo, LDEN)
    piece = shapely.point_on_surface(rows[-1]["location_area"]).buffer(700)
    east = demo.random.choice([-60_000, 60_000])
    for row in rows:
        row["location_area"] |= translate(row["location_area"] & piece, east)


@allowed(AIRPORTS)
def night_curfew(demo):
    contours(demo, LNIGHT).clear()
    for row in demo.rows(ExposureValues):
        if BANDS[row["noise_level"]].indicator == LNIGHT:
            row |= {"exposed_people": 0, "exposed_schools": 0, "exposed_hospitals": 0}


@allowed(RAILWAYS)
def day_as_isolines_and_night_as_areas(demo):
    as_isolines(contours(demo, LDEN), LDEN)


@mistake(TOWNS, finds="contours-too-small", says="Most of them may be missing", count=1)
def a_towns_contours_far_too_small(demo):
    town = a_town(demo)
    for row in (*contours(demo, LDEN), *contours(demo, LNIGHT)):
        shrunk = scale(row["location_area"] & town, 0.05, 0.05, origin=town.centroid)
        row["location_area"] = shapely.union_all([row["location_area"] - town, shrunk])
