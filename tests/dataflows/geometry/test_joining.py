"""The pieces of isolines join to the rings that they were cut from."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString, box
from shapely.ops import substring

from dataflows.geometry import joined_rings
from dataflows.geometry.isolines import enclosed_area, enclosed_polygons, encloses
from dataflows.geometry.joined_rings import JoinedRings
from dataflows.geometry.joining import CLOSING_GAP, EndPairing
from dataflows.geometry.pieces import line_keys, open_pieces
from dataflows.geometry.shapes import LINE, shapes_of
from tests.support.isolines import in_pieces, raster_area, shuffled
from tests.support.spatial import here

SEEDS = range(15)


def lines_of(pieces):
    return shapes_of([here(shapely.LineString(piece)) for piece in pieces], kind=LINE)


def gaps_of(pieces):
    gaps = JoinedRings.of(open_pieces(lines_of(pieces))).gaps
    return sorted(gaps[gaps > CLOSING_GAP].round(3).tolist())


def misplaced_area(pieces, area):
    polygons = enclosed_polygons(lines_of(pieces)).polygons()
    assert shapely.is_valid(polygons).all()
    union = shapely.union_all(polygons)
    return union.symmetric_difference(here(area)).area + shapely.area(polygons).sum() - union.area


@pytest.mark.parametrize("vast", [joined_rings.VAST_RING, 12])
@pytest.mark.parametrize("seed", SEEDS)
def test_pieces_give_their_gaps_and_their_area_back(seed, vast, monkeypatch):
    monkeypatch.setattr(joined_rings, "VAST_RING", vast)
    rng = np.random.default_rng(seed)
    area = raster_area(rng)
    pieces, gaps = in_pieces(area, rng, copies=3)
    points = shapely.points(rng.uniform(0, 800, (5, 2)))

    assert gaps_of(pieces) == [gap for gap in gaps if gap > CLOSING_GAP]
    assert misplaced_area(pieces, area) < 1e-3
    lines = lines_of(pieces)
    assert [encloses(lines, point.coords[0]) for point in here(points)] == area.contains(points).tolist()


@pytest.mark.parametrize("jitter", [0, 0.02])
@pytest.mark.parametrize("seed", SEEDS)
def test_rings_that_touch_join_without_crossing(seed, jitter):
    rng = np.random.default_rng(seed)
    area = raster_area(rng)
    rings = shapely.get_rings(shapely.get_parts(area))
    edges = [np.array(edge) for ring in rings for edge in pairwise(ring.coords)]
    pieces = shuffled([LineString(edge + rng.uniform(-jitter, jitter, (2, 2))) for edge in edges], rng)

    assert gaps_of(pieces) == []
    assert misplaced_area(pieces, area) <= area.length * jitter + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_rings_do_not_cross_where_they_touch_and_have_gaps(seed):
    rng = np.random.default_rng(seed)
    area = raster_area(rng)
    rings = shapely.get_rings(shapely.get_parts(area))
    edges = [LineString(edge) for ring in rings for edge in pairwise(ring.coords)]
    pieces = [substring(edge, rng.choice([0, 0, 0.2, 0.9]), edge.length) for edge in edges]

    assert misplaced_area(shuffled(pieces, rng), area) < 10


@pytest.mark.parametrize("seed", range(5))
def test_ends_are_paired_as_by_comparing_all_with_all(seed):
    rng = np.random.default_rng(seed)
    ends = rng.normal(size=(60, 2)) * 10 ** rng.uniform(-2, 3, (60, 1))
    pieces = [[ends[n], (9e5, n), ends[n + 1]] for n in range(0, 60, 2)]
    loose, expected = set(range(60)), {}
    for _, *pair in sorted((np.hypot(*ends[a] - ends[b]), a, b) for a, b in combinations(range(60), 2)):
        if loose.issuperset(pair):
            loose.difference_update(pair)
            expected.update([pair, pair[::-1]])
    pairing = EndPairing(open_pieces(lines_of(pieces)))
    pairing.pair_nearest()

    assert pairing.partners.tolist() == [expected[end] for end in range(60)]


OPEN_IN_THE_SOUTH = [(52, 0), (100, 0), (100, 100), (0, 100), (0, 0), (50, 0)]


@pytest.mark.parametrize(
    ("pieces", "gaps", "area"),
    [
        ([OPEN_IN_THE_SOUTH, [(50.9, 0), (51.1, 0)]], [0.9, 0.9], 10_000),
        ([OPEN_IN_THE_SOUTH, [(50.8, 0), (50.85, 0)], [(51, 0), (51.2, 0)]], [0.15, 0.8, 0.8], 10_000),
        ([OPEN_IN_THE_SOUTH, *([(x / 20, 0), ((x + 1) / 20, 0)] for x in range(1000, 1040))], [], 10_000),
        ([OPEN_IN_THE_SOUTH, [(500, 0), (501, 0)], [(900, 0), (903, 0)]], [1, 2, 3], 10_000),
        ([[(0, 0), (3000, 0)], [(0, 200), (3000, 200)]], [200, 200], 600_000),
        ([[(0, 0.1), (0, 50), (50, 50), (50, 0), (0, 0)]], [], 2500),
        (
            [
                [(0, 0), (-10, 0), (-10, 10), (0, 10)],
                [(0, 0), (20, 0), (20, 10), (0, 10)],
                [(0, 0), (0, 10)],
                [(0, 10), (0, 0)],
            ],
            [],
            300,
        ),
        (2 * [[(0, 0), (10, 0), (10, 10)], [(0, 0), (0, 10), (10, 10)]], [], 100),
    ],
    ids=[
        "a piece shorter than the gaps",
        "two such pieces",
        "pieces shorter than the tolerance",
        "stray pieces",
        "lines that end at the edge of the map",
        "a gap of just the tolerance",
        "two rings share a border",
        "every piece twice",
    ],
)
def test_awkward_pieces(pieces, gaps, area):
    assert gaps_of(pieces) == gaps
    assert enclosed_area(lines_of(pieces)) == pytest.approx(area)


def test_only_copies_share_a_key():
    ring = box(0, 0, 10, 10).exterior.coords[:]
    copies = [ring, ring[::-1], ring[2:] + ring[1:3]]
    others = [ring[:-1], ring[1:], box(0, 0, 10, 10.001).exterior, [(0, 1), (2, 3)], [(1, 0), (3, 2)]]

    assert len(set(line_keys(lines_of(copies).paths))) == 1
    assert len(set(line_keys(lines_of([ring, *others]).paths))) == 1 + len(others)
