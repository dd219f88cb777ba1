"""The coverage areas of action plans against the sources that they name, and against the contours."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from dataflows.checksums import digest
from dataflows.geometry.paths import Floats, Geometries, Indices, Mask
from dataflows.geometry.repair import repair
from dataflows.geometry.samples import sample_points
from dataflows.schema.columns import Shape
from validation.delivery import Table
from validation.measurements.layers import Layer, windows_of
from validation.measurements.measuring import Measurement
from validation.measurements.soundness import WindowMeasurement, all_rows, valid_areas

NEARBY = 100  # metres: an area that is made from contours may leave out the road itself


def rows_by_plan(areas: Layer, rows: list[int]) -> dict[str, list[int]]:
    wanted = set(rows)
    found = defaultdict(list)
    for row, plan in areas.table.rows.exclude(plan_id=None).order_by("pk").values_list("pk", "plan_id"):
        if row in wanted:
            found[plan].append(row)
    return found


@dataclass(frozen=True)
class SourcesInPlans(Measurement):
    """The sources that each plan comes near, and the share of each source that its plans leave out."""

    areas: Layer
    sources: Layer
    covered: Mapping[str, list[int]]  # plan -> rows of the sources that it is said to cover

    @property
    def table(self) -> Table:
        return self.areas.table

    def subject(self) -> tuple[object, ...]:
        return self.areas, self.sources, digest(self.covered)

    def run(self) -> dict[str, Any]:
        rows, points = self._samples()
        tree = shapely.STRtree(shapely.points(*points))
        tolerance = 0 if self.sources.shape is Shape.AREA else NEARBY
        in_own_plan: Mask = np.zeros(len(rows), bool)
        plans = {}
        for plan, area_rows in rows_by_plan(self.areas, all_rows(self.areas)).items():
            polygons = repair(self.areas.read(area_rows)).polygons()
            if len(polygons):
                near = np.unique(tree.query(polygons, predicate="dwithin", distance=tolerance)[1])
                in_own_plan[near[np.isin(rows[near], self.covered.get(plan, []))]] = True
                place = shapely.point_on_surface(polygons[shapely.area(polygons).argmax()]).coords[0]
                plans[plan] = {"row": area_rows[0], "place": place, "near": np.unique(rows[near]).tolist()}
        sources, source, counts = np.unique(rows, return_inverse=True, return_counts=True)
        outside = np.flatnonzero(~in_own_plan)
        left_out, first, missed = np.unique(source[outside], return_index=True, return_counts=True)
        places = points[:, outside[first + missed // 2]].T.tolist()
        shares = (missed / counts[left_out]).tolist()
        return {
            "plans": plans,
            "left_out": list(zip(sources[left_out].tolist(), shares, places, strict=True)),
        }

    def _samples(self) -> tuple[Indices, Floats]:
        """Spread points evenly over the sources, in the order of their rows."""
        shapes = self.sources.read(all_rows(self.sources))
        return sample_points(
            repair(shapes) if self.sources.shape is Shape.AREA else shapes, self.sources.kind
        )


@dataclass(frozen=True)
class PlansOnContours(WindowMeasurement):
    """The plans whose areas meet a contour in one window."""

    areas: Layer

    def subject(self) -> tuple[object, ...]:
        return self.window, self.areas

    def run(self) -> list[str]:
        waiting: dict[str, Geometries] = {
            plan: repair(self.areas.read(rows, self.window.box)).polygons()
            for plan, rows in rows_by_plan(self.areas, self.areas.rows_meeting(self.window.box)).items()
        }
        found: list[str] = []
        for category in self.window.categories:
            if len(found) < len(waiting):
                tree = shapely.STRtree(valid_areas(self.window, category).polygons())
                found += [p for p in waiting if p not in found and tree.query(waiting[p], "intersects").size]
        return found


def contour_measurements(contours: list[Table], areas: Layer) -> Iterator[Measurement]:
    return (PlansOnContours(window, areas) for table in contours for window in windows_of(table))
