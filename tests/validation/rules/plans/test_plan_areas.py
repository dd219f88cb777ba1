import pytest
from shapely import LineString, Point, box

from tests.support.rows import filled
from tests.support.spatial import here, load_boundaries, messages, road_map, roads

pytestmark = pytest.mark.django_db

NORTH, SOUTH = LineString([(0, 900), (2000, 900)]), LineString([(0, 100), (2000, 100)])


def plans(kind, table, *scopes, **areas):
    rows = [{"plan_id": plan, "geometry": here(area)} for plan, area in areas.items()]
    return (
        filled(f"df7_10-{kind}/plan", **{table: scopes}),
        filled(f"df7_10-{kind}/coverage-area", NoiseActionPlanCoverageArea=rows),
    )


def road_plans(*scopes, **areas):
    return plans("major-roads", "NAP_MajorRoad", *scopes, **areas)


def incoherent(delivered, *references):
    return messages("coverage-incoherent", *delivered, references=references)


def test_plans_may_share_a_road_and_leave_out_its_surface():
    scopes = ({"plan_id": plan, "road_id": "RD_AT_00_1"} for plan in "AB")
    delivered = road_plans(*scopes, A=box(0, 920, 1000, 1200), B=box(1000, 700, 1800, 1100))
    assert not incoherent(delivered, roads(NORTH, SOUTH), road_map(("Lden5559", box(0, 800, 2000, 1000))))


def test_an_area_that_misses_a_named_road():
    delivered = road_plans({"plan_id": "A", "road_id": "RD_AT_00_1;RD_AT_00_2"}, A=box(0, 800, 2000, 1000))
    assert incoherent(delivered, roads(NORTH, SOUTH)) == [
        "The coverage area of A misses the major road RD_AT_00_2."
    ]


def test_a_national_plan_that_leaves_out_half_a_road():
    delivered = road_plans({"plan_id": "A", "all_in_country": "AT"}, A=box(0, 800, 900, 1000))
    assert incoherent(delivered, roads(NORTH)) == [
        "50% of the major road RD_AT_00_1 is outside the coverage area of its plan."
    ]


def test_a_regional_plan_far_from_any_road_has_one_finding():
    delivered = road_plans({"plan_id": "A", "all_in_nuts": "AT111"}, A=box(0, 5000, 900, 6000))
    contours = road_map(("Lden5559", box(0, 800, 2000, 1000)))
    assert incoherent(delivered, roads(NORTH), contours) == [
        "The coverage area of A misses every major road."
    ]


def test_an_area_that_meets_no_contour():
    delivered = road_plans({"plan_id": "A", "road_id": "RD_AT_00_1"}, A=box(0, 800, 2000, 1000))
    contours = road_map(("Lden55", box(0, 0, 2000, 200).boundary))
    assert incoherent(delivered, roads(NORTH), contours) == ["The coverage area of A meets no Lden contour."]


@pytest.mark.parametrize(
    "kind, table, source_table, key, geometry",
    [
        (
            "agglomerations",
            "NAP_Agglomeration",
            "AgglomerationSource",
            "agglomeration_id",
            box(0, 0, 999, 999),
        ),
        ("major-airports", "NAP_MajorAir", "MajorAirportSource", "icao_code", Point(500, 500)),
    ],
)
def test_agglomerations_and_airports_must_lie_in_their_plans(kind, table, source_table, key, geometry):
    sources = filled(f"df1_5/{kind}", **{source_table: [{key: "X", "geometry": here(geometry)}]})
    scopes = ({"plan_id": plan, key: "X"} for plan in "AB")
    (found,) = incoherent(
        plans(kind, table, *scopes, A=box(0, 0, 999, 999), B=box(999, 0, 2000, 999)), sources
    )
    assert found.startswith("The coverage area of B misses the")


def test_a_crossed_unit_needs_a_plan_unless_its_roads_are_named():
    load_boundaries()
    network = [roads(LineString([(0, 500), (1900, 500)]), LineString([(2100, 500), (2900, 500)]))]
    scopes = {"plan_id": "A", "all_in_nuts": "AT111"}, {"plan_id": "B", "road_id": "RD_AT_00_2"}
    assert messages("territorial-unit-missing", *road_plans(*scopes), references=network) == [
        "Region (AT112) has 900 m of major road and no action plan."
    ]


def town_plans(*areas):
    """The plan A for the western of two neighbouring towns, and those towns."""
    outlines = {"west": box(0, 0, 20_000, 20_000), "east": box(20_000, 0, 30_000, 20_000)}
    towns = [{"agglomeration_id": name, "geometry": here(outline)} for name, outline in outlines.items()]
    rows = [{"plan_id": "A", "geometry": here(area)} for area in areas]
    scope = {"plan_id": "A", "agglomeration_id": "west"}
    delivered = (
        filled("df7_10-agglomerations/plan", NAP_Agglomeration=[scope]),
        filled("df7_10-agglomerations/coverage-area", NoiseActionPlanCoverageArea=rows),
    )
    return delivered, filled("df1_5/agglomerations", AgglomerationSource=towns)


@pytest.mark.parametrize(
    ("areas", "faults"),
    [
        ([box(0, 0, 5000, 5000)], []),
        ([box(210, 210, 290, 290)], []),
        ([box(-3000, -3000, 23_000, 23_000)], []),
        (
            [box(19_000, 0, 30_000, 20_000)],
            ["misses most of the agglomeration west. It covers the agglomeration east instead"],
        ),
        (
            [box(0, 0, 5000, 5000), box(-15_000, 0, -14_000, 1000)],
            ["has a part that is far from its agglomerations"],
        ),
    ],
    ids=["district", "block", "surroundings", "neighbour", "stray"],
)
def test_an_agglomeration_plan_may_cover_any_part_of_its_own_town(areas, faults):
    assert incoherent(*town_plans(*areas)) == [f"The coverage area of A {fault}." for fault in faults]


def test_an_area_that_misses_many_roads_is_one_finding():
    named = ";".join(f"RD_AT_00_{n}" for n in range(1, 6))
    delivered = road_plans({"plan_id": "A", "road_id": named}, A=box(0, 5000, 900, 6000))
    (found,) = incoherent(delivered, roads(*[NORTH] * 5))
    assert found.endswith("RD_AT_00_3 and 2 more.")


def test_a_regional_plan_lies_in_its_region():
    load_boundaries()
    network = roads(LineString([(0, 500), (3900, 500)]))
    scopes = ({"plan_id": plan, "all_in_nuts": "AT111"} for plan in "AB")
    delivered = road_plans(*scopes, A=box(0, 400, 900, 600), B=box(3100, 400, 3900, 600))
    assert incoherent(delivered, network) == [
        "The coverage area of B lies outside Region (AT111), which the plan is for."
    ]
