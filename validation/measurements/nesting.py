"""Whether the contours of one place lie inside those that must hold them."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from dataflows.geometry.transects import other_order
from validation.measurements.footprints import LEVELS, Cover

STEP = 5  # dB from one band to the next
EXCESS_TOLERANCE = 0.1  # two maps of one place are smoothed, and sometimes computed, each by itself
LEAST_EXCESS = 50_000  # square metres
LEAST_LINE_EXCESS = 5000  # between the isolines of one map, which are made together
SAME_AREA = 0.001  # the share by which a copy may differ, after a change of coordinate system


class AreaExcess(NamedTuple):
    """The square metres from a level up, and the fewer that the contours which must hold them have."""

    level: int
    inner: float
    outer: float


def disorder(cover: Cover) -> list[int] | None:
    """Return the levels from the outside in, if they do not rise."""
    enclosed = {level: area for level, area in zip(LEVELS, cover.enclosed.sum(axis=0), strict=True) if area}
    for quieter, louder in combinations(enclosed.values(), 2):
        if louder > quieter * (1 + EXCESS_TOLERANCE) + LEAST_LINE_EXCESS:
            return sorted(enclosed, key=lambda level: -enclosed[level])
    order = other_order(cover.borders())
    areas = dict(zip(LEVELS, cover.bands.sum(axis=0), strict=True))
    # Where a town is loud throughout, its quietest band is islands, and a small loud one may be at the edge.
    if order and areas[order[0]] < areas[min(order)] / 2:
        return None
    return order


def excess(inner: Cover, outer: Cover, shift: int) -> AreaExcess | None:
    """Find the lowest level at which `inner` covers more than `outer` does at `shift` dB more.

    What `outer` leaves out does not count against `inner`: neither a band, nor a part of the map.
    """
    mapped = outer.above(0) > 0
    paired = [level for level in inner.levels if level + shift in outer.levels]
    above = [float(inner.above(level)[mapped].sum()) for level in inner.levels]
    in_band = dict(zip(inner.levels, -np.diff(above, append=0), strict=True))
    for level in paired:
        if outer.enclosed.any():
            ours = above[inner.levels.index(level)]
        else:
            ours = sum(in_band[each] for each in paired if each >= level)
        theirs = area_from(outer, level + shift)
        if ours > theirs * (1 + EXCESS_TOLERANCE) + LEAST_EXCESS:
            return AreaExcess(level, area_from(inner, level), theirs)
    return None


def looks_swapped(night: Cover, day: Cover, found: AreaExcess) -> bool:
    """Tell whether the two would make a likely map if exchanged, with Lden 5 to 15 dB above Lnight."""
    lowest = min(level for level in night.levels if level + STEP in day.levels)
    return found.level == lowest and found.outer >= area_from(night, lowest + 2 * STEP)


def looks_copied(night: Cover, day: Cover) -> bool:
    """Tell whether several Lnight contours, and all that can be compared, are those of 5 dB more of Lden."""
    pairs = [
        (night.above(level), day.above(level + STEP)) for level in night.levels if level + STEP in day.levels
    ]
    if len(pairs) < 2 or pairs[0][0].sum() < LEAST_EXCESS:
        return False
    return all(np.abs(ours - theirs).sum() < SAME_AREA * ours.sum() for ours, theirs in pairs)


def area_from(cover: Cover, level: int) -> float:
    """Return the square metres at this level and above."""
    return float(cover.above(level).sum())
