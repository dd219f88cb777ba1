"""Which sources, or stretches of them, the areas of a table leave uncovered."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from dataflows.geometry.coverage import Stretch, covered_stretches, covers, gaps, measure
from dataflows.geometry.patches import sketch
from dataflows.geometry.paths import Indices, Paths, Place
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.validity import is_finite
from dataflows.schema.columns import Shape
from validation.delivery import Table
from validation.measurements.layers import Layer, WindowMeasurement, windows_of
from validation.measurements.measuring import Measurement
from validation.measurements.misplaced_rings import mended_windows
from validation.measurements.soundness import all_rows, uncrossed_areas

SHORTEST_GAP = 20  # metres: two cells of the usual grid
SOURCES_AT_A_TIME = 5000


class Gap(NamedTuple):
    """An uncovered stretch of a source or, with no length, an uncovered point."""

    row: int
    length: float
    is_whole: bool
    place: Place
    outline: str  # hex WKB


def _read(sources: Layer, rows: list[int] | Indices) -> tuple[Shapes, list[int]]:
    """Read whole rows of the sources, and number each part within its row.

    Whole rows, so that all windows agree on those numbers.
    """
    shapes = sources.read(rows)
    shapes = shapes.select(is_finite(shapes.paths))
    return shapes, (np.arange(len(shapes)) - np.searchsorted(shapes.features, shapes.features)).tolist()


@dataclass(frozen=True)
class Covering(WindowMeasurement):
    """The stretches of the sources that one window covers, each as row, part, start and end."""

    sources: Layer

    def subject(self) -> tuple[object, ...]:
        return self.window, self.sources

    def run(self) -> list[tuple[int, int, float, float]]:
        shapes, parts = _read(self.sources, self.sources.rows_meeting(self.window.box))
        # Sources lie in the loudest bands, so the large quiet ones seldom have to be read.
        bands = (uncrossed_areas(self.window, category) for category in self.window.categories)
        if self.sources.shape is Shape.LINE:
            stretches = covered_stretches(shapes.paths, bands, self.window.box)
        else:
            points = shapes.paths.points(shapes.paths.first)
            inside = np.any([covers(band, points) for band in bands], axis=0)
            stretches = [Stretch(point, 0, 0) for point in np.flatnonzero(inside).tolist()]
        return [(int(shapes.features[line]), parts[line], start, end) for line, start, end in stretches]


def covering_measurements(table: Table, sources: Layer) -> list[Measurement]:
    return [Covering(window, sources) for window in windows_of(table)] if sources.windows() else []


@dataclass(frozen=True)
class Gaps(Measurement):
    """The sources, or stretches of them, that `areas` leaves uncovered.

    With `unless`, only those that this other table does cover.
    """

    areas: Table
    sources: Layer
    unless: Table | None = None

    @property
    def table(self) -> Table:
        return self.areas

    def subject(self) -> tuple[object, ...]:
        return self.areas.state, self.sources, self.unless.state if self.unless else None

    def gaps(self) -> list[Gap]:
        return [
            Gap(row, length, whole, (x, y), outline) for row, length, whole, (x, y), outline in self.result()
        ]

    def run(self) -> list[Gap]:
        covered = self._covered(self.areas)
        elsewhere = self._covered(self.unless) if self.unless else None
        rows = all_rows(self.sources)
        found = []
        for start in range(0, len(rows), SOURCES_AT_A_TIME):
            shapes, parts = _read(self.sources, rows[start : start + SOURCES_AT_A_TIME])
            lines, measures = shapes.paths, measure(shapes.paths)
            counts = np.bincount(np.searchsorted(shapes.features, shapes.features))
            for line, key in enumerate(zip(shapes.features.tolist(), parts, strict=True)):
                length = float(measures[lines.starts[line + 1] - 1])
                ours = covered[key]
                if elsewhere is not None and not elsewhere[key]:
                    continue
                if self.sources.shape is Shape.POINT:
                    if not ours:
                        found.append(Gap(key[0], 0, True, lines.place(line), ""))
                    continue
                is_whole = not ours and counts[line - key[1]] == 1
                ignored = gaps(elsewhere[key], length) if elsewhere else []
                for begin, end in gaps(ours + ignored, length):
                    if end - begin > SHORTEST_GAP or is_whole:
                        place, outline = _trace(lines, measures, line, begin, end)
                        found.append(Gap(key[0], end - begin, bool(is_whole), place, outline))
        return sorted(found, key=lambda gap: (-round(gap.length, 3), gap.row))

    def _covered(self, table: Table) -> defaultdict[tuple[int, int], list[tuple[float, float]]]:
        covered = defaultdict(list)
        for window in mended_windows(table) if self.sources.windows() else ():
            for row, part, start, end in Covering(window, self.sources).result():
                covered[row, part].append((start, end))
        return covered


def _trace(lines: Paths, measures: np.ndarray, line: int, begin: float, end: float) -> tuple[Place, str]:
    """Return the middle of a stretch, and its course."""
    vertices = slice(lines.starts[line], lines.starts[line + 1])
    along = measures[vertices]
    wanted = np.concatenate([[(begin + end) / 2, begin], along[(along > begin) & (along < end)], [end]])
    x, y = (np.interp(wanted, along, values[vertices]) for values in (lines.x, lines.y))
    return (float(x[0]), float(y[0])), sketch(shapely.linestrings(x[1:], y[1:]))
