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
