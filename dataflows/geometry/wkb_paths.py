"""The vertices of geometries in WKB, read and changed where they stand.

Unlike `read_shapes`, this keeps all else as it was drawn: the types, the nesting and repeated points.
"""

import os
import struct
from collections.abc import Callable, Container, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dataflows.geometry.paths import Floats, Indices, Paths, changes, offsets, ranges
from dataflows.geometry.shapes import COLLECTIONS, COUNT, LINE, POINT, POLYGON, VERTEX_BYTES, Shapes

Conversion = Callable[[Floats], Floats]  # of points, given as two rows, x and y

HEAD = struct.Struct("<BI")  # byte order and type
HAS_SRID = 0x20000000
SLICE = 2**15  # vertices that are read or converted at a time, so that their copies stay small
THREADS = min(os.cpu_count() or 1, 4)


class WkbPaths:
    """The paths of these kinds in little-endian 2D WKB or EWKB, with their vertices numbered end to end.

    A feature is one of the given geometries, by its position.
    """

    def __init__(self, wkbs: Sequence[bytes], kinds: Container[int] = (POINT, LINE, POLYGON)) -> None:
        self.data, self.feature_bytes = _joined(wkbs)
        self.path_bytes, self.sizes, self.part_of = _find_paths(self.data, kinds)
        self.starts = offsets(self.sizes)
        self.features = np.searchsorted(self.feature_bytes, self.path_bytes, side="right") - 1

    def in_other(self, wkbs: Sequence[bytes]) -> WkbPaths:
        """Return the same paths in geometries that differ only in their coordinates and SRID."""
        other = copy(self)
        other.data, other.feature_bytes = _joined(wkbs)
        other.path_bytes = self.path_bytes + (other.feature_bytes - self.feature_bytes)[self.features + 1]
        return other

    def path_of(self, vertices: Indices) -> Indices:
        return np.searchsorted(self.starts, vertices, side="right") - 1

    def feature_of(self, vertices: Indices) -> Indices:
        return self.features[self.path_of(vertices)]

    def points(self, vertices: Indices) -> Floats:
        """Return the coordinates of these vertices as two rows, x and y."""
        return _read(self.data, self._bytes_of(vertices))

    def paths(self, scale: float = 1) -> Paths:
        """Return all the paths, with their coordinates multiplied by `scale`."""
        points = np.empty((2, self.starts[-1]))
        for first in self._slices():
            np.multiply(_read(self.data, self._slice_bytes(first)), scale, points[:, first : first + SLICE])
        return Paths(points[0], points[1], self.starts)

    def shapes(self, parts: Indices) -> Shapes:
        """Return these parts, without repeated points. Parts are numbered as in `part_of`."""
        chosen = np.flatnonzero(np.isin(self.part_of, parts))
        sizes = self.sizes[chosen]
        x, y = self.points(ranges(self.starts[chosen], sizes))
        shells = np.flatnonzero(changes(self.part_of[chosen]))
        paths = Paths(x, y, offsets(sizes)).without_repeats()
        return Shapes(paths, np.diff(shells, append=len(chosen)), self.features[chosen[shells]])

    def converted(self, convert: Conversion, except_vertices: Indices | None = None) -> list[bytes]:
        """Return each feature with its vertices converted. Several threads may call `convert` at once."""
        data = bytearray(self.data)

        def convert_slice(first: int) -> None:
            at = self._slice_bytes(first)
            _write(data, at, convert(_read(self.data, at)))

        if len(self._slices()) > 1:
            with ThreadPoolExecutor(THREADS) as pool:
                list(pool.map(convert_slice, self._slices()))
        elif len(self.sizes):
            convert_slice(0)
        if except_vertices is not None:
            _write(data, self._bytes_of(except_vertices), self.points(except_vertices))
        return _split(data, self.feature_bytes)

    def with_vertices(self, edges: Indices, points: Floats) -> list[bytes]:
        """Return each feature with these points added to its edges. They must come in the paths' order."""
        data = bytearray(self.data)
        for path, added in zip(*np.unique(self.path_of(edges), return_counts=True), strict=True):
            COUNT.pack_into(data, self.path_bytes[path] - COUNT.size, self.sizes[path] + added)
        cuts = self._bytes_of(edges + 1)
        *pieces, rest = (memoryview(data)[a:b] for a, b in pairwise([0, *cuts.tolist(), len(data)]))
        vertices = (struct.pack("<2d", x, y) for x, y in points.T.tolist())
        joined = b"".join([*(each for pair in zip(pieces, vertices, strict=True) for each in pair), rest])
        return _split(joined, self.feature_bytes + VERTEX_BYTES * np.searchsorted(cuts, self.feature_bytes))

    def _slices(self) -> range:
        return range(0, self.starts[-1], SLICE)

    def _slice_bytes(self, first: int) -> Indices:
        """Return where the vertices of the slice that begins with this one are in the data."""
        end = min(first + SLICE, self.starts[-1])
        first_path, last_path = self.path_of(np.array([first, end - 1])).tolist()
        paths = np.arange(first_path, last_path + 1)
        counts = np.minimum(self.starts[paths + 1], end) - np.maximum(self.starts[paths], first)
        shifts = self.path_bytes[paths] - VERTEX_BYTES * self.starts[paths]
        return np.repeat(shifts, counts) + VERTEX_BYTES * np.arange(first, end)

    def _bytes_of(self, vertices: Indices) -> Indices:
        path = self.path_of(vertices)
        return self.path_bytes[path] + VERTEX_BYTES * (vertices - self.starts[path])


