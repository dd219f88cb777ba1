"""The contours of one table against each other: their areas and overlaps."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import Q

from dataflows.geometry.joining import SMALL_GAP
from dataflows.geometry.overlap import isoline_overlaps, polygon_overlaps
from dataflows.geometry.patches import Overlap, join_overlaps
from dataflows.geometry.paths import Place
from dataflows.geometry.reach import reaches
from dataflows.geometry.stacking import Stack
from dataflows.geometry.windows import areas_within
from dataflows.models.df4_8 import Contours
from validation.delivery import Delivery, Table
from validation.findings import Stage
from validation.measurements.footprints import Footprint
from validation.measurements.isolines import isoline_faults
from validation.measurements.layers import (
    Layer,
    WindowMeasurement,
    all_windows,
    as_runs,
    in_runs,
    layers_of,
    level_of,
)
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.misplaced_rings import as_mended
from validation.measurements.soundness import Spot, mistyped_rows, uncrossed_areas, whole_area
from validation.measurements.wording import labels
from vocabularies.bands import Form, codes

BEYOND_AGGLOMERATION = 500  # metres
HIDDEN_SHARE = 0.99  # of a band's area, which leaves room for slivers


class Bands(WindowMeasurement):
    """The area of each band in one window, and where its contours overlap.

    It also makes the window's footprint, while the areas are at hand.
    """

    def run(self) -> dict[str, Any]:
        layer, box = self.window.layer, self.window.box
        bands = {category: uncrossed_areas(self.window, category) for category in self.window.categories}
        areas = {category: float(areas_within(shapes, box).sum()) for category, shapes in bands.items()}
        Footprint(self.window, bands).make()
        windows = len(layer.inventory()["windows"])
        if layer.is_isolines:
            # Lines with a band's code are outlines of bands, and a finding of their own.
            levels = {each: shapes for each, shapes in bands.items() if each in codes(Form.VALUE)}
            overlaps = isoline_overlaps(levels, box, windows)
        else:
            overlaps = polygon_overlaps(bands, box, windows)
        return {
            "areas": areas,
            "twice": overlaps.twice,
            "overlaps": overlaps.found,
            "stacks": overlaps.stacks,
            "losers": {category: as_runs(sorted(rows)) for category, rows in overlaps.losers.items() if rows},
        }


@plans_measurements(Stage.ACCEPTANCE)
def band_measurements(delivery: Delivery) -> Iterator[Measurement]:
    return map(Bands, all_windows(delivery, Contours))


def _results(layer: Layer, kind: str) -> list[Any]:
    return [Bands(window).result()[kind] for window in as_mended(layer).windows()]


def _joined(layer: Layer) -> list[Overlap]:
    memo, key = layer.table.delivery.memo, (Overlap, str(layer))
    if key not in memo:
        memo[key] = join_overlaps(map(_as_overlap, window) for window in _results(layer, "overlaps"))
    return list(memo[key])


def overlaps_of(layer: Layer) -> list[Overlap]:
    """Return a layer's overlaps, the largest first, but for those that stacked bands explain."""
    stacked, hidden = {stack.band for stack in stacks_of(layer)}, reversed_stack(layer)
    # The straight line that bridges a wide gap is no contour, and may cross others.
    wide_open = labels(layer, (gap.row for gap in isoline_faults(layer).gaps if gap.length > SMALL_GAP))
    bridged = {category for category, _ in wide_open.values()}
    return [
        each
        for each in _joined(layer)
        if not (each.is_nested and each.quieter in stacked)
        and each.quieter not in hidden
        and bridged.isdisjoint((each.louder, each.quieter))
    ]


def _as_overlap(fields: list[Any]) -> Overlap:
    overlap = Overlap(*fields)
    (x, y), (louder, quieter) = overlap.place, overlap.rows
    return overlap._replace(place=(x, y), rows=(louder, quieter))


def stacks_of(layer: Layer) -> list[Stack]:
    """Return the bands that cover the louder ones, the quietest first."""
    found: dict[str, list[Stack]] = {}
    for window in _results(layer, "stacks"):
        for band, area, (x, y) in window:
            found.setdefault(band, []).append(Stack(band, area, (x, y)))
    for overlap in _joined(layer):
        if overlap.is_nested and overlap.quieter in found:
            found[overlap.quieter].append(Stack(overlap.quieter, overlap.area, overlap.place))
    return [
        max(found[band], key=lambda stack: stack.area)._replace(area=sum(s.area for s in found[band]))
        for band in sorted(found, key=level_of)
    ]


def unranked_categories(layer: Layer) -> list[str]:
    """Return the categories that are in an overlap and are no level of the table's indicator.

    Nothing tells which row is the louder then.
    """
    assert issubclass(layer.table.model, Contours)
    named = {category for each in _joined(layer) for category in (each.louder, each.quieter)}
    named |= {stack.band for stack in stacks_of(layer)}
    return sorted(named - set(codes(indicator=layer.table.model.indicator)))


def hidden_bands(layer: Layer) -> list[str]:
    """Return the bands that lie wholly under louder ones, the quietest first."""
    areas, twice = band_areas(layer), areas_twice(layer)
    return sorted((band for band in areas if twice[band] > HIDDEN_SHARE * areas[band] > 0), key=level_of)


def reversed_stack(layer: Layer) -> list[str]:
    """Return the hidden bands if there are several, as when stacked bands have their categories reversed."""
    hidden = hidden_bands(layer)
    return hidden if len(hidden) > 1 and not unranked_categories(layer) else []


def place_of_overlaps(layer: Layer) -> Place | None:
    """Return a place in a stack, or else in the largest overlap."""
    return next((each.place for found in (stacks_of(layer), _joined(layer)) for each in found), None)


def losers_of(layer: Layer, categories: set[str]) -> set[int]:
    """Return the rows of these categories that may lie under a louder or an earlier row."""
    return {
        row
        for window in _results(layer, "losers")
        for category in categories & window.keys()
        for row in in_runs(window[category]).tolist()
    }


def band_areas(layer: Layer) -> Counter[str]:
    """Return the square metres of each category's rows, added up."""
    return _total(layer, "areas")


def areas_twice(layer: Layer) -> Counter[str]:
    """Return how many of those are also in a louder band, or in an earlier row of their own."""
    return _total(layer, "twice")


def _total(layer: Layer, kind: str) -> Counter[str]:
    total: Counter[str] = Counter()
    for window in _results(layer, kind):
        total.update(window)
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
        areas, twice = band_areas(layer), areas_twice(layer)
        own = [area - twice[category] for category, area in areas.items() if level_of(category) == level]
        if own and layer.is_isolines:
            found.append(max(own))
        elif own:
            found.append(sum(areas[each] - twice[each] for each in areas if level_of(each) >= level))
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
