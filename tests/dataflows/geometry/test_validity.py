"""The classic cases by name, each with the reason that GEOS gives."""

import struct

import pytest
import shapely
from shapely import MultiPolygon, Polygon, box

from dataflows.geometry.repair import multipolygon, repair
from dataflows.geometry.shapes import read_shapes, shapes_of
from dataflows.geometry.validity import find_faults

SQUARE = box(0, 0, 10, 10)


def holed(*holes):
    return Polygon(SQUARE.exterior, [getattr(hole, "exterior", hole) for hole in holes])


CASES = {
    "a hole touches the shell once": holed([(0, 5), (4, 4), (4, 6)]),
    "holes touch at a corner": holed(box(1, 1, 3, 3), box(3, 3, 5, 5)),
    "three holes meet in a point": holed(
        *([(5, 5), a, b] for a, b in [((1, 4), (1, 6)), ((9, 4), (9, 6)), ((4, 9), (6, 9))])
    ),
    "polygons touch at a corner": MultiPolygon([SQUARE, box(10, 10, 12, 12)]),
    "an island touches its lake all round": MultiPolygon(
        [holed(box(2, 2, 8, 8)), Polygon([(2, 5), (5, 2), (8, 5), (5, 8)])]
    ),
    "a point is repeated": Polygon([(0, 0), (5, 0), (5, 0), (5, 5)]),
    "a ring touches itself": Polygon([(0, 0), (10, 0), (10, 10), (5, 0), (0, 10)]),
    "a ring crosses itself": Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]),
    "a spike": Polygon([(0, 0), (10, 0), (15, 0), (5, 0), (5, 5)]),
    "a flat triangle": Polygon([(0, 0), (1, 1), (2, 2)]),
    "a hole crosses the shell at vertices": holed([(0, 4), (2, 5), (0, 6), (-2, 5)]),
    "a hole outside its shell": holed(box(20, 0, 21, 1)),
    "a hole in a neighbour": MultiPolygon([holed(box(21, 1, 22, 2)), box(20, 0, 30, 10)]),
    "nested holes": holed(box(1, 1, 9, 9), box(4, 4, 5, 5)),
    "nested shells": MultiPolygon([SQUARE, box(4, 4, 5, 5)]),
    "a polygon twice": MultiPolygon([SQUARE, SQUARE]),
    "polygons share an edge": MultiPolygon([SQUARE, box(10, 0, 20, 10)]),
    "a hole splits the interior": holed([(0, 5), (5, 4), (10, 5), (5, 6)]),
    "a chain of holes splits it": holed([(0, 5), (3, 4), (5, 5)], [(5, 5), (7, 6), (10, 5)]),
}


@pytest.mark.parametrize("geometry", CASES.values(), ids=CASES)
def test_the_reason_is_that_of_geos_and_repair_removes_it(geometry):
    shapes, reason = shapes_of([geometry]), shapely.is_valid_reason(geometry).partition("[")[0]
    reasons = {fault.reason for fault in find_faults(shapes)}
    assert reason in reasons if reasons else reason == "Valid Geometry"
    assert multipolygon(repair(shapes)).is_valid


def test_rings_that_run_along_each_other_are_one_spot():
    tiles = shapely.segmentize(MultiPolygon([SQUARE, box(10, 0, 20, 10)]), 0.1)
    assert len(find_faults(shapes_of([tiles]))) <= 2


def test_a_ring_that_geos_would_refuse_to_read_is_reported_and_closed():
    open_square = struct.pack("<BIII8d", 1, 3, 1, 4, 0, 0, 10, 0, 10, 10, 0, 10)
    shapes = read_shapes([(7, open_square)])
    assert [(fault.feature, fault.reason) for fault in find_faults(shapes)] == [(7, "Ring is not closed")]
    assert multipolygon(repair(shapes)).equals(SQUARE)
