import pytest

from tests.support.plans import (
    RAIL,
    ROAD,
    ROLES,
    agglomerations,
    airports,
    fields,
    railway_plan,
    railways,
    said,
)
from tests.support.rows import filled

pytestmark = pytest.mark.django_db

HOMES = "residentialExistingInfrastructure"


def authorities(*identifiers, **tables):
    details = [{"authority_id": each} for each in identifiers or ["CA"]]
    return filled("df2/competent-authorities", CompetentAuthorityDetails=details, **tables)


def roles(*names, **cells):
    return [{"authority_id": "CA", "role": role, **cells} for role in names or ROLES]


def test_an_airport_without_any_authority_is_one_finding_and_a_vacant_role_another():
    df2 = authorities(CompetentAuthorityAirport=roles(icao_code="LOWW") + roles(*ROLES[1:], icao_code="LOWS"))
    sources = [airports("LOWW", "LOWS", "LOWI"), railways("R1")]
    assert said("entity-missing", df2, references=sources) == [
        "The major airport LOWI has no authority.",
        "The major railway R1 has no authority.",
    ]
    assert said("authority-role-missing", df2, references=sources) == [
        "No authority makes noise maps (mappingDevelopment) for the major airport LOWS."
    ]


def test_a_misspelt_role_is_not_also_a_vacant_one():
    df2 = authorities(CompetentAuthorityAirport=roles("mapping", *ROLES[1:], icao_code="LOWW"))
    assert fields("code-unknown", df2) == [(1, "competentAuthorityRole")]
    assert said("authority-role-missing", df2, references=[airports("LOWW")]) == []


def test_a_misspelt_level_is_not_a_vacant_role_for_each_railway():
    df2 = authorities(
        CompetentAuthorityRail=roles(ROLES[0], level="land") + roles(*ROLES[1:], level="country")
    )
    assert fields("code-unknown", df2) == [(1, "reportingLevel")]
    assert said("authority-role-missing", df2, references=[railways("R1", "R2")]) == []


def test_roles_for_railways_add_up_across_levels():
    df2 = authorities(
        CompetentAuthorityRail=[
            *roles("mappingCollection", level="country"),
            *roles("mappingDevelopment", level="entity", rail_id="R1;R2"),
            *roles("actionPlanDevelopment", level="entity", rail_id="R1"),
        ]
    )
    sources = [railways("R1", "R2")]
    assert said("entity-missing", df2, references=sources) == []
    assert said("authority-role-missing", df2, references=sources) == [
        "No authority draws up action plans (actionPlanDevelopment) for the major railway R2.",
        "No authority collects action plans (actionPlanCollection) for any major railway.",
    ]


def test_each_source_in_an_agglomeration_needs_each_role():
    df2 = authorities(
        CompetentAuthorityAgglomeration=[
            *roles(*ROLES[1:], agglomeration_id="A", noise_source="agglomerationAllSources"),
            *roles(ROLES[0], agglomeration_id="A", noise_source=ROAD),
        ]
    )
    sources = [agglomerations(A=[ROAD, RAIL, "agglomerationMajorRoad"])]
    assert said("authority-role-missing", df2, references=sources) == [
        "No authority makes noise maps (mappingDevelopment) for railway noise (agglomerationRailway) in the "
        "agglomeration A."
    ]


def test_the_conditional_fields_of_an_authority():
    df2 = authorities(
        CompetentAuthorityRail=[
            {"level": "country"},
            {"level": "NUTS2"},
            {"level": "entity"},
            {"level": "NUTS2", "unit_code": "AT13", "rail_id": "R1"},
        ],
        CompetentAuthorityAgglomeration=[
            *roles(ROLES[0], agglomeration_id="A", noise_source="agglomerationAllSources"),
            *roles(*ROLES[:2], agglomeration_id="A", noise_source=ROAD),
            *roles(ROLES[2], agglomeration_id="A", noise_source="agglomerationAllSources"),
        ],
    )
    assert fields("condition-unmet", df2) == [
        (1, "competentAuthorityFor"),
        (2, "ESTATUnitCode"),
        (3, "railIdIdentifier"),
        (4, "railIdIdentifier"),
    ]


def test_the_authorities_of_a_plan_have_its_roles_between_them():
    df2 = authorities(
        *("writer", "collector", "mapper"),
        CompetentAuthorityRail=[
            *roles("actionPlanDevelopment", authority_id="writer"),
            *roles("actionPlanCollection", authority_id="collector"),
            *roles("mappingDevelopment", authority_id="mapper"),
        ],
    )
    named = {
        "fine": ("writer", "collector"),
        "short": ("writer",),
        "extra": ("writer", "collector", "mapper"),
        "misspelt": ("writer", "colector"),
    }
    rows = [{"plan_id": plan, "authority_id": each} for plan, names in named.items() for each in names]
    assert said(
        "authority-role-missing", railway_plan(NAP_MajorRailCompetentAuthority=rows), references=[df2]
    ) == [
        "Plan short names no authority that, by DF2, collects action plans (actionPlanCollection) for major "
        "railways.",
        "DF2 gives mapper no role in action plans for major railways.",
    ]


def limit(source, area=HOMES, indicators=("Lden", "Lnight"), report="LR"):
    cells = {"report_id": report, "noise_source": source, "defined": "Yes", "status": "inForce", "limit": 55}
    return [cells | {"area_type": area, "indicator": indicator} for indicator in indicators]


def no_limit(source):
    return [{"report_id": "LR", "noise_source": source, "defined": "No"}]


def limits(*groups):
    return filled("df3/limit-values", NoiseLimit=[row for rows in groups for row in rows])


def test_limits_need_a_residential_area_and_both_indicators_in_any_report():
    df3 = limits(
        limit("majorRoad", indicators=["Lden"]),
        limit("majorRoad", indicators=["Lnight"], report="other"),
        limit("majorRailway", "school"),
        limit("majorAirport", indicators=["Lden", "Lday"]),
        no_limit(ROAD),
    )
    assert said("condition-unmet", df3) == [
        "There are limits for major railways (majorRailway), but none for a residential type of area.",
        "There is no Lnight limit for major airports (majorAirport) at homes near existing infrastructure "
        f"({HOMES}).",
    ]


def test_a_report_does_not_contradict_itself():
    df3 = limits(no_limit(ROAD), limit(ROAD), limit("agglomerationAllSources"), limit("majorAllSources"))
    assert fields("condition-unmet", df3) == [(1, "limitValueDefined"), (4, "noiseSource")]


def test_a_limit_without_its_indicator_is_one_finding():
    df3 = limits(limit(ROAD, indicators=["Lden", None]))
    assert fields("condition-unmet", df3) == [(2, "limitDetail_noiseLevelIndicator")]


@pytest.mark.parametrize(
    ("stated", "lacking"),
    [
        ([ROAD], [f"railway noise ({RAIL})", "major airports (majorAirport)"]),
        (["agglomerationAllSources", "majorAirport"], []),
        (["allSources"], []),
    ],
)
def test_each_kind_of_source_in_the_country_needs_a_statement(stated, lacking):
    sources = [agglomerations(A=[ROAD, RAIL]), airports("LOWW"), railways()]
    assert said("limit-missing", limits(*map(no_limit, stated)), references=sources) == [
        f"DF1_5 has {source}. Give the limits, or a row that says there are none." for source in lacking
    ]
