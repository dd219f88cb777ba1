"""The polygons or lines of many features, read straight from WKB."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from dataflows.geometry.paths import (
    Floats,
    Geometries,
    Indices,
    Mask,
    Paths,
    changes,
    concatenate,
    offsets,
    ranges,
)

POINT, LINE, POLYGON = 1, 2, 3
COLLECTIONS = {4, 5, 6, 7}
HEADER = struct.Struct("<BII")  # byte order, type, and the number of points, rings or members
COUNT = struct.Struct("<I")
VERTEX_BYTES = 16


@dataclass(frozen=True)
class Shapes:
    """The parts of many features: polygons, whose first path is the shell, or single lines or points.

    Part `p` belongs to the feature `features[p]` and has `path_counts[p]` consecutive paths.
    """

    paths: Paths
    path_counts: Indices
    features: Indices

    def __len__(self) -> int:
        return len(self.features)

    @cached_property
    def shells(self) -> Indices:
        """The first path of each part."""
        return offsets(self.path_counts)[:-1]

    @cached_property
    def part_of(self) -> Indices:
        """The part of each path."""
        return np.repeat(np.arange(len(self)), self.path_counts)

    @cached_property
    def is_shell(self) -> Mask:
        return changes(self.part_of)

    @cached_property
    def areas(self) -> Floats:
        """The area of each polygon."""
        rings = np.abs(self.paths.signed_areas)
        return np.add.reduceat(np.where(self.is_shell, rings, -rings), self.shells)

    @cached_property
    def perimeters(self) -> Floats:
        return np.add.reduceat(self.paths.lengths, self.shells)

    @property
    def bounds(self) -> Floats:
        """The box of each part."""
        return self.paths.bounds[self.shells]

    def oriented(self) -> Paths:
        """Return the rings with their polygon on the left: shells anticlockwise, and holes clockwise."""
        rings = self.paths
        backwards = np.flatnonzero((rings.signed_areas > 0) != self.is_shell)
        if not len(backwards):
            return rings
        order = np.arange(len(rings.x))
        vertices = ranges(rings.first[backwards], rings.sizes[backwards])
        order[vertices] = np.repeat((rings.first + rings.last)[backwards], rings.sizes[backwards]) - vertices
        return Paths(rings.x[order], rings.y[order], rings.starts)

    def select(self, keep: Mask) -> Shapes:
        """Keep the marked parts."""
        return self if keep.all() else self.take(np.flatnonzero(keep))

    def take(self, parts: Indices) -> Shapes:
        paths = self.paths.take(ranges(self.shells[parts], self.path_counts[parts]))
        return Shapes(paths, self.path_counts[parts], self.features[parts])

    def by_feature(self) -> Shapes:
        """Sort the parts by their feature."""
        is_sorted = (np.diff(self.features) >= 0).all()
        return self if is_sorted else self.take(np.argsort(self.features, kind="stable"))

    def select_paths(self, keep: Mask) -> Shapes:
        """Keep the marked paths. A polygon whose shell is dropped goes altogether."""
        keep = keep & keep[self.shells][self.part_of]
        counts = np.bincount(self.part_of[keep], minlength=len(self))
        return Shapes(self.paths.take(np.flatnonzero(keep)), counts[counts > 0], self.features[counts > 0])

    def polygons(self) -> Geometries:
        return self.paths.polygons(self.path_counts)

    def __add__(self, other: Shapes) -> Shapes:
        return combine([self, other])


def combine(several: list[Shapes]) -> Shapes:
    several = [shapes for shapes in several if len(shapes)]
    if len(several) < 2:
        return several[0] if several else read_shapes([])
    return Shapes(
        concatenate([shapes.paths for shapes in several]),
        np.concatenate([shapes.path_counts for shapes in several]),
        np.concatenate([shapes.features for shapes in several]),
    )


def read_shapes(features: Iterable[tuple[int, bytes]], kind: int = POLYGON) -> Shapes:
    """Read the parts of one kind from (feature number, little-endian 2D WKB) pairs.

    Repeated points are dropped.
    """
    coordinates = bytearray()
    sizes: list[int] = []
    path_counts: list[int] = []
    owners: list[int] = []
    for feature, wkb in features:
        data, at = memoryview(wkb), 0
        # Members follow their collection's header, so nesting needs no recursion.
        while at < len(data):
            order, found, count = HEADER.unpack_from(data, at)
            if order != 1 or not (POINT <= found <= POLYGON or found in COLLECTIONS):
                raise ValueError(f"Feature {feature} is not little-endian 2D WKB of a simple type.")
            if found in COLLECTIONS:
                at += HEADER.size
                continue
            if found == POINT:
                at += HEADER.size - COUNT.size + VERTEX_BYTES
                if kind == POINT:
                    coordinates += data[at - VERTEX_BYTES : at]
                    sizes.append(1)
                    path_counts.append(1)
                    owners.append(feature)
                continue
            at += HEADER.size if found == POLYGON else HEADER.size - COUNT.size
            before = len(sizes)
            for _ in range(count if found == POLYGON else 1):
                (size,) = COUNT.unpack_from(data, at)
                start = at + COUNT.size
                at = start + size * VERTEX_BYTES
                if size and found == kind:
                    coordinates += data[start:at]
                    sizes.append(size)
            if len(sizes) > before:
                path_counts.append(len(sizes) - before)
                owners.append(feature)
    x, y = np.frombuffer(coordinates, "<f8").reshape(-1, 2).T.copy()
    paths = Paths(x, y, offsets(np.array(sizes, np.intp))).without_repeats()
    return Shapes(paths, np.array(path_counts, np.intp), np.array(owners, np.intp))


def shapes_of(geometries: Iterable, features: Iterable[int] | None = None, kind: int = POLYGON) -> Shapes:
    """Read the parts of one kind from Shapely geometries, which by default are numbered from 0."""
    blobs = shapely.to_wkb(np.array(list(geometries), object), output_dimension=2, byte_order=1)
    return read_shapes(enumerate(blobs) if features is None else zip(features, blobs, strict=True), kind)
