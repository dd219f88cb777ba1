import pytest

from tests.support.noise_maps import (
    X,
    Y,
    airport_maps,
    cities,
    city_maps,
    facade,
    load_unit,
    road_maps,
    roads,
    totals,
)
from tests.support.rows import by_name, delivery_of, filled, findings
from validation.engine import validate
from validation.findings import CAP, Stage

pytestmark = pytest.mark.django_db

ROAD, MAJOR_ROAD = {"noise_source": "agglomerationRoad"}, {"noise_source": "agglomerationMajorRoad"}


def messages(code, *revisions, **options):
    return [finding.message for finding in findings(code, *revisions, **options)]


def without(rows, *levels):
    return [row for row in rows if row["noise_level"] not in levels]


def test_exposure_is_only_for_declared_sources_or_all_together():
    maps = city_maps(
        facade(**ROAD),
        facade(**MAJOR_ROAD),
        facade(noise_source="agglomerationAllSources"),
        facade(agglomeration_id="AG_AT_00_9", **ROAD),  # reference-unknown says this one
    )
    assert messages("source-not-declared", maps, references=[cities("agglomerationMajorRoad")]) == [
        "AG_AT_00_1 has figures for road noise (agglomerationRoad), which is not among its sources in DF1_5 "
        "(applicableSource)."
    ]
    declared = cities("agglomerationRoad;agglomerationMajorRoad")
    assert not findings("source-not-declared", maps, references=[declared])


def test_a_source_or_a_whole_agglomeration_without_exposure_is_one_finding():
    both = "agglomerationRoad;agglomerationIndustry"
    maps, references = city_maps(facade(**ROAD)), [cities(both, both)]
    assert messages("source-missing", maps, references=references) == [
        "AG_AT_00_1 declares industrial noise (agglomerationIndustry) in DF1_5, and has no "
        "exposure data for it."
    ]
    (missing,) = findings("entity-missing", maps, references=references)
    assert (missing.value, missing.location.coords) == ("AG_AT_00_2", (X + 1000, Y + 1000))
    for code in ("source-missing", "entity-missing"):
        assert not findings(code, maps, references=[cities("agglomerationRoad")])


def test_a_misspelt_source_is_not_also_missing():
    maps = city_maps(facade(noise_source="agglomerationRaod"))
    assert not findings("source-missing", maps, references=[cities("agglomerationRoad")])


def test_a_road_is_reported_by_itself_or_through_a_unit_that_holds_it():
    def left_out(*scopes):
        return [each.value for each in findings("entity-missing", road_maps(*scopes), references=[roads(3)])]

    assert left_out() == ["RD_AT_00_1", "RD_AT_00_2", "RD_AT_00_3"]
    assert left_out(("country", "AT", "RD_AT_00_2")) == ["RD_AT_00_1", "RD_AT_00_3"]
    assert left_out(("country", "AT")) == left_out((None, "AT")) == left_out(("country", None)) == []
    assert left_out(("NUTS1", "AT1"), ("NUTS1", "AT2"), ("NUTS1", "AT3")) == []
    load_unit("AT13", "NUTS2", "AT1", bounds=(X, Y - 100, X + 15_000, Y + 100))
    assert left_out(("NUTS2", "AT13"), ("NUTS2", "AT12", "RD_AT_00_3")) == ["RD_AT_00_2"]


def test_without_boundaries_roads_in_some_units_are_not_checked():
    run = validate(delivery_of(road_maps(("NUTS2", "AT13")), references=[roads(1)]), Stage.ACCEPTANCE)
    assert not run.groups.filter(code="entity-missing")
    assert "No NUTS 2024 boundaries" in {n["rule"]: n["why"] for n in run.not_checked}["entity-missing"]


def test_complete_and_coherent_exposure_gives_no_finding():
    run = validate(delivery_of(airport_maps()), Stage.ACCEPTANCE)
    assert not run.groups.filter(code__startswith="exposure-")


def test_missing_bands_types_and_figures():
    assert messages("exposure-band-missing", airport_maps(without(facade(), "Lden7074", "Lnight5054"))) == [
        "LOWW has no figure for 70-74 dB Lden (Lden7074) and 50-54 dB Lnight (Lnight5054).",
        "LOWW has no figures for people with agglomerations included "
        "(mostExposedFacadeIncludingAgglomeration).",
    ]
    (finding,) = findings("exposure-band-missing", airport_maps(facade() + totals(area=(30, None, 2))))
    assert (finding.group.field, finding.row_number) == ("exposedArea", 12)
    (finding,) = findings("exposure-band-missing", city_maps(without(facade(**ROAD), "Lden5559")))
    assert finding.value == "Lden5559"


def test_a_misspelt_or_misplaced_band_is_not_also_missing():
    rows = facade() + totals()
    rows[0]["noise_level"], rows[10]["noise_level"] = "Lden5560", "Lden5559"
    assert not findings("exposure-band-missing", airport_maps(rows))
    assert [finding.row_number for finding in findings("category-mismatch", airport_maps(rows))] == [11]


@pytest.mark.parametrize(
    ("slip", "rule"), [({"icao_code": "LOWW"}, "condition-unmet"), ({"noise_source": None}, "value-missing")]
)
def test_a_row_that_went_astray_is_not_also_a_missing_band(slip, rule):
    rows = [{"agglomeration_id": "A"} | row for row in facade(**ROAD)]
    rows[0] |= slip

    def maps(rows):
        parents = [{"agglomeration_id": "A", "method": "CNOSSOS-EU"} | ROAD]
        return filled(
            "df4_8/agglomerations", ExposureAgglomeration=parents, ExposureValueInAgglomeration=rows
        )

    assert [finding.row_number for finding in findings(rule, maps(rows))] == [1]
    assert not findings("exposure-band-missing", maps(rows))
    assert len(findings("exposure-band-missing", maps(without(rows, "Lden7074")))) == 1


