"""Describing the pieces of isolines so briefly that all those of a country can be joined in memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dataflows.geometry.paths import Mask, Paths
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.validity import is_finite

Records = NDArray[Any]
Keys = NDArray[np.uint64]

PIECE = np.dtype(
    [
        ("feature", "<i8"),
        ("key", "<u8"),  # see `line_keys`
        ("ends", "<f8", (2, 2)),  # the first and the last vertex
        ("headings", "<f4", 2),  # the angle at which the piece leaves each end
        ("box", "<f8", 4),
        ("length", "<f4"),
        ("vertices", "<u4"),
    ]
)
MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)  # those of SplitMix64


def drawable(lines: Shapes) -> Shapes:
    """Keep the lines that have two different points, and usable coordinates."""
    return lines.select(is_finite(lines.paths) & (lines.paths.sizes > 1))


def is_closed(lines: Paths) -> Mask:
    return (lines.points(lines.first) == lines.points(lines.last)).all(axis=0)


def line_keys(lines: Paths) -> Keys:
    """Hash each line's edges. Copies get the same key, in either direction and wherever a ring begins."""
    vertices = _mixed(_mixed(lines.x.view(np.uint64)) + lines.y.view(np.uint64))
    edges = _mixed(vertices + np.roll(vertices, -1))
    edges[lines.last] = 0
    return np.add.reduceat(edges, lines.first)


def _mixed(values: Keys) -> Keys:
    for mixer in MIXERS:
        values = values ^ (values >> np.uint64(30))
        values *= mixer
    return values


def open_pieces(lines: Shapes) -> Records:
    """Return a PIECE for each of these drawable lines that is not closed."""
    lines = lines.select(~is_closed(lines.paths))
    paths = lines.paths
    pieces = np.empty(len(lines), PIECE)
    pieces["feature"], pieces["key"] = lines.features, line_keys(paths)
    pieces["box"], pieces["vertices"] = paths.bounds, paths.sizes
    for end, (tip, neighbour) in enumerate([(paths.first, paths.first + 1), (paths.last, paths.last - 1)]):
        east, north = paths.points(neighbour) - paths.points(tip)
        pieces["ends"][:, end] = paths.points(tip).T
        pieces["headings"][:, end] = np.arctan2(north, east)
    steps = np.hypot(np.roll(paths.x, -1) - paths.x, np.roll(paths.y, -1) - paths.y)
    steps[paths.last] = 0
    pieces["length"] = np.add.reduceat(steps, paths.first)
    return pieces
