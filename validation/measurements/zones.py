"""Which squares of a noise map belong to which airport, agglomeration or unit, and which to no source."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from dataflows.geometry.paths import Geometries, Indices, Mask
from dataflows.geometry.repair import repair
from dataflows.geometry.samples import sample_points
from dataflows.geometry.squares import centres, outlines, patches, square_at
from dataflows.geometry.validity import is_finite
from validation.measurements.crossing import SOURCES_AT_A_TIME
from validation.measurements.layers import Layer
from validation.measurements.soundness import all_rows

# All in metres, with room for the third by which EPSG:3035 stretches lengths in the outermost regions.
AIRPORT_REACH = 3000  # from an airport's point, which may be the terminal, to its contours
RUNWAY_REACH = 5000  # from those to a loud patch of the same airport
ISLAND_REACH = 15_000  # to a quiet one, such as a hill under the flight path
LOUD_REACH = 1500  # from a road or railway to its loud bands
QUIET_REACH = 5000  # to the other mandatory ones


class Zone(NamedTuple):
    """Some of a map's squares, by their positions."""

    owners: tuple[str, ...]  # several airports if their contours run together
    own: Indices  # whose contours are the owners' alone
    near: Indices  # these, and those that are shared with a neighbour


def _identifiers(sources: Layer) -> dict[int, str]:
    (attname,) = sources.table.model.key
    return dict(sources.table.rows.exclude(**{attname: None}).values_list("pk", attname))


def airport_zones(squares: Indices, is_loud: Mask, airports: Layer) -> list[Zone]:
    """Give each airport the patch of contours at its point, and the islands nearest to that patch."""
    shapes = airports.read(all_rows(airports))
    shapes = shapes.select(is_finite(shapes.paths))
    names = _identifiers(airports)
    places = {names[row]: shapes.paths.place(n) for n, row in enumerate(shapes.features) if row in names}
    if not places or not len(squares):
        return []
    found, points = patches(squares), shapely.points(*centres(squares))
    patch_of = np.empty(len(squares), np.intp)
    for number, patch in enumerate(found):
        patch_of[patch] = number
    tree = shapely.STRtree(points)
    owners: dict[int, list[str]] = defaultdict(list)
    for name, place in sorted(places.items()):
        for square in tree.query_nearest(shapely.Point(place), AIRPORT_REACH, all_matches=False):
            owners[patch_of[square]].append(name)

    members = {number: [found[number]] for number in owners}
    anchored = np.flatnonzero(np.isin(patch_of, list(owners)))
    tree = shapely.STRtree(points[anchored])
    for number, patch in enumerate(found):
        if number not in owners:
            reach = RUNWAY_REACH if is_loud[patch].any() else ISLAND_REACH
            (_, nearest), distances = tree.query_nearest(points[patch], reach, return_distance=True)
            if len(nearest):
                members[patch_of[anchored[nearest[distances.argmin()]]]].append(patch)
    joined = {number: np.concatenate(several) for number, several in members.items()}
    return [Zone(tuple(owners[number]), own, own) for number, own in joined.items()]


def agglomeration_zones(squares: Indices, agglomerations: Layer) -> list[Zone]:
    """Give each agglomeration the squares that it meets."""
    shapes = repair(agglomerations.read(all_rows(agglomerations)))
    names = _identifiers(agglomerations)
    shapes = shapes.select(np.isin(shapes.features, list(names)))
    return area_zones(squares, [names[row] for row in shapes.features], shapes.polygons())


def area_zones(
    squares: Indices, names: Sequence[str], areas: Geometries, *, alone: bool = True
) -> list[Zone]:
    """Give each name the squares that its valid areas meet.

    Its own are those wholly inside it and, if there are no contours but those of these areas `alone`, also
    those that meet no other.
    """
    distinct, owner = np.unique(np.array(names, str), return_inverse=True)
    tree = shapely.STRtree(outlines(squares))

    def pairs(predicate: str) -> Indices:
        area, square = tree.query(areas, predicate)
        return np.unique(owner[area] * len(squares) + square)

    def by_owner(found: Indices) -> list[Indices]:
        firsts = np.arange(len(distinct)) * len(squares)
        return [
            each - first
            for each, first in zip(np.split(found, np.searchsorted(found, firsts))[1:], firsts, strict=True)
        ]

    near, own = pairs("intersects"), pairs("contains")
    if alone and len(near):
        square = near % len(squares)
        own = np.union1d(own, near[np.bincount(square)[square] == 1])
    zones = zip(distinct.tolist(), by_owner(own), by_owner(near), strict=True)
    return [Zone((name,), own, near) for name, own, near in zones]


def far_from_lines(squares: Indices, is_loud: Mask, sources: Layer) -> Mask:
    """Mark the squares whose contours are too far from every road or railway to be its noise."""
    rows = all_rows(sources)
    crossed = np.empty(0, np.intp)
    for start in range(0, len(rows), SOURCES_AT_A_TIME):
        _, points = sample_points(sources.read(rows[start : start + SOURCES_AT_A_TIME]), sources.kind)
        crossed = np.union1d(crossed, square_at(points))
    far = ~np.isin(squares, crossed)
    tree = shapely.STRtree(shapely.points(*centres(crossed)))
    for reach, wanted in ((LOUD_REACH, is_loud), (QUIET_REACH, ~is_loud)):
        asked = np.flatnonzero(far & wanted)
        near, _ = tree.query_nearest(shapely.points(*centres(squares[asked])), reach, all_matches=False)
        far[asked[near]] = False
    return far
