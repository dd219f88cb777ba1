import pytest
import shapely
from django.contrib.gis.geos import MultiPolygon, Polygon

from tests.support.plans import RAIL, ROAD, agglomeration_plan, agglomerations, railway_plan, railways, said
from tests.support.rows import delivery_of, filled
from validation.engine import validate
from validation.findings import Stage
from vocabularies.models import TerritorialUnit

pytestmark = pytest.mark.django_db


def not_checked(*revisions, **options):
    return {
        each["rule"] for each in validate(delivery_of(*revisions, **options), Stage.ACCEPTANCE).not_checked
    }


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ({"rail_id": "R1"}, ["The major railway R2 is in no action plan."]),
        ({"rail_id": "R1;R2"}, []),
        ({"all_in_country": "AT"}, []),
        ({"all_in_nuts": "AT1;AT21;AT22;AT3"}, []),
    ],
)
def test_each_railway_needs_a_plan(scope, expected):
    plans, sources = railway_plan(NAP_MajorRail=[scope]), [railways("R1", "R2")]
    assert said("entity-missing", plans, references=sources) == expected
    assert "entity-missing" not in not_checked(plans, references=sources)


def test_a_plan_for_a_region_covers_the_railways_in_it_which_takes_boundaries_to_tell():
    plans = railway_plan(NAP_MajorRail=[{"all_in_nuts": "AT13"}])
    lines = {"in": shapely.LineString([(1, 1), (9, 9)]), "out": shapely.LineString([(21, 1), (29, 9)])}
    rows = [{"rail_id": name, "geometry": line} for name, line in lines.items()]
    sources = [filled("df1_5/major-railways", MajorRailwaySource=rows)]
    assert "entity-missing" in not_checked(plans, references=sources)

    boundary = MultiPolygon(Polygon.from_bbox((0, 0, 10, 10)), srid=3035)
    TerritorialUnit.objects.create(country="AT", code="AT13", level="NUTS2", version=2021, boundary=boundary)
    assert said("entity-missing", plans, references=sources, reference_data="loaded") == [
        "The major railway out is in no action plan."
    ]


def test_details_per_segment_are_needed_for_all_segments_of_the_plan():
    plans = railway_plan(
        NAP_MajorRail=[{"rail_id": "R1;R2"}],
        NAP_RailMappingResultDetail=[{"rail_id": "R1"}],
        NAP_RailReductionMeasure=[{"rail_id": "R1"}, {}],
        NAP_RailReductionHealthImpact_1=[{"rail_id": "R1"}],
        NAP_RailReductionHealthImpact_2=[{"rail_id": "R2"}],
    )
    assert said("entity-missing", plans) == [
        "Plan P gives mapping results per major railway, but not for the major railway R2."
    ]


def test_each_declared_source_of_an_agglomeration_is_in_one_of_its_plans():
    road, rail = {"noise_source": ROAD}, {"plan_id": "Q", "noise_source": RAIL, "agglomeration_id": "A"}
    plans = agglomeration_plan(
        NAP_Agglomeration=[{"agglomeration_id": "A"}, {"plan_id": "Q", "agglomeration_id": "A"}],
        NAP_AggMappingResultDetail=[road, rail],
        NAP_AggReductionMeasure=[road],
        NAP_AggReductionHealthImpact_1=[road],
    )
    sources = [agglomerations(A=[ROAD, RAIL, "agglomerationMajorRoad"], B=[ROAD])]
    assert said("source-missing", plans, references=sources) == [
        "DF1_5 declares railway noise (agglomerationRailway) for the agglomeration A. Add its measures and "
        "health impact."
    ]
    assert said("entity-missing", plans, references=sources) == ["The agglomeration B is in no action plan."]


def test_an_agglomeration_plan_counts_no_more_people_than_the_maps():
    bands = {"Lden5054": 9000, "Lden5559": 700, "Lden6064": 300, "Lnight5054": 400}
    figures = {"agglomeration_id": "A", "noise_source": ROAD, "exposure_type": "mostExposedFacade"}
    maps = filled(
        "df4_8/agglomerations",
        ExposureValueInAgglomeration=[
            figures | {"noise_level": b, "exposed_people": n} for b, n in bands.items()
        ],
    )
    counted = {"exposed_lden": 1250, "exposed_lnight": 501}
    plans = agglomeration_plan(
        NAP_AggMappingResultDetail=[counted | {"noise_source": ROAD}, counted | {"noise_source": RAIL}]
    )
    assert said("plan-exceeds-maps", plans, references=[maps]) == [
        "Plan P counts 501 people at 50 dB Lnight and above (exposedLnight50) for road noise "
        "(agglomerationRoad), but the noise maps (DF4_8) have 400."
    ]


def test_a_railway_plan_is_held_against_all_railways():
    total = {"exposure_type": "mostExposedFacadeIncludingAgglomeration", "noise_level": "LdenEqualHigher55"}
    maps = filled(
        "df4_8/major-railways",
        ExposureValue=[total | {"unit_code": code, "exposed_people": 500} for code in ("AT1", "AT2")],
    )
    plans = railway_plan(
        NAP_RailMappingResultDetail=[{"exposed_lden": 1000}, {"plan_id": "Q", "exposed_lden": 10_000}]
    )
    assert said("plan-exceeds-maps", plans, references=[maps]) == [
        "Plan Q counts 10,000 people at 55 dB Lden and above (exposedLden55), but the noise maps (DF4_8) "
        "have 1,000 for all major railways."
    ]


def test_a_plan_is_held_against_people_counted_once():
    total = {"exposure_type": "mostExposedFacadeIncludingAgglomeration", "noise_level": "LdenEqualHigher55"}
    people = {"AT": 1000, "AT1": 600, "AT2": 400}
    maps = filled(
        "df4_8/major-railways",
        ExposureValue=[total | {"unit_code": code, "exposed_people": n} for code, n in people.items()],
    )
    plans = railway_plan(NAP_RailMappingResultDetail=[{"plan_id": "Q", "exposed_lden": 2000}])
    assert said("plan-exceeds-maps", plans, references=[maps]) == [
        "Plan Q counts 2,000 people at 55 dB Lden and above (exposedLden55), but the noise maps (DF4_8) have "
        "1,000 for all major railways."
    ]


def test_a_quiet_area_names_plans_that_exist():
    plans = railway_plan(NoiseActionPlanMajorRail=[{"plan_id": "AP_RL_AT_00_1"}])
    named = ("AP_RL_AT_00_1", "AP_RL_AT_00_1;AP_RL_AT_00_2", "AP_AG_AT_00_1", None)
    areas = filled("df7_10-quiet-areas/quiet-areas", QuietArea=[{"plan_id": each} for each in named])
    assert said("quiet-area-plan-unknown", areas, references=[plans]) == [
        "No action plan has the identifier AP_RL_AT_00_2."
    ]
    assert "quiet-area-plan-unknown" in not_checked(areas, references=[plans])
