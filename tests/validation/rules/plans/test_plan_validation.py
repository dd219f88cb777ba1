import pytest

from tests.support.plans import (
    AIR,
    RAIL,
    ROAD,
    agglomeration_plan,
    agglomerations,
    fields,
    railway_plan,
    railways,
    said,
)
from tests.support.rows import filled

pytestmark = pytest.mark.django_db


def test_a_plan_needs_one_real_measure_and_no_measure_stands_alone():
    plans = railway_plan(
        NAP_RailReductionMeasure=[
            {"existing": "noMeasure", "planned": "noMeasure"},
            {"plan_id": "fine", "existing": "noMeasure", "planned": "noMeasure"},
            {"plan_id": "fine", "existing": "noMeasure", "planned": "railTrack"},
            {"plan_id": "mixed", "existing": "railTrack;noMeasure", "planned": "noMeasure"},
            {"plan_id": "empty"},
        ]
    )
    assert fields("measures-missing", plans) == [(1, "actionPlanId_identifier"), (4, "existingMeasure")]


def test_a_plan_needs_people_with_less_noise_or_a_health_figure():
    plans = railway_plan(
        NoiseActionPlanMajorRail=[{"plan_id": name} for name in ("people", "figure", "other", "none")],
        NAP_RailReductionHealthImpact_1=[{"plan_id": "people", "people": 0}],
        NAP_RailReductionHealthImpact_2=[
            {"plan_id": "figure", "heart_disease": 0},
            {"plan_id": "other", "other_effect": "Tinnitus", "other_affected": 5},
        ],
    )
    assert [row for row, _ in fields("health-impact-missing", plans)] == [3, 4]


def test_a_plan_gives_its_scope_in_one_way():
    plans = railway_plan(
        NAP_MajorRail=[
            {"all_in_nuts": "AT11"},
            {"plan_id": "Q", "rail_id": "R1"},
            {"plan_id": "Q", "rail_id": "R2"},
            {"rail_id": "R3"},
            {"rail_id": "R4"},
        ]
    )
    assert said("reporting-levels-mixed", plans) == [
        "P gives its scope by allInNUTSCode and railIdIdentifier. Use one of them."
    ]


def test_figures_are_for_the_whole_plan_or_for_its_parts_but_measures_may_be_both():
    both = [{}, {"rail_id": "R1"}, {"rail_id": "R2"}]
    plans = railway_plan(
        NAP_MajorRail=[{"rail_id": "R1;R2"}, {"plan_id": "Q", "all_in_country": "AT"}],
        NAP_RailMappingResultDetail=both,
        NAP_RailReductionMeasure=both,
        NAP_RailReductionHealthImpact_1=[*both[1:], {"plan_id": "Q", "rail_id": "R1"}],
    )
    assert said("reporting-levels-mixed", plans) == [
        "P has a row for R1 and one that includes it. Keep one or the other.",
        "Q covers territorial units, so its rows cannot name a major railway.",
    ]


def test_figures_for_units_within_each_other_would_count_people_twice():
    rows = [{"unit_code": code} for code in ("AT11", "AT121", "AT112")]
    assert said("reporting-levels-mixed", railway_plan(NAP_RailMappingResultDetail=rows)) == [
        "P has a row for AT112 and one that includes it. Keep one or the other."
    ]


def test_each_source_of_an_agglomeration_plan_has_its_own_level():
    rows = [{"noise_source": ROAD}, {"noise_source": RAIL, "agglomeration_id": "A"}]
    assert not said("reporting-levels-mixed", agglomeration_plan(NAP_AggMappingResultDetail=rows))


def test_a_detail_names_a_segment_of_its_plan_and_an_unknown_segment_is_one_finding():
    plans = railway_plan(
        NAP_MajorRail=[{"rail_id": "R1"}],
        NAP_RailReductionMeasure=[{"rail_id": each} for each in ("R1", "R2", "R9")],
    )
    sources = [railways("R1", "R2")]
    assert said("parent-missing", plans, references=sources) == [
        "The major railway R2 is not in the scope of P."
    ]
    assert fields("reference-unknown", plans, references=sources) == [(3, "railIdIdentifier")]


