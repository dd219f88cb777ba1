"""Authorities, limits, units and quiet areas belong to what they are reported for."""

import pytest
from shapely import LineString, Polygon, box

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
from tests.support.rows import filled, findings
from tests.support.spatial import BOW_TIE, here, load_boundaries, place, road_map

pytestmark = pytest.mark.django_db

PLAN_ROLES = ("actionPlanDevelopment", "actionPlanCollection")
ALL = "agglomerationAllSources"


def authority(table, **cells):
    rows = [{"authority_id": "CA", "role": role} | cells for role in PLAN_ROLES]
    details = [{"authority_id": "CA", "name": "Noise Office"}]
    return filled("df2/competent-authorities", CompetentAuthorityDetails=details, **{table: rows})


def western_railway():
    row = {"rail_id": "R1", "geometry": here(LineString([(100, 500), (900, 500)]))}
    return filled("df1_5/major-railways", MajorRailwaySource=[row])


@pytest.mark.parametrize(
    ("town", "source", "count"),
    [("A", ALL, 0), ("A", "agglomerationMajorRoad", 0), ("A", AIR, 1), ("B", ALL, 1)],
)
def test_an_authority_is_for_the_plans_town_and_kind_of_noise(town, source, count):
    plans = agglomeration_plan(
        NAP_AggCompetentAuthority=[{"authority_id": "CA"}],
        NAP_AggMappingResultDetail=[{"noise_source": ROAD}],
    )
    df2 = authority("CompetentAuthorityAgglomeration", agglomeration_id=town, noise_source=source)
    assert len(said("authority-misplaced", plans, references=[df2])) == count


def test_each_town_of_a_plan_needs_its_authority():
    plans = agglomeration_plan(
        NAP_Agglomeration=[{"agglomeration_id": "A"}, {"agglomeration_id": "B"}],
        NAP_AggCompetentAuthority=[{"authority_id": "CA"}],
    )
    df2 = authority("CompetentAuthorityAgglomeration", agglomeration_id="A", noise_source=ALL)
    assert said("authority-misplaced", plans, references=[df2]) == []
    (found,) = said("authority-role-missing", plans, references=[df2])
    assert found.endswith("draws up action plans (actionPlanDevelopment) for the agglomeration B.")


@pytest.mark.parametrize(
    ("scope", "remit", "count"),
    [
        ({"all_in_nuts": "AT111"}, {"level": "NUTS1", "unit_code": "AT1"}, 0),
        ({"all_in_nuts": "AT1"}, {"level": "NUTS3", "unit_code": "AT111"}, 0),
        ({"all_in_country": "AT"}, {"level": "entity", "rail_id": "R2"}, 0),
        ({"all_in_lau": "41801"}, {"level": "NUTS1", "unit_code": "AT1"}, 0),
        ({"rail_id": "R1"}, {"level": "NUTS3", "unit_code": "AT111"}, 0),
        ({"rail_id": "R1"}, {"level": "NUTS3", "unit_code": "AT999"}, 0),
        ({"rail_id": "misspelt"}, {"level": "entity", "rail_id": "R1"}, 0),
        ({"all_in_nuts": "AT111"}, {"level": "NUTS2", "unit_code": "AT13"}, 1),
        ({"rail_id": "R1"}, {"level": "entity", "rail_id": "R2"}, 1),
        ({"rail_id": "R1"}, {"level": "NUTS3", "unit_code": "AT130"}, 1),
    ],
)
def test_an_authority_for_railways_is_foreign_only_if_it_surely_misses_the_plan(scope, remit, count):
    load_boundaries()
    plans = railway_plan(NAP_MajorRail=[scope], NAP_MajorRailCompetentAuthority=[{"authority_id": "CA"}])
    references = [authority("CompetentAuthorityRail", **remit), western_railway()]
    assert len(said("authority-misplaced", plans, references=references)) == count


def limits(*rows):
    cells = {"report_id": "LR", "noise_source": "majorRoad", "defined": "Yes", "status": "inForce"}
    return filled("df3/limit-values", NoiseLimit=[cells | {"area_type": "school"} | row for row in rows])


@pytest.mark.parametrize(
    ("stated", "elsewhere", "other_limit", "says"),
    [
        ("allSources", RAIL, None, None),
        ("majorRoad", AIR, None, None),
        (ROAD, RAIL, "60 dB Lden", None),
        (ROAD, RAIL, None, "names no report on railway noise"),
        ("majorAirport", RAIL, None, "where DF3 has only major airports (majorAirport)"),
    ],
)
def test_a_limit_report_is_on_the_plans_sources(stated, elsewhere, other_limit, says):
    plans = agglomeration_plan(
        NAP_AggLimitValues=[{"report_id": "LR", "other_limit": other_limit}],
        NAP_AggMappingResultDetail=[{"noise_source": ROAD}, {"noise_source": RAIL}],
    )
    df3 = limits({"noise_source": stated}, {"report_id": "other", "noise_source": elsewhere})
    found = said("limit-report-mismatch", plans, references=[df3])
    assert [says in message for message in found] == ([True] if says else [])


