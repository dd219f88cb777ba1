"""A grid of squares over the map, and the exact area that polygons have in each."""

import numpy as np
import shapely

from dataflows.geometry.paths import Box, Floats, Geometries, Indices, Paths, ranges
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.windows import pressed_into

SIDE = 500  # metres
COLUMN = 2**24  # a square's number grows by one to the north, and by this much to the east
SPECK = 0.01  # square metres that rounding can leave in an empty square
MOST_SQUARES = 2_000_000  # half a million km² in one band: such coordinates are no contours


class TooVast(Exception):
    """The polygons spread over more of the map than can be gone through."""


def square_at(points: Floats) -> Indices:
    """Return the number of the square that holds each point."""
    return _numbers(*np.floor(points / SIDE))


def _numbers(columns: Floats, rows: Floats) -> Indices:
    return (columns.astype(np.intp) + COLUMN // 2) * COLUMN + rows.astype(np.intp) + COLUMN // 2


def centres(squares: Indices) -> Floats:
    """Return the middle of each square, as two rows of x and y."""
    return (np.stack(np.divmod(squares, COLUMN)) - COLUMN // 2 + 0.5) * SIDE


def outlines(squares: Indices) -> Geometries:
    """Return each square as a polygon."""
    middle = centres(squares)
    return shapely.box(*(middle - SIDE / 2), *(middle + SIDE / 2))


def box_around(squares: Indices) -> Box:
    """Return the box that holds these squares."""
    middle = centres(squares)
    west, south = (middle.min(axis=1) - SIDE / 2).tolist()
    east, north = (middle.max(axis=1) + SIDE / 2).tolist()
    return west, south, east, north


def with_neighbours(squares: Indices) -> Indices:
    """Return these squares and all that touch them."""
    steps = np.array([-1, 0, 1])
    return np.unique(squares[:, None, None] + steps[:, None] * COLUMN + steps)


def patches(squares: Indices, block: int = 1) -> list[Indices]:
    """Group squares that touch, and return the positions of those in each group.

    With `block`, it is enough that they lie in touching blocks of so many squares a side.
    """
    if not len(squares):
        return []
    column, row = np.divmod(squares, COLUMN)
    blocks, block_of = np.unique(column // block * COLUMN + row // block, return_inverse=True)
    neighbours = blocks[:, None] + np.array([1, COLUMN - 1, COLUMN, COLUMN + 1])
    found = np.searchsorted(blocks, neighbours).clip(max=len(blocks) - 1)
    is_there = blocks[found] == neighbours
    one, other = np.nonzero(is_there)[0], found[is_there]
    group = np.arange(len(blocks))
    while (group[one] != group[other]).any():
        np.minimum.at(group, np.maximum(group[one], group[other]), np.minimum(group[one], group[other]))
        while (group != group[group]).any():
            group = group[group]
    order = np.argsort(group[block_of], kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[block_of][order])) + 1)


def ring_signs(shapes: Shapes) -> Indices:
    """Return 1 for each ring that has its polygon on the left, and -1 for the others."""
    return np.where((shapes.paths.signed_areas > 0) == shapes.is_shell, 1, -1)


def lines_crossed(start: Floats, end: Floats) -> tuple[Indices, Floats, Floats]:
    """Find each whole number that is passed on the way from a start to its end.

    Return the position of the pair, the number, and the share of the way at which it is passed.
    """
    first, last = np.floor(start), np.floor(end)
    counts = np.abs(last - first).astype(np.intp)
    if counts.sum() > MOST_SQUARES:
        raise TooVast
    pair = np.repeat(np.arange(len(start)), counts)
    numbers = ranges(np.minimum(first, last).astype(np.intp) + 1, counts).astype(float)
    return pair, numbers, (numbers - start[pair]) / (end - start)[pair]


def areas_in_squares(shapes: Shapes, window: Box) -> tuple[Indices, Floats]:
    """Return the squares that valid polygons cover within the window, and their square metres in each."""
    return ring_areas_in_squares(shapes.paths, ring_signs(shapes), window)


def ring_areas_in_squares(rings: Paths, signs: Indices, window: Box) -> tuple[Indices, Floats]:
    """Do the same for loose rings, given 1 for each that has the area on its left, and -1 for the others.

    Nothing is clipped. An edge adds or takes the area below it in its column, by the way that it runs.
    """
    if not len(rings):
        return np.empty(0, np.intp), np.empty(0)
    if np.abs(rings.bounds).max() >= SIDE * (COLUMN // 2 - 1):
        raise TooVast
    pieces, widths, areas = _pieces(pressed_into(rings, window), signs)
    squares, square = np.unique(pieces, return_inverse=True)
    # The widths in a column add up to nothing, so those above a square are the opposite of all the others.
    from_above = -np.cumsum(np.bincount(square, widths), dtype=float)
    areas = from_above + np.bincount(square, areas)
    # Between two squares with edges, a column is covered all the way or not at all.
    full = np.flatnonzero(from_above[:-1] * SIDE**2 > SPECK)
    full = full[squares[full] // COLUMN == squares[full + 1] // COLUMN]
    counts = squares[full + 1] - squares[full] - 1
    if counts.sum() > MOST_SQUARES:
        raise TooVast
    squares = np.concatenate([squares, ranges(squares[full] + 1, counts)])
    areas = np.concatenate([areas, np.repeat(from_above[full], counts)]) * SIDE**2
    return squares[areas > SPECK], areas[areas > SPECK]


def _pieces(rings: Paths, signs: Indices) -> tuple[Indices, Floats, Floats]:
    """Cut the rings at the grid, and return each piece's square, its width and the area below it there.

    Both are in squares, and positive for a piece that has its polygon below it.
    """
    x, y = rings.x / SIDE, rings.y / SIDE
    column, row = np.floor(x), np.floor(y)
    stops = np.ones(len(x), bool)  # the last vertex of each run that stays in one square
    stops[:-1] = (column[:-1] != column[1:]) | (row[:-1] != row[1:])
    stops[rings.last] = True
    last = np.flatnonzero(stops)
    first = np.append(0, last[:-1] + 1)
    height = y - row
    strips = np.zeros(len(x))
    np.multiply(x[:-1] - x[1:], height[:-1] + height[1:], out=strips[:-1])
    strips[last] = 0
    ring = rings.path_of(last)
    runs = _numbers(column[last], row[last]), x[first] - x[last], np.add.reduceat(strips, first) / 2

    leaves = last != rings.last[ring]
    edges = last[leaves]
    edge, *crossings = _cut(np.stack([x[edges], y[edges]]), np.stack([x[edges + 1], y[edges + 1]]))
    squares, widths, areas = (np.concatenate(pair) for pair in zip(runs, crossings, strict=True))
    sign = signs[np.concatenate([ring, ring[leaves][edge]])]
    return squares.astype(np.intp), widths * sign, areas * sign


def _cut(start: Floats, end: Floats) -> tuple[Indices, Indices, Floats, Floats]:
    """Cut edges at the grid, and return each piece's edge, square, width and the area below it there."""
    each = np.arange(start.shape[1])
    (across, _, across_at), (up, _, up_at) = map(lines_crossed, start, end, strict=True)
    edge = np.concatenate([each, each, across, up])
    shares = np.concatenate([np.zeros(len(each)), np.ones(len(each)), across_at, up_at])
    order = np.lexsort((shares, edge))
    edge, shares = edge[order], shares[order]
    nodes = start[:, edge] + shares * (end - start)[:, edge]
    piece = np.flatnonzero(edge[:-1] == edge[1:])
    x, y = (nodes[:, piece] + nodes[:, piece + 1]) / 2
    widths = nodes[0, piece] - nodes[0, piece + 1]
    return edge[piece], _numbers(np.floor(x), np.floor(y)), widths, widths * (y - np.floor(y))
