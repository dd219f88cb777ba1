"""The scope of road and railway plans in the 2024 sheets, and the figures that must lie within it."""

import pytest
from django.contrib.gis.geos import MultiPolygon, Polygon
from shapely import LineString

from tests.support.files import upload, workbook
from tests.support.plans import ROAD, agglomeration_plan, fields, railway_plan, said
from tests.support.rows import delivery_of, filled, findings
from validation.engine import judge
from validation.findings import Stage
from vocabularies.models import TerritorialUnit

pytestmark = pytest.mark.django_db

OUTSIDE = "plan-figures-outside-scope"


def row(kind, answer, code, **cells):
    column = ("all_in_" if answer == "Yes" else "in_") + kind.lower()
    level = {"nuts_level": f"NUTS{len(code) - 2}"} if kind == "NUTS" else {}
    return {"unit_kind": kind, "answer": answer, column: code, **level, **cells}


def graded(code, *revisions, **options):
    return [(finding.group.level, finding.message) for finding in findings(code, *revisions, **options)]


def not_checked(*revisions, **options):
    return {each["rule"] for each in judge(delivery_of(*revisions, **options), Stage.ACCEPTANCE).not_checked}


def with_figures(scope, *units):
    return railway_plan(NAP_MajorRail=scope, NAP_RailMappingResultDetail=[{"unit_code": u} for u in units])


@pytest.fixture
def towns():
    """West and East, 10 km wide and in two regions. R1 runs in West, R2 in East and R3 just beside West."""
    for code, region, left in (("West", "AT111", 0), ("East", "AT341", 10_000)):
        square = MultiPolygon(Polygon.from_bbox((left, 0, left + 10_000, 10_000)), srid=3035)
        TerritorialUnit.objects.create(
            country="AT", level="LAU", version=2020, code=code, parent=region, boundary=square
        )
    lines = {"R1": 5_000, "R2": 15_000, "R3": 10_900}
    rows = [{"rail_id": name, "geometry": LineString([(x, 100), (x, 900)])} for name, x in lines.items()]
    return {"references": [filled("df1_5/major-railways", MajorRailwaySource=rows)]}


def test_an_incomplete_row_is_found_on_the_reporters_own_sheet():
    header = ["actionPlanId_identifier", "allInLAUCode", "LAUCode", "railIdIdentifier"]
    rows = [
        ["A", "Yes", None, None],
        ["B", "No", None, "R1"],
        ["C", "Nein", "41801", None],
        ["D", None, "41801", None],
        ["E", None, "41801", "R1"],
        ["F", "partly", "41801", None],
    ]
    plans = upload("df7_10-major-railways/plan", workbook(NAP_MajorRail_LAU=[header, *rows]), "plan.xlsx")

    found = sorted(findings("condition-unmet", plans), key=lambda finding: finding.row_number)

    assert {finding.sheet for finding in found} == {"NAP_MajorRail_LAU"}
    unsaid = "does not say whether it covers every major railway in 41801. Fill in allInLAUCode."
    assert [(finding.row_number, finding.group.level, finding.message) for finding in found] == [
        (2, "ERROR", "A does not say which unit this row is for. Fill in LAUCode."),
        (3, "ERROR", "B does not say which unit this row is for. Fill in LAUCode."),
        (
            4,
            "ERROR",
            "C covers only some major railways in 41801, and does not say which. Name them in "
            "railIdIdentifier, or answer Yes in allInLAUCode.",
        ),
        (5, "ERROR", f"D {unsaid}"),
        (6, "WARNING", f"E {unsaid}"),
    ]
    assert fields("code-unknown", plans) == [(7, "allInUnit")]


def test_the_unit_of_named_segments_is_looked_up(towns):
    units = ("LAU", "North"), ("NUTS", "DE300"), ("Country", "DE"), ("LAU", "West")
    plans = railway_plan(NAP_MajorRail=[row(kind, "No", code, rail_id="R1") for kind, code in units])
    assert fields("territorial-unit-unknown", plans) == [
        (1, "inLAUCode"),
        (2, "inNUTSCode"),
        (3, "inCountry"),
    ]


def test_a_region_is_covered_wholly_or_in_part_but_not_both():
    scope = [
        row("NUTS", "Yes", "AT1"),
        row("NUTS", "No", "AT130", rail_id="R1"),
        row("NUTS", "No", "AT2", rail_id="R2"),
        row("Country", "No", "AT", rail_id="R3"),
        row("NUTS", "Yes", "AT31", rail_id="R4"),
    ]
    found = findings("plan-scope-contradictory", railway_plan(NAP_MajorRail=scope))
    assert [(each.row_number, each.group.level) for each in found] == [(2, "ERROR"), (5, "WARNING")]
    assert "only named segments in Wien (AT130), but another row" in found[0].message


