import pytest

from tests.support.noise_maps import airport_maps, city_maps, facade, load_unit, road_maps
from tests.support.rows import delivery_of, filled, findings
from validation.engine import validate
from validation.findings import Stage

pytestmark = pytest.mark.django_db


def messages(code, *revisions):
    return [finding.message for finding in findings(code, *revisions)]


def not_checked(revision):
    return {
        each["rule"]: each["why"] for each in validate(delivery_of(revision), Stage.VALIDATION).not_checked
    }


def test_identifiers_in_the_old_style_or_of_another_country_get_a_warning():
    ids = [
        "RD_AT_00_1",
        "RD_AT_NO_05382068",
        "AT_a_rd00001",
        "RD_DE_00_1",
        "RL_AT_00_1",
        "RD_AT_00_1 b",
        None,
    ]
    roads = filled("df1_5/major-roads", MajorRoadSource=[{"road_id": each} for each in ids])
    found = findings("identifier-format", roads)
    assert [finding.value for finding in found] == ids[2:6]
    assert found[1].message == "This is an identifier of Germany. Yours look like RD_AT_00_1."


def test_greek_identifiers_may_use_either_country_code():
    rows = [{"road_id": "RD_EL_00_1"}, {"road_id": "RD_GR_00_2"}]
    assert not findings("identifier-format", filled("df1_5/major-roads", "EL", MajorRoadSource=rows))


def test_an_icao_code_is_judged_where_it_is_defined():
    airports = filled(
        "df1_5/major-airports", MajorAirportSource=[{"icao_code": "LOWW"}, {"icao_code": "VIE"}]
    )
    assert [finding.value for finding in findings("identifier-format", airports)] == ["VIE"]
    maps = filled("df4_8/major-airports", ExposureMajorAirport=[{"icao_code": "VIE"}])
    assert not findings("identifier-format", maps)


def test_a_territorial_code_must_be_the_countrys_own_at_the_stated_level():
    load_unit("01001")
    good = [("country", "AT"), ("NUTS1", "AT1"), ("NUTS2", "AT13"), ("NUTS3", "AT130"), ("LAU", "01001")]
    assert not findings("territorial-unit-unknown", road_maps(*good))
    bad = road_maps(("country", "Austria"), ("NUTS2", "DE11"), ("NUTS3", "AT13"), ("LAU", "1001"))
    assert messages("territorial-unit-unknown", bad) == [
        "“Austria” is not a country code of Austria. Did you mean AT?",
        "“DE11” is not a NUTS2 code of Austria in NUTS 2024 or NUTS 2021.",
        "AT13 is a NUTS2 code, where the level is NUTS3.",
        "“1001” is not a LAU code of Austria in LAU 2020. Did you mean 01001?",
    ]


def test_a_faulty_level_lets_no_unknown_code_or_double_count_through():
    load_unit("90001")
    maps = road_maps((None, "AT"), ("region", "AT13"), (None, "AT99"))
    assert messages("territorial-unit-unknown", maps) == [
        "“AT99” is not a territorial code of Austria in NUTS 2024 or NUTS 2021 or LAU 2020."
    ]
    assert [finding.value for finding in findings("reporting-levels-mixed", maps)] == ["AT"]


def test_a_code_of_either_nuts_edition_is_known():
    both = road_maps(("NUTS3", "NL310"), ("NUTS3", "NL361"), country="NL")
    for year in (2021, 2024):
        assert not findings("territorial-unit-unknown", both, nuts_version=year)


def test_one_unknown_code_is_one_finding_not_one_per_band():
    maps = road_maps(("NUTS2", "AT99"), ExposureValue=facade(unit_code="AT99"))
    assert len(findings("territorial-unit-unknown", maps)) == 1


def test_without_a_lau_list_lau_codes_are_not_checked_but_the_others_are():
    maps = road_maps(("LAU", "90001"), ("LAU", "AT13"), ("NUTS2", "AT99"))
    assert [finding.value for finding in findings("territorial-unit-unknown", maps)] == ["AT99", "AT13"]
    assert not_checked(maps)["territorial-unit-unknown"] == "No LAU 2020 list is loaded for AT."
    assert "territorial-unit-unknown" not in not_checked(airport_maps())


