"""Where a table's contours lie, square by square. Checks of a place ask this, and read no contour again."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dataflows.geometry.paths import Floats, Indices, ranges
from dataflows.geometry.shapes import Shapes, combine
from dataflows.geometry.squares import TooVast, areas_in_squares, square_at
from dataflows.geometry.transects import Borders, borders
from validation.delivery import Table
from validation.measurements.layers import WindowMeasurement, level_of
from validation.measurements.misplaced_rings import mended_windows
from validation.measurements.soundness import uncrossed_areas
from vocabularies.bands import BANDS

LEVELS = sorted({band.low for band in BANDS.values() if band.low})
AREA = np.dtype([("square", "<i8"), ("level", "u1"), ("is_line", "?"), ("area", "<f4")])
BORDER = np.dtype([("square", "<i8"), ("lower", "u1"), ("higher", "u1"), ("count", "<u4")])


@dataclass(frozen=True)
class Footprint(WindowMeasurement):
    """The area of each level in each square of one window, and the borders between its bands.

    It is stored apart from the other measurements of the window, which every run loads.
    """

    # The areas by category, from a caller that has them at hand.
    bands: Mapping[str, Shapes] | None = field(default=None, compare=False)

    def run(self) -> dict[str, str]:
        window = self.window
        bands = self.bands or {category: uncrossed_areas(window, category) for category in window.categories}
        by_level = {
            level: combine([shapes for category, shapes in bands.items() if level_of(category) == level])
            for level in sorted(set(map(level_of, bands)) - {0})
        }
        try:
            areas = np.concatenate([np.empty(0, AREA), *starmap(self._areas, by_level.items())])
            points, lower, higher = borders({} if window.layer.is_isolines else by_level, window.box)
        except TooVast:
            return {}
        squares, square = np.unique(square_at(points), return_inverse=True)
        kinds, counts = np.unique((square * 256 + lower) * 256 + higher, return_counts=True)
        met = np.rec.fromarrays([squares[kinds >> 16], kinds >> 8 & 255, kinds & 255, counts], BORDER)
        return {"areas": b64encode(areas.tobytes()).decode(), "borders": b64encode(met.tobytes()).decode()}

    def _areas(self, level: int, shapes: Shapes) -> NDArray[Any]:
        squares, areas = areas_in_squares(shapes, self.window.box)
        packed = np.empty(len(squares), AREA)
        packed["square"], packed["area"] = squares, areas
        packed["level"], packed["is_line"] = level, self.window.layer.is_isolines
        return packed


@dataclass(frozen=True)
class Cover:
    """What one table's contours cover of some squares. Each array has a row for each square."""

    bands: Floats  # square metres of the polygons, a column for each of LEVELS
    enclosed: Floats  # those within the isolines
    met: NDArray[Any]  # how often two levels meet in a square, with its position

    def within(self, positions: Indices) -> Cover:
        """Narrow it to some of its squares. The result cannot be narrowed again."""
        first, end = self._first_border[positions], self._first_border[positions + 1]
        met = self.met[ranges(first, end - first)]
        return Cover(self.bands[positions], self.enclosed[positions], met)

    @cached_property
    def _first_border(self) -> Indices:
        return np.searchsorted(self.met["square"], np.arange(len(self.bands) + 1))

    @cached_property
    def levels(self) -> list[int]:
        """The levels at which a contour begins."""
        return [LEVELS[column] for column in np.flatnonzero((self.bands + self.enclosed).any(axis=0))]

    def above(self, level: int) -> Floats:
        """Return the square metres at this level and above, in each square."""
        louder = np.array(LEVELS) >= level
        in_lines = self.enclosed[:, louder].max(axis=1, initial=0)
        return np.maximum(self.bands[:, louder].sum(axis=1), in_lines)

    def borders(self) -> Borders:
        """Count how often each two levels meet."""
        counts = np.bincount(self.met["lower"] * np.intp(256) + self.met["higher"], self.met["count"])
        return {divmod(pair, 256): int(counts[pair]) for pair in np.flatnonzero(counts).tolist()}


def is_too_vast(table: Table) -> bool:
    """Tell whether some contours spread too far to have a footprint."""
    return not all(Footprint(window).result() for window in mended_windows(table))


def covers_of(*tables: Table | None) -> tuple[Indices, list[Cover]]:
    """Return the squares in which any of the tables has a contour, and what each covers of them."""
    areas = [_unpacked(table, "areas", AREA) for table in tables]
    squares = np.unique(np.concatenate([each["square"] for each in areas]))
    covers = []
    for table, own in zip(tables, areas, strict=True):
        by_form = np.zeros((2, len(squares), len(LEVELS)))
        at = np.searchsorted(squares, own["square"]), np.searchsorted(LEVELS, own["level"])
        np.add.at(by_form, (own["is_line"].astype(np.intp), *at), own["area"])
        met = _unpacked(table, "borders", BORDER)
        met = met[np.isin(met["square"], squares)]
        met = met[np.argsort(met["square"])]
        met["square"] = np.searchsorted(squares, met["square"])
        covers.append(Cover(by_form[0], by_form[1], met))
    return squares, covers


def _unpacked(table: Table | None, kind: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    windows = mended_windows(table) if table else []
    return np.frombuffer(b"".join(b64decode(Footprint(window).result()[kind]) for window in windows), dtype)
