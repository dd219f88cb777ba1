"""What can be said of each geometry alone, and the valid areas that the other measurements work on."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from dataflows.geometry.nesting import beyond_shell
from dataflows.geometry.paths import Place
from dataflows.geometry.reach import reaches
from dataflows.geometry.repair import mend, multipolygon, repair, with_hole_outside
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.validity import (
    BAD_COORDINATE,
    RING_TOUCHES_ITSELF,
    ValidityFault,
    find_faults,
    find_line_faults,
)
from dataflows.schema.columns import Shape
from validation.delivery import Delivery
from validation.findings import CAP, Stage
from validation.measurements.isolines import enclosed_in
from validation.measurements.layers import Layer, Window, WindowMeasurement, all_windows
from validation.measurements.measuring import Measurement, plans_measurements
from vocabularies.outlines import outline

BEYOND_BORDER = 25_000  # metres: the outlines are coarse, and an airport's noise does not stop at a border


class Spot(NamedTuple):
    """A place in a row's geometry at which something was found."""

    row: int
    place: Place | None
    detail: Any  # a reason or a distance


class Soundness(WindowMeasurement):
    """The geometries in one window that are invalid or abroad."""

    def run(self) -> dict[str, Any]:
        layer = self.window.layer
        country = outline(self.table.delivery.country)
        found: dict[str, Any] = {"faults": [], "abroad": [], "to_mend": {}, "to_retrace": {}}
        found["to_part"], found["beyond_box"], touches = {}, [], []
        for category in self.window.categories:
            shapes = self.window.read(category)
            if layer.shape is Shape.AREA:
                faults = find_faults(shapes)
                own = [fault for fault in faults if fault.is_touch]
                faults = [fault for fault in faults if not fault.is_touch]
                found["to_mend"][category] = sorted({fault.parts for fault in faults})
                found["to_retrace"][category] = sorted({fault.parts[0] for fault in own})
                found["to_part"][category] = misnested = with_hole_outside(faults)
                found["beyond_box"] += _with_ring_beyond_box(shapes.take(np.array(misnested, np.intp)))
                touches += own
            else:
                faults = find_line_faults(shapes, 2 if layer.shape is Shape.LINE else 1)
            found["faults"] += [(fault.feature, fault.place, fault.reason) for fault in faults]
            found["abroad"] += [(row, at, far) for row, far, at in reaches(shapes, country, BEYOND_BORDER)]
        return found | self._summed_up(touches)

    def _summed_up(self, touches: list[ValidityFault]) -> dict[str, Any]:
        """Count the touches in each row, and keep a few. A raster tool leaves thousands in each window."""
        west, south, east, north = self.window.box
        inside = {
            (fault.feature, fault.place): fault.reason
            for fault in reversed(touches)
            if fault.place and west <= fault.place[0] < east and south <= fault.place[1] < north
        }
        kept = sorted((row, place, reason) for (row, place), reason in inside.items())
        step = len(kept) * len(self.window.layer.inventory()["windows"]) // CAP + 1
        return {"touches": kept[::step], "touch_counts": list(Counter(row for row, _ in inside).items())}


def _with_ring_beyond_box(shapes: Shapes) -> list[int]:
    """Return the rows with a hole outside its shell's box. PostGIS leaves it out of the row's box too."""
    return np.unique(shapes.features[shapes.part_of[beyond_shell(shapes).any(axis=1)]]).tolist()


@plans_measurements(Stage.ACCEPTANCE)  # its measurements need the faults, to mend them first
@plans_measurements(Stage.VALIDATION)
def soundness_measurements(delivery: Delivery) -> Iterator[Measurement]:
    return map(Soundness, all_windows(delivery))


def spots(layer: Layer, kind: str) -> list[Spot]:
    """Collect one kind of result from all windows: "faults", "touches" or "abroad".

    A part that meets two windows is in both, and counts once.
    """
    found = (entry for window in layer.windows() for entry in Soundness(window).result()[kind])
    distinct = {Spot(row, tuple(place) if place else None, detail) for row, place, detail in found}
    return sorted(distinct, key=lambda spot: (spot.row, spot.place or (), spot.detail))


