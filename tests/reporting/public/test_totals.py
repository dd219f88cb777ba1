"""Every expected figure is worked out in the test, from the rows that it gives."""

import csv
import io
import re
import zipfile
from collections import Counter

import pytest

from reporting.jobs import runner
from reporting.public.database import PublishedCycle
from reporting.public.exposure import Compilation, europe
from reporting.public.totals import SOURCES
from tests.support.noise_maps import facade, load_unit
from tests.support.open_data import cities, roads, sources
from tests.support.synthetic import rows_of

LDEN, LOW = ("people", "Lden"), ("people", "Lden5559")
NOBODY = (0, 0, 0)


def edition():
    return PublishedCycle.named(None, "2025-2030")


def total(source, country="AT"):
    place = Compilation(edition(), country).whole() if country else europe(edition())
    return place.total(SOURCES[source])


def told(source, country="AT", key=LDEN):
    found = total(source, country)
    return found.rounded(key), found.completeness(key), found.coverage


def test_segments_add_up_to_units_the_country_and_europe_and_are_rounded_last(deliver):
    load_unit("90001", parent="AT130")
    deliver("AT", "df1_5", **sources("AT", 3))
    segments = [("LAU", "90001", "RD_1"), ("LAU", "90001", "RD_2"), ("NUTS3", "AT111", "RD_3")]
    deliver("AT", "df4_8", major_roads=roads(*((*each, {"Lden5559": 140}, NOBODY) for each in segments)))
    deliver("DE", "df4_8", major_roads=roads(("country", "DE", None, {"Lden5559": 30}, NOBODY)))

    units = {p.code: p.total(SOURCES["majorRoad"]).rounded(LOW) for p in Compilation(edition(), "AT").parts()}
    assert units == {"90001": 300, "AT130": 300, "AT13": 300, "AT111": 100, "AT11": 100, "AT1": 400}
    assert told("road") == (400, "complete", "3 of 3 road segments")  # 420, not 3 x 100
    assert told("road", "DE") == (0, "partial", "")  # nothing is known of its agglomerations
    assert told("majorRoad", "DE") == (0, "unknown", "")
    assert told("road", None) == (500, "partial", "2 of 38 countries")  # 450, not 400 + 0


def test_nobody_is_counted_twice(deliver):
    heard = "agglomerationRoad;agglomerationMajorRoad;agglomerationRailway"
    deliver("AT", "df1_5", **sources("AT", 1, ("Wien", heard)))
    outside = roads(
        ("country", "AT", None, {"Lden5559": 2000, "Lden6064": 500}, (9500, 700, 0)),
        ("NUTS2", "AT13", None, {"Lden5559": 1500}, (8000, 700, 0)),  # within the country's figure
    )
    outside["ExposureValue"] += [
        outside["ExposureValue"][0],  # a repeated key
        outside["ExposureValue"][0] | {"exposure_type": "withQuietFacade", "exposed_people": 800},
        outside["ExposureValue"][0] | {"noise_level": "Lden5054", "exposed_people": 70_000},
    ]
    inside = cities(
        ("Wien", "agglomerationRoad", {"Lden5559": 10_000}),
        ("Wien", "agglomerationMajorRoad", {"Lden5559": 7000}),
        ("Wien", "agglomerationRailway", {"Lden5559": 3000}),
        ("Wien", "agglomerationAllSources", {"Lden5559": 11_000}),
    )
    deliver("AT", "df4_8", major_roads=outside, agglomerations=inside)

    expected = {"road": 12_500, "rail": 3000, "majorRoad": 2500, "agglomerationAllSources": 11_000}
    assert {source: total(source).rounded(LDEN) for source in expected} == expected
    including = total("majorRoadIncludingAgglomeration")
    assert including.rounded(LDEN) == 9500  # not 9,500 + 700
    assert including.rounded(("dwellings", "LdenEqualHigher65")) == 200
    assert including.rounded(("km²", "LdenEqualHigher55")) == 30
    assert total("road").completeness(("people", "Lden5054")) == "partial"  # Wien does not give that band


