"""Mending the polygons of one layer, window by window."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from dataflows.geometry.overlay import on_seams
from dataflows.geometry.paths import Floats, Mask
from dataflows.geometry.resolving import cut_to, rejoined, without_overlaps
from dataflows.geometry.shapes import Shapes, combine
from dataflows.geometry.validity import is_finite
from dataflows.geometry.windows import areas_within, within
from validation.measurements.bands import (
    losers_of,
    overlaps_of,
    reversed_stack,
    stacks_of,
    unranked_categories,
)
from validation.measurements.layers import COLLECTION, Layer, Window
from validation.measurements.misplaced_rings import as_mended
from validation.measurements.soundness import invalid_rows, rows_beyond_windows, uncrossed_areas, valid_areas

BATCH_VERTICES = 1_000_000
THREADS = 2  # Clipper2 and numpy let go of the interpreter's lock. Each thread holds a band in memory.


def collections_in(layer: Layer) -> set[int]:
    return set(layer.inventory()["mistyped"].get(COLLECTION, ()))


def losing_categories(layer: Layer) -> set[str]:
    """Return the bands that a repair cuts overlaps out of."""
    if not layer.has_bands or layer.is_isolines or unranked_categories(layer) or reversed_stack(layer):
        return set()
    return {overlap.quieter for overlap in overlaps_of(layer)} | {stack.band for stack in stacks_of(layer)}


class WindowWork(NamedTuple):
    """The polygons of a window that only had to be made valid, and the overlays that give the others."""

    valid: list[Shapes]
    overlays: list[Future[tuple[Shapes, set[int]]]]


@dataclass
class PolygonRepair:
    """The repair of one layer. Its figures are complete once `polygons` has been gone through."""

    layer: Layer
    changed: set[int] = field(default_factory=set)  # the rows that are to be replaced
    # Square metres by row: as a GIS computes them, as the checks do, and after the repair.
    drawn: Counter[int] = field(default_factory=Counter)
    measured: Counter[int] = field(default_factory=Counter)
    after: Counter[int] = field(default_factory=Counter)

    @cached_property
    def invalid(self) -> set[int]:
        return invalid_rows(self.layer) | collections_in(self.layer)

    @cached_property
    def losers(self) -> set[int]:
        categories = losing_categories(self.layer)
        return losers_of(self.layer, categories) if categories else set()

    def polygons(self) -> Iterator[Shapes]:
        """Yield the new, valid polygons of the rows that may change, one window's at a time.

        A polygon that crosses windows waits for the last window of its row.
        """
        windows = as_mended(self.layer).windows()
        wanted = np.array(sorted(self.invalid | self.losers), np.intp)
        rows = [np.intersect1d(np.concatenate([w.rows(c) for c in w.categories]), wanted) for w in windows]
        last_window = {row: number for number, own in enumerate(rows) for row in own.tolist()}
        waiting = combine([])
        for window, mended in zip(windows, self._mended(windows), strict=True):
            finished = []
            for pieces in mended:
                is_whole = within(pieces.bounds, on_seams(window.box))
                finished.append(pieces.select(is_whole))
                waiting += pieces.select(~is_whole)
            is_due = np.array([last_window[row] == window.number for row in waiting.features.tolist()], bool)
            for due in _in_batches(waiting.select(is_due)):
                finished.append(rejoined(due, [each.box for each in windows]))
            waiting = waiting.select(~is_due)
            yield self._counted(combine(finished))
        for row in sorted(rows_beyond_windows(self.layer)):  # the windows have had these as mended
            if len(shapes := self.layer.read([row])):
                self.changed.add(row)
                del self.drawn[row]
                _add(self.drawn, shapes, _areas_as_drawn(shapes))

    def _counted(self, polygons: Shapes) -> Shapes:
        _add(self.after, polygons, polygons.areas)
        return polygons

    def _mended(self, windows: list[Window]) -> Iterator[Iterator[Shapes]]:
        """Yield for each window the valid polygons of what the rows that may change have within it.

        The next window is begun first, so that the threads have work while this one's polygons are stored.
        """
        with ThreadPoolExecutor(THREADS) as threads:
            begun = (self._begin(window, threads) for window in windows)
            for work, _ in pairwise(chain(begun, [WindowWork([], [])])):
                yield self._results(work)

    def _begin(self, window: Window, threads: Executor) -> WindowWork:
        work = WindowWork([], [])
        # The quietest band takes longest, so it goes first.
        for number, category in reversed(list(enumerate(window.categories))):
            rows = set(window.rows(category).tolist())
            losers, invalid = rows & self.losers, rows & self.invalid
            if losers:
                ranked = [uncrossed_areas(window, each) for each in window.categories[: number + 1]]
                work.overlays.append(threads.submit(without_overlaps, ranked, losers, window.box))
            if losers or invalid:
                self._measure(window, category, losers | invalid, invalid)
            if only_invalid := invalid - losers:
                shapes = valid_areas(window, category)
                shapes = shapes.select(_is_of(shapes, only_invalid))
                is_whole = within(shapes.bounds, on_seams(window.box))
                work.valid.extend([shapes.select(is_whole), cut_to(shapes.select(~is_whole), window.box)])
        return work

    def _results(self, work: WindowWork) -> Iterator[Shapes]:
        """Yield a window's polygons, and let go of each, since they are large."""
        while work.valid:
            yield work.valid.pop()
        while work.overlays:
            left, lost = work.overlays.pop().result()
            self.changed |= lost
            yield left

    def _measure(self, window: Window, category: str, rows: set[int], invalid: set[int]) -> None:
        drawn = window.read(category)
        self.changed |= invalid & set(drawn.features.tolist())  # a collection may have no polygon
        drawn, measured = drawn.select(_is_of(drawn, rows)), uncrossed_areas(window, category)
        measured = measured.select(_is_of(measured, rows))
        _add(self.drawn, drawn, areas_within(drawn, window.box))
        _add(self.measured, measured, areas_within(measured, window.box))


def _is_of(shapes: Shapes, rows: set[int]) -> Mask:
    return np.isin(shapes.features, list(rows))


def _in_batches(shapes: Shapes) -> Iterator[Shapes]:
    """Divide polygons into batches of whole rows, of about BATCH_VERTICES unless one row has more."""
    if not len(shapes):
        return
    shapes = shapes.by_feature()
    starts = shapes.paths.first[shapes.shells][np.searchsorted(shapes.features, shapes.features)]
    for batch in np.unique(starts // BATCH_VERTICES):
        yield shapes.select(starts // BATCH_VERTICES == batch)


def _add(total: Counter[int], shapes: Shapes, areas: Floats) -> None:
    rows, row = np.unique(shapes.features, return_inverse=True)
    total.update(dict(zip(rows.tolist(), np.bincount(row, areas).tolist(), strict=True)))


def _areas_as_drawn(shapes: Shapes) -> Floats:
    """Return the area of each polygon, without the rings that have a coordinate that is no number."""
    with np.errstate(all="ignore"):
        areas = np.where(is_finite(shapes.paths), np.abs(shapes.paths.signed_areas), 0)
    return np.add.reduceat(np.where(shapes.is_shell, areas, -areas), shapes.shells)
