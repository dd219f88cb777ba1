"""Isolines in pieces, as GIS tools leave them."""

from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import substring


def raster_area(rng, size=8, cell=100):
    """An area of square cells, whose rings have islands and touch at corners."""
    cells = [shapely.box(x, y, x + 1, y + 1) for x in range(size) for y in range(size) if rng.random() < 0.6]
    return shapely.transform(shapely.union_all(cells), lambda xy: xy * cell)


def cut(ring, rng, gaps):
    """Cut a ring into pieces, with these gaps in the middle of its edges. A negative gap is an overshoot."""
    corners = shapely.get_coordinates(ring)
    lengths = np.hypot(*np.diff(corners, axis=0).T)
    middles = np.cumsum(lengths) - lengths / 2
    cuts = list(zip(np.sort(rng.choice(middles, len(gaps), replace=False)), gaps, strict=True))
    twice = shapely.LineString([*corners, *corners[1:]])
    cuts.append((cuts[0][0] + ring.length, gaps[0]))
    return [substring(twice, start + gap, end) for (start, gap), (end, _) in pairwise(cuts)]


def shuffled(pieces, rng, copies=0):
    """Put the pieces in any order and direction, some of them twice."""
    pieces = [*pieces, *(pieces[number] for number in rng.integers(len(pieces), size=copies))]
    return [pieces[n].reverse() if rng.random() < 0.5 else pieces[n] for n in rng.permutation(len(pieces))]


def in_pieces(area, rng, widths=(0, 0.05, 0.3, 0.5, -0.4, 7), copies=0):
    """Return the outline of an area in pieces, and the gaps between them."""
    pieces, gaps = [], []
    for ring in shapely.get_rings(shapely.get_parts(area)):
        own = rng.choice(widths, rng.integers(5)).tolist()
        pieces += cut(ring, rng, own) if own else [shapely.LineString(ring)]
        gaps += map(abs, own)
    return shuffled(pieces, rng, copies), sorted(gaps)
