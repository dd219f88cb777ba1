"""Mistakes in the territorial units through which people are counted."""

from dataflows.models.common import ESTATUnitReference
from dataflows.models.df4_8 import Exposure, ExposureValues
from tests.validation.planted.mistakes import allowed, mistake

FIGURES = ("exposed_people", "exposed_dwellings", "exposed_area", "exposed_schools", "exposed_hospitals")
SEGMENTS = ("df4_8/major-roads", "df4_8/major-railways")
AIRCRAFT = ("agglomerationAir", "agglomerationMajorAirport")


def name_editions(demo, *kinds):
    cells = {f"{kind}_title": "Synthetic units" for kind in kinds}
    demo.rows(ESTATUnitReference).append(cells | {f"{kind}_link": "https://example.org" for kind in kinds})


def shares(row, parts):
    """Split a row into one for each of these dicts of cells, with figures that add up to its own."""

    def share(figure, number):
        if isinstance(figure, float):
            return figure / len(parts)
        return figure // len(parts) + (number < figure % len(parts))

    return [
        row | cells | {name: share(row[name], number) for name in FIGURES if name in row}
        for number, cells in enumerate(parts)
    ]


def split(demo, parts):
    """Give a dataset of major sources for these units or segments."""
    (mapped,), values = demo.rows(Exposure), demo.rows(ExposureValues)
    demo.rows(Exposure)[:] = [mapped | cells for cells in parts]
    keys = [{name: cell for name, cell in cells.items() if name != "reporting_level"} for cells in parts]
    values[:] = [each for row in values for each in shares(row, keys)]


def segments(demo):
    attname = demo.schema.table_of(Exposure).key[-1]
    (sources,) = demo.all[f"df1_5/{demo.schema.slug}"].values()
    return [{attname: row[attname]} for row in sources]


def per_municipality(demo, municipalities=None):
    """Give each agglomeration for two municipalities of its own, unless others are named."""
    rows = demo.rows(ExposureValues)
    towns = sorted({row["agglomeration_id"] for row in rows})
    codes = dict(zip(towns, municipalities or [("10101", "10102"), ("20101", "20102")], strict=True))
    rows[:] = [
        each
        for row in rows
        for each in shares(row, [{"unit_code": c} for c in codes[row["agglomeration_id"]]])
    ]
    name_editions(demo, "lau")
    return rows


def move_to_one_municipality(demo, sources):
    """Give these sources of the first agglomeration for one municipality, with all their people."""
    rows = demo.rows(ExposureValues)
    town = rows[0]["agglomeration_id"]
    moved = [row for row in rows if row["agglomeration_id"] == town and row["noise_source"] in sources]
    rows[:] = [row for row in rows if row not in moved]
    per_municipality(demo).extend(row | {"unit_code": "10101"} for row in moved)


@allowed("df4_8/agglomerations")
def given_per_municipality(demo):
    per_municipality(demo)


@allowed("df4_8/agglomerations")
def aircraft_over_one_municipality(demo):
    move_to_one_municipality(demo, AIRCRAFT)


@mistake("df4_8/agglomerations", finds="municipality-missing", says=r"Synthetic City .* 10102", count=1)
def municipality_left_out(demo):
    move_to_one_municipality(demo, [demo.random.choice(["agglomerationRoad", "agglomerationIndustry"])])


@mistake("df4_8/agglomerations", finds="unit-misplaced", says=r"10102 .* Synthetic Town .*m apart", count=1)
def municipality_in_two_agglomerations(demo):
    per_municipality(demo, [("10101", "10102"), ("20101", "10102")])


@allowed(*SEGMENTS)
def given_per_segment(demo):
    split(demo, segments(demo))


@mistake(*SEGMENTS, finds="reporting-levels-mixed", says=r"segments in Austria \(AT\)", count=1)
def region_beside_the_countrys_segments(demo):
    region = {"reporting_level": "NUTS1", "unit_code": demo.random.choice(["AT1", "AT2", "AT3"])}
    split(demo, [*segments(demo), region])
    name_editions(demo, "nuts")


@mistake(*SEGMENTS, finds="reporting-levels-mixed", says="counted twice", count=1)
def segment_in_two_units(demo):
    parts = segments(demo)
    split(demo, parts)
    segment = demo.random.choice(parts)
    for base, unit in ((Exposure, {"reporting_level": "NUTS2"}), (ExposureValues, {})):
        rows = demo.rows(base)
        rows += [row | unit | {"unit_code": "AT22"} for row in rows if row.items() >= segment.items()]
    name_editions(demo, "nuts")
