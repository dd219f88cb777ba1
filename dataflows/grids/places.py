"""The coordinates of receivers and buildings, as arrays."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from dataflows.cells import BadCell, crs
from dataflows.errors import UnreadableFile
from dataflows.grids.receivers import Receivers
from dataflows.readers.options import OptionNeeded


def system_of(declared: str, name: str) -> crs.System:
    """Return the declared CRS of the file `name`, or raise OptionNeeded."""
    if system := crs.system(declared):
        return system
    raise OptionNeeded(
        "crs", f"{name} has no known coordinate reference system (CRS). Give it, such as EPSG:3035."
    )


def to_stored(points: np.ndarray, system: crs.System, name: str) -> np.ndarray:
    """Convert points to EPSG:3035."""
    if system.is_stored or not len(points):
        return points
    if system.geographic and (abs(points) > (180, 90)).any():
        raise OptionNeeded("crs", f"The coordinates of {name} are not degrees. Give their CRS.")
    try:
        return system.to_stored.points(points.T).T
    except BadCell as error:
        raise OptionNeeded("crs", f"{name}: {error} Give the right CRS.") from None


def true_areas(
    points: np.ndarray, across: ArrayLike, up: ArrayLike, system: crs.System, name: str
) -> np.ndarray:
    """Return the m² of a cell with these sides at each point.

    EPSG:3035 keeps areas, so they are measured there.
    """
    corner = to_stored(points, system, name)
    one, other = (to_stored(points + side, system, name) - corner for side in (across, up))
    return abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0])


def is_in_metres(points: np.ndarray, system: crs.System, name: str) -> bool:
    """Tell whether a CRS has true metres here: not degrees, feet or the stretched metres of web maps."""
    return not system.geographic and abs(true_areas(points[:1], (1, 0), (0, 1), system, name)[0] - 1) < 0.01


def distinct(points: np.ndarray, levels: np.ndarray, name: str) -> Receivers:
    """Make one receiver of the points at each place, and refuse them if their levels differ."""
    order = np.lexsort(points.T)
    points, levels = points[order], levels[order]
    first = np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]
    starts = np.flatnonzero(first)
    if len(starts) < 3:
        raise UnreadableFile(f"{name} has fewer than three receivers.")
    # Calculation tiles overlap at their edges, which is harmless as long as they agree.
    lowest, highest = np.fmin.reduceat(levels, starts), np.fmax.reduceat(levels, starts)
    differs = highest - lowest > 0.1001
    if differs.any():
        n = differs.argmax()
        x, y = points[starts[n]]
        raise UnreadableFile(
            f"{name} has the levels {lowest[n]:g} and {highest[n]:g} at the same place, {x:.12g} {y:.12g}. "
            "Keep one receiver height, source and indicator."
        )
    return Receivers(points[starts], highest)


def outlines(wkbs: list[bytes], name: str, system: crs.System | None) -> np.ndarray:
    """Return buildings as valid polygons, converted from `system` to EPSG:3035 if that is given."""
    shapes = shapely.from_wkb(wkbs, on_invalid="fix")
    if (shapely.get_dimensions(shapes) != 2).any():
        raise UnreadableFile(f"{name} has building outlines that are damaged or are not polygons.")
    if system:
        shapes = shapely.transform(shapes, lambda points: to_stored(points, system, name))
    shapes = shapely.make_valid(shapes, method="structure")
    return shapes[~shapely.is_empty(shapes)]
