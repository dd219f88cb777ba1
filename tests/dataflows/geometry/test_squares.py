"""Areas by square, against GEOS, and the order of bands along transects."""

import numpy as np
import pytest
import shapely
from shapely import Point, box

from dataflows.geometry.shapes import shapes_of
from dataflows.geometry.squares import TooVast, areas_in_squares, outlines, patches, square_at
from dataflows.geometry.transects import borders, other_order

EVERYWHERE = (-1e8, -1e8, 1e8, 1e8)
RISING = [55, 60, 65, 70, 75]


@pytest.mark.parametrize("corner", [(4_700_000, 2_750_000), (-2_800_123, -900_045), (0, 0)])
@pytest.mark.parametrize("seed", range(4))
def test_each_square_has_the_area_that_clipping_gives(seed, corner):
    rng = np.random.default_rng(seed)
    discs = shapely.buffer(
        shapely.points(rng.uniform(-4000, 4000, (24, 2))), rng.uniform(20, 1800, 24), quad_segs=3
    )
    area = shapely.union_all([*discs[:16], box(-500, 0, 1500, 2000)]) - shapely.union_all(discs[16:])
    area = shapely.transform(shapely.reverse(area) if seed % 2 else area, lambda xy: xy + corner)
    for window in (EVERYWHERE, tuple(np.tile(corner, 2) + (-1234.5, -2000, 2100.1, 999))):
        squares, areas = areas_in_squares(shapes_of([area]), window)
        inside = area & box(*window)
        assert areas == pytest.approx(shapely.area(outlines(squares) & inside), abs=0.01)
        assert areas.sum() == pytest.approx(inside.area)


@pytest.mark.parametrize("side", [2e6, 1e11])
def test_a_continent_is_not_gone_through(side):
    with pytest.raises(TooVast):
        areas_in_squares(shapes_of([box(0, 0, side, side)]), (-1e12, -1e12, 1e12, 1e12))


def test_squares_that_touch_at_a_corner_are_one_patch():
    squares = square_at(500.0 * np.array([(0, 0), (1, -1), (2, 0), (4, 0), (5, 1), (40, 0)]).T)
    assert [patch.tolist() for patch in patches(squares)] == [[0, 1, 2], [3, 4], [5]]
    assert [patch.tolist() for patch in patches(squares, 10)] == [[0, 1, 2, 3, 4], [5]]


def rings():
    discs = [Point(0, 0).buffer(radius) for radius in (3000, 1900, 1200, 700, 400)]
    return [outer - inner for outer, inner in zip(discs, [*discs[1:], shapely.Polygon()], strict=True)]


def tiled(band):
    return band & np.array(
        [box(x, y, x + 600, y + 600) for x in range(-3000, 3000, 600) for y in range(-3000, 3000, 600)]
    )


def built_up(band):
    houses = [box(x, y, x + 60, y + 60) for x in range(-3000, 3000, 150) for y in range(-3000, 3000, 150)]
    return [band - shapely.MultiPolygon(houses)]


FORMS = {
    "whole": lambda band: [band],
    "tiled": tiled,
    "clipped": lambda band: [band & box(100, -900, 4000, 4000)],
    "with gaps": lambda band: [band.buffer(-0.2)],
    "overlapping": lambda band: [band.buffer(0.2)],
    "built up": built_up,
}


def order_of(levels, bands):
    _, lower, higher = borders(dict(zip(levels, map(shapes_of, bands), strict=True)), EVERYWHERE)
    pairs = list(zip(lower.tolist(), higher.tolist(), strict=True))
    return other_order({pair: pairs.count(pair) for pair in set(pairs)})


@pytest.mark.parametrize("form", FORMS)
def test_rising_bands_pass_and_reversed_ones_do_not(form):
    bands = [FORMS[form](band) for band in rings()]
    assert order_of(RISING, bands) is None
    assert order_of(RISING[::-1], bands) == RISING[::-1]


@pytest.mark.parametrize(
    "levels", [[60, 55, 65, 70, 75], [55, 70, 65, 60, 75], [55, 60, 65, 75, 70], [75, 55, 60, 65, 70]]
)
def test_the_order_is_told_when_some_bands_are_out_of_place(levels):
    assert order_of(levels, [tiled(band) for band in rings()]) == levels


@pytest.mark.parametrize("left_out", range(5))
def test_a_missing_band_is_no_disorder(left_out):
    levels, bands = list(RISING), [[band] for band in rings()]
    del levels[left_out], bands[left_out]
    assert order_of(levels, bands) is None


def test_a_few_borders_prove_nothing():
    assert other_order({(0, 60): 9, (55, 60): 9}) is None
    assert other_order({(0, 60): 10, (55, 60): 9}) == [60, 55]
    assert other_order({(0, 60): 100, (0, 55): 26, (55, 60): 90}) is None
    assert other_order({}) is None
