"""One window's overlaps as they are stored: the largest with place, rows and outline, the rest added up."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import shapely

from dataflows.geometry.coverage import features_at
from dataflows.geometry.overlay import NOISE_WIDTH, on_seams
from dataflows.geometry.patches import (
    PATCH_VERTICES,
    Overlap,
    OverlapKind,
    are_wide,
    margin_of,
    sketch,
    sketch_largest,
)
from dataflows.geometry.paths import Box, Floats, Indices, Mask, diagonals
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.stacking import Stack
from dataflows.geometry.windows import areas_within, within

LISTED = 1000  # overlaps of a pair of bands that a window lists. The smaller ones are only counted.
# The more windows a table has, the less each draws, but never less than this.
FEWEST_DRAWN, FEWEST_VERTICES = 20, 100


class OverlapList:
    """What the bands of one window have in common. `join_overlaps` puts the windows together."""

    def __init__(self, bands: Mapping[str, Shapes], window: Box, windows: int) -> None:
        self.found: list[Overlap] = []
        self.stacks: list[Stack] = []
        self.twice: dict[str, float] = defaultdict(float)  # square metres that each band loses in a repair
        self.losers: dict[str, set[int]] = defaultdict(set)  # the rows that may lose them
        self.bands, self.window = dict(bands), window
        self._is_alone = windows == 1
        self._drawn = max(2 * LISTED // windows, FEWEST_DRAWN)
        self._sliver_vertices = max(PATCH_VERTICES // windows, FEWEST_VERTICES)

    def take_out_repeats(self, band: str, first_rows: Indices) -> None:
        """List the polygons of a band that an earlier row has too, and go on without them."""
        shapes = self.bands[band]
        again = first_rows != shapes.features
        if not again.any():
            return
        self.bands[band], repeats = shapes.select(~again), shapes.select(again)
        areas, polygons = areas_within(repeats, self.window), repeats.polygons()
        self.twice[band] += float(areas.sum())
        self.losers[band].update(repeats.features.tolist())
        by_rows = defaultdict(list)
        for part, (first, row) in enumerate(np.column_stack([first_rows[again], repeats.features]).tolist()):
            by_rows[first, row].append(part)
        ranked = sorted(by_rows.items(), key=lambda item: -areas[item[1]].sum())
        for rank, (rows, parts) in enumerate(ranked[:LISTED]):
            largest = polygons[parts][areas[parts].argmax()]
            outline = sketch(largest, PATCH_VERTICES) if rank < self._drawn else ""
            area, place = float(areas[parts].sum()), shapely.point_on_surface(largest).coords[0]
            self.found.append(Overlap(band, band, OverlapKind.REPEAT, area, place, rows, outline))
        if rest := ranked[LISTED:]:
            area = float(sum(areas[parts].sum() for _, parts in rest))
            self.found.append(Overlap(band, band, OverlapKind.REPEAT, area, place, patches=len(rest)))

    def add_losers(self, band: str, boxes: Floats) -> None:
        """Note the rows of a band that may have area in these boxes."""
        shapes = self.bands[band]
        _, parts = shapely.STRtree(diagonals(shapes.bounds)).query(diagonals(boxes))
        self.losers[band].update(np.unique(shapes.features[parts]).tolist())

    def add_patches(self, louder: str, quieter: str, patches: Shapes, is_nested: Mask | None = None) -> None:
        """List the patches of one pair of bands, and add up the slivers."""
        if not len(patches):
            return
        wide, areas = are_wide(patches), patches.areas
        nested = np.zeros(len(patches), bool) if is_nested is None or self._is_alone else is_nested
        real = wide | (areas > patches.perimeters * NOISE_WIDTH / 2)
        cut = real & ~within(patches.bounds, on_seams(self.window))
        self.add_losers(quieter, patches.bounds[real])

        by_size = np.argsort(-areas, kind="stable")
        whole, slivers = by_size[(wide & ~cut)[by_size]], by_size[(real & ~wide & ~cut)[by_size]]
        listed, rest = np.append(whole[:LISTED], np.flatnonzero(cut)), whole[LISTED:]
        chosen = np.concatenate([listed, rest[:1], slivers[:1]])
        plain = dict(zip(chosen.tolist(), self._placed(louder, quieter, patches.take(chosen)), strict=True))

        def described(parts: Indices, outline: str = "", margin: str = "") -> Overlap:
            """Describe some patches as one entry, which is placed at the first."""
            return plain[parts[0]]._replace(
                kind=OverlapKind.PATCH if wide[parts[0]] else OverlapKind.SLIVER,
                area=float(areas[parts].sum()),
                outline=outline,
                patches=len(parts),
                is_nested=bool(nested[parts].all()),
                margin=margin,
            )

        for rank, (part, polygon) in enumerate(
            zip(listed[:, None], patches.take(listed).polygons(), strict=True)
        ):
            margin = margin_of(patches.take(part), self.window) if cut[part].all() else ""
            outline = sketch(polygon, PATCH_VERTICES) if margin or rank < self._drawn else ""
            self.found.append(described(part, outline, margin))
        if len(rest):
            self.found.append(described(rest))
        if len(slivers):
            largest = patches.take(slivers[: self._sliver_vertices // 4]).polygons()
            self.found.append(described(slivers, sketch_largest(largest, self._sliver_vertices)))

    def _placed(self, louder: str, quieter: str, patches: Shapes) -> list[Overlap]:
        """Find a place in each patch, and a row of each band there, or two rows if the bands are one."""
        places = shapely.get_coordinates(shapely.point_on_surface(patches.polygons()))
        ours = features_at(self.bands[louder], places.T)
        theirs = (
            [rows[1:] for rows in ours] if louder == quieter else features_at(self.bands[quieter], places.T)
        )
        return [
            Overlap(
                louder,
                quieter,
                OverlapKind.PATCH,
                0,
                (x, y),
                (next(iter(one), None), next(iter(other), None)),
            )
            for (x, y), one, other in zip(places.tolist(), ours, theirs, strict=True)
        ]
