"""Pairing the loose ends of one level's isolines, nearest first.

The ends of piece `p` are numbered `2p` and `2p + 1`, so `end ^ 1` is the other end of the same piece.
"""

from typing import Any

import numpy as np
lazy from scipy.spatial import KDTree  # slow to import, and most tables have no loose end

from dataflows.geometry.paths import Floats, Indices, changes
from dataflows.geometry.pieces import Records

CLOSING_GAP = 0.1  # metres that may lie between two ends that are meant to meet
SMALL_GAP = 10  # metres, one cell of the usual grid: a straight line across it hardly changes the area
GAP_DIGITS = 6  # so that the rounding of coordinates takes no gap over a limit
TINY = 1  # metres: a shorter line is a scrap of an isoline, and no ring of its own
STRAIGHT = 0.5  # nor is a line whose ends lie further apart than this share of its length
# Each search reaches 4 times as far as the one before, which left no two loose ends within its own reach.
# So an end has few candidates, however the ends are spread.
GROWTH = 4
FIRST_REACH = SMALL_GAP / GROWTH**12
JUNCTION = 4  # times its width: so far round a gap, other ends may belong to the same meeting of rings
NOBODY = -1


def join(pieces: Records) -> tuple[Records, Indices]:
    """Join open pieces into rings. Return them ring by ring and head to tail, and the size of each ring.

    Copies are left out. The rings depend neither on the order of the pieces nor on their features.
    """
    pieces = _without_copies(pieces[np.lexsort((pieces["feature"], pieces["key"]))])
    pairing = EndPairing(pieces)
    pairing.pair_coinciding()
    if len(pairing.loose()):
        pairing.pair_nearest()
        pairing.uncross()
    entries, sizes = _trace(pairing.partners)
    joined = pieces[entries // 2]
    backwards = entries % 2 == 1
    for field in ("ends", "headings"):
        joined[field][backwards] = joined[field][backwards, ::-1]
    return joined, sizes


def gap_lengths(one: Floats, other: Floats) -> Floats:
    """Return the metres between two lists of points."""
    return np.hypot(*(one - other).T).round(GAP_DIGITS)


def _without_copies(pieces: Records) -> Records:
    """Keep the first piece of each key, and a second where two rings share it as their border."""
    keep = changes(pieces["key"])
    if keep.all():
        return pieces
    nodes = np.unique(_as_complex(pieces["ends"]), return_inverse=True)[1].reshape(-1, 2)
    degrees = np.bincount(nodes[keep].ravel())
    is_fork = (degrees > 1) & (degrees % 2 == 1)
    for copy in np.flatnonzero(~keep & is_fork[nodes].all(axis=1)):
        if is_fork[nodes[copy]].all():
            keep[copy] = True
            is_fork[nodes[copy]] = False
    return pieces[keep]


def _as_complex(points: Floats) -> Records:
    return np.ascontiguousarray(points).view(np.complex128).ravel()


def _search_tree(points: Floats) -> KDTree:
    return KDTree(points, balanced_tree=False)


class EndPairing:
    """The partner of each end, while the pieces grow into chains and the chains close."""

    def __init__(self, pieces: Records) -> None:
        self.points = pieces["ends"].reshape(-1, 2)
        self.headings = pieces["headings"].ravel()
        self.piece_lengths = np.repeat(pieces["length"].astype(float), 2)
        self.partners = np.full(len(self.points), NOBODY)
        # Of a loose end: the other end of its chain, and the chain's length.
        self.far_ends = np.arange(len(self.points)) ^ 1
        self.chain_lengths = self.piece_lengths.copy()

    def loose(self) -> Indices:
        return np.flatnonzero(self.partners == NOBODY)

    def pair_coinciding(self) -> None:
        """Pair the ends that lie on one point.

        Where rings touch, each end gets its neighbour round the point, so that the rings do not cross.
        """
        order = np.lexsort((self.headings, *self.points.T))
        begins = changes(_as_complex(self.points[order]))
        rank = np.arange(len(order)) - np.flatnonzero(begins)[np.cumsum(begins) - 1]
        second = np.flatnonzero(rank % 2 == 1)
        self._pair(order[second - 1], order[second], np.zeros(len(second)), scraps_wait=False)

    def pair_nearest(self) -> None:
        """Pair all loose ends, nearest first."""
        loose = self.loose()
        nearest = np.zeros(len(self.points))
        nearest[loose] = _search_tree(self.points[loose]).query(self.points[loose], k=[2])[0].ravel()
        reach = FIRST_REACH
        while len(loose):
            radius = reach + 10**-GAP_DIGITS / 2
            ends = loose[nearest[loose] <= radius]
            one, other = ends[_search_tree(self.points[ends]).query_pairs(radius, output_type="ndarray")].T
            gaps = gap_lengths(self.points[one], self.points[other])
            order = np.lexsort((other, one, gaps))
            self._pair(one[order], other[order], gaps[order], scraps_wait=reach <= SMALL_GAP)
            loose = loose[self.partners[loose] == NOBODY]
            reach *= GROWTH

    def _pair(self, ones: Indices, others: Indices, gaps: Floats, *, scraps_wait: bool) -> None:
        """Take each pair in turn, if both its ends are still loose.

        With `scraps_wait`, a tiny or straight chain does not close on itself, since it may be part of a ring.
        """
        # Python reads a memoryview faster than an array, and it needs no more memory.
        partners, far_ends = self.partners.data, self.far_ends.data
        lengths: Any = self.chain_lengths.data
        for one, other, gap in zip(ones.data, others.data, gaps.data, strict=True):
            if partners[one] != NOBODY or partners[other] != NOBODY:
                continue
            head, tail = far_ends[one], far_ends[other]
            if head != other:
                far_ends[head], far_ends[tail] = tail, head
                lengths[head] = lengths[tail] = lengths[one] + gap + lengths[other]
            elif scraps_wait and (lengths[one] < TINY or gap > STRAIGHT * lengths[one]):
                continue
            partners[one], partners[other] = other, one

    def uncross(self) -> None:
        """Pair four ends anew where two rings touch, and the nearest pairs would make them cross."""
        fours = self._junctions()
        points = self.points[fours]
        offsets = points - points.mean(axis=1, keepdims=True)
        # The lines are followed only a short way, since two that run side by side may converge a little.
        onward = JUNCTION * np.linalg.norm(offsets, axis=2).max(axis=1, keepdims=True)
        headings = self.headings[fours]
        angles = np.arctan2(
            offsets[..., 1] + onward * np.sin(headings), offsets[..., 0] + onward * np.cos(headings)
        )
        fours = np.take_along_axis(fours, np.argsort(angles, axis=1), axis=1)
        for a, b, c, d in fours[self.partners[fours[:, 0]] == fours[:, 2]].tolist():
            if self.partners[a] != c or self.partners[b] != d:  # both pairs can list one junction
                continue
            limit = CLOSING_GAP if self._widest([(a, c), (b, d)]) <= CLOSING_GAP else SMALL_GAP
            pairs = min([(a, b), (c, d)], [(b, c), (d, a)], key=self._widest)
            if self._widest(pairs) <= limit:
                for one, other in pairs:
                    self.partners[one], self.partners[other] = other, one

    def _junctions(self) -> Indices:
        """Return rows of four ends: a pair with a small gap, and another pair close by."""
        ends = np.flatnonzero(np.arange(len(self.partners)) < self.partners)
        pairs = np.column_stack([ends, self.partners[ends]])
        gaps = gap_lengths(*self.points[pairs.T])
        usable = (gaps <= SMALL_GAP) & (self.piece_lengths[pairs] >= TINY).all(axis=1)
        pairs, gaps = pairs[usable], gaps[usable]
        middles = self.points[pairs].mean(axis=1)
        distances, two = _search_tree(middles).query(middles[gaps > 0], k=2)
        is_close = distances[:, 1] <= np.maximum(JUNCTION * gaps[gaps > 0], CLOSING_GAP)
        return pairs[two[is_close]].reshape(-1, 4)

    def _widest(self, pairs: list[tuple[int, int]]) -> float:
        return float(gap_lengths(*self.points[np.transpose(pairs)]).max())


def _trace(partners: Indices) -> tuple[Indices, Indices]:
    """Walk round each ring. Return the end by which each piece is entered, and the size of each ring."""
    entries = np.empty(len(partners) // 2, np.intp)
    seen = bytearray(len(entries))
    partner_of, count, sizes = partners.data, 0, []
    for piece in range(len(entries)):
        end, begun = 2 * piece, count
        while not seen[end // 2]:
            seen[end // 2] = True
            entries[count] = end
            count += 1
            end = partner_of[end ^ 1]
        if count > begun:
            sizes.append(count - begun)
    return entries, np.array(sizes, np.intp)
