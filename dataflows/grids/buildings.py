"""Which receivers are inside buildings, and the level that they take when exposed area is counted."""

from dataclasses import replace

import numpy as np
import shapely

from dataflows.grids.receivers import Receivers

SEARCH = 0.999  # of the grid's spacing: how far around a building its level is looked for
CHUNK = 100_000  # points that exist as geometries at one time


class Surroundings:
    """Each pair of a building and a receiver that is in it or near it."""

    def __init__(self, receivers: Receivers, buildings: np.ndarray) -> None:
        self.levels = receivers.levels
        self.count = len(buildings)
        points = receivers.points
        tree = shapely.STRtree(buildings)
        if receivers.steps is not None:
            reach = np.full(len(points), SEARCH * receivers.steps.max())
        elif receivers.areas is not None:
            reach = SEARCH * np.sqrt(receivers.areas)
        else:
            reach = SEARCH * receivers.spacings
        pairs = []
        for start in range(0, len(points), CHUNK):
            part = slice(start, start + CHUNK)
            pairs.append(tree.query(shapely.points(points[part]), "dwithin", reach[part]) + [[start], [0]])
        self.point, self.building = np.hstack(pairs)
        self.within = shapely.intersects_xy(buildings[self.building], points[self.point])
        self.indoors = np.zeros(len(points), bool)
        self.indoors[self.point[self.within]] = True

    def quietest_nearby(self) -> np.ndarray:
        """Return the levels, with those indoors replaced by the lowest just outside their building."""
        levels = np.where(self.indoors, np.nan, self.levels)
        lowest = np.full(self.count, np.nan)
        # In later rounds, a building that is hemmed in draws on the points inside the adjacent ones.
        while True:
            usable = np.isnan(lowest[self.building]) & ~np.isnan(levels[self.point])
            if not usable.any():
                return levels
            np.fmin.at(lowest, self.building[usable], levels[self.point[usable]])
            unset = self.within & np.isnan(levels[self.point])
            np.fmin.at(levels, self.point[unset], lowest[self.building[unset]])


def with_indoor_points(receivers: Receivers, buildings: np.ndarray) -> Receivers:
    """Add the points of a regular grid that lie inside buildings, without a level.

    Some programs leave them out, but the grid's rows and columns show where they belong.
    """
    steps = receivers.steps
    if steps is None or receivers.cell_areas is not None:
        return receivers
    origin = receivers.points.min(axis=0)
    present = ((receivers.points - origin) / steps).round().astype(np.int64)
    bounds = shapely.bounds(buildings)
    first = np.maximum(np.ceil((bounds[:, :2] - origin) / steps), 0).astype(np.int64)
    last = np.minimum(np.floor((bounds[:, 2:] - origin) / steps), present.max(axis=0)).astype(np.int64)
    sizes = np.maximum(last - first + 1, 0)
    counts = sizes.prod(axis=1)
    building = np.repeat(np.arange(len(buildings)), counts)
    place = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    nodes = first[building] + np.column_stack(np.divmod(place, sizes[building, 1]))
    nodes = nodes[shapely.intersects_xy(buildings[building], origin + nodes * steps)]
    rows = present[:, 1].max() + 1
    missing = np.setdiff1d(nodes @ [rows, 1], present @ [rows, 1])
    if not len(missing):
        return receivers
    return replace(
        receivers,
        points=np.vstack([receivers.points, origin + np.column_stack(np.divmod(missing, rows)) * steps]),
        levels=np.append(receivers.levels, np.full(len(missing), np.nan)),
    )
