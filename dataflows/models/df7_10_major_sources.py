"""The tables of action plans for major airports, roads and railways."""

from dataflows.models import common
from dataflows.models import df7_10_parts as parts
from dataflows.models.common_plans import several
from dataflows.models.df7_10_scopes import SegmentScope
from dataflows.models.df7_10_summary import ActionPlan, plan_id
from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, MANDATORY, OPTIONAL
from vocabularies.codelists.plans_measures import AIRPORT_MEASURES, RAIL_MEASURES, ROAD_MEASURES


class SegmentDetail(parts.PlanDetail):
    unit_code = columns.text(
        "ESTATUnitCode",
        OPTIONAL,
        "A LAU or NUTS code, if the row is about that part of the plan alone.",
        example="AT112",
        territorial_unit=True,
    )

    class Meta:
        abstract = True


class AirportPlan(ActionPlan):
    table_name = "NoiseActionPlanMajorAir"
    aliases = ("NoiseActionPlanMajorAirport",)
    sources = common.MAJOR_AIRPORT

    plan_id = plan_id("AP_AI")


class AirportScope(parts.PlanScope):
    table_name, plan = "NAP_MajorAir", AirportPlan
    key = ("plan_id", "icao_code")

    icao_code = common.icao_code(MANDATORY)


class AirportPlanAuthority(parts.PlanAuthority):
    table_name, plan = "NAP_MajorAirCompetentAuthority", AirportPlan


class AirportPlanLimits(parts.PlanLimits):
    table_name, plan = "NAP_MajorAirLimitValues", AirportPlan


class AirportDetail(parts.PlanDetail):
    plan = AirportPlan
    subject = ("icao_code",)

    icao_code = common.icao_code(OPTIONAL)

    class Meta:
        abstract = True


class AirportMappingResults(parts.MappingResults, AirportDetail):
    table_name = "NAP_AirMappingResultDetail"


class AirportMeasures(parts.Measures, AirportDetail):
    table_name = "NAP_AirReductionMeasure"
    column_order = parts.MEASURE_ORDER

    existing, planned, in_cost = parts.measures(AIRPORT_MEASURES)


class AirportNoiseReduction(parts.NoiseReduction, AirportDetail):
    table_name = "NAP_AirReductionHealthImpact_1"


class AirportHealthEffects(parts.HealthEffects, AirportDetail):
    table_name = "NAP_AirReductionHealthImpact_2"


class AirportCostBenefit(parts.CostBenefit, AirportDetail):
    table_name = "NAP_AirReductionHealthImpact_3"


class RoadPlan(ActionPlan):
    table_name = "NoiseActionPlanMajorRoad"
    sources = common.MAJOR_ROAD

    plan_id = plan_id("AP_RD")


class RoadScope(SegmentScope):
    table_name, plan = "NAP_MajorRoad", RoadPlan

    road_id = several(common.road_id(CONDITIONAL))


class RoadPlanAuthority(parts.PlanAuthority):
    table_name, plan = "NAP_MajorRoadCompetentAuthority", RoadPlan


class RoadPlanLimits(parts.PlanLimits):
    table_name, plan = "NAP_MajorRoadLimitValues", RoadPlan


class RoadDetail(SegmentDetail):
    plan = RoadPlan
    subject = ("unit_code", "road_id")

    road_id = common.road_id(OPTIONAL)

    class Meta:
        abstract = True


class RoadMappingResults(parts.MappingResults, RoadDetail):
    table_name = "NAP_RoadMappingResultDetail"


class RoadMeasures(parts.Measures, RoadDetail):
    table_name = "NAP_RoadReductionMeasure"
    column_order = parts.MEASURE_ORDER

    existing, planned, in_cost = parts.measures(ROAD_MEASURES)


class RoadNoiseReduction(parts.NoiseReduction, RoadDetail):
    table_name = "NAP_RoadReductionHealthImpact_1"
    column_order = ("method", "people")


class RoadHealthEffects(parts.HealthEffects, RoadDetail):
    table_name = "NAP_RoadReductionHealthImpact_2"


class RoadCostBenefit(parts.CostBenefit, RoadDetail):
    table_name = "NAP_RoadReductionHealthImpact_3"


class RailwayPlan(ActionPlan):
    table_name = "NoiseActionPlanMajorRail"
    aliases = ("NoiseActionPlanMajorRailway",)
    sources = common.MAJOR_RAILWAY

    plan_id = plan_id("AP_RL")


class RailwayScope(SegmentScope):
    table_name, plan = "NAP_MajorRail", RailwayPlan

    rail_id = several(common.rail_id(CONDITIONAL))


class RailwayPlanAuthority(parts.PlanAuthority):
    table_name, plan = "NAP_MajorRailCompetentAuthority", RailwayPlan


class RailwayPlanLimits(parts.PlanLimits):
    table_name, plan = "NAP_MajorRailLimitValues", RailwayPlan


class RailwayDetail(SegmentDetail):
    plan = RailwayPlan
    subject = ("unit_code", "rail_id")

    rail_id = common.rail_id(OPTIONAL)

    class Meta:
        abstract = True


class RailwayMappingResults(parts.MappingResults, RailwayDetail):
    table_name = "NAP_RailMappingResultDetail"


class RailwayMeasures(parts.Measures, RailwayDetail):
    table_name = "NAP_RailReductionMeasure"
    aliases = ("NAP_RailReductionMeasures",)
    column_order = parts.MEASURE_ORDER

    existing, planned, in_cost = parts.measures(RAIL_MEASURES)


class RailwayNoiseReduction(parts.NoiseReduction, RailwayDetail):
    table_name = "NAP_RailReductionHealthImpact_1"


class RailwayHealthEffects(parts.HealthEffects, RailwayDetail):
    table_name = "NAP_RailReductionHealthImpact_2"


class RailwayCostBenefit(parts.CostBenefit, RailwayDetail):
    table_name = "NAP_RailReductionHealthImpact_3"
