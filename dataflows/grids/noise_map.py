"""What a grid gives: contours without the points in buildings, and exposed area with them."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
import shapely

from dataflows.errors import UnreadableFile
from dataflows.grids.buildings import Surroundings, with_indoor_points
from dataflows.grids.receivers import Receivers
from dataflows.grids.surface import Surface
from dataflows.grids.triangulation import triangulate
from vocabularies.bands import MANDATORY_FROM, Band, Form, bands

MAX_GAP = 250.0  # m: wide enough for a large building, too narrow for the land between two mapped corridors


@dataclass(frozen=True)
class ExposedArea:
    """The area within one band, and within it and all louder ones."""

    band: Band
    km2: float
    km2_and_above: float


class NoiseMap:
    """One indicator's levels on a grid, from which contours and exposed areas are derived."""

    def __init__(
        self,
        receivers: Receivers,
        indicator: str,
        buildings: np.ndarray | None = None,
        *,
        aircraft: bool = False,
        lowest: int | None = None,
    ) -> None:
        """`buildings` are in the receivers' CRS. Bands begin at `lowest`, or with the mandatory ones."""
        self.indicator, self.aircraft = indicator, aircraft
        self.lowest = lowest or MANDATORY_FROM[indicator]
        self.receivers = receivers
        self.surroundings: Surroundings | None = None
        if buildings is not None and len(buildings):
            self.receivers = with_indoor_points(receivers, buildings)
            self.surroundings = Surroundings(self.receivers, buildings)

    def contours(self, isolines: bool = False) -> dict[str, shapely.Geometry]:
        """Return the contours by category, in the receivers' CRS.

        A band that no level falls in is left out.
        """
        found = {
            band.code: self.surface.isolines(low) if isolines else self.surface.area(low, band.high or inf)
            for low, band in self._bands(Form.VALUE if isolines else Form.RANGE).items()
        }
        return {code: geometry for code, geometry in found.items() if not geometry.is_empty}

    def exposed_areas(self) -> list[ExposedArea] | None:
        """Return the area of each band, or None for an irregular grid."""
        areas = self.receivers.areas
        if areas is None:
            return None
        levels = self.assigned_levels
        return [
            ExposedArea(
                band,
                areas[(levels >= low) & (levels < (band.high or inf))].sum() / 1e6,
                areas[levels >= low].sum() / 1e6,
            )
            for low, band in self._bands(Form.RANGE).items()
        ]

    def points_without_level(self) -> int:
        return int(np.isnan(self.assigned_levels).sum())

    @cached_property
    def assigned_levels(self) -> np.ndarray:
        """The level with which each point counts for exposed area, also inside a building."""
        calculated = self.receivers.levels
        if self.surroundings is None:
            return calculated
        nearby = self.surroundings.quietest_nearby()
        # Aircraft noise is calculated as if there were no buildings, so its own levels hold inside them.
        return np.where(np.isnan(calculated), nearby, calculated) if self.aircraft else nearby

    @cached_property
    def surface(self) -> Surface:
        """The triangulated levels of the points that are outside buildings."""
        used = ~np.isnan(self.receivers.levels)
        if self.surroundings:
            used &= ~self.surroundings.indoors
        points, spacings = self.receivers.points[used], self.receivers.spacings
        max_gap = max(MAX_GAP, 3 * np.quantile(spacings, 0.99))
        triangles = triangulate(points, float(np.median(spacings)), max_gap)
        if not len(triangles):
            raise UnreadableFile(
                "Contours need at least three neighbouring receivers that have a level, are outside "
                "buildings and are not on one line."
            )
        return Surface(points, self.receivers.levels[used], triangles, list(self._bands(Form.RANGE)))

    def _bands(self, form: Form) -> dict[int, Band]:
        return {
            band.low: band for band in bands(form, self.indicator) if band.low and band.low >= self.lowest
        }