def test_missing_is_never_zero(deliver):
    towns = ("Wien", "agglomerationRoad;agglomerationAir"), ("Graz", "agglomerationRoad")
    deliver("AT", "df1_5", **sources("AT", 2, *towns))
    assert told("road") == (None, "missing", "0 of 2 agglomerations, 0 of 2 road segments")

    one_road = roads(("NUTS2", "AT13", "RD_1", {"Lden5559": 100}, NOBODY))
    one_road["ExposureMajorRoad"].append({"unit_code": "AT13", "road_id": "RD_2"})  # without figures
    deliver("AT", "df4_8", agglomerations=cities(("Wien", "agglomerationRoad", {})), major_roads=one_road)
    assert told("agglomerationRoad") == (0, "partial", "1 of 2 agglomerations")
    assert told("majorRoad") == (100, "partial", "1 of 2 road segments")
    assert told("agglomerationAir") == (None, "missing", "0 of 1 agglomerations")
    assert told("rail") == (None, "not-applicable", "")
    assert told("rail", None) == (None, "missing", "0 of 37 countries")
    assert told("majorAirport") == (None, "missing", "")  # DF1_5 neither lists any nor says it has none


def test_a_missing_band_makes_only_its_own_figures_partial(deliver):
    deliver("AT", "df1_5", **sources("AT", 0, ("Wien", "agglomerationRoad")))
    whose = {"agglomeration_id": "Wien", "noise_source": "agglomerationRoad"}
    rows = facade(100, **whose, unit_code="1") + facade(100, **whose, unit_code="2")[1:]
    deliver("AT", "df4_8", agglomerations={"ExposureValueInAgglomeration": rows})
    assert told("agglomerationRoad")[:2] == (900, "partial")
    assert told("agglomerationRoad", key=LOW)[:2] == (100, "partial")
    assert told("agglomerationRoad", key=("people", "Lnight"))[:2] == (1000, "complete")


def test_without_boundaries_it_is_not_claimed_that_a_region_covers_all_roads(deliver):
    deliver("AT", "df1_5", **sources("AT", 2))
    deliver("AT", "df4_8", major_roads=roads(("NUTS2", "AT13", None, {"Lden5559": 100}, NOBODY)))
    assert told("majorRoad") == (100, "unknown", "")


@pytest.mark.parametrize("query", ["cycle=1999", "country=XX", "source=x", "country=AT&agglomeration=%00"])
def test_a_page_of_something_that_does_not_exist_is_not_found(client, db, query):
    assert client.get(f"/explore/exposure/?{query}").status_code == 404


def test_three_of_the_demos_countries_on_the_page_and_in_the_file(deliver, client):
    expected, releases = Counter(), []
    for country in ("DE", "FR", "ES"):
        town, major = (rows_of(f"df4_8/{slug}", country) for slug in ("agglomerations", "major-roads"))
        town, major = town["ExposureValueInAgglomeration"], major["ExposureValue"]
        for row in town + major:
            is_road = row.get("noise_source", "agglomerationRoad") == "agglomerationRoad"
            if is_road and re.fullmatch(r"Lden(\d{4}|GreaterThan75)", row["noise_level"]):
                expected[country] += row["exposed_people"]
                expected[""] += row["exposed_people"]
        tables = {
            "agglomerations": {"ExposureValueInAgglomeration": town},
            "major_roads": {"ExposureValue": major},
        }
        releases.append(deliver(country, "df4_8", **tables))
    expected = {country: round(people + 0.1, -2) for country, people in expected.items()}

    page = client.get("/explore/exposure/").text
    assert all(f"{people:,.0f}" in page for people in expected.values())
    assert all(f'href="/explore/releases/{release.pk}/"' in page for release in releases)
    assert "3 of 38 countries" in page
    town_page = client.get("/explore/exposure/?country=DE&agglomeration=AG_DE_00_1&indicator=Lnight")
    assert "People exposed in AG_DE_00_1" in town_page.text
    assert (
        "Dwellings, 65 dB and above"
        in client.get("/explore/exposure/?source=majorRoadIncludingAgglomeration").text
    )

    address = "/explore/downloads/2025-2030/europe/exposure-totals.zip"
    runner.run_all()
    with zipfile.ZipFile(io.BytesIO(client.get(address).getvalue())) as archive:
        rows = list(csv.DictReader(io.StringIO(archive.read("ExposureTotal.csv").decode("utf-8-sig"))))
    headlines = [r for r in rows if (r["source"], r["noiseLevel"]) == ("road", "LdenEqualHigher55")]
    assert {r["countryCode"]: float(r["value"]) for r in headlines} == expected
    assert {(r["cycle"], r["sourceName"]) for r in headlines} == {
        ("2025-2030", "Road traffic, inside and outside agglomerations")
    }
    assert headlines[1]["release"].endswith(f"/explore/releases/{releases[1].pk}/")
    assert {(r["value"], r["completeness"]) for r in rows if r["source"] == "majorRailway"} == {
        ("", "missing")
    }


