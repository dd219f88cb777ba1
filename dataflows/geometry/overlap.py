"""Overlaps between the bands of one window, and between the rows of one band."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import compress, pairwise

import numpy as np
import shapely

from dataflows.geometry import overlay
from dataflows.geometry.coverage import features_at
from dataflows.geometry.edges import near_edges_between, side
from dataflows.geometry.overlay import NOISE_WIDTH, Rings, Strips
from dataflows.geometry.patches import (
    PATCH_VERTICES,
    Overlap,
    OverlapKind,
    are_wide,
    margin_of,
    sketch,
    sketch_largest,
)
from dataflows.geometry.paths import Box, Floats, Indices, changes, diagonals, offsets, vertex_hashes
from dataflows.geometry.shapes import Shapes, combine
from dataflows.geometry.stacking import Stack, Stacking
from dataflows.geometry.windows import areas_within, within

LISTED = 1000  # overlaps of a pair of bands that a window lists. The smaller ones are only counted.
FEWEST_DRAWN = 20  # of those, with their outline, however many windows there are
MANY_PATCHES = 10  # in one strip


class Overlaps:
    """What the bands of one window have in common. `join_overlaps` puts the windows together."""

    def __init__(self, bands: Mapping[str, Shapes], window: Box, windows: int = 1) -> None:
        """Take the bands loudest first, as polygons whose rings do not cross.

        `windows` is how many the table has. The more there are, the fewer outlines each keeps.
        """
        self.found: list[Overlap] = []
        self.stacks: list[Stack] = []
        self.twice: dict[str, float] = defaultdict(float)  # square metres that each band loses in a repair
        self.losers: dict[str, set[int]] = defaultdict(set)  # the rows that may lose them
        self._bands = {name: shapes for name, shapes in bands.items() if len(shapes)}
        self._window, self._windows = window, windows

    def of_polygons(self) -> "Overlaps":
        """Find where polygons lie on one another."""
        self._bands = {name: self._without_repeats(name, shapes) for name, shapes in self._bands.items()}
        if sum(len(np.unique(shapes.features)) for shapes in self._bands.values()) < 2:
            return self
        strips = Strips(combine(list(self._bands.values())).oriented(), self._window)
        firsts = offsets(np.array([len(shapes.paths) for shapes in self._bands.values()]))
        crowded, covered = [], []  # for each strip that may have an overlap
        is_likely = False  # after a strip with many, a first look at the next is wasted
        for strip in strips:
            if is_likely or not overlay.is_noise(overlay.covered_twice(strip.rings)):
                limits = pairwise(np.searchsorted(strip.source, firsts).tolist())
                crowded.append(dict(zip(self._bands, (strip.rings[a:b] for a, b in limits), strict=True)))
                covered.append(_under_louder(crowded[-1]))
                is_likely = sum(map(len, covered[-1].values())) > MANY_PATCHES
        if crowded:
            self._within_bands(strips, crowded)
            self._between_bands(
                strips, crowded, {band: [own[band] for own in covered] for band in self._bands}
            )
        return self

    def of_isolines(self) -> "Overlaps":
        """Find what a louder isoline encloses outside the next quieter one, where the two cross."""
        for louder, quieter in pairwise(self._bands):
            crossing = _crossing(self._bands[louder], self._bands[quieter])
            if not len(crossing):
                continue
            strips = Strips((crossing + self._bands[quieter]).oriented(), self._window)
            beyond = []
            for strip in strips:
                ours = np.searchsorted(strip.source, len(crossing.paths))
                beyond += overlay.difference(strip.rings[:ours], strip.rings[ours:])
            self._describe(louder, quieter, strips.joined(beyond))
        return self

    def _without_repeats(self, band: str, shapes: Shapes) -> Shapes:
        first = _first_alike(shapes)
        again = np.flatnonzero(shapes.features[first] != shapes.features)
        if not len(again):
            return shapes
        repeats = shapes.take(again)
        areas, polygons = areas_within(repeats, self._window), repeats.polygons()
        self.twice[band] += float(areas.sum())
        self.losers[band].update(repeats.features.tolist())
        by_rows = defaultdict(list)
        for part, rows in enumerate(
            zip(shapes.features[first[again]].tolist(), repeats.features.tolist(), strict=True)
        ):
            by_rows[rows].append(part)
        ranked = sorted(by_rows.items(), key=lambda item: -areas[item[1]].sum())
        for rank, (rows, parts) in enumerate(ranked[:LISTED]):
            largest = polygons[parts][areas[parts].argmax()]
            outline = sketch(largest, PATCH_VERTICES) if rank < self._drawn else ""
            place = shapely.point_on_surface(largest).coords[0]
            self.found.append(
                Overlap(band, band, OverlapKind.REPEAT, float(areas[parts].sum()), place, rows, outline)
            )
        if rest := ranked[LISTED:]:
            area = float(sum(areas[parts].sum() for _, parts in rest))
            self.found.append(Overlap(band, band, OverlapKind.REPEAT, area, place, patches=len(rest)))
        return shapes.select(shapes.features[first] == shapes.features)

    @property
    def _drawn(self) -> int:
        return max(FEWEST_DRAWN, 2 * LISTED // self._windows)

    def _within_bands(self, strips: Strips, crowded: list[dict[str, Rings]]) -> None:
        for band, shapes in self._bands.items():
            if (shapes.features == shapes.features[0]).all():
                continue
            shared = []
            for strip in crowded:
                if not overlay.is_noise(twice := overlay.covered_twice(strip[band])):
                    shared += twice
                    self.twice[band] += overlay.area_of(strip[band]) - overlay.area_of(
                        overlay.union(strip[band])
                    )
            self._describe(band, band, strips.joined(shared))

    def _between_bands(
        self, strips: Strips, crowded: list[dict[str, Rings]], covered: dict[str, list[Rings]]
    ) -> None:
        """Take what each band has under louder ones, strip by strip, and tell which band that is."""
        paths = {
            band: overlay.as_paths([ring for rings in own for ring in rings]) for band, own in covered.items()
        }
        stacking = Stacking(self._bands, paths, self._window)
        for rank, (band, rings) in enumerate(paths.items()):
            if not len(rings):
                continue
            self.twice[band] += float(rings.signed_areas.sum())
            stacked = stacking.is_stacked(band, rings)
            if stacked.any():
                areas = np.where(stacked, rings.signed_areas, 0)
                self.stacks.append(Stack(band, float(areas.sum()), rings.place(rings.first[areas.argmax()])))
                self._add_losers(band, rings.bounds[areas > 0])
            is_left = np.split(~stacked, offsets(np.array([len(own) for own in covered[band]]))[1:-1])
            left = [list(compress(own, keep)) for own, keep in zip(covered[band], is_left, strict=True)]
            for other in list(self._bands)[:rank]:
                shared = [
                    ring
                    for own, strip in zip(left, crowded, strict=True)
                    for ring in overlay.intersection(own, strip[other])
                ]
                self._describe(other, band, strips.joined(shared), stacking)

    def _add_losers(self, band: str, boxes: Floats) -> None:
        shapes = self._bands[band]
        _, parts = shapely.STRtree(diagonals(shapes.bounds)).query(diagonals(boxes))
        self.losers[band].update(np.unique(shapes.features[parts]).tolist())

    def _describe(self, louder: str, quieter: str, patches: Shapes, stacking: Stacking | None = None) -> None:
        """List the patches of one pair of bands, and add up the slivers."""
        if not len(patches):
            return
        wide, areas = are_wide(patches), patches.areas
        real = wide | (areas > patches.perimeters * NOISE_WIDTH / 2)
        cut = real & ~within(patches.bounds, overlay.on_seams(self._window))
        nested = (
            stacking.is_covering(quieter, patches.paths)[patches.shells] if stacking else np.zeros_like(cut)
        )
        self._add_losers(quieter, patches.bounds[real])

        by_size = np.argsort(-areas, kind="stable")
        whole, slivers = by_size[(wide & ~cut)[by_size]], by_size[(real & ~wide & ~cut)[by_size]]
        listed = np.concatenate([whole[:LISTED], np.flatnonzero(cut)])
        shown = np.concatenate([listed, whole[LISTED:][:1], slivers[:1]])
        polygons = patches.take(shown).polygons()
        places = shapely.get_coordinates(shapely.point_on_surface(polygons))
        overlaps = []
        for number, (part, rows) in enumerate(
            zip(shown, self._rows_at(louder, quieter, places), strict=True)
        ):
            kind = OverlapKind.PATCH if wide[part] else OverlapKind.SLIVER
            is_drawn = number < len(listed) and (cut[part] or number < self._drawn)
            outline = sketch(polygons[number], PATCH_VERTICES) if is_drawn else ""
            margin = margin_of(patches.take(part[None]), self._window) if cut[part] else ""
            x, y = places[number].tolist()
            overlaps.append(
                Overlap(
                    louder,
                    quieter,
                    kind,
                    float(areas[part]),
                    (x, y),
                    rows,
                    outline,
                    1,
                    bool(nested[part]),
                    margin,
                )
            )
        self.found += overlaps[: len(listed)]
        if len(rest := whole[LISTED:]):
            self.found.append(
                overlaps[len(listed)]._replace(area=float(areas[rest].sum()), patches=len(rest))
            )
        if len(slivers):
            vertices = max(PATCH_VERTICES // self._windows, 100)
            outline = sketch_largest(patches.take(slivers[: vertices // 4]).polygons(), vertices)
            area, is_nested = float(areas[slivers].sum()), bool(nested[slivers].all())
            self.found.append(
                overlaps[-1]._replace(area=area, outline=outline, patches=len(slivers), is_nested=is_nested)
            )

    def _rows_at(self, louder: str, quieter: str, places: Floats) -> Iterator[tuple[int | None, int | None]]:
        """Yield a row of each band at each place: of one band, two different ones."""
        ours = features_at(self._bands[louder], places.T)
        theirs = ours if louder == quieter else features_at(self._bands[quieter], places.T)
        for one, other in zip(ours, theirs, strict=True):
            other = other[1:] if louder == quieter else other
            yield next(iter(one), None), next(iter(other), None)


def _under_louder(bands: dict[str, Rings]) -> dict[str, Rings]:
    """Return what each band has in common with those before it."""
    covered: dict[str, Rings] = {}
    louder: Rings = []
    for band, rings in bands.items():
        covered[band] = overlay.intersection(rings, louder)
        louder += rings
    return covered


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
        keys = np.add.reduceat(hashes, rings.first[candidates.shells]) + np.rint(candidates.areas).astype(
            np.uint64
        )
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
