"""The rows of a table that have the same geometry."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import shapely
from django.contrib.gis.db.models.functions import AsWKB, Envelope
from django.db.models import F, Value

from dataflows.batches import batches, stored_geometry_bytes
from dataflows.geometry.repeats import alike_boxes, is_same_trace, traces
from dataflows.models.df7_10_areas import CoverageArea
from dataflows.schema.columns import Shape
from validation.measurements.layers import LayerMeasurement
from validation.measurements.soundness import placed_rows

SAME_OUTLINE = 1  # metres: rounding and a change of coordinate system move a copy by less
SAME_POINT = 1000  # metres: any point on an airport stands for it, and no two major ones are this close
BYTES_AT_A_TIME = 8 * 2**20


@dataclass(frozen=True)
class Repeats(LayerMeasurement):
    """The sets of rows that have one geometry, each with a place on it."""

    @property
    def tolerance(self) -> float:
        return SAME_POINT if self.layer.shape is Shape.POINT else SAME_OUTLINE

    def run(self) -> list[dict[str, Any]]:
        originals: dict[int, list[tuple[int, shapely.Geometry]]] = {}  # of the group at hand
        found: dict[int, dict[str, Any]] = {}
        for group, row, trace in self._candidates():
            originals = {group: originals.get(group, [])}
            for original, known in originals[group]:
                if is_same_trace(known, trace, self.tolerance):
                    if original not in found:
                        vertices = shapely.get_coordinates(known)
                        found[original] = {"rows": [original], "place": vertices[len(vertices) // 2].tolist()}
                    found[original]["rows"].append(row)
                    break
            else:
                originals[group].append((row, trace))
        return [found[original] for original in sorted(found)]

    def _candidates(self) -> Iterator[tuple[int, int, shapely.Geometry]]:
        """Yield the rows whose box is like another's, group by group. No other vertices are fetched."""
        placed, model = placed_rows(self.layer), self.table.model
        # Plans may share an area, as those for the different sources of one town do.
        plan = F("plan_id") if model is CoverageArea else Value("")
        box = AsWKB(Envelope(self.layer.column.attname))
        listed = self.table.rows.order_by("pk").values_list("pk", box, stored_geometry_bytes(model), plan)
        facts = [(row, bytes(blob), size, plan) for row, blob, size, plan in listed if row in placed]
        if len(facts) < 2:
            return
        rows, blobs, sizes, plans = zip(*facts, strict=True)
        groups = defaultdict(list)
        for number, alike in enumerate(alike_boxes(shapely.bounds(shapely.from_wkb(blobs)), self.tolerance)):
            for position in alike:
                groups[number, plans[position]].append(position)
        members = [(n, at) for n, group in enumerate(groups.values()) if len(group) > 1 for at in group]
        for batch in batches(members, lambda member: sizes[member[1]], max_size=BYTES_AT_A_TIME):
            drawn = traces(self.layer.read([rows[at] for _, at in batch]), self.layer.kind)
            yield from ((group, rows[at], drawn[rows[at]]) for group, at in batch if rows[at] in drawn)
