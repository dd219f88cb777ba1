"""A synthetic noise map of one block of 20 by 20 km, with contours as ragged as computed ones."""

from dataclasses import dataclass
from functools import cached_property

import contourpy
import numpy as np
import shapely
from scipy import fft

from dataflows.geometry.paths import Floats, Geometries, Place
from vocabularies.bands import LDEN

GRID = 10.0  # metres
POINTS = 2000  # along a side
TRIAL_POINTS = 400  # of a block that only shows whether something works
POINTS_TO_A_ROAD = 200
MARGIN = 1200  # metres that the roads keep from the edge, so that their contours close within the block
NIGHT_DROP = 8  # dB


@dataclass
class Block:
    corner: Place
    rng: np.random.Generator
    points: int = POINTS

    @cached_property
    def roads(self) -> list[Floats]:
        """Return curves between opposite sides, with a vertex about every 25 m, in metres from the corner."""
        share = np.linspace(0, 1, 800)[:, None]
        weights = np.hstack(
            [(1 - share) ** 3, 3 * share * (1 - share) ** 2, 3 * share**2 * (1 - share), share**3]
        )
        roads = []
        for number in range(self.points // POINTS_TO_A_ROAD):
            controls = self.rng.uniform(MARGIN, GRID * self.points - MARGIN, (4, 2))
            controls[:, number % 2].sort()
            roads.append(weights @ controls)
        return roads

    @cached_property
    def lden(self) -> Floats:
        """Return the grid of levels. Each metre of road radiates, and the terrain makes it uneven."""
        drawn = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(self.roads), 2))
        emission = np.zeros((self.points, self.points))
        emission[*np.rint(drawn / GRID).astype(int).T[::-1]] = 1
        offset = GRID * fft.fftfreq(self.points, 1 / self.points)
        metres = np.hypot(offset, offset[:, None])
        spreading = np.exp(-metres / 700) / (metres**2 + 50)
        energy = fft.irfft2(fft.rfft2(emission) * fft.rfft2(spreading)).clip(1e-12)
        levels = 92 + 10 * np.log10(energy) + 2.0 * self._unevenness(170) + 2.0 * self._unevenness(12)
        return np.pad(levels[1:-1, 1:-1], 1)

    def _unevenness(self, metres: float) -> Floats:
        """Return a random field, with a standard deviation of 1 and features of about this size."""
        waves = np.hypot(fft.rfftfreq(self.points, GRID), fft.fftfreq(self.points, GRID)[:, None])
        white = fft.rfft2(self.rng.standard_normal((self.points, self.points)))
        field = fft.irfft2(white * np.exp(-2 * (np.pi * metres * waves) ** 2))
        return field / field.std()

    def levels(self, indicator: str) -> Floats:
        return self.lden if indicator == LDEN else self.lden - NIGHT_DROP

    def polygons(self, indicator: str, low: float, high: float, sheet: int = 0) -> list[Geometries]:
        """Return the polygons between two levels, for each sheet of so many cells a side that has any.

        By default the block is one sheet. Neighbours share their vertices, but for the last digit.
        """
        east, north = (start + GRID * np.arange(self.points) for start in self.corner)
        tracer = contourpy.contour_generator(
            east, north, self.levels(indicator), fill_type="ChunkCombinedOffsetOffset", chunk_size=sheet
        )
        return [
            shapely.from_ragged_array(shapely.GeometryType.POLYGON, vertices, (rings, polygons))
            for vertices, rings, polygons in zip(*tracer.filled(low, high), strict=True)
            if vertices is not None
        ]

    def plain_spot(self, low: float, high: float) -> Place:
        """Return a random place with 20 m all round it between these Lden levels."""
        while True:
            row, column = self.rng.integers(5, self.points - 5, 2).tolist()
            around = self.lden[row - 2 : row + 3, column - 2 : column + 3]
            if low < around.min() and around.max() < high:
                return self.corner[0] + GRID * column, self.corner[1] + GRID * row
