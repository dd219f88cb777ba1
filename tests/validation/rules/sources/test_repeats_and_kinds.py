"""Geometry under two identifiers, overlapping agglomerations, and the sources that lie in one."""

from unittest.mock import patch

import pytest
from shapely import GeometryCollection, LineString, MultiLineString, MultiPolygon, Point, Polygon, box

from tests.support.rows import delivery_of, filled, findings
from tests.support.spatial import BOW_TIE, here, messages, place, roads
from validation.engine import judge
from validation.findings import Stage
from validation.measurements.layers import Layer

pytestmark = pytest.mark.django_db

REPEATED, OVERLAP = "geometry-repeated", "agglomerations-overlap"
UNDECLARED = "source-undeclared-in-agglomeration"
BEND = LineString([(0, 0), (1000, 0), (1000, 1000)])
CITY = box(0, 0, 10_000, 10_000)


def towns(*areas, declared="agglomerationRoad"):
    rows = [
        {"agglomeration_id": f"AG_{n}", "geometry": here(area), "applicable_sources": declared}
        for n, area in enumerate(areas, 1)
    ]
    return filled("df1_5/agglomerations", AgglomerationSource=rows)


def airports(*points):
    rows = [{"icao_code": f"LOW{n}", "geometry": here(Point(at))} for n, at in enumerate(points, 1)]
    return filled("df1_5/major-airports", MajorAirportSource=rows)


def rows_of(code, *revisions):
    return [finding.row_number for finding in findings(code, *revisions)]


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        (BEND.reverse(), True),
        (MultiLineString([BEND]), True),
        (MultiLineString([[(1000, 1000), (1000, 0)], [(0, 0), (1000, 0)]]), True),
        (BEND.segmentize(70), True),
        (LineString([(0.4, -0.6), (1000.6, 0.2), (999.5, 1000.6)]), True),
        (BEND.offset_curve(4), False),
        (LineString([(0, 0), (0, 1000), (1000, 1000)]), False),
        (LineString([(1000, 0), (0, 0), (1000, 1000)]), False),
    ],
)
def test_a_line_is_the_same_however_it_was_drawn(other, is_same):
    assert rows_of(REPEATED, roads(BEND, other)) == ([2] if is_same else [])


def test_tiny_neighbours_are_not_copies():
    assert rows_of(REPEATED, roads(*(LineString([(x, 0), (x + 0.5, 0)]) for x in (0, 0.5, 1)))) == []


def test_an_outline_is_the_same_from_any_vertex_and_is_no_overlap_too():
    turned = MultiPolygon([Polygon([(10_000, 10_000.02), (10_000, 0), (0, 0), (-0.02, 10_000)])])
    revision = towns(CITY, turned, CITY)
    assert messages(REPEATED, revision) == [
        f"The agglomeration AG_{n} has the same outline as AG_1. It may be listed twice, or have got the "
        "wrong geometry."
        for n in (2, 3)
    ]
    assert rows_of(OVERLAP, revision) == []


def test_airports_within_a_kilometre_are_one():
    (finding,) = findings(REPEATED, airports((0, 0), (600, 700), (0, -1100)))
    assert (finding.row_number, place(finding)) == (2, (0, 0))


def test_a_repeated_or_missing_identifier_is_left_to_its_own_rule():
    rows = [{"road_id": name, "geometry": here(BEND)} for name in (None, "A", "A", "B", "B")]
    assert rows_of(REPEATED, filled("df1_5/major-roads", MajorRoadSource=rows)) == [4]


def test_plans_may_share_a_coverage_area():
    rows = [
        {"plan_id": plan, "inspire_namespace": "at", "inspire_local_id": str(n), "geometry": here(CITY)}
        for n, plan in enumerate(["AP_1", "AP_2", "AP_2", None, None], 1)
    ]
    areas = filled("df7_10-agglomerations/coverage-area", NoiseActionPlanCoverageArea=rows)
    assert messages(REPEATED, areas) == [
        "The plan AP_2 has one coverage area twice: 3 has the same outline as 2."
    ]


