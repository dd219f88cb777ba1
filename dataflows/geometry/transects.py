"""Which bands border on which, seen along straight lines across the map, and so in what order they lie."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

import numpy as np

from dataflows.geometry.paths import Box, Floats, Indices
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.squares import lines_crossed, ring_signs
from dataflows.geometry.windows import meets

OUTSIDE = 0  # the level of a place that is in no band
SPACING = 100  # metres from one line to the next, northwards
SLANT = 1 / np.e  # so that no line runs along the grid on which the contours were computed
SLIVER = 1.5  # metres: a narrower gap or band does not part its neighbours
# Buildings, barriers and the edge of the map put any two bands side by side here and there. Another order
# is believed only if its borders are this much more frequent than those that it replaces,
DECISIVE = 4
FEWEST_BORDERS = 10  # are seen this often,
LEAST_SHARE = 0.25  # and are each this much of the outline of a band.

Borders = Mapping[tuple[int, int], int]  # how often two levels meet, the lower one first


def borders(bands: Mapping[int, Shapes], window: Box) -> tuple[Floats, Indices, Indices]:
    """Find where the lines pass from one level to another within the window.

    Return the points, and the lower and the higher level at each. Where bands overlap, the louder counts.
    """
    crossings = [_crossings(shapes, level) for level, shapes in bands.items() if len(shapes)]
    found = np.hstack([np.empty((4, 0)), *crossings])
    line, x, step, band = found[:, np.lexsort((found[1], found[0]))]
    level = np.full(len(x), OUTSIDE)  # from each crossing to the next
    for each in sorted(bands):
        level[np.cumsum(step * (band == each)) != 0] = each
    is_wide = np.ones(len(x), bool)
    is_wide[:-1] = (line[:-1] != line[1:]) | (np.diff(x) > SLIVER)
    points, level = np.stack([x, line * SPACING - x * SLANT])[:, is_wide], level[is_wide]
    before = np.roll(level, 1)
    keep = (level != before) & meets(np.tile(points, (2, 1)).T, window)
    return points[:, keep], np.minimum(level, before)[keep], np.maximum(level, before)[keep]


def _crossings(shapes: Shapes, level: int) -> Floats:
    """Return a column for each crossing: its line, its x, 1 or -1 for in or out, and the level."""
    rings = shapes.paths
    height = (rings.x * SLANT + rings.y) / SPACING
    lines = np.floor(height)
    crosses = lines[:-1] != lines[1:]
    crosses[rings.last[:-1]] = False
    edges = np.flatnonzero(crosses)
    pair, line, share = lines_crossed(height[edges], height[edges + 1])
    edges = edges[pair]
    x = rings.x[edges] + share * (rings.x[edges + 1] - rings.x[edges])
    step = np.sign(height[edges] - height[edges + 1]) * ring_signs(shapes)[rings.path_of(edges)]
    return np.stack([line, x, step, np.full(len(x), level)])


def other_order(seen: Borders) -> list[int] | None:
    """Return the levels from the outside in, if the borders clearly show that they do not rise."""
    outline: Counter[int] = Counter()
    for (lower, higher), count in seen.items():
        outline.update({lower: count, higher: count})
    rising = sorted(outline.keys() - {OUTSIDE})
    expected = _links(rising)

    def count_of(links: set[tuple[int, int]]) -> int:
        return sum(seen.get(link, 0) for link in links)

    best = max(_orders(rising, seen), key=lambda order: count_of(_links(order)))
    gained, lost = _links(best) - expected, expected - _links(best)
    if count_of(gained) < max(FEWEST_BORDERS, DECISIVE * count_of(lost)):
        return None
    for link in gained:
        if seen.get(link, 0) < LEAST_SHARE * min(outline[level] for level in link if level != OUTSIDE):
            return None
    return best


def _links(order: list[int]) -> set[tuple[int, int]]:
    return {(min(pair), max(pair)) for pair in pairwise([OUTSIDE, *order])}


def _orders(rising: list[int], seen: Borders) -> Iterator[list[int]]:
    """Yield the orders worth trying: as it is, reversed, with two swapped, and along the longest borders."""
    yield rising
    yield rising[::-1]
    for one, other in combinations(rising, 2):
        yield [{one: other, other: one}.get(level, level) for level in rising]
    chain = [OUTSIDE]
    while left := [level for level in rising if level not in chain]:
        last = chain[-1]
        counts = [seen.get((min(last, level), max(last, level)), 0) for level in left]
        chain.append(left[counts.index(max(counts))])
    yield chain[1:]
