"""Noise levels as a surface of triangles, cut into bands by linear interpolation along their edges."""

from collections.abc import Sequence
from math import inf

import numpy as np
import shapely

from dataflows.grids.triangulation import rim

# A receiver that is exactly on a level is taken as this much louder (dB), so that 55.00 is in 55-59
# and no isoline passes through a corner, where it could touch itself.
NUDGE = 1e-4


class Surface:
    """Levels at the corners of triangles, from which bands and isolines are cut."""

    def __init__(
        self, points: np.ndarray, levels: np.ndarray, triangles: np.ndarray, steps: Sequence[int]
    ) -> None:
        """`steps` are the levels at which it will be cut."""
        self.points, self.levels = points, levels.copy()
        for step in steps:
            near = abs(levels - step) < NUDGE
            self.levels[near] = np.where(levels[near] < step, step - NUDGE, step + NUDGE)
        self.triangles = triangles
        self.rim = rim(triangles)  # like all edges here, with their own side on the left

    def area(self, low: float, high: float = inf) -> shapely.MultiPolygon:
        """Return the area where low <= level < high.

        Neighbouring bands share their border vertex for vertex.
        """
        edges = np.concatenate([self._isoline(low), self._isoline(high)[:, ::-1], self._rim(low, high)])
        faces = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(shapely.linestrings(edges))))
        # The edges also enclose the band's holes. A face is the band's if its ring runs the way that they do.
        rings = shapely.get_exterior_ring(faces)
        first = np.hstack([shapely.get_coordinates(shapely.get_point(rings, n)) for n in (0, 1)])
        return shapely.MultiPolygon(list(faces[np.isin(_as_keys(first), _as_keys(edges))]))

    def isolines(self, level: float) -> shapely.MultiLineString:
        """Return the closed lines at a level. One that meets the rim of the grid follows it."""
        rings = shapely.get_rings(shapely.get_parts(self.area(level)))
        return shapely.MultiLineString([shapely.get_coordinates(ring) for ring in rings])

    def reaches_rim(self, level: float) -> bool:
        """Tell whether any point at the edge of the grid has this level or more."""
        return bool((self.levels[self.rim[0]] >= level).any())

    def _isoline(self, level: float) -> np.ndarray:
        """Return an edge for each triangle that the level crosses, with the louder side on its left."""
        loud = (self.levels >= level)[self.triangles]
        crossed = loud.any(axis=1) & ~loud.all(axis=1)
        start, loud = self.triangles[crossed], loud[crossed]
        end, loud_end = np.roll(start, -1, axis=1), np.roll(loud, -1, axis=1)
        falls, rises = loud & ~loud_end, ~loud & loud_end
        crossings = [self._crossing(start[side], end[side], level) for side in (falls, rises)]
        return np.stack(crossings, axis=1)

    def _rim(self, low: float, high: float) -> np.ndarray:
        """Return the parts of the rim that are within the band."""
        start, end = self.rim
        levels = self.levels[start], self.levels[end]
        touched = (np.maximum(*levels) >= low) & (np.minimum(*levels) < high)
        start, end = start[touched], end[touched]
        ends = []
        for near, far in ((start, end), (end, start)):
            place = self.points[near]
            for level, beyond in ((low, self.levels[near] < low), (high, self.levels[near] >= high)):
                place[beyond] = self._crossing(near[beyond], far[beyond], level)
            ends.append(place)
        return np.stack(ends, axis=1)

    def _crossing(self, one: np.ndarray, other: np.ndarray, level: float) -> np.ndarray:
        # Always from the same end, so that both triangles at an edge get the very same point.
        one, other = np.minimum(one, other), np.maximum(one, other)
        share = (level - self.levels[one]) / (self.levels[other] - self.levels[one])
        return self.points[one] + share[:, None] * (self.points[other] - self.points[one])


def _as_keys(edges: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(edges).reshape(-1, 4).view("V32").ravel()
