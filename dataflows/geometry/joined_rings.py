"""The rings that the open pieces of one level make: their gaps, and drawing them from the pieces' lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dataflows.geometry.joining import gap_lengths, join
from dataflows.geometry.paths import Box, Floats, Indices, Mask, Paths, concatenate, offsets, ranges
from dataflows.geometry.pieces import Records, is_closed, line_keys
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.windows import meets

# A ring of more vertices is read only where it is needed. One isoline can go round a country's motorways.
VAST_RING = 500_000


@dataclass(frozen=True)
class JoinedRings:
    """Rings of pieces that follow each other head to tail. A straight line leads from each to the next."""

    pieces: Records  # of the type PIECE, ring by ring
    sizes: Indices  # the number of pieces in each ring

    @classmethod
    def of(cls, pieces: Records) -> JoinedRings:
        return cls(*join(pieces))

    @cached_property
    def firsts(self) -> Indices:
        """The first piece of each ring."""
        return offsets(self.sizes)[:-1]

    @cached_property
    def bounds(self) -> Floats:
        boxes = self.pieces["box"]
        least, most = np.minimum.reduceat(boxes, self.firsts), np.maximum.reduceat(boxes, self.firsts)
        return np.hstack([least[:, :2], most[:, 2:]])

    @cached_property
    def is_vast(self) -> Mask:
        return np.add.reduceat(self.pieces["vertices"], self.firsts, dtype=np.intp) > VAST_RING

    @cached_property
    def following(self) -> Indices:
        """The piece that comes after each."""
        following = np.arange(len(self.pieces)) + 1
        following[self.firsts + self.sizes - 1] = self.firsts
        return following

    @cached_property
    def bridges(self) -> Floats:
        """For each piece, the point at which it stops and the point at which the next begins."""
        ends = self.pieces["ends"]
        return np.stack([ends[:, 1], ends[self.following, 0]], axis=1)

    @cached_property
    def gaps(self) -> Floats:
        """The length of each bridge."""
        return gap_lengths(self.bridges[:, 0], self.bridges[:, 1])

    def meeting(self, box: Box) -> JoinedRings:
        """Keep the rings whose boxes meet this one. No other encloses any of it."""
        near = meets(self.bounds, box)
        return JoinedRings(self.pieces[ranges(self.firsts[near], self.sizes[near])], self.sizes[near])

    def needed_for(self, box: Box) -> Records:
        """Return the pieces whose lines must be read to tell what these rings enclose of a box."""
        return self.pieces[~np.repeat(self.is_vast, self.sizes) | meets(self.pieces["box"], box)]

    def draw(self, lines: Shapes) -> Shapes:
        """Return each ring as a closed line, under the first feature that has a piece of it.

        A piece that is not among `lines` is drawn straight, which changes what is enclosed only in its box.
        """
        ends, count = self.pieces["ends"], len(self.pieces)
        given = lines.paths.take(np.flatnonzero(~is_closed(lines.paths)))
        straight = Paths(ends[:, :, 0].ravel(), ends[:, :, 1].ravel(), np.arange(count + 1) * 2)
        # Of each key, the first is the given line if there is one.
        keys, first = np.unique(np.concatenate([line_keys(given), self.pieces["key"]]), return_index=True)
        paths = concatenate([given, straight]).take(first[np.searchsorted(keys, self.pieces["key"])])
        paths = _reversed(paths, (ends[:, 0] != paths.points(paths.first).T).any(axis=1))
        rings = _closed(Paths(paths.x, paths.y, paths.starts[offsets(self.sizes)]))
        features = np.minimum.reduceat(self.pieces["feature"], self.firsts)
        return Shapes(rings, np.ones(len(rings), np.intp), features)


def box_of(pieces: Records) -> Box:
    """Return the box round some pieces."""
    west, south = pieces["box"][:, :2].min(axis=0).tolist()
    east, north = pieces["box"][:, 2:].max(axis=0).tolist()
    return west, south, east, north


def _reversed(lines: Paths, which: Mask) -> Paths:
    order = np.arange(len(lines.x))
    vertices = ranges(lines.first[which], lines.sizes[which])
    order[vertices] = np.repeat((lines.first + lines.last)[which], lines.sizes[which]) - vertices
    return Paths(lines.x[order], lines.y[order], lines.starts)


def _closed(lines: Paths) -> Paths:
    x, y = (np.insert(values, lines.last + 1, values[lines.first]) for values in (lines.x, lines.y))
    return Paths(x, y, offsets(lines.sizes + 1)).without_repeats()