def farthest_by_row(found: Iterable[Spot]) -> list[Spot]:
    """Keep, for each row, the spot with the greatest distance."""
    return sorted({spot.row: spot for spot in sorted(found, key=lambda spot: spot.detail)}.values())


def faults_of(layer: Layer) -> list[Spot]:
    """Return the spots at which a geometry is invalid, but for those where rings only touch."""
    unplaced = [Spot(row, None, BAD_COORDINATE) for row in layer.inventory()["unplaced"]]
    return unplaced + spots(layer, "faults")


def touches_of(layer: Layer) -> Counter[int]:
    """Count, for each row, the places where rings touch although they may not."""
    counts: Counter[int] = Counter()
    for window in layer.windows():
        counts.update(dict(Soundness(window).result()["touch_counts"]))
    return counts


def parted_faults(layer: Layer) -> tuple[list[Spot], list[Spot]]:
    """Return the faults at which a ring comes back to itself and then turns or crosses, and the others."""
    faults = faults_of(layer)
    knots = [spot for spot in faults if spot.detail == RING_TOUCHES_ITSELF]
    return knots, [spot for spot in faults if spot.detail != RING_TOUCHES_ITSELF]


def invalid_rows(layer: Layer) -> set[int]:
    return {spot.row for spot in faults_of(layer)} | touches_of(layer).keys()


def rows_beyond_windows(layer: Layer) -> set[int]:
    """Return the rows that the windows do not hold whole: a coordinate is no number, or a hole is far."""
    beyond = (row for window in layer.windows() for row in Soundness(window).result()["beyond_box"])
    return {*layer.inventory()["unplaced"], *beyond}


def mistyped_rows(layer: Layer) -> set[int]:
    return {row for rows in layer.inventory()["mistyped"].values() for row in rows}


def unsound_rows(layer: Layer) -> set[int]:
    """Return the rows whose geometry is invalid, abroad or of the wrong type."""
    return invalid_rows(layer) | {spot.row for spot in spots(layer, "abroad")} | mistyped_rows(layer)


def placed_rows(layer: Layer) -> set[int]:
    """Return the rows whose geometry is of the right type and lies in the country, valid or not."""
    unreadable = {spot.row for spot in faults_of(layer) if spot.detail == BAD_COORDINATE}
    abroad = {spot.row for spot in spots(layer, "abroad")}
    return set(all_rows(layer)) - unreadable - abroad - mistyped_rows(layer)


def valid_areas(window: Window, category: str) -> Shapes:
    """Return one category as valid polygons, however it was delivered.

    Of isolines, they are all at that level and above.
    """
    if touching := Soundness(window).result()["to_retrace"].get(category):
        return _mended(window, category, touching)
    return uncrossed_areas(window, category)


def uncrossed_areas(window: Window, category: str) -> Shapes:
    """Return the same areas with rings that may touch themselves, which only GEOS's overlays mind."""

    def make() -> Shapes:
        if window.layer.is_isolines:
            return enclosed_in(window, category)
        return _mended(window, category, [])

    return window.kept(("areas", category), make)


def _mended(window: Window, category: str, touching: list[int]) -> Shapes:
    found = Soundness(window).result()
    return mend(window.read(category), found["to_mend"][category], touching, found["to_part"][category])


def all_rows(layer: Layer) -> list[int]:
    """Return the rows that have a geometry to work with."""
    windows = layer.windows()
    return sorted({row for w in windows for category in w.categories for row in w.rows(category).tolist()})


def whole_area(layer: Layer, rows: list[int] | None = None) -> shapely.Geometry:
    """Return the union of some or all rows of a small layer, such as the agglomerations."""
    polygons = repair(layer.read(all_rows(layer) if rows is None else rows))
    return shapely.union_all(polygons.polygons()) if len(polygons) else multipolygon(polygons)
