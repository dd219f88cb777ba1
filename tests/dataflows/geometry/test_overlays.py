"""Overlaps, and their repair, are held to GEOS however the area is cut into windows and strips."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import given, settings
from shapely import box

from dataflows.geometry import overlay
from dataflows.geometry.overlap import polygon_overlaps
from dataflows.geometry.patches import OverlapKind, join_overlaps
from dataflows.geometry.repair import multipolygon, repair
from dataflows.geometry.resolving import cut_to, rejoined, without_overlaps
from dataflows.geometry.shapes import combine, shapes_of
from dataflows.geometry.windows import around, meets
from tests.support.scribbles import EUROPE, placed, quarters, scribble, seeded, seeds, spoiled_bands

ROUNDING = 0.05  # square metres: a kilometre of border, moved by the overlay's grid of 0.03 mm


@pytest.fixture(autouse=True)
def narrow_strips(monkeypatch):
    monkeypatch.setattr(overlay, "SAMPLED", 1)
    monkeypatch.setattr(overlay, "STRIP_VERTICES", 60)
    monkeypatch.setattr(overlay, "WORTH_SHORTENING", 5)


def windows_of(shapes, cut):
    return quarters(shapes) if cut else [around(shapes.paths.bounds)]


def measured(bands, cut):
    """Measure bands, given loudest first, as the windows of a table do."""
    windows = windows_of(combine(list(bands.values())), cut)
    return [
        polygon_overlaps({name: s.select(meets(s.bounds, w)) for name, s in bands.items()}, w)
        for w in windows
    ]


def union(geometries):
    return shapely.union_all(geometries, grid_size=1e-7)


def in_bands(features, rng):
    """Share the features out among three bands."""
    band = rng.integers(3, size=len(features))
    return {str(n): np.flatnonzero(band == n) for n in range(3) if (band == n).any()}


def assert_same_overlaps(features, rows, cut, shapes=shapes_of):
    results = measured({name: shapes(own) for name, own in rows.items()}, cut)
    twice, covered = sum((Counter(each.twice) for each in results), Counter()), {}
    for name, own in rows.items():
        seen = shapely.difference(union(features[own]), union(list(covered.values())), grid_size=1e-7)
        assert twice[name] == pytest.approx(shapely.area(features[own]).sum() - seen.area, abs=0.5)
        covered[name] = union(features[own])
    stacked = {stack.band for each in results for stack in each.stacks}
    found = Counter()
    for overlap in join_overlaps(each.found for each in results):
        found[overlap.louder, overlap.quieter] += overlap.area
        if overlap.kind == OverlapKind.PATCH:
            assert shapely.distance(features[list(overlap.rows)], shapely.Point(overlap.place)).max() < 1e-3
    for louder, quieter in combinations(rows, 2):
        if quieter not in stacked:
            common = shapely.intersection(covered[louder], covered[quieter], grid_size=1e-7).area
            # Slivers of up to a square metre in all, and those under a millimetre wide, are let pass.
            assert common - 1.5 <= found[louder, quieter] <= common + ROUNDING


@pytest.mark.parametrize("cut", [False, True])
@settings(seeded, max_examples=40)
@given(rng=seeds)
def test_overlaps_are_those_of_pairwise_intersection(cut, rng):
    features = spoiled_bands(rng)
    assert_same_overlaps(features, in_bands(features, rng), cut, lambda own: shapes_of(features[own], own))


@settings(seeded, max_examples=30)
@given(seeds)
def test_invalid_polygons_overlap_as_their_repairs_do(rng):
    broken = placed([scribble(rng), shapely.affinity.translate(scribble(rng), 3.3, 2.1)], rng)
    mended = shapely.make_valid(broken, method="structure", keep_collapsed=False)
    rows = {"louder": [0], "quieter": [1]}
    assert_same_overlaps(mended, rows, False, lambda own: repair(shapes_of(broken[own], own)))


@pytest.mark.parametrize("cut", [False, True])
@settings(seeded, max_examples=25)
@given(rng=seeds)
def test_a_patch_is_a_sliver_exactly_if_no_circle_of_two_metres_fits_in_it(cut, rng):
    track = shapely.LineString(rng.normal(0, 12, (4, 2)) + EUROPE)
    patch = track.buffer(rng.uniform(0.3, 1.2), quad_segs=2)
    radius = shapely.maximum_inscribed_circle(patch, 0.001).length
    (found,) = join_overlaps(
        each.found
        for each in measured({"a": shapes_of([patch]), "b": shapes_of([patch.buffer(3)], [1])}, cut)
    )
    assert (found.patches, found.area) == (1, pytest.approx(patch.area, abs=ROUNDING))
    assert shapely.from_wkb(found.outline).symmetric_difference(patch).area < ROUNDING
    if not 1 < radius < 1.02:
        assert found.kind == (OverlapKind.PATCH if radius > 1 else OverlapKind.SLIVER)


def resolved(shapes, cut):
    windows, rows, pieces, lost = windows_of(shapes, cut), set(shapes.features.tolist()), [], set()
    for window in windows:
        left, losers = without_overlaps([shapes.select(meets(shapes.bounds, window))], rows, window)
        pieces.append(left)
        lost |= losers
    return rejoined(combine(pieces), windows), lost


@pytest.mark.parametrize("cut", [False, True])
@settings(seeded, max_examples=40)
@given(rng=seeds)
def test_each_feature_keeps_what_no_earlier_one_covers(cut, rng):
    features = spoiled_bands(rng)
    left, lost = resolved(shapes_of(features), cut)
    for row, feature in enumerate(features):
        kept = multipolygon(left.select(left.features == row))
        expected = shapely.difference(feature, union(features[:row]), grid_size=1e-7)
        assert kept.is_valid
        assert union(kept).symmetric_difference(union(expected).buffer(0)).area < ROUNDING
        if not 1e-6 < feature.area - expected.area < 0.5:
            assert (row in lost) == (feature.area - expected.area >= 0.5)
    again = measured({"all": left}, cut=False)
    assert not join_overlaps(each.found for each in again)


@settings(seeded, max_examples=25)
@given(seeds)
def test_cutting_into_windows_and_joining_again_leaves_no_trace(rng):
    blobs = shapely.buffer(shapely.points(rng.uniform(0, 100, (30, 2)) + EUROPE), rng.uniform(4, 14, 30))
    area = shapely.multipolygons(shapely.get_parts(shapely.union_all(blobs)))
    shapes = shapes_of([area])
    windows = quarters(shapes)
    joined = multipolygon(rejoined(combine([cut_to(shapes, window) for window in windows]), windows))
    assert joined.normalize().equals_exact(area.normalize(), 0)


def squares(*sides, at=(0, 0)):
    x, y = EUROPE + at
    return [box(x - side, y - side, x + side, y + side) for side in sides]


def stacks_and_overlaps(bands):
    rows = iter(range(1, 1000))
    shapes = {name: shapes_of(own, [next(rows) for _ in own]) for name, own in bands.items()}
    (result,) = measured(shapes, cut=False)
    overlaps = join_overlaps([result.found])
    return {s.band: round(s.area) for s in result.stacks}, [
        (o.louder, o.quieter, round(o.area)) for o in overlaps
    ]


def test_one_town_can_be_stacked_while_another_has_a_real_overlap():
    top, middle, outer = squares(100, 200, 300)
    core, ring, rim = squares(100, 200, 300, at=(5000, 0))
    bands = {
        "65": [top, core],
        "60": [middle, ring.difference(core)],
        "55": [outer, rim.difference(ring), *squares(10, at=(5000, 150))],
    }
    assert stacks_and_overlaps(bands) == ({"60": 40_000, "55": 160_000}, [("60", "55", 400)])


def test_one_band_alone_is_stacked_only_if_it_covers_many_patches():
    def town(islands):
        return {"60": [squares(10, at=(50 * n, 0))[0] for n in range(islands)], "55": squares(900)}

    assert stacks_and_overlaps(town(2)) == ({}, [("60", "55", 400)] * 2)
    assert stacks_and_overlaps(town(11)) == ({"55": 4400}, [])
