"""Giving each overlap to one feature, window by window, and joining what the windows cut apart."""

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

import numpy as np

from dataflows.geometry import overlay
from dataflows.geometry.overlay import Rings, Strip, Strips
from dataflows.geometry.paths import Box, changes
from dataflows.geometry.repair import repair
from dataflows.geometry.shapes import Shapes, combine
from dataflows.geometry.tracing import joined_at_seams, nested, without_cuts, without_hairlines

# Square metres in one strip. Between the two, a loss may come from rounding.
MAYBE_LOST, SURELY_LOST = 1e-6, 0.01


def without_overlaps(
    bands: Sequence[Shapes], losers: Collection[int], window: Box
) -> tuple[Shapes, set[int]]:
    """Cut out of each loser all that the bands before it cover, and the earlier features of its own.

    Return what is left of the losers in the window as valid polygons, and which of them have lost any.
    """
    lost = set()

    def left_of(feature: int, strip: Strip, start: int, end: int) -> Rings:
        if feature not in losers:
            return []
        own, winners = strip.rings[start:end], strip.before(start, end)
        left = overlay.difference(own, winners)
        if feature not in lost and _has_lost(own, winners, left):
            lost.add(feature)
        return left

    return repair(_redrawn(combine([band.by_feature() for band in bands]), window, left_of)), lost


def _has_lost(own: Rings, winners: Rings, left: Rings) -> bool:
    loss = overlay.area_of(own) - overlay.area_of(left)
    return loss > SURELY_LOST or (
        loss > MAYBE_LOST and not overlay.is_noise(overlay.intersection(own, winners))
    )


def cut_to(shapes: Shapes, window: Box) -> Shapes:
    """Return what each feature has within the window."""
    return _redrawn(
        shapes.by_feature(), window, lambda _, strip, start, end: overlay.union(strip.rings[start:end])
    )


def _redrawn(shapes: Shapes, window: Box, overlaid: Callable[[int, Strip, int, int], Rings]) -> Shapes:
    """Make polygons of what `overlaid` returns for each feature's range of pieces in each strip."""
    if not len(shapes):
        return shapes
    strips, feature_of = Strips(shapes.oriented(), window), shapes.features[shapes.part_of]
    del shapes  # a copy of a whole window, as the strips are
    rings: Rings = []
    owners: list[int] = []
    for strip in strips:
        features = feature_of[strip.source]
        for start, end in pairwise([*np.flatnonzero(changes(features)).tolist(), len(features)]):
            feature = int(features[start])
            own = overlaid(feature, strip, start, end)
            rings += own
            owners += [feature] * len(own)
    return strips.joined(rings, owners, exact=True)


def rejoined(pieces: Shapes, windows: Sequence[Box]) -> Shapes:
    """Join each feature's pieces from these windows into valid polygons, with no trace of the cuts."""
    if not len(pieces):
        return pieces
    seams = np.array([overlay.on_seams(window) for window in windows])
    xs, ys = seams[:, 0::2].ravel(), seams[:, 1::2].ravel()
    rings, owners = joined_at_seams(pieces.oriented(), pieces.features[pieces.part_of], xs, ys)
    return repair(nested(*without_hairlines(*without_cuts(rings, owners, xs, ys))))
