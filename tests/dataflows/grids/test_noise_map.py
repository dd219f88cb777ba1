"""A point source in the open: the level falls by 20 dB a decade of distance, so each band is a known ring."""

from itertools import combinations
from math import pi

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from dataflows.errors import UnreadableFile
from dataflows.grids import triangulation
from dataflows.grids.noise_map import NoiseMap
from dataflows.grids.receivers import Receivers

ORIGIN = np.array([4_800_000.0, 2_800_000.0])
RANGES = ["Lden5559", "Lden6064", "Lden6569", "Lden7074", "LdenGreaterThan75"]


def lattice(count, step=10.0, start=0.0):
    along = start + step * np.arange(count)
    return np.column_stack([axis.ravel() for axis in np.meshgrid(along, along)])


def receivers(points, levels):
    return Receivers(points + ORIGIN, np.array(levels, float).ravel())


def point_source(points):
    return receivers(points, 115 - 20 * np.log10(np.hypot(*points.T)))


def disc(level):
    return pi * 10 ** ((115 - level) / 10)


RINGS = [disc(low) - disc(low + 5) for low in (55, 60, 65, 70)] + [disc(75)]


def building(west, south, east, north):
    return shapely.box(*(ORIGIN + (west, south)), *(ORIGIN + (east, north)))


def exposed_m2(noise_map):
    return {area.band.code: round(area.km2 * 1e6) for area in noise_map.exposed_areas() if area.km2}


def test_the_bands_of_a_point_source_have_their_exact_areas(monkeypatch):
    monkeypatch.setattr(triangulation, "TILE_POINTS", 10_000)  # so that tiles must fit together
    noise_map = NoiseMap(point_source(lattice(210, start=-1045)), "Lden")

    contours = noise_map.contours()

    assert list(contours) == RANGES
    assert [band.area for band in contours.values()] == pytest.approx(RINGS, rel=0.002)
    assert [len(band.geoms) for band in contours.values()] == [1] * 5
    assert [area.km2 * 1e6 for area in noise_map.exposed_areas()] == pytest.approx(RINGS, rel=0.02)
    assert noise_map.exposed_areas()[0].km2_and_above == pytest.approx(pi, rel=0.001)


def test_isolines_are_circles_at_the_exact_level():
    lines = NoiseMap(point_source(lattice(106, 20, -1050)), "Lden").contours(isolines=True)

    assert list(lines) == ["Lden55", "Lden60", "Lden65", "Lden70", "Lden75"]
    assert lines["Lden55"].is_closed
    assert np.hypot(*(shapely.get_coordinates(lines["Lden55"]) - ORIGIN).T) == pytest.approx(1000, abs=0.2)


def test_scattered_receivers_give_contours_but_no_exposed_area():
    noise_map = NoiseMap(point_source(np.random.default_rng(1).uniform(-1100, 1100, (20_000, 2))), "Lden")

    assert [band.area for band in noise_map.contours().values()] == pytest.approx(RINGS, rel=0.02)
    assert noise_map.exposed_areas() is None


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([np.nan, 55, 59.99, 60, 62.5, 65, 70, 90]), min_size=32, max_size=32))
def test_any_levels_give_valid_bands_that_fill_the_grid_once(levels):
    points = lattice(6)
    corners = [0, 5, 30, 35]
    noise_map = NoiseMap(receivers(points, np.insert(levels, np.subtract(corners, range(4)), 60)), "Lden")

    bands = list(noise_map.contours().values())

    assert all(band.is_valid for band in bands)
    assert all(one.intersection(other).area == 0 for one, other in combinations(bands, 2))
    assert sum(band.area for band in bands) == pytest.approx(2500)
    assert all(line.is_closed for line in noise_map.contours(isolines=True).values())


def test_levels_are_rounded_down():
    for level, band in ((59.99, "Lden5559"), (60, "Lden6064")):
        noise_map = NoiseMap(receivers(lattice(3), [level] * 9), "Lden")
        assert (list(noise_map.contours()), exposed_m2(noise_map)) == ([band], {band: 900})


def test_the_land_between_two_mapped_areas_is_not_filled():
    points = np.vstack([lattice(3), lattice(3, start=5000)])

    assert NoiseMap(receivers(points, [57] * 18), "Lden").contours()["Lden5559"].area == pytest.approx(800)


@pytest.mark.parametrize("indoors", [20, np.nan, "left out"])
def test_a_building_is_ignored_by_contours_and_takes_the_quietest_level_nearby(indoors):
    points, levels = lattice(5), np.full(25, 67.0)
    levels[11] = 66  # in front of the building
    levels[0] = 65  # quieter, but not near
    if indoors == "left out":
        points, levels = np.delete(points, 12, axis=0), np.delete(levels, 12)
    else:
        levels[12] = indoors

    noise_map = NoiseMap(receivers(points, levels), "Lden", np.array([building(16, 16, 24, 24)]))

    assert {code: round(band.area) for code, band in noise_map.contours().items()} == {"Lden6569": 1600}
    assert exposed_m2(noise_map) == {"Lden6569": 2500}
    assert list(noise_map.assigned_levels[noise_map.surroundings.indoors]) == [66]


def test_a_building_that_is_hemmed_in_takes_its_neighbours_level():
    core = building(16, 16, 24, 24)
    buildings = np.array([core, building(6, 6, 34, 34).difference(core)])
    levels = np.where((abs(lattice(5) - 20) <= 10).all(axis=1), np.nan, 61)

    assert exposed_m2(NoiseMap(receivers(lattice(5), levels), "Lden", buildings)) == {"Lden6064": 2500}


def test_aircraft_noise_keeps_its_own_level_inside_buildings():
    grid = receivers(lattice(3), [57] * 4 + [62] + [57] * 4)

    noise_map = NoiseMap(grid, "Lden", np.array([building(6, 6, 14, 14)]), aircraft=True)

    assert exposed_m2(noise_map) == {"Lden5559": 800, "Lden6064": 100}


def test_each_point_of_a_variable_grid_stands_for_its_own_square():
    fine, medium, coarse = lattice(8, 10, 5), lattice(4, 20, 10) + (80, 0), lattice(2, 40, 20) + (0, 80)
    grid = receivers(np.vstack([fine, medium, coarse]), [57] * 64 + [62] * 16 + [67] * 4)

    assert exposed_m2(NoiseMap(grid, "Lden")) == {"Lden5559": 6400, "Lden6064": 6400, "Lden6569": 6400}


@pytest.mark.parametrize(
    ("matrix", "area"),
    [([[0.8, 0.6], [-0.6, 0.8]], 2500), ([[1, 0], [0, 2]], 5000)],
    ids=["rotated", "oblong"],
)
def test_other_regular_grids(matrix, area):
    assert exposed_m2(NoiseMap(receivers(lattice(5) @ matrix, [57] * 25), "Lden")) == {"Lden5559": area}


def test_receivers_on_one_line_are_refused():
    with pytest.raises(UnreadableFile, match="not on one line"):
        NoiseMap(receivers(lattice(5)[:5], [57] * 5), "Lden").contours()