def test_whole_units_are_of_one_kind_and_named_segments_may_stand_beside_them():
    scope = [row("NUTS", "Yes", "AT1"), row("LAU", "No", "80207", rail_id="R1")]
    assert not said("reporting-levels-mixed", railway_plan(NAP_MajorRail=scope))
    assert said(
        "reporting-levels-mixed", railway_plan(NAP_MajorRail=[*scope, row("LAU", "Yes", "50101")])
    ) == ["P gives its scope by allInNUTSCode and allInLAUCode. Use one of them."]


def test_an_answer_that_was_corrected_to_yes_covers_the_unit():
    plans = with_figures([row("NUTS", "No", "AT1") | {"answer": "Yes"}], "AT11", "AT2")
    assert {each.group.table for each in findings("condition-unmet", plans)} == {"NoiseActionPlanMajorRail"}
    assert fields(OUTSIDE, plans) == [(2, "ESTATUnitCode")]


def test_a_named_segment_runs_through_its_unit_or_beside_it(towns):
    plans = railway_plan(NAP_MajorRail=[row("LAU", "No", "West", rail_id="R1;R2;R3;R9")])
    assert said("plan-segment-misplaced", plans, **towns) == [
        "P names the major railway R2 for West, but it does not run there."
    ]


@pytest.mark.parametrize(
    ("scope", "unit", "levels"),
    [
        ({"all_in_lau": "West"}, "West", []),
        ({"all_in_lau": "West"}, "East", ["ERROR"]),
        ({"all_in_lau": "West"}, "AT111", []),
        ({"all_in_lau": "West"}, "AT341", ["ERROR"]),
        ({"all_in_lau": "West"}, "AT", ["WARNING"]),
        ({"all_in_lau": "West;East"}, "AT1", []),  # that part of the plan
        ({"all_in_lau": "West"}, "North", []),  # which is unknown
        ({"all_in_lau": "Wets"}, "West", []),
        ({"all_in_nuts": "AT1"}, "West", []),
        ({"all_in_nuts": "AT1"}, "East", ["ERROR"]),
        ({"all_in_nuts": "AT1"}, "AT112", []),
        ({"all_in_nuts": "AT130"}, "AT13", []),  # the same place
        ({"all_in_nuts": "AT1;AT2;AT3"}, "AT", []),
        ({"all_in_country": "AT"}, "East", []),
        ({"in_lau": "West", "rail_id": "R1"}, "East", ["ERROR"]),
        ({"rail_id": "R1"}, "West", []),
        ({"rail_id": "R1"}, "East", ["ERROR"]),
        ({"rail_id": "R1;R9"}, "East", []),
    ],
)
def test_figures_are_for_a_unit_in_the_scope(towns, scope, unit, levels):
    assert [level for level, _ in graded(OUTSIDE, with_figures([scope], unit), **towns)] == levels


def test_without_a_list_of_municipalities_only_what_is_sure_is_found():
    by_town = with_figures([{"all_in_lau": "90001"}], "80207", "AT130")
    assert said(OUTSIDE, by_town) == ["P has figures for 80207, which is outside its scope: 90001."]
    assert OUTSIDE in not_checked(by_town)
    assert len(said(OUTSIDE, with_figures([{"all_in_country": "AT"}], "90001", "DE300"))) == 1


def test_a_region_of_the_other_nuts_edition_may_be_the_same_place():
    plans = filled(
        "df7_10-major-roads/plan",
        "NL",
        NAP_MajorRoad=[{"plan_id": "P", "all_in_nuts": "NL31"}],
        NAP_RoadMappingResultDetail=[{"plan_id": "P", "unit_code": code} for code in ("NL350", "NL41")],
    )
    assert fields(OUTSIDE, plans) == [(2, "ESTATUnitCode")]


def test_a_plan_of_whole_units_and_segments_may_have_figures_for_a_segment_in_either(towns):
    def plans(*segments):
        scope = [row("LAU", "Yes", "West"), row("LAU", "No", "East", rail_id="R3")]
        return railway_plan(NAP_MajorRail=scope, NAP_RailReductionMeasure=[{"rail_id": s} for s in segments])

    assert not said("parent-missing", plans("R1", "R2", "R3"), **towns)
    assert said(OUTSIDE, plans("R1", "R2", "R3"), **towns) == [
        "The major railway R2 is not in the scope of P."
    ]


