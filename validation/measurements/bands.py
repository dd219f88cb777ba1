"""The contours of one table against each other: their areas and overlaps."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import Q

from dataflows.geometry.isolines import beyond
from dataflows.geometry.overlap import Overlap, join_overlaps, overlaps_within
from dataflows.geometry.reach import reaches
from dataflows.geometry.shapes import Shapes, combine
from dataflows.geometry.windows import areas_within
from dataflows.models.df4_8 import Contours
from validation.delivery import Delivery, Table
from validation.findings import Stage
from validation.measurements.footprints import Footprint
from validation.measurements.isolines import isoline_faults
from validation.measurements.layers import Layer, WindowMeasurement, all_windows, layers_of, level_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.soundness import Spot, mistyped_rows, valid_areas, whole_area
from vocabularies.bands import codes

BEYOND_AGGLOMERATION = 500  # metres
QUIETER_ISOLINE = -1  # stands for a row in an overlap of isolines


class Bands(WindowMeasurement):
    """The area of each band in one window, and where its contours overlap.

    It also makes the window's footprint, while the valid areas are at hand.
    """

    def run(self) -> dict[str, Any]:
        box = self.window.box
        bands = {category: valid_areas(self.window, category) for category in self.window.categories}
        areas = {category: float(areas_within(shapes, box).sum()) for category, shapes in bands.items()}
        Footprint(self.window, bands).make()
        if self.window.layer.is_isolines:
            return {"areas": areas, "twice": {}, "overlaps": self._crossings(bands)}
        category_of = {
            row: name for name, shapes in bands.items() for row in np.unique(shapes.features).tolist()
        }
        together = combine([bands.pop(category) for category in list(bands)])
        overlaps = overlaps_within(together, box)
        twice: dict[str, float] = {}
        for overlap in overlaps:
            quieter = min(category_of[overlap.one], category_of[overlap.other], key=level_of)
            twice[quieter] = twice.get(quieter, 0) + overlap.area
        return {"areas": areas, "twice": twice, "overlaps": overlaps}

    def _crossings(self, bands: dict[str, Shapes]) -> list[Overlap]:
        found = []
        for louder, quieter in pairwise(category for category in bands if level_of(category)):
            if outside := beyond(bands[louder], bands[quieter], self.window.box):
                found += [o for o in overlaps_within(outside, self.window.box) if o.one == QUIETER_ISOLINE]
        return found


@plans_measurements(Stage.ACCEPTANCE)
def band_measurements(delivery: Delivery) -> Iterator[Measurement]:
    return map(Bands, all_windows(delivery, Contours))


def overlaps_of(layer: Layer) -> list[Overlap]:
    """Return the overlaps in all windows of a layer, the largest first."""
    return join_overlaps(
        Overlap(one, other, area, (x, y), outline, slivers, seams)
        for window in layer.windows()
        for one, other, area, (x, y), outline, slivers, seams in Bands(window).result()["overlaps"]
    )


def _total(layer: Layer, kind: str) -> Counter[str]:
    total: Counter[str] = Counter()
    for window in layer.windows():
        total.update(Bands(window).result()[kind])
    return total


def is_measurable(contours: Table) -> bool:
    """Tell whether every row has a category of the table's indicator, and a geometry that bounds an area."""
    assert issubclass(contours.model, Contours)
    known = codes(indicator=contours.model.indicator)
    unfit = ~Q(category__in=known) | Q(location_area=None, location_line=None)
    if contours.count and contours.listed(contours.rows.filter(unfit).values_list("pk", flat=True)[:1]):
        return False
    layers = layers_of(contours)
    if any(map(mistyped_rows, layers)):
        return False
    return not any(isoline_faults(layer).wide_gaps for layer in layers)


def share_counted_twice(table: Table) -> float:
    """Return the share of the polygons' area that is in two rows."""
    layers = [layer for layer in layers_of(table) if not layer.is_isolines]
    whole, twice = (sum(_total(layer, kind).total() for layer in layers) for kind in ("areas", "twice"))
    return twice / whole if whole else 0


def area_at_or_above(table: Table, level: int) -> float | None:
    """Return the square metres of the contours from this level up, with overlaps counted once.

    None if no contour begins at that level.
    """
    found = []
    for layer in layers_of(table):
        areas, twice = _total(layer, "areas"), _total(layer, "twice")
        own = [area for category, area in areas.items() if level_of(category) == level]
        if own and layer.is_isolines:
            found.append(max(own))
        elif own:
            louder = [category for category in areas if level_of(category) >= level]
            # Where three rows overlap, more is taken off than was counted twice.
            found.append(max(sum(areas[c] - twice[c] for c in louder), *(areas[c] for c in louder)))
    return max(found, default=None)


@dataclass(frozen=True)
class Reach(WindowMeasurement):
    """The rows that reach beyond the agglomerations."""

    agglomerations: Layer

    def subject(self) -> tuple[object, ...]:
        return self.window, self.agglomerations

    def run(self) -> list[Spot]:
        area = whole_area(self.agglomerations)
        if area.is_empty:
            return []
        return [
            Spot(row, place, distance)
            for category in self.window.categories
            for row, distance, place in reaches(self.window.read(category), area, BEYOND_AGGLOMERATION)
        ]
