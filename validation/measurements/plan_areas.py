"""The coverage areas of action plans against the sources that they name, and against the contours."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from dataflows.checksums import digest
from dataflows.geometry.paths import Box, Floats, Geometries, Indices, Mask, Place
from dataflows.geometry.repair import repair
from dataflows.geometry.samples import sample_points
from dataflows.geometry.shapes import Shapes
from dataflows.schema.columns import Shape
from validation.delivery import Table
from validation.measurements.layers import Layer, WindowMeasurement, windows_of
from validation.measurements.measuring import Measurement
from validation.measurements.soundness import all_rows, valid_areas

NEARBY = 100  # metres: an area that is made from contours may leave out the road itself
# Metres from its sources at which one of a plan's areas is astray. An airport's contours reach farther.
ASTRAY = {Shape.AREA: 10_000, Shape.LINE: 10_000, Shape.POINT: 30_000}
PLANS_AT_ONCE = 50  # a query for each plan is slow, and one for all of them may fill the memory


def by_feature(shapes: Shapes) -> dict[int, shapely.Geometry]:
    """Return valid polygons as one area for each row. A row that encloses nothing is left out."""
    parts = defaultdict(list)
    for row, polygon in zip(shapes.features.tolist(), shapes.polygons() if len(shapes) else (), strict=True):
        if polygon.area:
            parts[row].append(polygon)
    return {row: shapely.MultiPolygon(polygons) for row, polygons in parts.items()}


def rows_by_plan(areas: Layer, rows: list[int]) -> dict[str, list[int]]:
    wanted = set(rows)
    found = defaultdict(list)
    for row, plan in areas.table.rows.exclude(plan_id=None).order_by("pk").values_list("pk", "plan_id"):
        if row in wanted:
            found[plan].append(row)
    return found


def _plan_shapes(
    areas: Layer, rows: list[int], box: Box | None = None
) -> Iterator[tuple[str, list[int], Shapes]]:
    """Yield each plan that has some of these rows, with those rows and their repaired shapes."""
    plans = list(rows_by_plan(areas, rows).items())
    for start in range(0, len(plans), PLANS_AT_ONCE):
        batch = plans[start : start + PLANS_AT_ONCE]
        shapes = repair(areas.read([row for _, own in batch for row in own], box))
        yield from ((plan, own, shapes.select(np.isin(shapes.features, own))) for plan, own in batch)


@dataclass(frozen=True)
class SourcesInPlans(Measurement):
    """How each plan's areas lie to the sources, and the share of each source that its plans leave out."""

    areas: Layer
    sources: Layer
    covered: Mapping[str, list[int]]  # plan -> rows of the sources that it is said to cover

    @property
    def table(self) -> Table:
        return self.areas.table

    def subject(self) -> tuple[object, ...]:
        return self.areas, self.sources, digest(self.covered)

    def run(self) -> dict[str, Any]:
        rows, points, outlines = self._samples()
        tree = shapely.STRtree(shapely.points(*points))
        sources, source, counts = np.unique(rows, return_inverse=True, return_counts=True)
        tolerance = 0 if self.sources.shape is Shape.AREA else NEARBY
        in_own_plan: Mask = np.zeros(len(rows), bool)
        points_of = dict(zip(sources.tolist(), np.split(source.argsort(), counts.cumsum()), strict=False))
        plans = {}
        for plan, area_rows, shapes in _plan_shapes(self.areas, all_rows(self.areas)):
            if len(polygons := shapes.polygons()):
                near = np.unique(tree.query(polygons, predicate="dwithin", distance=tolerance)[1])
                covered = self.covered.get(plan, [])
                in_own_plan[near[np.isin(rows[near], covered)]] = True
                own = [n for row in covered for n in points_of.get(row, ())] if len(area_rows) > 1 else []
                met, inside = np.unique(source[near], return_counts=True)
                shares = dict.fromkeys(_holders(outlines, polygons), 0.0)
                shares.update(zip(sources[met].tolist(), (inside / counts[met]).tolist(), strict=True))
                plans[plan] = {
                    "row": area_rows[0],
                    "place": _place(polygons),
                    "box": shapely.total_bounds(polygons).tolist(),
                    "near": sorted(shares),
                    "shares": sorted(shares.items()),
                    "astray": self._astray(shapes.features, polygons, tree.geometries[own]),
                }
        outside = np.flatnonzero(~in_own_plan)
        left_out, first, missed = np.unique(source[outside], return_index=True, return_counts=True)
        places = points[:, outside[first + missed // 2]].T.tolist()
        missed_shares = (missed / counts[left_out]).tolist()
        return {
            "plans": plans,
            "left_out": list(zip(sources[left_out].tolist(), missed_shares, places, strict=True)),
        }

    def _samples(self) -> tuple[Indices, Floats, dict[int, shapely.Geometry]]:
        """Spread points evenly over the sources, in the order of their rows. Areas also give outlines."""
        shapes = self.sources.read(all_rows(self.sources))
        if self.sources.shape is not Shape.AREA:
            return *sample_points(shapes, self.sources.kind), {}
        shapes = repair(shapes)
        return *sample_points(shapes, self.sources.kind), by_feature(shapes)

    def _astray(self, rows: Indices, polygons: Geometries, own: Geometries) -> list[tuple[int, Place]]:
        """Return those of a plan's several areas that are far from all its sources, each with its place."""
        if not len(own):
            return []
        reach = ASTRAY[self.sources.shape]
        near = shapely.STRtree(own).query_nearest(shapely.envelope(polygons), reach, all_matches=False)[0]
        return [(row, _place(polygons[rows == row])) for row in np.setdiff1d(rows, rows[near]).tolist()]


def _place(polygons: Geometries) -> Place:
    return shapely.point_on_surface(polygons[shapely.area(polygons).argmax()]).coords[0]


def _holders(outlines: dict[int, shapely.Geometry], polygons: Geometries) -> list[int]:
    """Return the agglomerations that hold the middle of a polygon. A district may miss all their points."""
    middles = shapely.point_on_surface(polygons) if outlines else []
    return [row for row, outline in outlines.items() if shapely.contains(outline, middles).any()]


@dataclass(frozen=True)
class PlansOnContours(WindowMeasurement):
    """The plans whose areas meet a contour in one window."""

    areas: Layer

    def subject(self) -> tuple[object, ...]:
        return self.window, self.areas

    def run(self) -> list[str]:
        box = self.window.box
        meeting = _plan_shapes(self.areas, self.areas.rows_meeting(box), box)
        waiting: dict[str, Geometries] = {plan: shapes.polygons() for plan, _, shapes in meeting}
        found: set[str] = set()
        for category in self.window.categories:
            if len(found) < len(waiting):
                tree = shapely.STRtree(valid_areas(self.window, category).polygons())
                found |= {p for p in waiting if p not in found and tree.query(waiting[p], "intersects").size}
        return sorted(found)


def contour_measurements(contours: list[Table], areas: Layer) -> Iterator[Measurement]:
    return (PlansOnContours(window, areas) for table in contours for window in windows_of(table))
