"""The quick test of one place agrees with the polygons that the checks measure."""

import numpy as np
import pytest
import shapely

from dataflows.geometry.isolines import enclosed_area, enclosed_polygons, encloses
from dataflows.geometry.shapes import LINE, shapes_of


def ring(west, south, east, north):
    return shapely.LineString(shapely.box(west, south, east, north).exterior)


@pytest.mark.parametrize(
    ("lines", "area"),
    [
        ([ring(0, 0, 10, 10), ring(2, 2, 8, 8), ring(4, 4, 6, 6)], 68),
        ([ring(0, 0, 10, 10), ring(0, 0, 10, 10)], 100),
        ([shapely.LineString([(0, 0), (10, 10), (10, 0), (0, 10), (0, 0)])], 50),
        ([shapely.LineString([(0, 0), (10, 0), (10, 10), (0, 10)])], 100),
        ([shapely.LineString([(0, 0), (10, 0)])], 0),
        ([], 0),
    ],
    ids=["a peak on an island", "drawn twice", "a bow tie", "open", "straight", "none"],
)
def test_a_place_is_enclosed_where_the_area_is(lines, area):
    shapes = shapes_of(lines, kind=LINE)
    polygons = shapely.union_all(enclosed_polygons(shapes).polygons())
    places = [(x, y) for x in np.arange(-0.7, 12, 2) for y in np.arange(-0.9, 12, 2)]

    assert enclosed_area(shapes) == pytest.approx(area)
    assert [encloses(shapes, place) for place in places] == [
        shapely.intersects_xy(polygons, *place) for place in places
    ]


@pytest.mark.parametrize("offset", [0.01, -0.01])
def test_a_ring_and_its_rounded_copy_count_once(offset):
    disc = shapely.Point(0, 0).buffer(100)
    copies = [
        disc.exterior,
        disc.buffer(offset, join_style="mitre").exterior,
        shapely.set_precision(disc, 0.01).exterior,
    ]
    assert enclosed_area(shapes_of(copies, kind=LINE)) == pytest.approx(disc.area)


@pytest.mark.parametrize(
    "copy_of",
    [
        lambda line: shapely.transform(line, lambda xy: xy + (0.3, 0.2)),
        lambda line: shapely.transform(line, np.round),
        lambda line: line.simplify(0.5),
    ],
    ids=["shifted", "rounded to metres", "simplified"],
)
def test_near_copies_of_a_ring_and_its_island_count_once(copy_of):
    area = shapely.Point(0, 0).buffer(100).difference(shapely.Point(20, 0).buffer(30))
    lines = list(shapely.get_rings(area))
    assert enclosed_area(shapes_of([*lines, *map(copy_of, lines)], kind=LINE)) == pytest.approx(area.area)


def test_two_halves_of_a_square_are_no_copies():
    halves = (
        shapely.Polygon([(0, 0), (50, 0), (90, 0), (90, 90)]),
        shapely.Polygon([(0, 0), (90, 90), (0, 90)]),
    )
    assert enclosed_area(shapes_of([half.exterior for half in halves], kind=LINE)) == pytest.approx(8100)
