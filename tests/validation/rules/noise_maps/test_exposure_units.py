"""Municipalities that are left out, units that overlap, and units that lie elsewhere."""

import pytest
import shapely

from tests.support.noise_maps import (
    X,
    Y,
    airport_maps,
    city_maps,
    facade,
    load_unit,
    road_maps,
    roads,
    totals,
)
from tests.support.rows import delivery_of, filled, findings
from validation.engine import judge
from validation.findings import Stage
from validation.measurements.placing import UnitDistances

pytestmark = pytest.mark.django_db


def messages(code, *revisions, **options):
    return [finding.message for finding in findings(code, *revisions, **options)]


def city(people=100, **units):
    """Rows for each source, named without "agglomeration", in each one-letter LAU code of its text."""
    return city_maps(
        *(
            facade(people, noise_source=f"agglomeration{source}", unit_code=code)
            for source, codes in units.items()
            for code in codes
        )
    )


def towns(*eastings):
    """Squares of 2 km."""
    rows = [
        {"agglomeration_id": f"AG_AT_00_{n}", "geometry": shapely.box(X + east, Y, X + east + 2000, Y + 2000)}
        for n, east in enumerate(eastings, 1)
    ]
    return filled("df1_5/agglomerations", AgglomerationSource=rows)


def vienna_airport():
    row = {"icao_code": "LOWW", "english_name": "Vienna airport", "geometry": shapely.Point(X, Y)}
    return filled("df1_5/major-airports", MajorAirportSource=[row])


def east_of_x(metres):
    return X + metres, Y - 500, X + metres + 1000, Y + 500


@pytest.mark.parametrize(
    ("units", "lacking"),
    [
        ({"Road": "12", "Railway": "12"}, []),
        ({"Road": "1", "Railway": "12"}, ["2"]),
        ({"Road": "123", "Railway": "1", "Industry": "1"}, ["2, 3"]),
        ({"Road": "12", "Air": "1", "MajorAirport": "1"}, []),
        ({"Road": "12", "Air": "1", "MajorAirport": "12"}, ["2"]),
        ({"Road": "17", "Railway": "12", "Industry": "12"}, ["2"]),  # 7 is 2 misspelt
        ({"Road": [None], "Railway": "12"}, []),  # reporting-levels-mixed says it
        ({"Road": "1", "Raod": "2", "Railway": "12"}, []),
    ],
)
def test_each_source_is_due_in_each_municipality_but_aircraft_only_where_they_are_heard(units, lacking):
    assert [finding.value for finding in findings("municipality-missing", city(**units))] == lacking


def test_an_airport_is_not_due_where_aircraft_expose_nobody():
    assert not findings("municipality-missing", city(0, Road="12", Air="12", MajorAirport="1"))


def test_a_code_that_is_not_in_the_list_leaves_no_municipality_missing():
    load_unit("1")
    load_unit("2")
    assert not findings("municipality-missing", city(Road="17", Railway="12"))


def test_sources_that_lack_the_same_municipality_are_one_finding():
    (finding,) = findings("municipality-missing", city(Road="12", Industry="1", Railway="1"))
    assert (finding.row_number, finding.message) == (
        21,
        "AG_AT_00_1 has no figures for industrial noise (agglomerationIndustry) and railway noise "
        "(agglomerationRailway) in the municipality 2, although it has them for other sources.",
    )


@pytest.mark.parametrize(
    ("scopes", "twice"),
    [
        ([("country", "AT", "RD_1"), ("country", "AT", "RD_2"), ("NUTS1", "AT3")], ["AT"]),
        ([("NUTS2", "AT32", "RD_1"), ("LAU", "50101")], ["AT32"]),
        ([("country", "AT", "RD_1"), ("LAU", "not in the list")], ["AT"]),
        ([("NUTS1", "AT1"), ("NUTS1", "AT1", "RD_1"), ("NUTS2", "AT13")], ["AT1"]),
        ([("NUTS1", "AT1", "RD_1"), ("NUTS2", "AT32"), ("LAU", "50101", "RD_2")], ["AT32"]),
        ([("NUTS1", "AT1", "RD_1"), ("NUTS1", "AT3")], []),
        ([("NUTS1", "AT1", "RD_1"), ("LAU", "50101")], []),
        ([("country", "AT", "RD_1"), ("NUTS1", "AT3", "RD_2")], []),
    ],
)
def test_segments_cannot_stand_beside_a_smaller_unit_as_a_whole(scopes, twice):
    load_unit("50101", parent="AT323")
    assert [finding.value for finding in findings("reporting-levels-mixed", road_maps(*scopes))] == twice


@pytest.mark.parametrize(("gap", "found"), [(0, 0), (900, 0), (1100, 1)])
def test_only_agglomerations_side_by_side_share_a_municipality(gap, found):
    rows = (
        facade(agglomeration_id=f"AG_AT_00_{n}", noise_source="agglomerationRoad", unit_code=code)
        for n in (1, 2)
        for code in "12"
    )
    assert len(findings("unit-misplaced", city_maps(*rows), references=[towns(0, 2000 + gap)])) == found


