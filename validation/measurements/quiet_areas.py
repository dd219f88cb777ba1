"""Quiet areas against the agglomerations, the coverage areas of plans, and the loud contours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from dataflows.geometry.repair import repair
from validation.delivery import Table
from validation.measurements.layers import Layer, WindowMeasurement, level_of, windows_of
from validation.measurements.measuring import Measurement
from validation.measurements.plan_areas import by_feature
from validation.measurements.soundness import all_rows, valid_areas

LOUD = 65  # dB Lden: countries draw the line for quiet areas at 45 to 55 dB, and some parks have loud edges
GRID = 10  # points along each side of an area's box


def areas_by_row(layer: Layer, rows: list[int]) -> dict[int, shapely.Geometry]:
    return by_feature(repair(layer.read(rows)))


@dataclass(frozen=True)
class AreaPlaces(Measurement):
    """For each row of a layer of areas, a point in it and its box."""

    areas: Layer

    @property
    def table(self) -> Table:
        return self.areas.table

    def subject(self) -> tuple[object, ...]:
        return (self.areas,)

    def run(self) -> list[Any]:
        areas = areas_by_row(self.areas, all_rows(self.areas))
        return [(row, shapely.point_on_surface(area).coords[0], area.bounds) for row, area in areas.items()]


@dataclass(frozen=True)
class QuietAreasInTowns(Measurement):
    """For each quiet area, its share in each agglomeration.

    Also its distance from the agglomeration that it names, and the share of that which it fills.
    """

    areas: Layer
    towns: Layer

    @property
    def table(self) -> Table:
        return self.areas.table

    def subject(self) -> tuple[object, ...]:
        return self.areas, self.towns

    def run(self) -> list[dict[str, Any]]:
        identifiers = dict(self.towns.table.rows.values_list("pk", "agglomeration_id"))
        drawn = areas_by_row(self.towns, all_rows(self.towns))
        towns = {identifiers[row]: town for row, town in drawn.items() if identifiers[row]}
        names, tree = list(towns), shapely.STRtree(list(towns.values()))
        shapely.prepare(tree.geometries)
        named = dict(self.table.rows.values_list("pk", "agglomeration_id"))
        found = []
        for row, area in areas_by_row(self.areas, all_rows(self.areas)).items():
            shares = {names[near]: _share(area, tree.geometries[near]) for near in tree.query(area)}
            own = towns.get(named[row])
            distance = None if own is None else 0 if shares.get(named[row]) else own.distance(area)
            fills = 0 if own is None else shares.get(named[row], 0) * area.area / own.area
            found.append({"row": row, "shares": shares, "distance": distance, "fills": fills})
        return found


def _share(area: shapely.Geometry, town: shapely.Geometry) -> float:
    if town.contains_properly(area):
        return 1
    return (town & area).area / area.area if town.intersects(area) else 0


@dataclass(frozen=True)
class QuietAreasInNoise(WindowMeasurement):
    """For each quiet area in one window, the points that are spread over it and which of them are loud."""

    areas: Layer

    def subject(self) -> tuple[object, ...]:
        return self.window, self.areas

    def run(self) -> list[tuple[int, int, list[int]]]:
        areas = areas_by_row(self.areas, self.areas.rows_meeting(self.window.box))
        if not areas:
            return []
        grids = [_grid(area) for area in areas.values()]
        points = shapely.STRtree(shapely.points(np.concatenate(grids)))
        is_loud = np.zeros(len(points.geometries), bool)
        for category in self.window.categories:
            if level_of(category) >= LOUD and len(contours := valid_areas(self.window, category)):
                is_loud[points.query(contours.polygons(), "intersects")[1]] = True
        by_area = np.split(is_loud, np.cumsum([len(grid) for grid in grids])[:-1])
        pairs = zip(areas, by_area, strict=True)
        return [(row, len(loud), np.flatnonzero(loud).tolist()) for row, loud in pairs if loud.any()]


def _grid(area: shapely.Geometry) -> np.ndarray:
    """Spread points over an area, the same in every window."""
    west, south, east, north = area.bounds
    steps = (np.arange(GRID) + 0.5) / GRID
    grid = np.reshape(np.meshgrid(west + steps * (east - west), south + steps * (north - south)), (2, -1))
    return grid[:, shapely.contains_xy(area, *grid)].T


def noise_measurements(contours: list[Table], areas: Layer) -> Iterator[Measurement]:
    return (QuietAreasInNoise(window, areas) for table in contours for window in windows_of(table))
