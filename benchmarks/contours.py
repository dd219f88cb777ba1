"""A synthetic noise map of one block of 20 by 20 km, with contours as ragged as computed ones."""

from dataclasses import dataclass
from functools import cached_property

import contourpy
import numpy as np
import shapely
from scipy import fft

from dataflows.geometry.paths import Floats, Geometries, Place
from vocabularies.bands import LDEN, Form, bands

GRID = 10.0  # metres
POINTS = 2000  # along a side
SIDE = GRID * POINTS
ROADS = 10
MARGIN = 1200  # metres that the roads keep from the edge, so that their contours close within the block
NIGHT_DROP = 8  # dB


@dataclass
class Block:
    corner: Place
    rng: np.random.Generator

    @cached_property
    def roads(self) -> list[Floats]:
        """Return curves between opposite sides, with a vertex about every 25 m, in metres from the corner."""
        share = np.linspace(0, 1, 800)[:, None]
        weights = np.hstack(
            [(1 - share) ** 3, 3 * share * (1 - share) ** 2, 3 * share**2 * (1 - share), share**3]
        )
        roads = []
        for number in range(ROADS):
            controls = self.rng.uniform(MARGIN, SIDE - MARGIN, (4, 2))
            controls[:, number % 2].sort()
            roads.append(weights @ controls)
        return roads

    @cached_property
    def lden(self) -> Floats:
        """Return the grid of levels. Each metre of road radiates, and the terrain makes it uneven."""
        drawn = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(self.roads), 2))
        emission = np.zeros((POINTS, POINTS))
        emission[*np.rint(drawn / GRID).astype(int).T[::-1]] = 1
        offset = GRID * fft.fftfreq(POINTS, 1 / POINTS)
        metres = np.hypot(offset, offset[:, None])
        spreading = np.exp(-metres / 700) / (metres**2 + 50)
        energy = fft.irfft2(fft.rfft2(emission) * fft.rfft2(spreading)).clip(1e-12)
        levels = 92 + 10 * np.log10(energy) + 2.0 * self._unevenness(170) + 2.0 * self._unevenness(12)
        return np.pad(levels[1:-1, 1:-1], 1)

    def _unevenness(self, metres: float) -> Floats:
        """Return a random field, with a standard deviation of 1 and features of about this size."""
        waves = np.hypot(fft.rfftfreq(POINTS, GRID), fft.fftfreq(POINTS, GRID)[:, None])
        white = fft.rfft2(self.rng.standard_normal((POINTS, POINTS)))
        field = fft.irfft2(white * np.exp(-2 * (np.pi * metres * waves) ** 2))
        return field / field.std()

    def polygons(self, indicator: str) -> dict[str, list[shapely.Polygon]]:
        """Return the polygons by band. Neighbours share their vertices, but for the last digit."""
        east, north = (start + GRID * np.arange(POINTS) for start in self.corner)
        levels = self.lden if indicator == LDEN else self.lden - NIGHT_DROP
        tracer = contourpy.contour_generator(east, north, levels, fill_type="OuterOffset")
        return {
            band.code: list(_as_polygons(*tracer.filled(band.low, band.high or np.inf)))
            for band in bands(Form.RANGE, indicator, mandatory=True)
        }

    def plain_spot(self, low: float, high: float) -> Place:
        """Return a random place with 20 m all round it between these Lden levels."""
        while True:
            row, column = self.rng.integers(5, POINTS - 5, 2).tolist()
            around = self.lden[row - 2 : row + 3, column - 2 : column + 3]
            if low < around.min() and around.max() < high:
                return self.corner[0] + GRID * column, self.corner[1] + GRID * row


def _as_polygons(outlines: list[Floats], offsets: list[Floats]) -> Geometries:
    sizes = np.concatenate([np.diff(starts) for starts in offsets]).astype(int)
    rings = shapely.linearrings(np.concatenate(outlines), indices=np.repeat(np.arange(len(sizes)), sizes))
    return shapely.polygons(rings, indices=np.repeat(np.arange(len(offsets)), [len(s) - 1 for s in offsets]))
