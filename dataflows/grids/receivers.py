"""A grid's points, and the area that each stands for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
lazy import scipy.spatial

from dataflows.errors import UnreadableFile

MAX_POINTS = 10_000_000
TOLERANCE = 0.02  # of the spacing: coordinates are often rounded


@dataclass(frozen=True, eq=False)
class Receivers:
    """The points for which levels were calculated."""

    points: np.ndarray  # n by 2, distinct, in metres
    levels: np.ndarray  # dB; NaN where none was calculated
    cell_areas: np.ndarray | None = None  # m², if the format states them

    @cached_property
    def spacings(self) -> np.ndarray:
        """The distance from each point to its nearest neighbour."""
        return scipy.spatial.KDTree(self.points).query(self.points, k=[2])[0][:, 0]

    @cached_property
    def steps(self) -> np.ndarray | None:
        """The distances between columns and between rows, if the grid is regular and runs along the axes."""
        steps = []
        for along in self.points.T:
            lines = np.unique(along)
            gaps = np.diff(lines)
            gaps = gaps[gaps > 2 * TOLERANCE * np.median(self.spacings)]
            if not len(gaps):
                return None
            extent = lines[-1] - lines[0]
            step = extent / round(extent / gaps[gaps < 1.5 * gaps.min()].mean())
            places = (lines - lines[0]) / step
            if abs(places - places.round()).max() > TOLERANCE:
                return None
            steps.append(step)
        # The points of a variable grid lie on a lattice too, but on a finer one than their spacing.
        return np.array(steps) if np.median(self.spacings) < min(steps) * (1 + 2 * TOLERANCE) else None

    @cached_property
    def areas(self) -> np.ndarray | None:
        """The m² of each point. Those of an irregular grid stand for no known area."""
        if self.cell_areas is not None:
            return self.cell_areas
        if self.steps is not None:
            return np.full(len(self.points), self.steps.prod())
        sides = self._variable_sides()
        if sides is None:
            usual = np.median(self.spacings)  # a regular grid that is rotated, as after a change of CRS
            if (abs(self.spacings / usual - 1) < TOLERANCE).mean() < 0.99:
                return None
            sides = np.full(len(self.points), usual)
        return sides**2

    def _variable_sides(self) -> np.ndarray | None:
        """Return the side of each point's square, if the grid is of squares that double in size.

        The nearest centre is then over half a side away, and at most one.
        """
        reach = scipy.spatial.KDTree(self.points).query(self.points, k=[2], p=np.inf)[0][:, 0]
        finest = np.median(reach[reach < reach.min() * (1 + 2 * TOLERANCE)])
        halves = 2 * (self.points - self.points[reach.argmin()]) / finest
        sides = finest * 2 ** np.ceil(np.log2(reach / finest) - 2 * TOLERANCE)
        on_lattice = abs(halves - halves.round()).max() < 4 * TOLERANCE
        # Any rounded coordinates lie on some lattice. In a grid, most squares are beside one of their size.
        beside_their_like = (abs(reach / sides - 1) < TOLERANCE).mean() > 0.5
        return sides if on_lattice and beside_their_like and np.ptp(sides) else None


def check_count(name: str, points: int) -> None:
    """Refuse a grid with too many points."""
    if points > MAX_POINTS:
        raise UnreadableFile(
            f"{name} has more than {MAX_POINTS:,} points, which is the limit. Split it into tiles."
        )