def _joined(wkbs: Sequence[bytes]) -> tuple[bytes, Indices]:
    return b"".join(wkbs), offsets(np.array([len(wkb) for wkb in wkbs], np.intp))


def _find_paths(data: bytes, kinds: Container[int]) -> Indices:
    """Return three rows: the byte at which each path's vertices begin, their number, and the path's part."""
    found: list[int] = []
    at = part = 0
    # Members follow their collection's header, so nesting needs no recursion.
    while at < len(data):
        order, code = HEAD.unpack_from(data, at)
        kind = code & ~HAS_SRID
        if order != 1 or not (POINT <= kind <= POLYGON or kind in COLLECTIONS):
            raise ValueError("A geometry is not little-endian 2D WKB of a simple type.")
        at += HEAD.size + COUNT.size * bool(code & HAS_SRID)
        if kind in COLLECTIONS:
            at += COUNT.size
            continue
        count, part, wanted = 1, part + 1, kind in kinds
        if kind == POLYGON:
            (count,) = COUNT.unpack_from(data, at)
            at += COUNT.size
        for _ in range(count):
            size = 1
            if kind != POINT:
                (size,) = COUNT.unpack_from(data, at)
                at += COUNT.size
            if size and wanted:
                found += at, size, part
            at += size * VERTEX_BYTES
    return np.array(found, np.intp).reshape(-1, 3).T.copy()


def _vertex_at_each_byte(data: bytes | bytearray) -> NDArray[np.complex128]:
    """View the data as overlapping pairs of numbers, since WKB does not align its coordinates."""
    return np.ndarray(max(len(data) - VERTEX_BYTES + 1, 0), "<c16", data, strides=(1,))


def _read(data: bytes, at: Indices) -> Floats:
    return _vertex_at_each_byte(data)[at].view("<f8").reshape(-1, 2).T


def _write(data: bytearray, at: Indices, points: Floats) -> None:
    _vertex_at_each_byte(data)[at] = np.ascontiguousarray(points.T, "<f8").view("<c16").ravel()


def _split(data: bytes | bytearray, starts: Indices) -> list[bytes]:
    whole = memoryview(data)
    return [bytes(whole[start:end]) for start, end in pairwise(starts.tolist())]
