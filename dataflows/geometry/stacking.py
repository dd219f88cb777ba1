"""Bands that are stacked: each covers its level and all louder ones, instead of its own band alone."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dataflows.geometry.paths import Box, Floats, Indices, Mask, Paths, Place
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.squares import (
    TooVast,
    areas_in_squares,
    box_around,
    patches,
    ring_areas_in_squares,
    square_at,
    with_neighbours,
)
from dataflows.geometry.windows import within

COVERED_SHARE = 0.9  # of the louder bands' area, since stacked bands may also have been simplified
FEW_PATCHES = 10  # so many under one band alone are listed as overlaps


class Stack(NamedTuple):
    """A band that covers the louder ones."""

    band: str
    area: float  # square metres of theirs that it covers
    place: Place


class Stacking:
    """Where in a window the bands are stacked.

    Each connected part of the map is judged by itself, since towns and regions come from different tools.
    """

    def __init__(
        self,
        bands: Mapping[str, Shapes],
        covered: Mapping[str, Paths],
        doubled: Mapping[str, Paths],
        window: Box,
    ) -> None:
        """Take the bands loudest first, and the rings of what each has under louder ones, and twice."""
        self._fringes: dict[str, list[Indices]] = {band: [] for band in bands}
        self._stacked: dict[str, list[Indices]] = {band: [] for band in bands}
        large = {band: rings.signed_areas > rings.lengths for band, rings in covered.items() if len(rings)}
        if not any(mask.any() for mask in large.values()):
            return
        try:
            drawn = [areas_in_squares(shapes, window) for shapes in bands.values()]
            twice, again = ([_areas(rings[band], window) for band in bands] for rings in (covered, doubled))
        except TooVast:
            return
        squares = np.unique(np.concatenate([own for own, _ in drawn + twice + again]))
        drawn_areas, twice_areas = (_spread(squares, each) for each in (drawn, twice))
        seen = drawn_areas - twice_areas - _spread(squares, again)
        louder = np.cumsum(seen, axis=0) - seen
        starts = {band: _squares_of(covered[band])[mask] for band, mask in large.items()}
        for part in patches(squares):
            shared, whole = twice_areas[:, part].sum(axis=1), louder[:, part].sum(axis=1)
            covers = (shared > 0) & (shared >= COVERED_SHARE * whole)
            for band in np.array(list(bands), object)[covers]:
                region = with_neighbours(squares[part])
                if not within(np.array([box_around(squares[part])]), window)[0]:
                    self._fringes[band].append(region)
                if covers.sum() > 1 or np.isin(starts[band], region).sum() > FEW_PATCHES:
                    self._stacked[band].append(region)

    def is_stacked(self, band: str, rings: Paths) -> Mask:
        """Mark the rings of a band's overlap that lie where it is stacked."""
        return _lie_in(rings, self._stacked[band])

    def is_fringe(self, band: str, rings: Paths) -> Mask:
        """Mark those at the window's edge that may be the fringe of a stack in the next window."""
        return _lie_in(rings, self._fringes[band])


def _areas(rings: Paths, window: Box) -> tuple[Indices, Floats]:
    return ring_areas_in_squares(rings, np.ones(len(rings), np.intp), window)


def _spread(squares: Indices, areas: list[tuple[Indices, Floats]]) -> Floats:
    """Return the areas as a table, with a row for each band and a column for each square."""
    table = np.zeros((len(areas), len(squares)))
    for row, (own, values) in zip(table, areas, strict=True):
        row[np.searchsorted(squares, own)] = values
    return table


def _squares_of(rings: Paths) -> Indices:
    return square_at(rings.points(rings.first))


def _lie_in(rings: Paths, regions: list[Indices]) -> Mask:
    return np.isin(_squares_of(rings), np.concatenate(regions)) if regions else np.zeros(len(rings), bool)