def test_an_agglomerations_aircraft_figure_holds_those_of_its_airports(deliver):
    whose = {"agglomeration_id": "Wien", "noise_source": "agglomerationAir"}
    major = whose | {"noise_source": "agglomerationMajorAirport"}
    rows = facade({"Lden5559": 5000}, **whose) + facade({"Lden5559": 3000}, **whose, icao_code="LOWW")
    rows += facade({"Lden5559": 3000}, **major, icao_code="LOWW")
    rows += facade({"Lden5559": 1000}, **major, icao_code="LOAN")
    deliver("AT", "df4_8", agglomerations={"ExposureValueInAgglomeration": rows})
    assert (told("air")[0], told("agglomerationMajorAirport")[0]) == (
        5000,
        3000,
    )  # the airports may share people


@pytest.mark.parametrize("declared", ["agglomerationMajorRoad", "agglomerationIndustry"])
def test_road_traffic_is_partial_if_an_agglomeration_gives_only_its_major_roads(deliver, declared):
    deliver("AT", "df1_5", **sources("AT", 1, ("Wien", declared)))
    outside = roads(("country", "AT", None, {"Lden5559": 2000}, NOBODY))
    inside = cities(("Wien", "agglomerationMajorRoad", {"Lden5559": 7000}))
    deliver("AT", "df4_8", major_roads=outside, agglomerations=inside)
    assert told("road") == (2000, "partial", "0 of 1 agglomerations, 1 of 1 road segments")


@pytest.mark.parametrize(
    ("second", "complete"),
    [
        (("NUTS3", "AT112"), {"AT111", "AT112", "AT11", "AT1"}),
        (("NUTS2", "AT11"), {"AT11", "AT1"}),
        (("country", "AT"), set()),
        (("LAU", "10101"), set()),  # no list says which region holds it
    ],
)
def test_a_region_is_not_called_complete_if_a_segment_reported_elsewhere_may_lie_in_it(
    deliver, second, complete
):
    deliver("AT", "df1_5", **sources("AT", 2))
    segments = ("NUTS3", "AT111", "RD_1"), (*second, "RD_2")
    deliver("AT", "df4_8", major_roads=roads(*((*each, {"Lden5559": 140}, NOBODY) for each in segments)))
    regions = {p.code: p.total(SOURCES["majorRoad"]) for p in Compilation(edition(), "AT").parts()}
    assert {code for code, each in regions.items() if each.completeness(LDEN) == "complete"} == complete
    assert told("majorRoad") == (300, "complete", "2 of 2 road segments")


def test_countries_are_ranked_by_the_indicator_that_is_shown(deliver, client):
    for country, day, night in (("AT", 900, 100), ("DE", 500, 400)):
        figures = "country", country, None, {"Lden5559": day, "Lnight5054": night}, NOBODY
        deliver(country, "df4_8", major_roads=roads(figures))
    for indicator, first in (("Lden", "Austria"), ("Lnight", "Germany")):
        (table,) = client.get(f"/explore/exposure/?indicator={indicator}").context["breakdown"]
        assert table.lines[0].name == first
