"""The tables of action plans for agglomerations, which report on each kind of source separately."""

from collections.abc import Iterator

from django.db.models import Q

from dataflows.models import common
from dataflows.models import df7_10_parts as parts
from dataflows.models.df7_10_summary import ActionPlan, plan_id
from dataflows.schema import columns
from dataflows.schema.columns import MANDATORY, OPTIONAL
from dataflows.schema.constraints import Condition, filled, required_when
from vocabularies.codelists import plans_measures as lists
from vocabularies.codelists.common import AGGLOMERATION_SOURCES
from vocabularies.codelists.plans import SOURCE_KINDS


class AgglomerationPlan(ActionPlan):
    table_name = "NoiseActionPlanAgglomeration"
    sources = common.AGGLOMERATION

    plan_id = plan_id("AP_AG")


class AgglomerationScope(parts.PlanScope):
    table_name, plan = "NAP_Agglomeration", AgglomerationPlan
    key = ("plan_id", "agglomeration_id")

    agglomeration_id = common.agglomeration_id(MANDATORY)


class AgglomerationPlanAuthority(parts.PlanAuthority):
    table_name, plan = "NAP_AggCompetentAuthority", AgglomerationPlan


class AgglomerationPlanLimits(parts.PlanLimits):
    table_name, plan = "NAP_AggLimitValues", AgglomerationPlan


class AgglomerationDetail(parts.PlanDetail):
    plan = AgglomerationPlan
    subject = ("agglomeration_id", "noise_source")

    agglomeration_id = common.agglomeration_id(OPTIONAL)
    noise_source = columns.code(
        "noiseSource",
        MANDATORY,
        "The kind of source. Each in applicableSource in DF1_5 needs a row, but the major ones are optional.",
        example="agglomerationRoad",
        codelist=AGGLOMERATION_SOURCES,
    )

    class Meta:
        abstract = True


class AgglomerationMappingResults(parts.MappingResults, AgglomerationDetail):
    table_name = "NAP_AggMappingResultDetail"


KINDS = ("air", "railway", "road", "industry")


def _in_own_columns(kind: str) -> Iterator[Condition]:
    """Yield the conditions that a row's measures are in the columns of its source.

    Those of other sources may say noMeasure.
    """
    source = f"agglomeration{kind.title()}"
    own = [code for code in AGGLOMERATION_SOURCES.codes if code in (source, SOURCE_KINDS[source])]
    others = Q(noise_source__in=[code for code in AGGLOMERATION_SOURCES.codes if code not in own])

    def used(attname: str) -> Q:
        return filled(attname) & ~Q(**{attname: lists.NO_MEASURE})

    for group in ("existing", "planned", "in_cost"):
        attname = f"{group}_{kind}"
        yield Condition(attname, others & used(attname), f"This column is for rows on {kind} noise only.")
        # Measures in the wrong column have their finding there.
        due = Q(*(~used(f"{group}_{other}") for other in KINDS if other != kind), noise_source__in=own)
        if group == "in_cost":
            yield parts.partly_costed(attname, due)
        else:
            yield required_when(attname, due, f"A row on {kind} noise needs {group} measures, or noMeasure.")


class AgglomerationMeasures(parts.Measures, AgglomerationDetail):
    table_name = "NAP_AggReductionMeasure"
    listed = tuple(f"{group}_{kind}" for group in parts.Measures.listed for kind in KINDS)
    costed = tuple(f"in_cost_{kind}" for kind in KINDS)
    conditions = (*parts.COST_CONDITIONS, *(c for kind in KINDS for c in _in_own_columns(kind)))
    column_order = (*listed, *parts.COSTING)

    existing_road, planned_road, in_cost_road = parts.measures(lists.ROAD_MEASURES, "Road")
    existing_railway, planned_railway, in_cost_railway = parts.measures(
        lists.RAIL_MEASURES, "Railway", "Rail"
    )
    existing_air, planned_air, in_cost_air = parts.measures(lists.AIRPORT_MEASURES, "Air")
    existing_industry, planned_industry, in_cost_industry = parts.measures(
        lists.INDUSTRY_MEASURES, "Industry"
    )


class AgglomerationNoiseReduction(parts.NoiseReduction, AgglomerationDetail):
    table_name = "NAP_AggReductionHealthImpact_1"


class AgglomerationHealthEffects(parts.HealthEffects, AgglomerationDetail):
    table_name = "NAP_AggReductionHealthImpact_2"


class AgglomerationCostBenefit(parts.CostBenefit, AgglomerationDetail):
    table_name = "NAP_AggReductionHealthImpact_3"