def test_a_municipality_with_a_boundary_is_blamed_only_in_the_agglomeration_that_it_misses():
    load_unit("1", bounds=east_of_x(0))
    rows = (
        facade(agglomeration_id=f"AG_AT_00_{n}", noise_source="agglomerationRoad", unit_code="1")
        for n in (1, 2)
    )
    (finding,) = findings("unit-misplaced", city_maps(*rows), references=[towns(0, 31_000)])
    assert finding.message == (
        "The municipality 1 lies 30.0 km from AG_AT_00_2, but is reported for it. The LAU code may be wrong."
    )
    assert (finding.row_number, finding.location.x) == (11, X + 1000)


def test_a_municipality_without_a_boundary_is_placed_by_its_region():
    load_unit("AT32", "NUTS2", "AT3", bounds=east_of_x(60_000))
    load_unit("50101", parent="AT323")
    load_unit("30740", bounds=east_of_x(49_000))
    rows = [{"icao_code": "LOWW", "unit_code": code} for code in ("30740", "50101", "unknown")]
    maps = filled("df4_8/major-airports", ExposureMajorAirport=rows)
    assert messages("unit-misplaced", maps, references=[vienna_airport()]) == [
        "The municipality 50101 lies at least 60.0 km from Vienna airport (LOWW), but is reported for it. "
        "The LAU code may be wrong."
    ]


def test_segments_that_stay_far_from_a_unit_are_one_finding_and_are_measured_once(monkeypatch):
    load_unit("90001", bounds=east_of_x(6100))  # 2.9 km from the first road
    maps = road_maps(
        *(("LAU", "90001", f"RD_AT_00_{n}") for n in (1, 2, 3, 9)), ("country", "AT", "RD_AT_00_1")
    )
    sources = roads(3)
    expected = [
        "The segments RD_AT_00_2 and RD_AT_00_3 run at least 12.9 km from 90001, but are reported in it. The "
        "unit's code or an identifier may be wrong."
    ]
    assert messages("unit-misplaced", maps, references=[sources]) == expected
    monkeypatch.setattr(UnitDistances, "run", None)
    assert messages("unit-misplaced", maps, references=[sources]) == expected


@pytest.mark.parametrize(
    ("scope", "is_skipped"), [(("NUTS1", "AT1", "RD_AT_00_1"), True), (("country", "AT"), False)]
)
def test_without_boundaries_it_is_said_that_units_were_not_placed(scope, is_skipped):
    skipped = judge(delivery_of(road_maps(scope), references=[roads(1)]), Stage.ACCEPTANCE).not_checked
    assert ("unit-misplaced" in {entry["rule"] for entry in skipped}) == is_skipped


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (facade()[:3] + facade()[4:] + totals(), "no figure for 70-74 dB Lden (Lden7074)"),
        (
            facade()[:5] + totals(),
            "no figures for Lnight (Lnight5054, Lnight5559, Lnight6064, Lnight6569, LnightGreaterThan70)",
        ),
        (
            facade() + totals()[:2],
            "no figure for 75 dB Lden and above (LdenEqualHigher75) with agglomerations included",
        ),
        (
            facade() + totals(area=(30, None, None)),
            "no exposed area (exposedArea) for 65 dB Lden and above (LdenEqualHigher65) and 75 dB Lden and "
            "above (LdenEqualHigher75)",
        ),
    ],
)
def test_missing_figures_are_named_in_words(rows, message):
    found = messages("exposure-band-missing", airport_maps(rows), references=[vienna_airport()])
    assert found == [f"Vienna airport (LOWW) has {message}."]


def test_a_municipality_that_every_source_omits_is_found_by_its_boundary():
    for code, west, east in (("1", 0, 900), ("2", 900, 1800), ("3", 1800, 5000)):
        load_unit(code, bounds=(X + west, Y, X + east, Y + 2000))

    def lacking(maps):
        return messages("municipality-missing", maps, references=[towns(0)])

    assert lacking(city(Road="1", Railway="1")) == [
        "AG_AT_00_1 is reported per municipality, but has no figures for 2, which lies in it."
    ]
    assert not lacking(city(Road="12", Railway="12"))
    assert not lacking(city(Road="19", Railway="19"))
    assert not lacking(city_maps(facade(noise_source="agglomerationRoad")))


def test_an_airport_is_not_heard_in_a_far_agglomeration():
    def far(metres, people=100):
        maps = city_maps(facade(people, noise_source="agglomerationMajorAirport", icao_code="LOWW"))
        return messages("unit-misplaced", maps, references=[towns(metres), vienna_airport()])

    assert not far(-45_000) and not far(-62_000, people=0)
    assert far(-62_000) == [
        "Vienna airport (LOWW) lies 60.0 km from AG_AT_00_1, but is reported to expose people there. The "
        "ICAO code may be wrong."
    ]
