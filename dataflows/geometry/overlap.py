"""Finding the overlaps between the bands of one window, and between the rows of one band.

The bands come loudest first, as polygons whose rings do not cross.
"""

from collections.abc import Iterable, Mapping
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from dataflows.geometry import overlay
from dataflows.geometry.edges import near_edges_between, side
from dataflows.geometry.overlap_list import OverlapList
from dataflows.geometry.overlay import Rings, Strips
from dataflows.geometry.paths import Box, Indices, Paths, changes, offsets, vertex_hashes
from dataflows.geometry.shapes import Shapes, combine
from dataflows.geometry.stacking import Stack, Stacking

MANY_PATCHES = 10  # after a strip with more, a first look at the next one is wasted


class CrowdedStrip(NamedTuple):
    """A strip that may have an overlap: the rings of each band, and of what it has under louder ones."""

    bands: dict[str, Rings]
    covered: dict[str, Rings]


def polygon_overlaps(bands: Mapping[str, Shapes], window: Box, windows: int = 1) -> OverlapList:
    """Find where polygons lie on one another, in one of so many windows."""
    found = OverlapList({band: shapes for band, shapes in bands.items() if len(shapes)}, window, windows)
    for band, shapes in list(found.bands.items()):
        found.take_out_repeats(band, shapes.features[_first_alike(shapes)])
    if sum(len(np.unique(shapes.features)) for shapes in found.bands.values()) > 1:
        strips = Strips(combine(list(found.bands.values())).oriented(), window)
        if crowded := _crowded(strips, found.bands):
            doubled = {
                band: _within_band(found, band, strips, (strip.bands[band] for strip in crowded))
                for band in found.bands
            }
            _between_bands(found, strips, crowded, doubled)
    return found


def isoline_overlaps(bands: Mapping[str, Shapes], window: Box, windows: int = 1) -> OverlapList:
    """Find what a louder isoline encloses outside the next quieter one, and what two of one level share."""
    found = OverlapList({band: shapes for band, shapes in bands.items() if len(shapes)}, window, windows)
    for level, shapes in found.bands.items():
        if (shapes.features != shapes.features[0]).any():
            strips = Strips(shapes.oriented(), window)
            _within_band(found, level, strips, (strip.rings for strip in strips))
    for louder, quieter in pairwise(found.bands):
        if len(crossing := _crossing(bands[louder], bands[quieter])):
            strips = Strips((crossing + bands[quieter]).oriented(), window)
            beyond = []
            for strip in strips:
                ours = np.searchsorted(strip.source, len(crossing.paths))
                beyond += overlay.difference(strip.rings[:ours], strip.rings[ours:])
            found.add_patches(louder, quieter, strips.joined(beyond))
    return found


def _crowded(strips: Strips, bands: Mapping[str, Shapes]) -> list[CrowdedStrip]:
    firsts = offsets(np.array([len(shapes.paths) for shapes in bands.values()]))
    crowded, patches = [], 0
    for strip in strips:
        if patches <= MANY_PATCHES and overlay.is_noise(overlay.covered_twice(strip.rings)):
            continue
        limits = np.searchsorted(strip.source, firsts).tolist()
        own, covered = {}, {}
        for band, (start, end) in zip(bands, pairwise(limits), strict=True):
            own[band] = strip.rings[start:end]
            covered[band] = overlay.intersection(own[band], strip.rings[:start])
        crowded.append(CrowdedStrip(own, covered))
        patches = sum(map(len, covered.values()))
    return crowded


def _within_band(found: OverlapList, band: str, strips: Strips, by_strip: Iterable[Rings]) -> Paths:
    """List where the rows of one band overlap, and return the rings round that."""
    shared, features = [], found.bands[band].features
    if (features != features[0]).any():
        for rings in by_strip:
            if not overlay.is_noise(twice := overlay.covered_twice(rings)):
                shared += twice
                found.twice[band] += overlay.area_of(rings) - overlay.area_of(overlay.union(rings))
        found.add_patches(band, band, strips.joined(shared))
    return overlay.as_paths(shared)


def _between_bands(
    found: OverlapList, strips: Strips, crowded: list[CrowdedStrip], doubled: Mapping[str, Paths]
) -> None:
    names = list(found.bands)
    covered = {
        band: overlay.as_paths([r for strip in crowded for r in strip.covered[band]]) for band in names
    }
    stacking = Stacking(found.bands, covered, doubled, found.window)
    for rank, (band, rings) in enumerate(covered.items()):
        if not len(rings):
            continue
        found.twice[band] += float(rings.signed_areas.sum())
        stacked = stacking.is_stacked(band, rings)
        if stacked.any():
            areas = np.where(stacked, rings.signed_areas, 0)
            found.stacks.append(Stack(band, float(areas.sum()), rings.place(rings.first[areas.argmax()])))
            found.add_losers(band, rings.bounds[areas > 0])
        by_strip = np.split(~stacked, np.cumsum([len(strip.covered[band]) for strip in crowded])[:-1])
        left = [list(compress(s.covered[band], keep)) for s, keep in zip(crowded, by_strip, strict=True)]
        for louder in names[:rank]:
            shared = []
            for own, strip in zip(left, crowded, strict=True):
                shared += overlay.intersection(own, strip.bands[louder])
            patches = strips.joined(shared)
            found.add_patches(louder, band, patches, stacking.is_fringe(band, patches.paths)[patches.shells])


def _first_alike(shapes: Shapes) -> Indices:
    """Return, for each polygon, the one of the earliest feature that has the same vertices and area."""
    first = np.arange(len(shapes))
    west, south, east, north = shapes.bounds.T
    _, box, counts = np.unique(
        vertex_hashes(west, south) + 3 * vertex_hashes(east, north), return_inverse=True, return_counts=True
    )
    alike = np.flatnonzero(counts[box] > 1)
    if len(alike):
        rings = (candidates := shapes.take(alike)).paths
        hashes = vertex_hashes(rings.x, rings.y) * rings.is_edge()
        keys = np.add.reduceat(hashes, rings.first[candidates.shells])
        keys += np.rint(np.abs(candidates.areas)).astype(np.uint64)
        order = np.lexsort((candidates.features, keys))
        begins = np.flatnonzero(changes(keys[order]))
        first[alike[order]] = np.repeat(alike[order[begins]], np.diff(begins, append=len(order)))
    return first


def _crossing(louder: Shapes, quieter: Shapes) -> Shapes:
    """Return the louder polygons whose rings meet a quieter ring."""
    a, b = near_edges_between(louder.paths, quieter.paths)
    a0, a1, b0, b1 = (p.points(v) for p, e in ((louder.paths, a), (quieter.paths, b)) for v in (e, e + 1))
    meet = (side(a0, a1, b0) * side(a0, a1, b1) <= 0) & (side(b0, b1, a0) * side(b0, b1, a1) <= 0)
    return louder.select(np.isin(np.arange(len(louder)), louder.part_of[louder.paths.path_of(a[meet])]))