def test_the_edition_of_the_codes_in_use_must_be_named():
    nuts = {"nuts_title": "NUTS 2021", "nuts_link": "https://example.org/nuts"}
    assert not findings("unit-reference-missing", road_maps(("country", "AT")))
    assert not findings("unit-reference-missing", road_maps(("NUTS2", "AT13"), ESTATUnitReference=[nuts]))
    both = road_maps(("NUTS2", "AT13"), ("LAU", "50101"), ESTATUnitReference=[{"nuts_title": "NUTS 2021"}])
    assert messages("unit-reference-missing", both) == [
        "NUTS codes are used, so fill in ESTATNUTSReferenceLink.",
        "LAU codes are used, so fill in ESTATLAUReferenceTitle and ESTATLAUReferenceLink.",
    ]


def test_a_nuts_edition_is_not_expected_where_only_lau_codes_are_allowed():
    reference = [{"nuts_title": "NUTS 2021"}]
    (finding,) = findings("condition-unmet", airport_maps(ESTATUnitReference=reference))
    assert finding.group.level == "WARNING"
    assert not findings("condition-unmet", road_maps(("NUTS2", "AT13"), ESTATUnitReference=reference))


def test_an_agglomeration_or_airport_is_reported_whole_or_per_lau():
    road = {"noise_source": "agglomerationRoad"}
    per_lau, other_city = facade(unit_code="90001", **road), facade(agglomeration_id="AG_AT_00_2", **road)
    assert not findings("reporting-levels-mixed", city_maps(per_lau, other_city))
    assert messages("reporting-levels-mixed", city_maps(per_lau, facade(**road), other_city)) == [
        "AG_AT_00_1 has figures both as a whole and per LAU."
    ]
    rows = [{"icao_code": "LOWW"}, {"icao_code": "LOWW", "unit_code": "30740"}, {"icao_code": "LOWS"}]
    airports = filled("df4_8/major-airports", ExposureMajorAirport=rows)
    assert [finding.value for finding in findings("reporting-levels-mixed", airports)] == ["LOWW"]


@pytest.mark.parametrize(
    ("scopes", "twice"),
    [
        ([("NUTS2", "AT13"), ("NUTS3", "AT121"), ("LAU", "50101")], []),
        ([("country", "AT"), ("NUTS3", "AT121"), ("NUTS3", "AT122")], ["AT"]),
        ([("NUTS1", "AT3"), ("LAU", "50101")], ["AT3"]),
        ([("country", "AT"), ("LAU", "not in the list")], ["AT"]),
        ([("LAU", "50101"), ("LAU", "50101", "RD_AT_00_1")], ["50101"]),
        ([("NUTS2", "AT13", "RD_AT_00_1"), ("NUTS2", "AT13", "RD_AT_00_2")], []),
        ([("NUTS2", "AT13", "RD_AT_00_1"), ("NUTS3", "AT130", "RD_AT_00_2")], []),
        ([("NUTS2", "AT13", "RD_AT_00_1"), ("NUTS3", "AT130", "RD_AT_00_1")], ["AT13"]),
    ],
)
def test_nested_units_count_people_twice(scopes, twice):
    load_unit("50101", parent="AT323")
    assert [finding.value for finding in findings("reporting-levels-mixed", road_maps(*scopes))] == twice


def test_nesting_of_lau_in_nuts_needs_the_list():
    assert "reporting-levels-mixed" in not_checked(road_maps(("NUTS1", "AT3"), ("LAU", "50101")))


def test_an_unknown_lau_in_an_agglomeration_is_one_finding():
    load_unit("90001")
    maps = city_maps(*(facade(noise_source="agglomerationRoad", unit_code=c) for c in ("90001", "99999")))

    assert [(f.row_number, f.value) for f in findings("territorial-unit-unknown", maps)] == [(11, "99999")]
