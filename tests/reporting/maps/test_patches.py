"""Which extents of findings a view of the map is sent."""

import math

import pytest
import shapely
from shapely.geometry import shape

from reporting.maps import patches
from tests.support.contour_maps import AIRPORT, square
from tests.support.placed_findings import add_group, case_of
from validation.models import Finding

X, Y = AIRPORT
VIEW = (X - 1000, Y - 1000, X + 1000, Y + 1000)


@pytest.fixture
def seen(empty_run):
    """`seen(extents, resolution)` gives the parts that are sent of each extent."""

    def visible(extents, resolution, code="contours-overlap", box=VIEW):
        group = add_group(empty_run, code, [case_of(extent) for extent in extents])
        found = patches.visible_patches(Finding.objects.filter(group=group), box, resolution)
        return [[shape(part) for part in found.get(each.pk, [])] for each in group.findings.all()]

    return visible


def test_a_patch_is_sent_once_it_is_in_view_and_large_enough(seen):
    large, small, elsewhere = square(AIRPORT, 300), square(AIRPORT, 30), square((X + 5000, Y), 300)
    around = square(AIRPORT, 9000) - square(AIRPORT, 8000)

    assert seen([large, small, elsewhere, around], 10) == [[large], [], [], []]
    assert seen([large, small], 1) == [[large], [small]]
    assert seen([square(AIRPORT, 9000)], 1) == [[square(AIRPORT, 9000)]]


def test_the_parts_of_an_extent_are_judged_one_by_one(seen):
    long, short = shapely.box(X, Y, X + 200, Y + 1), shapely.box(X, Y + 500, X + 5, Y + 501)
    spots = shapely.MultiPoint([(X, Y), (X + 40, Y), (X + 5000, Y)])

    assert seen([shapely.MultiPolygon([short, long]), spots], 2) == [[long], list(spots.geoms)[:2]]
    assert seen([spots], 1000) == [[]]


def test_an_area_that_only_surrounds_a_finding_is_not_sent(seen):
    stretch = shapely.LineString([(X, Y), (X + 100, Y)])
    assert seen([square(AIRPORT, 300), stretch], 1, "source-not-covered") == [[], [stretch]]


@pytest.mark.parametrize("resolution", [0.1, 1.7, 40])
def test_a_patch_is_true_to_half_a_pixel(seen, resolution):
    disc = shapely.Point(X + 0.123, Y).buffer(700, quad_segs=500)
    [[sent]] = seen([disc], resolution)
    assert shapely.hausdorff_distance(sent, disc) <= resolution / 2 and len(sent.exterior.coords) < 600


def test_an_answer_is_bounded_and_keeps_the_largest(seen, monkeypatch):
    monkeypatch.setattr(patches, "MOST_VERTICES", 12)
    squares = [square(AIRPORT, side) for side in (100, 300, 50, 200)]
    assert seen(squares, 1) == [[], [squares[1]], [], [squares[3]]]


def test_odd_shapes_do_not_stop_the_others(seen):
    bow_tie = shapely.Polygon([(X, Y), (X + 50, Y + 50), (X + 50, Y), (X, Y + 50)])
    endless = shapely.LineString([(X, Y), (math.inf, Y)])
    assert seen([bow_tie, endless], 1) == [[bow_tie], []]
