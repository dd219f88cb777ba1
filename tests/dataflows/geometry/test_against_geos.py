"""Each fast path is held to the verdict of GEOS, on shapes drawn so that they touch and coincide often."""

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import assume, given, settings
from shapely import LineString, Polygon, box

from dataflows.geometry import repair as repairing
from dataflows.geometry.coverage import covered_stretches
from dataflows.geometry.edges import near_edges
from dataflows.geometry.isolines import enclosed_polygons
from dataflows.geometry.reach import reaches
from dataflows.geometry.repair import multipolygon, repair
from dataflows.geometry.shapes import LINE, shapes_of
from dataflows.geometry.validity import find_faults
from dataflows.geometry.windows import areas_within, around
from tests.support.scribbles import (
    placed,
    quarters,
    raster_bands,
    ring,
    scribble,
    seeded,
    seeds,
    spoiled_bands,
    stairs,
)


@settings(seeded, max_examples=40)
@given(seeds)
def test_a_feature_has_faults_exactly_if_geos_calls_it_invalid(rng):
    features = np.concatenate([placed([scribble(rng) for _ in range(60)], rng), [scribble(rng)]])
    faults = find_faults(shapes_of(features))
    assert {fault.feature for fault in faults} == set(np.flatnonzero(~shapely.is_valid(features)))


def test_the_scribbles_reach_every_reason_and_agree_with_geos_on_it():
    rng = np.random.default_rng(1)
    features = [shapely.affinity.translate(scribble(rng), 20 * n) for n in range(3000)]
    expected = [reason.partition("[")[0].partition(" in ")[0] for reason in shapely.is_valid_reason(features)]
    found = [set() for _ in features]
    for fault in find_faults(shapes_of(features)):
        found[fault.feature].add(fault.reason)
    assert set(expected) >= {
        "Valid Geometry",
        "Self-intersection",
        "Hole lies outside shell",
        "Holes are nested",
        "Nested shells",
        "Interior is disconnected",
    }
    for reason, reasons in zip(expected, found, strict=True):
        if reason == "Valid Geometry":
            assert not reasons
        else:  # GEOS stops at one fault, which may be the consequence of a crossing
            assert reasons & {reason, "Self-intersection", "Ring Self-intersection", "Too few points"}


@settings(seeded, max_examples=20)
@given(seeds)
def test_the_edge_search_misses_no_pair_that_geos_finds(rng):
    walks = [rng.integers(-3, 4, (rng.integers(2, 150), 2)).cumsum(axis=0) for _ in range(4)]
    paths = shapes_of(placed([LineString(walk) for walk in walks], rng), kind=LINE).paths
    edges = np.flatnonzero(paths.is_edge())
    segments = shapely.linestrings(np.stack([paths.points(edges).T, paths.points(edges + 1).T], axis=1))
    a, b = edges[shapely.STRtree(segments).query(segments, predicate="intersects")]
    assert set(zip(a[b > a + 1], b[b > a + 1], strict=True)) <= set(zip(*near_edges(paths), strict=True))


@settings(seeded, max_examples=25)
@given(seeds)
def test_areas_in_windows_add_up_to_the_area(rng):
    shapes = shapes_of(spoiled_bands(rng))
    areas = sum(areas_within(shapes, window) for window in quarters(shapes))
    assert areas == pytest.approx(shapely.area(shapes.polygons()), abs=1e-4)


@settings(seeded, max_examples=30)
@given(seeds)
def test_repair_gives_valid_polygons_with_the_area_that_geos_keeps(rng):
    (broken,) = placed([scribble(rng)], rng)
    repaired = multipolygon(repair(shapes_of([broken])))
    assert repaired.is_valid
    assert repaired.area == pytest.approx(shapely.make_valid(broken, method="structure").area, abs=1e-4)


@settings(seeded, max_examples=60)
@given(seeds)
def test_large_polygons_are_repaired_by_clipper_as_geos_repairs_small_ones(rng):
    (broken,) = placed([scribble(rng)], rng)
    # GEOS fills each hole by itself and Clipper2 all together, which differs if one crosses itself.
    assume(shapely.is_simple(shapely.get_rings(shapely.get_parts(broken))[1:]).all())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(repairing, "LARGE", 1)
        repaired = multipolygon(repair(shapes_of([broken])))
    assert repaired.is_valid
    expected = shapely.make_valid(broken, method="structure", keep_collapsed=False)
    assert repaired.symmetric_difference(expected, grid_size=1e-6).area < 0.01


@settings(seeded, max_examples=40)
@given(seeds)
def test_rings_that_touch_themselves_are_divided_and_no_vertex_moves(rng):
    drawn, meant = stairs(rng)
    shapes = shapes_of([drawn])
    assert all(fault.is_touch for fault in find_faults(shapes))
    repaired = multipolygon(repair(shapes))
    assert repaired.is_valid and repaired.equals(meant)


@settings(seeded, max_examples=30)
@given(seeds)
def test_covered_length_is_that_of_the_intersection(rng):
    bands = raster_bands(rng)
    road = LineString(np.column_stack([np.arange(-1, 11), rng.integers(-1, 11, 12)]))
    expected = 10 * road.intersection(shapely.union_all(bands)).length
    road, *bands = placed([road, *bands], rng)
    lines = shapes_of([road], kind=LINE).paths
    covered = covered_stretches(lines, (shapes_of([band]) for band in bands), around(lines.bounds))
    assert sum(stretch.end - stretch.start for stretch in covered) == pytest.approx(expected, abs=1e-3)


@settings(seeded, max_examples=30)
@given(seeds)
def test_filling_the_outline_of_an_area_gives_the_area_back(rng):
    area = raster_bands(rng)[0].union(raster_bands(rng)[0])
    filled = multipolygon(enclosed_polygons(shapes_of([area.boundary], kind=LINE)))
    assert filled.equals(area)


@settings(seeded, max_examples=20)
@given(seeds)
def test_the_features_that_reach_too_far_are_those_with_a_far_vertex(rng):
    area, *features = placed([box(2, 2, 6, 6), *(Polygon(ring(rng, 0, 8, 3)) for _ in range(30))], rng)
    features = shapely.segmentize([f for f in features if f.is_valid and f.area > 1], 1)
    tolerance = rng.uniform(5, 40)
    farthest = [area.distance(shapely.points(shapely.get_coordinates(f))).max() for f in features]
    found = reaches(shapes_of(features), area, tolerance)
    assert [feature for feature, _, _ in found] == np.flatnonzero(np.array(farthest) > tolerance).tolist()
    assert all(0 <= farthest[feature] - distance + 1e-6 < tolerance / 3 for feature, distance, _ in found)