def test_an_agglomeration_outside_the_scope_is_one_finding_for_all_tables():
    stray = [{"agglomeration_id": "B", "noise_source": ROAD}]
    plans = agglomeration_plan(NAP_AggMappingResultDetail=stray, NAP_AggReductionMeasure=stray)
    assert said("parent-missing", plans) == ["The agglomeration B is not in the scope of P."]


@pytest.mark.parametrize(
    ("units", "count"),
    [(["AT11"], 1), (["AT11", "AT121"], 0), (["AT1"], 0), (["AT11", "AT2"], 0), ([None], 0)],
)
def test_mapping_results_per_unit_reach_every_unit(units, count):
    plans = with_figures([{"all_in_nuts": "AT11;AT12"}], *units)
    assert len(said("plan-unit-without-results", plans)) == count


def test_rows_that_say_different_things_are_no_repetition():
    barrier = {"existing": "noMeasure", "planned": "noiseBarrier", "benefits": "Quieter."}
    plans = railway_plan(
        NAP_MajorRail=[row("LAU", "No", code, rail_id="R1") for code in ("41801", "41802")],
        NAP_MajorRailLimitValues=[{"other_limit": "3 dB", "other_description": line} for line in "AB"],
        NAP_RailReductionMeasure=[barrier, barrier | {"cost": 5}, barrier | {"planned": "railTrack"}],
        NAP_RailReductionHealthImpact_2=[{"annoyed": 5, "other_effect": effect} for effect in "AB"],
    )
    assert not said("key-duplicate", plans)


def test_a_further_effect_does_not_hide_two_figures_for_one():
    rows = [{"annoyed": 5}, {"annoyed": 9, "other_effect": "Tinnitus"}, {"annoyed": 7}]
    assert graded("key-duplicate", railway_plan(NAP_RailReductionHealthImpact_2=rows)) == [
        ("ERROR", "P has a second row for the whole plan. The first is row 1 of rows.gpkg."),
        ("ERROR", "P gives numberHAReduction as 9 here, and as 5 in row 1."),
    ]


def test_a_fault_in_the_content_of_a_key_is_no_blocker():
    plans = railway_plan(NAP_RailReductionMeasure=[{"planned": "trams", "unparsed": {"cost": "much"}}])
    rules = "code-unknown", "value-type", "value-missing"
    assert {level for rule in rules for level, _ in graded(rule, plans)} == {"ERROR"}


def test_rows_of_measures_differ_by_what_their_cost_covers():
    both = {
        "existing": "noMeasure",
        "planned": "noiseBarrier;railTrack",
        "benefits": "Quieter.",
        "cost": 9000,
    }
    rows = [both | {"in_cost": measure} for measure in ("noiseBarrier", "railTrack", "railTrack")]
    assert graded("key-duplicate", railway_plan(NAP_RailReductionMeasure=rows)) == [
        (
            "ERROR",
            "P has a second row for the whole plan, with the same measures, benefits and cost. The first is "
            "row 2 of rows.gpkg.",
        )
    ]


def test_only_a_repeated_count_of_people_blocks_a_release():
    plans = railway_plan(
        NAP_RailMappingResultDetail=[{}, {}],
        NAP_RailReductionHealthImpact_3=[
            {"cost_benefit": "Barriers pay."},
            {"cost_benefit": "So do dampers."},
        ],
    )
    assert {each.group.table: each.group.level for each in findings("key-duplicate", plans)} == {
        "NAP_RailMappingResultDetail": "BLOCKER",
        "NAP_RailReductionHealthImpact_3": "ERROR",
    }


def test_scope_rows_that_name_nothing_do_not_repeat_each_other():
    rows = [{"unit_kind": kind, "answer": "No"} for kind in ("LAU", "NUTS")]
    assert not said("key-duplicate", railway_plan(NAP_MajorRail=rows))


def test_a_regional_plan_may_say_that_it_does_not_cover_the_country():
    def lacks(*scope):
        plans = railway_plan(NAP_MajorRail=[row("Country", "No", "AT"), *scope])
        return [message for message in said("condition-unmet", plans) if "does not say which" in message]

    assert not lacks(row("NUTS", "Yes", "AT1"))
    assert len(lacks()) == len(lacks(row("Country", "Yes", "AT"))) == 1
    assert said(OUTSIDE, with_figures([row("Country", "No", "AT"), row("NUTS", "Yes", "AT1")], "AT2"))


def test_figures_are_not_held_to_a_region_abroad():
    plans = with_figures([row("NUTS", "Yes", "DE21")], "AT13")
    assert len(said("territorial-unit-unknown", plans)) == 1
    assert not said(OUTSIDE, plans)
