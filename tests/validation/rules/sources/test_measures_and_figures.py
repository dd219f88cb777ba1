"""The sources' lengths, sizes, traffic and inhabitants: limits, tolerances and named causes."""

import pytest
from django.contrib.gis.geos import GEOSGeometry
from shapely import LineString, Point, box

from tests.support.rows import filled, findings
from tests.support.spatial import here, messages, roads

pytestmark = pytest.mark.django_db

DIFFERS, IMPLAUSIBLE = "measure-differs-from-geometry", "source-implausible"
TABLES = {
    "agglomerations": "AgglomerationSource",
    "major-roads": "MajorRoadSource",
    "major-railways": "MajorRailwaySource",
    "major-airports": "MajorAirportSource",
}
# By country: longitude, latitude, and the metres in a tenth of a degree there, eastwards and northwards.
OUTERMOST = {
    "FR": [
        (55.45, -21.0, 10_397, 11_072),  # Réunion
        (45.1, -12.8, 10_857, 11_063),  # Mayotte
        (-52.45, 4.8, 11_093, 11_058),  # French Guiana
        (-61.05, 14.6, 10_775, 11_065),  # Martinique
        (-61.6, 16.2, 10_693, 11_066),  # Guadeloupe
        (-63.1, 18.05, 10_588, 11_068),  # Saint Martin
    ],
    "PT": [(-25.7, 37.75, 8_813, 11_099), (-16.95, 32.65, 9_382, 11_090)],
    "ES": [(-15.5, 27.95, 9_841, 11_082)],
}


def sources(slug, *rows, country="AT"):
    return filled(f"df1_5/{slug}", country, **{TABLES[slug]: list(rows)})


def from_degrees(geometry):
    return GEOSGeometry(geometry.wkt, srid=4326).transform(3035, clone=True)


def road_of(metres, length):
    return {"length": length, "geometry": here(LineString([(0, 0), (metres, 0)]))}


def verdicts(revision):
    return [(finding.row_number, finding.group.level) for finding in findings(IMPLAUSIBLE, revision)]


@pytest.mark.parametrize("country", OUTERMOST)
def test_true_lengths_and_sizes_pass_in_the_outermost_regions(country):
    lines, areas = [], []
    for x, y, wide, high in OUTERMOST[country]:
        for east, north in ((1, 0), (0, 1), (1, 1), (1, -1)):
            line = from_degrees(LineString([(x, y), (x + east / 10, y + north / 10)]))
            lines.append({"length": round(abs(complex(east * wide, north * high))), "geometry": line})
        areas.append({"size": wide * high / 1e6, "geometry": from_degrees(box(x, y, x + 0.1, y + 0.1))})

    for revision in (
        sources("major-roads", *lines, country=country),
        sources("agglomerations", *areas, country=country),
    ):
        assert messages(DIFFERS, revision) == messages("geometry-outside-country", revision) == []


def test_a_length_that_was_measured_in_epsg_3035_is_wrong_in_reunion():
    line = from_degrees(LineString([(55.45, -21), (55.55, -20.9)]))
    (message,) = messages(
        DIFFERS, sources("major-roads", {"length": round(line.length), "geometry": line}, country="FR")
    )
    assert message.endswith("the geometry measures 15,191 m.")


@pytest.mark.parametrize(
    ("length", "cause"),
    [
        (2, " These look like kilometres."),
        (240_000, " These look like centimetres."),
        (1200, " Both carriageways may have been drawn, where one centre line is needed."),
        (4800, " The figure may count both carriageways, or half of the line may be missing."),
        (0, " A zero may stand for a figure that was not known."),
        (3300, ""),
    ],
)
def test_the_cause_of_a_wrong_length_is_named(length, cause):
    (finding,) = findings(DIFFERS, roads(LineString([(0, 0), (2400, 0)]), length=length))
    assert finding.message == f"RD_AT_00_1: length is {length:,} m, and the geometry measures 2,400 m.{cause}"
    assert finding.location


def test_a_slip_in_nearly_all_rows_is_one_finding_and_other_faults_stay():
    in_kilometres = [road_of(metres, round(metres / 1000)) for metres in (300, 1400, 2400, 9000)]
    whole, single = findings(DIFFERS, sources("major-roads", *in_kilometres, road_of(1000, 1500)))
    assert whole.message == (
        "The length is off in the same way in 4 of 5 rows. For example, Row 4: length is 9 m, and the "
        "geometry measures 8,999 m. These look like kilometres."
    )
    assert (single.row_number, single.group.count) == (5, 2)
    half = sources("major-roads", *in_kilometres[2:], road_of(1000, 1000), road_of(500, 500))
    assert [finding.row_number for finding in findings(DIFFERS, half)] == [1, 2]


def test_a_line_that_is_nowhere_on_earth_is_not_measured():
    nowhere = [LineString([(9e8, 9e8), (9e8, 8e8)]), LineString([(0, 0), (float("inf"), 0)]), None]
    revision = sources("major-roads", *({"length": 5, "geometry": line} for line in nowhere), road_of(50, 5))
    assert [finding.row_number for finding in findings(DIFFERS, revision)] == [4]