def test_a_cumulative_level_does_not_suit_the_facade():
    rows = facade() + totals()
    assert not findings("category-mismatch", airport_maps(rows))
    rows[0]["noise_level"] = "LdenEqualHigher55"
    assert [finding.row_number for finding in findings("category-mismatch", airport_maps(rows))] == [1]


def test_findings_beyond_the_cap_are_counted():
    units = [str(code) for code in range(CAP + 5)]
    values = [facade(unit_code=unit)[0] for unit in units]
    maps = road_maps(*(("LAU", unit) for unit in units), ExposureValue=values)
    group = validate(delivery_of(maps), Stage.ACCEPTANCE).groups.get(code="exposure-band-missing")
    assert (group.count, group.findings.count()) == (2 * len(units), CAP)


def test_the_bands_of_all_lau_cannot_hold_more_than_the_inhabitants():
    maps = city_maps(*(facade({"Lden5559": 60_000}, unit_code=code, **ROAD) for code in ("1", "2")))
    assert messages("exposed-exceeds-inhabitants", maps, references=[cities("", inhabitants=110_000)]) == [
        "Road noise in AG_AT_00_1 (agglomerationRoad) has Lden bands that add up to 120,000 people, "
        "but DF1_5 gives 110,000 inhabitants (numberOfInhabitants)."
    ]
    assert not findings("exposed-exceeds-inhabitants", maps, references=[cities("", inhabitants=120_000)])
    assert not findings("exposed-exceeds-inhabitants", maps, references=[cities("", inhabitants=115_000)])


def test_rows_appended_twice_are_added_up_once():
    twice = city_maps(facade(30_000, **ROAD), facade(30_000, **ROAD))
    assert not findings("exposed-exceeds-inhabitants", twice, references=[cities("")])
    assert not findings("exposure-incoherent", airport_maps((facade() + totals()) * 2))


def test_major_roads_cannot_expose_more_than_all_roads():
    all_roads = facade({"Lden5559": 100, "Lden6064": 900}, **ROAD)
    lifted = facade({"Lden5559": 500, "Lden6064": 500}, **MAJOR_ROAD)
    assert not findings("major-exceeds-total", city_maps(lifted, all_roads))
    assert messages("major-exceeds-total", city_maps(facade({"Lden6064": 950}, **MAJOR_ROAD), all_roads)) == [
        "Noise from major roads in AG_AT_00_1 (agglomerationMajorRoad) exposes 950 people at 60 dB Lden and "
        "above, but road noise (agglomerationRoad), which includes it, only 900."
    ]
    assert not findings("major-exceeds-total", city_maps(lifted, without(all_roads, "Lden6064")))


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"people": (900, 950, 200)}, "950 people at 65 dB and above, but 900 at 55 dB"),
        ({"dwellings": (400, 20, 90)}, "90 dwellings at 75 dB and above, but 20 at 65 dB"),
        ({"area": (3.5, 10.5, 2)}, "10.5 km² at 65 dB and above, but 3.5 at 55 dB"),
        ({"area": (30, 10, 0)}, "200 people at 75 dB and above, on no area"),
        (
            {"people": (496, 300, 100)},
            "496 people at 55 dB and above with agglomerations, but the bands without them add up to 500",
        ),
    ],
)
def test_totals_that_cannot_be_true(figures, message):
    assert messages("exposure-incoherent", airport_maps(facade() + totals(**figures))) == [
        f"LOWW has {message}."
    ]


def test_a_subset_cannot_exceed_the_whole():
    def insulated(people):
        row = {"exposure_type": "withSpecialInsulation", "noise_level": "Lden6064", "exposed_people": people}
        return city_maps(facade(100, **ROAD), [ROAD | row])

    assert not findings("exposure-incoherent", insulated(100))
    assert [(each.row_number, each.value) for each in findings("exposure-incoherent", insulated(101))] == [
        (11, "101")
    ]


def test_icao_code_and_description_go_with_their_sources():
    rows = [
        {"noise_source": "agglomerationMajorAirport", "icao_code": "LOWW"},
        {"noise_source": "agglomerationAllSources", "all_sources": "Roads and railways"},
        {"noise_source": "agglomerationMajorAirport"},
        {"noise_source": "agglomerationAir", "icao_code": "LOWW"},
        {"noise_source": "agglomerationAllSources"},
    ]
    assert sorted(finding.row_number for finding in findings("condition-unmet", city_maps(rows))) == [3, 4, 5]


def test_a_total_that_moves_by_more_than_half():
    assert not findings("large-change", roads(3), previous=[roads(2)])
    assert messages("large-change", roads(2, length=10), previous=[roads(2)]) == [
        "Since the previous release: 2,000 metres of length became 20."
    ]
    in_hundreds = airport_maps(facade({"Lden5559": 3}) + totals())
    earlier = by_name([airport_maps(facade({"Lden5559": 300}) + totals())])
    assert messages("large-change", in_hundreds, previous_cycle=earlier) == [
        "Since the previous cycle: 300 people from 55 dB Lden outside agglomerations became 3."
    ]
    assert not findings("large-change", roads(3), previous=[filled("df1_5/major-roads")])