def test_odd_geometry_stops_no_check():
    far = box(9e8, 9e8, 9.1e8, 9.1e8)
    flat = Polygon([(0, 0), (9, 9), (0, 0), (0, 0)])
    revision = towns(BOW_TIE, BOW_TIE, far, far, Polygon(), flat, BEND, GeometryCollection([CITY]))
    lines = roads(BEND, LineString([(5, 5), (5, 5)]), LineString([(5, 5), (5, 5)]), LineString(), CITY)
    assert rows_of(REPEATED, revision) == [2]
    assert (
        rows_of(REPEATED, lines) == rows_of(OVERLAP, revision) == rows_of(UNDECLARED, revision, lines) == []
    )


@pytest.mark.parametrize(
    ("other", "says"),
    [
        (box(9900, 0, 20_000, 10_000), None),
        (box(9500, 9000, 10_500, 10_000), None),
        (box(9700, 0, 20_000, 10_000), "AG_2 shares 3.00 km² with AG_1, which is 3% of the smaller one."),
        (box(1000, 1000, 3000, 3000), "AG_2 shares 4.00 km² with AG_1, which is 100% of the smaller one."),
    ],
)
def test_agglomerations_may_share_slivers_only(other, says):
    found = findings(OVERLAP, towns(CITY, other))
    assert [finding.message.partition(" The people")[0] for finding in found] == ([says] if says else [])
    assert all(finding.extent.intersects(finding.location) for finding in found)


@pytest.mark.parametrize(
    ("line", "is_inside"),
    [
        ([(-5000, 5000), (5000, 5000)], True),
        ([(-5000, 5000), (0, 5000)], False),
        ([(0, 40), (10_000, 40)], False),
        ([(-100, 600), (600, -100)], False),
    ],
    ids=["to the centre", "to the boundary", "along it", "across a corner"],
)
def test_a_major_road_counts_if_it_runs_clear_of_the_boundary(line, is_inside):
    message = (
        "AG_1 does not declare noise from major roads (agglomerationMajorRoad). "
        "It holds the major road RD_AT_00_1."
    )
    assert messages(UNDECLARED, towns(CITY), roads(LineString(line))) == ([message] if is_inside else [])


@pytest.mark.parametrize(
    ("declared", "level"), [("agglomerationRoad", "INFO"), ("agglomerationIndustry", "WARNING")]
)
def test_a_major_road_that_is_mapped_among_all_roads_is_mere_information(declared, level):
    (finding,) = findings(
        UNDECLARED, towns(CITY, declared=declared), roads(LineString([(0, 900), (9000, 900)]))
    )
    assert finding.group.level == level


def test_an_airport_in_town_needs_both_of_its_codes():
    (finding,) = findings(UNDECLARED, towns(CITY), airports((-500, 0), (3000, 4000)))
    assert finding.message == (
        "AG_1 does not declare aircraft noise (agglomerationAir), noise from major airports "
        "(agglomerationMajorAirport). It holds the major airport LOW2."
    )
    assert place(finding) == (3000, 4000)


@pytest.mark.parametrize(
    ("declared", "reason"),
    [
        ("agglomerationIndustry", "Every agglomeration has roads."),
        ("agglomerationRoad;agglomerationMajorRailway", "which is a part of agglomerationRailway."),
        ("agglomerationRoad;agglomerationAir", None),
        ("agglomerationRaod", None),
        (None, None),
    ],
)
def test_the_general_kinds_are_needed_without_any_other_dataset(declared, reason):
    found = messages(UNDECLARED, towns(CITY, declared=declared))
    assert [message.endswith(reason) for message in found] == ([True] if reason else [])


def test_sources_that_are_not_at_hand_are_not_checked():
    not_checked = judge(delivery_of(towns(CITY)), Stage.ACCEPTANCE).not_checked
    assert UNDECLARED in [entry["rule"] for entry in not_checked]


def test_unchanged_geometry_is_not_read_again():
    revisions = (
        towns(CITY, box(5000, 0, 15_000, 10_000)),
        roads(BEND, BEND, LineString([(0, 900), (9000, 900)])),
    )
    first = judge(delivery_of(*revisions), Stage.ACCEPTANCE).groups
    with patch.object(Layer, "read", side_effect=AssertionError):
        assert judge(delivery_of(*revisions), Stage.ACCEPTANCE).groups == first
    assert {code for code, *_ in first} == {REPEATED, OVERLAP, UNDECLARED}
