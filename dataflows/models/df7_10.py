"""DF7_10: the four action-plan dataflows, and quiet areas."""

from dataclasses import replace

from dataflows.models import df7_10_agglomerations, df7_10_major_sources
from dataflows.models.common import DIRECTIVE, IDENTIFIER_SCHEME, ESTATUnitReference, unpopulated
from dataflows.models.common_plans import dataflow, workbook
from dataflows.models.df7_10_areas import (
    CoverageArea,
    CoverageAreaVoidables,
    QuietArea,
    QuietAreaDocumentation,
    QuietAreaVoidables,
)
from dataflows.models.df7_10_parts import PlanPart
from dataflows.models.df7_10_summary import ActionPlan
from dataflows.schema.datasets import LAYOUTS, CodelistProperty, Dataflow, DatasetSchema, DefaultProperty
from dataflows.schema.tables import Row
from vocabularies.codelists import EIONET, INSPIRE
from vocabularies.codelists.common import LANGUAGES, LEGISLATION_LEVELS, NOISE_SOURCES, PARTY_ROLES
from vocabularies.codelists.plans import CITATION_TYPES, QUIET_AREA_TYPES

# Each kind of plan by its dataflow's code.
PLANS: dict[str, type[ActionPlan]] = {
    "df7_10-agglomerations": df7_10_agglomerations.AgglomerationPlan,
    "df7_10-major-roads": df7_10_major_sources.RoadPlan,
    "df7_10-major-railways": df7_10_major_sources.RailwayPlan,
    "df7_10-major-airports": df7_10_major_sources.AirportPlan,
}

_ZONE_CODELISTS = {
    "zoneType": f"{INSPIRE}/ZoneTypeCode",
    "environmentalDomain": f"{INSPIRE}/EnvironmentalDomain",
    "specialisedZoneType": QUIET_AREA_TYPES.url,
    "competentAuthority_role": PARTY_ROLES.url,
    "legalBasis_level": LEGISLATION_LEVELS.url,
}


def _zone_defaults(table: str, **links: str) -> tuple[DefaultProperty, ...]:
    links = {
        "zoneType": f"{INSPIRE}/ZoneTypeCode/noiseRestrictionZone",
        "environmentalDomain": f"{INSPIRE}/EnvironmentalDomain/noise",
        "legalBasis_link": DIRECTIVE,
        "legalBasis_level": f"{LEGISLATION_LEVELS.url}/european",
    } | links
    return (
        *unpopulated(table, "designationPeriod", "beginLifespanVersion", "competentAuthority"),
        *(DefaultProperty(table, name, "href", link) for name, link in links.items()),
    )


def _codelists(table: type[Row], urls: dict[str, str]) -> tuple[CodelistProperty, ...]:
    return tuple(CodelistProperty(table.table_name, name, url) for name, url in urls.items())


def _tables(plan: type[ActionPlan]) -> tuple[type[Row], ...]:
    """Return the main table, then its parts in the order in which they are declared."""
    models = plan._meta.apps.all_models[plan._meta.app_label].values()
    parts = [model for model in models if issubclass(model, PlanPart) and model.plan is plan]
    has_units = any(column.territorial_unit for part in parts for column in part.columns())
    return (plan, *parts, ESTATUnitReference) if has_units else (plan, *parts)


def _dataflow(title: str, description: str, *datasets: DatasetSchema) -> Dataflow:
    """Declare a dataflow of DF7_10, whose datasets can be written in every layout."""
    return dataflow("DF7_10", title, description, *(replace(d, layouts=tuple(LAYOUTS)) for d in datasets))


def _action_plans(code: str, plan: type[ActionPlan]) -> Dataflow:
    sources = f"{plan.sources.noun}s"
    file_name = sources.title().replace(" ", "")
    return _dataflow(
        f"Action plans for {sources}",
        f"Summaries of the plans to reduce noise that follow from the noise maps of {sources}.",
        workbook(
            f"{code}/plan",
            "Action plans",
            "Each plan's scope, authorities, consultation, measures and expected effect on health.",
            _tables(plan),
            f"{file_name}-NoiseActionPlan",
        ),
        DatasetSchema(
            f"{code}/coverage-area",
            "Coverage areas",
            CoverageArea.description(),
            (CoverageArea, CoverageAreaVoidables),
            f"{file_name}-NoiseActionPlan-CoverageArea",
            _zone_defaults(
                CoverageArea.table_name, specialisedZoneType=f"{QUIET_AREA_TYPES.url}/noiseActionPlanArea"
            ),
            _codelists(CoverageArea, _ZONE_CODELISTS),
        ),
    )


_QUIET_AREAS = DatasetSchema(
    "df7_10-quiet-areas/quiet-areas",
    "Quiet areas",
    QuietArea.description(),
    (QuietArea, QuietAreaDocumentation, QuietAreaVoidables),
    "QuietAreas",
    _zone_defaults(  # both are spelt as in the official template
        QuietArea.table_name,
        legalBasis_level=f"{LEGISLATION_LEVELS.url}/european".replace("http:", "https:"),
        quietAreaId_IdentifierScheme=IDENTIFIER_SCHEME,
    ),
    _codelists(
        QuietArea,
        {
            "quietAreaId_identifierScheme": f"{EIONET}/inspire/IdentifierScheme",
            "quietAreaName_localNameLanguage": LANGUAGES.url,
            "protectionFrom": NOISE_SOURCES.url,
            **_ZONE_CODELISTS,
        },
    )
    + _codelists(
        QuietAreaDocumentation, {"citationType": CITATION_TYPES.url, "citationLevel": LEGISLATION_LEVELS.url}
    ),
)

DATAFLOWS = (
    *(_action_plans(code, plan) for code, plan in PLANS.items()),
    _dataflow(
        "Quiet areas",
        "Areas in agglomerations and in open country that are protected from noise.",
        _QUIET_AREAS,
    ),
)