@pytest.mark.parametrize(
    ("by_day", "at_night", "levels"),
    [
        ([55], [55], []),
        ([50, 68], [45, 65], []),
        ([35], [25], []),
        ([-1], [50], []),
        ([90], [50], ["WARNING"]),
        ([50], [70], ["WARNING"]),
        ([0], [50], ["ERROR"]),
        ([60], [500], ["ERROR"]),
    ],
)
def test_limits_are_in_decibels_and_lower_at_night(by_day, at_night, levels):
    given = {"Lden": by_day, "Lnight": at_night}
    df3 = limits(*({"indicator": name, "limit": limit} for name, own in given.items() for limit in own))
    assert [finding.group.level for finding in findings("limit-implausible", df3)] == levels


def test_only_a_limit_that_says_all_the_same_is_a_repeat_and_an_unread_one_does_not_block():
    rows = ({"indicator": "Lden", "limit": limit} for limit in (64, 68, 64))
    df3 = limits(*rows, {"indicator": "Lden", "unparsed": {"limit": "64 to 68"}})
    assert [row for row, _ in fields("key-duplicate", df3)] == [3]
    assert [finding.group.level for finding in findings("value-type", df3)] == ["ERROR"]


def test_an_authority_whose_roles_are_misspelt_is_not_also_without_any():
    df2 = filled(
        "df2/competent-authorities",
        CompetentAuthorityDetails=[{"authority_id": each} for each in ("CA_AT_00_1", "parks", "idle")],
        CompetentAuthorityRail=[{"authority_id": "CA_AT_00_01"}],
        CompetentAuthorityQuietArea=[{"authority_id": "parks"}],
    )
    assert said("authority-without-role", df2) == ["idle has no role in any table."]


@pytest.mark.parametrize(("source", "count"), [(ALL, 0), (ROAD, 0), (RAIL, 1)])
def test_a_role_is_for_a_declared_source_or_its_major_part(source, count):
    df2 = authority("CompetentAuthorityAgglomeration", agglomeration_id="A", noise_source=source)
    references = [agglomerations(A=["agglomerationMajorRoad"])]
    assert len(said("authority-role-implausible", df2, references=references)) == count


def test_each_quiet_area_in_df2_has_at_most_one_finding():
    rows = [
        {"zone_type": "quietAreaInAgglomeration", "quiet_area_id": "QA_GR_00_1;QA_EL_00_2;Park;QA_DE_00_1"},
        {"zone_type": "quietAreaInOpenCountry", "quiet_area_id": "QA_EL_00_2;QA_DE_00_1"},
    ]
    df2 = filled("df2/competent-authorities", "EL", CompetentAuthorityQuietArea=rows)
    assert said("identifier-format", df2) == [
        "Park is not a quiet area's identifier, which looks like QA_EL_00_1.",
        "QA_DE_00_1 is an identifier of Germany. Yours look like QA_EL_00_1.",
    ]
    assert [finding.value for finding in findings("authority-role-implausible", df2)] == ["QA_EL_00_2"]


def test_a_programmes_unit_holds_its_sources():
    load_boundaries()
    rows = [
        {"rail_id": "R1", "level": "NUTS3", "unit_code": code} for code in ("AT111", "AT130", "AT999", None)
    ]
    programmes = filled("df6_9/control-programmes", NoiseControlProgrammeRail=rows)
    assert said("programme-misplaced", programmes, references=[western_railway()]) == [
        "The programme is for the major railway R1, but its unit, Region (AT130), is elsewhere."
    ]


def quiet_areas(**areas):
    """Each is given as its agglomeration, if it is in one, its geometry and any further cells."""
    rows = [
        {
            "quiet_area_id": name,
            "agglomeration_id": town,
            "zone_type": "quietAreaInAgglomeration" if town else "quietAreaInOpenCountry",
            "geometry": geometry and here(geometry),
            **dict(*cells),
        }
        for name, (town, geometry, *cells) in areas.items()
    ]
    return filled("df7_10-quiet-areas/quiet-areas", QuietArea=rows)


def test_a_quiet_area_lies_where_it_is_said_to():
    outlines = {"A": box(0, 0, 5000, 5000), "B": box(5000, 0, 9000, 5000)}
    towns = [{"agglomeration_id": name, "geometry": here(outline)} for name, outline in outlines.items()]
    areas = quiet_areas(
        park=("A", box(100, 100, 300, 300)),
        edge=("A", box(-80, 100, 120, 300)),
        invalid=("A", BOW_TIE),
        flat=("A", Polygon([(0, 0), (1, 1), (2, 2)])),
        undrawn=("A", None),
        unknown=("C", box(100, 100, 300, 300)),
        heath=(None, box(-900, 100, 100, 300)),
        adjoining=("A", box(-600, 100, -100, 300)),
        urban=(None, box(100, 100, 300, 300)),
        far=("A", box(-3200, 100, -3000, 300)),
        neighbour=("A", box(5100, 100, 5300, 300)),
    )
    found = findings(
        "quiet-area-misplaced", areas, references=[filled("df1_5/agglomerations", AgglomerationSource=towns)]
    )
    assert {finding.message.split()[3]: (finding.group.level, place(finding)) for finding in found} == {
        "adjoining": ("WARNING", (-350, 200)),
        "urban": ("WARNING", (200, 200)),
        "far": ("ERROR", (-3100, 200)),
        "neighbour": ("ERROR", (5200, 200)),
    }
    assert said("quiet-area-misplaced", areas, references=[agglomerations(A=[ROAD])]) == []


