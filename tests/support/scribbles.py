"""Seeded shapes that are drawn so that they touch and coincide often."""

from itertools import pairwise

import numpy as np
import shapely
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from shapely import MultiPolygon, Polygon, box

from dataflows.geometry.windows import around, halves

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


def stairs(rng, size=8):
    """Cells outlined as a raster tool does, which goes round those that touch at a corner in one ring.

    Return that, and the valid area that it means.
    """
    cells = {(x, y) for x in range(size) for y in range(size) if rng.random() < 0.55}
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    edges = {((x + a, y + b), (x + c, y + d)) for x, y in cells for (a, b), (c, d) in pairwise(corners)}
    edges -= {edge[::-1] for edge in edges}
    outlines = []
    while edges:
        points = list(min(edges))
        first = tuple(points)
        while True:
            (x0, y0), (x, y) = points[-2:]
            dx, dy = x - x0, y - y0
            turns = (((x, y), (x + u, y + v)) for u, v in ((dy, -dx), (dx, dy), (-dy, dx)))
            edges.remove(edge := next(turn for turn in turns if turn in edges))
            if edge == first:
                break
            points.append(edge[1])
        outlines.append(shapely.LinearRing(points))
    shells = sorted((Polygon(ring) for ring in outlines if is_anticlockwise(ring)), key=shapely.area)
    holes = {shell: [] for shell in shells}
    for hole in (ring for ring in outlines if not is_anticlockwise(ring)):
        holes[next(s for s in shells if shapely.make_valid(s).covers(Polygon(hole)))].append(hole)
    drawn = MultiPolygon([Polygon(shell.exterior, own) for shell, own in holes.items()])
    return drawn, shapely.union_all([box(x, y, x + 1, y + 1) for x, y in cells])


def is_anticlockwise(outline):
    x, y = np.array(outline.coords).T
    return (x[:-1] * y[1:] - x[1:] * y[:-1]).sum() > 0