def test_authorities_and_limit_reports_are_looked_up():
    plans = railway_plan(
        NAP_MajorRailCompetentAuthority=[{"authority_id": "CA1"}, {"authority_id": "CA9"}],
        NAP_MajorRailLimitValues=[{"report_id": "LR1;LR9"}],
    )
    references = [
        filled("df2/competent-authorities", CompetentAuthorityDetails=[{"authority_id": "CA1"}]),
        filled("df3/limit-values", SourceReportData=[{"report_id": "LR1"}]),
    ]
    assert said("reference-unknown", plans, references=references) == [
        "The competent authority CA9 is not in the given DF2.",
        "The limit report LR9 is not in the given DF3.",
    ]


def test_the_codes_of_a_scope_are_checked_at_their_level():
    plans = railway_plan(
        NAP_MajorRail=[{"all_in_nuts": "AT112;AT113"}, {"all_in_nuts": "AT11;AT9"}, {"all_in_country": "DE"}]
    )
    assert fields("territorial-unit-unknown", plans) == [(2, "allInNUTSCode"), (3, "allInCountry")]
    assert len(said("unit-reference-missing", plans)) == 1


def test_a_plan_names_only_sources_that_one_of_its_agglomerations_has():
    plans = agglomeration_plan(
        NAP_Agglomeration=[{"agglomeration_id": "A"}, {"agglomeration_id": "B"}],
        NAP_AggMappingResultDetail=[
            {"noise_source": RAIL},
            {"noise_source": AIR},
            {"noise_source": ROAD, "agglomeration_id": "A"},
            {"noise_source": ROAD, "agglomeration_id": "B"},
            {"noise_source": "trams"},
        ],
    )
    assert said("source-not-declared", plans, references=[agglomerations(A=[ROAD], B=[RAIL])]) == [
        "DF1_5 does not declare aircraft noise (agglomerationAir) for the agglomeration A and the "
        "agglomeration B.",
        "DF1_5 does not declare road noise (agglomerationRoad) for the agglomeration B.",
    ]


def test_plans_and_coverage_areas_go_together():
    plans = railway_plan(NoiseActionPlanMajorRail=[{}, {"plan_id": "bare"}])
    areas = filled(
        "df7_10-major-railways/coverage-area",
        NoiseActionPlanCoverageArea=[{"plan_id": "P"}, {"plan_id": "P"}, {"plan_id": "stray"}],
    )
    assert said("parent-missing", plans, areas) == ["stray is not in NoiseActionPlanMajorRail."]
    assert said("parent-unused", plans, areas) == ["Plan bare has no coverage area."]


def test_a_misspelt_plan_is_one_finding_however_many_tables_name_it():
    def said_of(plan, area):
        parts = {
            table: [{"plan_id": "AP_1"}] for table in ("NAP_MajorRail", "NAP_RailReductionHealthImpact_1")
        }
        plans = railway_plan(NoiseActionPlanMajorRail=[{"plan_id": plan}], **parts)
        areas = filled("df7_10-major-railways/coverage-area", NoiseActionPlanCoverageArea=[{"plan_id": area}])
        rules = "parent-missing", "parent-unused", "health-impact-missing"
        return [message for rule in rules for message in said(rule, plans, areas)]

    (message,) = said_of("AP1", "AP_1")
    assert "AP_1, to which 2 rows in 2 tables link. Its row for actionPlanId_identifier AP1" in message
    assert said_of("AP_1", "AP1") == [
        "AP1 is not in NoiseActionPlanMajorRail. Did you mean AP_1, which has no coverage area?"
    ]


def test_a_repeated_coverage_area_is_one_finding():
    area = {"plan_id": "P", "inspire_namespace": "end", "inspire_local_id": "P_1"}
    areas = filled("df7_10-major-railways/coverage-area", NoiseActionPlanCoverageArea=[area, area])
    assert [row for row, _ in fields("key-duplicate", areas)] == [2]