def test_daily_traffic_in_a_whole_table_is_one_finding():
    daily = [{"annual_traffic": traffic} for traffic in (9000, 25_000, 140_000, 60_000, 3000, -2, None)]
    assert messages("below-threshold", sources("major-roads", *daily)) == [
        "The figure is about 365 times too low in all 5 rows. For example, Row 1 has 9,000 vehicles a year "
        "(annualTrafficFlow), under the Directive's threshold of 3,000,000. These look like daily figures.",
        "Row 6 has -2 vehicles a year (annualTrafficFlow), under the Directive's threshold of 3,000,000. "
        "This may stand for a figure that was not known.",
    ]


def test_a_small_town_is_told_from_one_in_thousands():
    towns = sources("agglomerations", *({"inhabitants": n} for n in (95_000, 270, 150_000)))
    small, slipped = messages("below-threshold", towns)
    assert small.endswith("threshold of 100,000.")
    assert slipped.endswith("These look like thousands of people.")


@pytest.mark.parametrize(
    ("slug", "attname", "largest_real", "unusual", "impossible"),
    [
        ("major-roads", "annual_traffic", 120_000_000, 150_000_001, 1_000_000_001),
        ("major-railways", "annual_traffic", 1_100_000, 1_200_001, 5_000_001),
        ("major-airports", "annual_traffic", 550_000, 750_001, 2_000_001),
        ("major-roads", "length", 1_600_000, 2_000_001, 100_000_001),
    ],
)
def test_the_largest_real_sources_pass(slug, attname, largest_real, unusual, impossible):
    revision = sources(slug, *({attname: n} for n in (largest_real, unusual, impossible, -2, None)))
    assert verdicts(revision) == [(3, "ERROR"), (2, "WARNING")]


@pytest.mark.parametrize(
    ("traffic", "cause"),
    [(31_000_000, "count passengers"), (365 * 90_000, "multiplied by 365"), (9_999_999, "row of nines")],
)
def test_the_cause_of_too_many_movements_is_named(traffic, cause):
    (message,) = messages(IMPLAUSIBLE, sources("major-airports", {"annual_traffic": traffic}))
    assert cause in message


def test_traffic_that_is_too_high_in_all_rows_is_one_finding():
    revision = sources("major-railways", *({"annual_traffic": n * 365} for n in (40_000, 50_000, 90_000)))
    (message,) = messages(IMPLAUSIBLE, revision)
    assert message.startswith("The figure is off in the same way in all 3 rows.")


@pytest.mark.parametrize(
    ("country", "inhabitants", "size", "level", "says"),
    [
        ("TR", 15_700_000, 5343, None, ""),
        ("ES", 276_000, 12.4, None, ""),
        ("SE", 132_000, 5200, None, ""),
        ("IS", 250_000, 1040, None, ""),
        ("AT", None, None, None, ""),
        ("AT", 200_000, 0, None, ""),
        ("AT", 200, 100, None, ""),
        ("AT", 12_000_000, 4000, "ERROR", "all of Austria has about 9,200,000"),
        ("DE", 36_000_000, 8900, "WARNING", "more than any city"),
        ("AT", 4_000_000, 100, "WARNING", "40,000 to a km²"),
        ("AT", 200_000, 1, "ERROR", "200,000 to a km²"),
        ("AT", 1_900_000, 41_500, "WARNING", "These look like hectares."),
        ("AT", 200_000, 1e8, "ERROR", "more than all of Austria. These look like square metres"),
        ("AT", 110_000, 12_000, "WARNING", "too few for an urban area"),
    ],
)
def test_inhabitants_and_size(country, inhabitants, size, level, says):
    town = sources("agglomerations", {"inhabitants": inhabitants, "size": size}, country=country)
    found = findings(IMPLAUSIBLE, town)
    assert [finding.group.level for finding in found] == ([level] if level else [])
    assert all(says in finding.message for finding in found)


def test_a_figure_that_differs_from_its_geometry_is_not_blamed_again():
    town = {"inhabitants": 200_000, "geometry": here(box(0, 0, 10_000, 10_000))}
    assert verdicts(sources("agglomerations", town | {"size": 1e8}, town | {"size": 1})) == []
    assert verdicts(sources("agglomerations", town | {"size": 80, "inhabitants": 5_000_000})) == [
        (1, "WARNING")
    ]
    assert verdicts(sources("major-roads", road_of(9000, 9_000_000))) == []


def test_the_agglomerations_together_must_fit_in_the_country():
    towns = [{"agglomeration_id": name, "inhabitants": 6_000_000, "size": 900} for name in "AB"]
    assert verdicts(sources("agglomerations", towns[0], towns[0])) == []
    assert verdicts(sources("agglomerations", *towns)) == [(None, "ERROR")]


def test_an_airport_may_have_a_neighbours_code_only_at_the_border():
    vienna, salzburg = Point(4_811_000, 2_799_000), Point(4_546_000, 2_747_000)
    airports = [("LOWW", vienna), ("EDDM", vienna), ("EDXX", salzburg), ("EDDF", None), ("ZZAT", vienna)]
    revision = sources("major-airports", *({"icao_code": code, "geometry": at} for code, at in airports))
    assert messages(IMPLAUSIBLE, revision) == [
        "EDDM has the code of an airport in Germany (ICAOCode), and does not lie there."
    ]
