"""Each fast path is held to the verdict of GEOS, on shapes drawn so that they touch and coincide often."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shapely import LineString, MultiPolygon, Polygon, box

from dataflows.geometry import overlap
from dataflows.geometry.coverage import covered_stretches
from dataflows.geometry.edges import near_edges
from dataflows.geometry.isolines import enclosed_polygons
from dataflows.geometry.overlap import find_overlaps, join_overlaps, overlaps_within
from dataflows.geometry.reach import reaches
from dataflows.geometry.repair import multipolygon, repair
from dataflows.geometry.shapes import LINE, shapes_of
from dataflows.geometry.validity import find_faults
from dataflows.geometry.windows import areas_within, around, halves, meets

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
seeds = st.integers(0, 2**32).map(np.random.default_rng)
EUROPE = np.array([4_800_000.0, 3_100_000.0])


def placed(geometries, rng):
    """Ten times as large and in Europe. Half are turned, so that what coincided now only nearly does."""
    angle = rng.choice([0, rng.uniform(0, 6)])
    turn = 10 * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return shapely.transform(geometries, lambda xy: xy[:, :1] * turn[0] + xy[:, 1:] * turn[1] + EUROPE)


def ring(rng, low, high, size):
    x, y = rng.integers(low, high, 2)
    width, height = rng.integers(1, size + 1, 2)
    points = [
        [(x, y), (x + width, y), (x + width, y + height), (x, y + height)],
        [(x, y), (x + width, y + height), (x, y + 2 * height), (x - width, y + height)],
        rng.integers(0, size + 1, (3, 2)) + (x, y),
        rng.integers(0, size + 1, (5, 2)) + (x, y),
    ][rng.choice(4, p=[0.35, 0.3, 0.3, 0.05])]
    return points[:: rng.choice([1, -1])]


def scribble(rng):
    """A multipolygon on a small grid: its rings touch, nest, cross and split the interior by chance."""
    holes = [ring(rng, 0, 7, rng.choice([1, 2, 4])) for _ in range(rng.integers(4))]
    others = [Polygon(ring(rng, -2, 10, rng.choice([1, 1, 3]))) for _ in range(rng.integers(3))]
    return MultiPolygon([Polygon(box(0, 0, 8, 8).exterior, holes), *others])


def raster_bands(rng, size=9):
    """Valid bands of square cells: shared borders, corners that touch, and vertices on one side only."""
    cells = np.array([box(x, y, x + 1, y + 1) for x in range(size) for y in range(size)])
    band = rng.integers(4, size=len(cells))
    return [shapely.simplify(shapely.union_all(cells[band == n]), 0) for n in range(3)]


def spoiled_bands(rng):
    bands = raster_bands(rng)
    for _ in range(rng.integers(3)):
        chosen = rng.integers(len(bands))
        match rng.integers(5):
            case 0:  # a duplicate
                bands.append(bands[chosen])
            case 1:  # one inside another
                bands.append(shapely.buffer(bands[chosen], -0.2, join_style="mitre"))
            case 2:  # borders that nearly match
                shift = rng.normal(size=2) * 10.0 ** rng.integers(-11, -1)
                bands[chosen] = shapely.transform(bands[chosen], lambda xy, shift=shift: xy + shift)
            case 3:
                bands.append(shapely.convex_hull(Polygon(ring(rng, 0, 8, 4))).buffer(0))
            case 4:  # one round all others
                bands.append(box(-1, -1, 10, 10))
    bands = placed(shapely.get_parts(bands) if rng.integers(2) else bands, rng)
    return bands[shapely.is_valid(bands) & ~shapely.is_empty(bands)]


def quarters(shapes):
    return [quarter for half in halves(around(shapes.paths.bounds)) for quarter in halves(half)]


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


def assert_same_overlaps(found, features):
    areas = Counter()
    for patch in found:
        areas[patch.one, patch.other] += patch.area
        for feature in (patch.one, patch.other):
            assert features[feature].distance(shapely.Point(patch.place)) < 1e-6
    for a, b in combinations(range(len(features)), 2):
        common = shapely.area(shapely.get_parts(features[a].intersection(features[b], grid_size=1e-7)))
        slivers = common[common <= 1].sum()
        if abs(slivers - 1) > 1e-3 and (abs(common - 1) > 1e-3).all():
            # Slivers count together, and are dropped if together they are within the tolerance.
            assert common.sum() - min(slivers, 1) - 1e-3 <= areas[a, b] <= common.sum() + 1e-3
            assert bool(areas[a, b]) == (common.sum() > 1)


@settings(seeded, max_examples=50)
@given(seeds)
def test_overlaps_are_those_of_pairwise_intersection(rng):
    features = spoiled_bands(rng)
    assert_same_overlaps(find_overlaps(shapes_of(features)), features)


@settings(seeded, max_examples=25)
@given(seeds)
def test_overlaps_are_the_same_however_the_area_is_cut_up(rng):
    features = spoiled_bands(rng)
    shapes = shapes_of(features)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overlap, "OVERLAY_VERTICES", 60)
        pieces = [
            piece
            for window in quarters(shapes)
            for piece in overlaps_within(
                shapes.select(meets(shapes.paths.bounds[shapes.shells], window)), window
            )
        ]
    assert_same_overlaps(join_overlaps(pieces), features)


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


@settings(seeded, max_examples=30)
@given(seeds)
def test_invalid_polygons_overlap_as_their_repairs_do(rng):
    broken = placed([scribble(rng), shapely.affinity.translate(scribble(rng), 3.3, 2.1)], rng)
    found = find_overlaps(repair(shapes_of(broken)))
    assert_same_overlaps(found, shapely.make_valid(broken, method="structure", keep_collapsed=False))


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