def test_the_conditional_fields_of_a_plan():
    costed = {"cost": 5, "currency": "Euro", "all_in_cost": "Yes"}
    plans = railway_plan(
        NoiseActionPlanMajorRail=[{"other_means": "Letters"}, {"plan_id": "Q", "currency": "Euro"}],
        NAP_MajorRail=[{"all_in_country": "AT"}, {}],
        NAP_MajorRailLimitValues=[
            {"report_id": "LR1", "other_description": "Enough, with a report"},
            {"other_limit": "3 dB", "other_description": "Also enough"},
            {"other_limit": "3 dB"},
            {},
        ],
        NAP_RailReductionMeasure=[costed, costed | {"all_in_cost": "No"}, {"cost": 5}],
        NAP_RailReductionHealthImpact_2=[{"annoyed": 1}, {"other_affected": 1}],
    )
    assert fields("condition-unmet", plans) == [
        (2, "estimatedOverallCost"),
        (2, "otherHealthEffectReduction"),
        (2, "plannedMeasureDetail_measuresInCost"),
        (2, "publicConsultation_consultationMeans"),
        (2, "railIdIdentifier"),
        (3, "limitValues_otherCriteriaDescription"),
        (3, "plannedMeasureDetail_allMeasuresInCost"),
        (3, "plannedMeasureDetail_costCurrency"),
        (4, "limitValues_noiseLimitReportIdIdentifier"),
    ]


def test_a_consultation_ends_after_it_starts():
    plans = railway_plan(
        NoiseActionPlanMajorRail=[{"consulted_from": "2024-06-01", "consulted_to": "2024-01-06"}]
    )
    assert fields("dates-out-of-order", plans) == [(1, "publicConsultation_consultationEndDate")]


def test_measures_in_an_agglomeration_go_in_the_columns_of_their_source():
    road = {"noise_source": "agglomerationMajorRoad", "existing_road": "noMeasure"}
    plans = agglomeration_plan(
        NoiseActionPlanAgglomeration=[],
        NAP_AggReductionMeasure=[
            road | {"planned_road": "roadSurface", "planned_air": "noMeasure"},
            road,
            road | {"planned_railway": "railTrack"},
            road | {"planned_road": "roadSurface", "all_in_cost": "No"},
        ],
    )
    assert fields("condition-unmet", plans) == [
        (2, "plannedMeasureDetail_plannedMeasureRoad"),
        (3, "plannedMeasureDetail_plannedMeasureRailway"),
        (4, "plannedMeasureDetail_measuresInCostRoad"),
    ]


def test_the_conditional_fields_of_quiet_areas_and_their_voidables():
    inside, outside = {"zone_type": "quietAreaInAgglomeration"}, {"zone_type": "quietAreaInOpenCountry"}
    areas = filled(
        "df7_10-quiet-areas/quiet-areas",
        QuietArea=[inside | {"agglomeration_id": "A"}, outside, inside, outside | {"agglomeration_id": "A"}],
        QuietAreaVoidables=[
            {"authority_position": "Mayor", "authority_role": "authority"},
            {"authority_role": "authority"},
            {"authority_name": "City", "authority_role": "owner"},
            {"authority_name": "City", "legal_basis_level": "national"},
        ],
    )
    assert fields("condition-unmet", areas) == [
        (2, "competentAuthority_orgName"),
        (3, "agglomerationIdIdentifier"),
        (3, "competentAuthority_role"),
        (4, "agglomerationIdIdentifier"),
        (4, "competentAuthority_role"),
        (4, "legalBasis_link"),
    ]


def test_a_control_programme_at_unit_level_names_the_unit_and_its_list():
    programmes = filled(
        "df6_9/control-programmes",
        NoiseControlProgrammeRail=[
            {"level": "NUTS2", "unit_code": "AT13", "unit_dataset": "NUTS 2021"},
            {"level": "country"},
            {"level": "NUTS2"},
            {"level": "NUTS1", "unit_code": "AT13", "unit_dataset": "NUTS 2021"},
        ],
    )
    assert fields("condition-unmet", programmes) == [
        (3, "ESTATUnit_ESTATUnitCode"),
        (3, "ESTATUnit_ESTATUnitReferenceTitle"),
    ]
    assert fields("territorial-unit-unknown", programmes) == [(4, "ESTATUnit_ESTATUnitCode")]
