"""Seeded polygons whose rings touch, nearly touch or just cross, anywhere and in any CRS."""

import numpy as np
import shapely

# EPSG code -> a place, and the metres in a unit. Krovak (2065) is a mirror image of the others.
SYSTEMS = {
    2154: ((420_000, 6_420_000), 1),
    2180: ((360_000, 330_000), 1),
    2065: ((1_100_000, 700_000), 1),
    3857: ((2_800_000, 11_000_000), 1),
    4326: ((-0.25, 51.5), 2**17),
    4258: ((25, 69), 2**17),
}
EUROPE = (4_794_000, 2_808_000), 1
MISSES = [0, 0, 0, 1e-10, 1e-9, 1e-7, 1e-5, 1e-3, 0.004, 0.1, -1e-9, -1e-6, -1e-3]  # metres
SIDES = [8, 64, 1024, 8192, 32768]  # metres


def touching(seed, count, place, unit):
    """Shapes with a tip on an edge, or short of it, or beyond it. Some are valid and some are not."""
    random = np.random.default_rng(seed)
    return [_shape(random, place, unit) for _ in range(count)]


def _shape(random, place, unit):
    side = random.choice(SIDES)
    miss, other = random.choice(MISSES, 2) / side
    at = random.choice([0.25, 0.5, random.uniform(0.2, 0.7)])
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    hole = [(at, miss), (at + 0.125, 0.25), (at - 0.125, 0.25)]
    kinds = [
        shapely.Polygon(square, [hole]),
        shapely.Polygon(square, [hole, [(other, 0.5), (0.25, 0.5), (0.25, 0.75)]]),
        shapely.Polygon(square, [[(at, miss), (at + 0.25, other), (at, 0.5)]]),
        shapely.Polygon([(0, 0), (1, 0), (1, 1), (at, miss), (0, 1)]),
        shapely.Polygon([(0, 0), (1, 0), (at, abs(miss) + 1e-6 / side)]),
        shapely.MultiPolygon([shapely.Polygon(square), shapely.Polygon([(x, -y) for x, y in hole])]),
        shapely.MultiPolygon([shapely.Polygon(square), shapely.box(at, -0.5, at + 0.25, -miss)]),
    ]
    angle = random.uniform(0, 7)
    cos, sin = [(1, 0), (0, -1), (1, 1), (np.cos(angle), np.sin(angle))][random.integers(4)]
    turn = np.array([[cos, sin], [-sin, cos]]) * side
    shift = random.integers(-50_000, 50_000, 2)
    return shapely.transform(
        kinds[random.integers(len(kinds))], lambda xy: (xy @ turn + shift) / unit + place
    )


def valid_in_europe(seed, count):
    return [shape for shape in touching(seed, count, *EUROPE) if shape.is_valid]