def test_a_quiet_area_names_a_plan_that_protects_it():
    plans = railway_plan(NoiseActionPlanMajorRail=[{}, {"plan_id": "Q", "quiet_areas": "No"}])
    covered = {"plan_id": "P", "geometry": here(box(0, 0, 1000, 1000))}
    coverage = filled("df7_10-major-railways/coverage-area", NoiseActionPlanCoverageArea=[covered])
    areas = quiet_areas(
        near=(None, box(9000, 0, 9500, 500), {"plan_id": "P;unknown"}),
        far=(None, box(41_000, 0, 41_500, 500), {"plan_id": "P;Q"}),
    )
    assert said("quiet-area-plan-mismatch", areas, references=[plans, coverage]) == [
        "The quiet area far names the plan P, whose coverage area is at least 40.0 km away.",
        "The quiet area far names the plan Q, which says that it protects none (quietAreas).",
    ]


@pytest.mark.parametrize(
    "loud", [("Lden6569", box(0, 0, 1000, 100)), ("Lden65", box(0, 0, 1000, 100).boundary)]
)
def test_a_quiet_area_may_have_a_loud_edge(loud):
    maps = road_map(loud, ("Lden5559", box(0, 100, 1000, 400)))
    areas = quiet_areas(edge=(None, box(100, 70, 200, 170)), verge=(None, box(300, 20, 400, 120)))
    assert said("quiet-area-loud", areas, references=[maps]) == [
        "The quiet area verge is not quiet: about 80% of it is at 65 dB Lden and above in the noise maps "
        "(DF4_8)."
    ]


def test_an_authority_without_an_identifier_is_not_compared():
    plans = agglomeration_plan(NAP_AggCompetentAuthority=[{"authority_id": None}])
    df2 = authority("CompetentAuthorityAgglomeration", authority_id=None, agglomeration_id="B")
    assert said("authority-misplaced", plans, references=[df2]) == []


@pytest.mark.parametrize(("region", "count"), [("AT1", 0), ("AT34", 1)])
def test_segments_are_where_their_plan_places_them(region, count):
    plans = railway_plan(
        NAP_MajorRail=[{"rail_id": "R1", "in_nuts": "AT111"}],
        NAP_MajorRailCompetentAuthority=[{"authority_id": "CA"}],
    )
    df2 = authority("CompetentAuthorityRail", level=f"NUTS{len(region) - 2}", unit_code=region)
    assert len(said("authority-misplaced", plans, references=[df2])) == count


@pytest.mark.parametrize(
    ("scope", "remit", "left_out"),
    [
        ({"all_in_nuts": "AT11;AT34"}, {"level": "NUTS1", "unit_code": "AT1"}, ["Vorarlberg (AT34)."]),
        ({"all_in_nuts": "AT11;AT12"}, {"level": "NUTS1", "unit_code": "AT1"}, []),
        ({"all_in_country": "AT"}, {"level": "entity", "rail_id": "R1"}, ["the major railway R2."]),
        ({"all_in_country": "AT"}, {"level": "entity", "rail_id": "R1;R2"}, []),
        ({"all_in_country": "AT"}, {"level": "NUTS1", "unit_code": "AT1"}, []),  # all may lie there
    ],
)
def test_the_whole_scope_of_a_plan_needs_an_authority(scope, remit, left_out):
    plans = railway_plan(NAP_MajorRail=[scope], NAP_MajorRailCompetentAuthority=[{"authority_id": "CA"}])
    references = [authority("CompetentAuthorityRail", **remit), railways("R1", "R2")]
    found = said("authority-role-missing", plans, references=references)
    assert [message.rpartition(" for ")[2] for message in found] == left_out


def test_a_quiet_area_is_not_its_whole_agglomeration():
    town = {"agglomeration_id": "A", "geometry": here(box(0, 0, 5000, 5000))}
    areas = quiet_areas(forest=("A", box(0, 0, 5000, 3500)), outline=("A", box(0, 0, 5000, 5000)))
    references = [filled("df1_5/agglomerations", AgglomerationSource=[town])]
    assert said("quiet-area-misplaced", areas, references=references) == [
        "The quiet area outline is reported for the agglomeration A, but fills 100% of it. It may have the "
        "agglomeration's own outline."
    ]


def test_an_undeclared_source_is_one_finding_for_all_tables():
    rows = [{"noise_source": RAIL}]
    plans = agglomeration_plan(NAP_AggMappingResultDetail=rows, NAP_AggReductionMeasure=rows * 2)
    assert len(said("source-not-declared", plans, references=[agglomerations(A=[ROAD])])) == 1
