"""Giving each overlap to one feature, window by window, and joining what the windows cut apart."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from dataflows.geometry import overlay
from dataflows.geometry.overlay import Rings, Strips
from dataflows.geometry.paths import Box, changes
from dataflows.geometry.repair import repair
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.tracing import joined_at_seams, nested, without_cuts, without_hairlines

SURELY_LOST = 0.01  # square metres in one strip, which is more than rounding makes


def without_overlaps(ranked: Shapes, losers: Collection[int], window: Box) -> tuple[Shapes, set[int]]:
    """Cut out of each loser all that the features before it cover.

    Return what is left of the losers within the window, and which of them have lost anything.
    """
    if not len(ranked) or not losers:
        return ranked.select(np.zeros(len(ranked), bool)), set()
    strips, feature_of = Strips(ranked.oriented(), window), ranked.features[ranked.part_of]
    rings: Rings = []
    owners: list[int] = []
    lost = set()
    for strip in strips:
        features = feature_of[strip.source]
        for start, end in pairwise([*np.flatnonzero(changes(features)).tolist(), len(features)]):
            if (feature := int(features[start])) not in losers:
                continue
            own, winners = strip.rings[start:end], strip.before(start, end)
            left = overlay.difference(own, winners)
            if feature not in lost and _has_lost(own, winners, left):
                lost.add(feature)
            rings += left
            owners += [feature] * len(left)
    return strips.joined(rings, owners, exact=True), lost


def _has_lost(own: Rings, winners: Rings, left: Rings) -> bool:
    loss = overlay.area_of(own) - overlay.area_of(left)
    return loss > SURELY_LOST or (loss > 1e-6 and not overlay.is_noise(overlay.intersection(own, winners)))


def cut_to(shapes: Shapes, window: Box) -> Shapes:
    """Return what each feature has within the window."""
    if not len(shapes):
        return shapes
    shapes = shapes.by_feature()
    strips, feature_of = Strips(shapes.oriented(), window), shapes.features[shapes.part_of]
    rings: Rings = []
    owners: list[int] = []
    for strip in strips:
        features = feature_of[strip.source]
        for start, end in pairwise([*np.flatnonzero(changes(features)).tolist(), len(features)]):
            own = overlay.union(strip.rings[start:end])
            rings += own
            owners += [int(features[start])] * len(own)
    return strips.joined(rings, owners, exact=True)


def rejoined(pieces: Shapes, windows: Sequence[Box]) -> Shapes:
    """Join each feature's pieces from these windows into valid polygons, with no trace of the cuts."""
    if not len(pieces):
        return pieces
    seams = np.array([overlay.on_seams(window) for window in windows])
    xs, ys = seams[:, 0::2].ravel(), seams[:, 1::2].ravel()
    rings, owners = joined_at_seams(pieces.oriented(), pieces.features[pieces.part_of], xs, ys)
    return repair(nested(*without_hairlines(*without_cuts(rings, owners, xs, ys))))
