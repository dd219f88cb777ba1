"""The stated lengths and sizes of sources against those of their geometry."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import FloatField, Func

from dataflows.geometry.paths import Place
from dataflows.schema.columns import Shape
from dataflows.schema.measures import TrueArea, TrueLength
from validation.measurements.layers import Layer, LayerMeasurement
from validation.measurements.soundness import unsound_rows

MEASURE_TOLERANCE = 0.1  # of the stated figure
ROUNDING = {"length": 0.5, "size": 0.005}  # half of the last digit that a finding shows


class Difference(NamedTuple):
    """A row whose stated length or size is not its geometry's."""

    row: int
    stated: float
    measured: float
    place: Place | None


def measure_of(layer: Layer) -> str:
    """Return the attname of the column that states how long or large the geometry is."""
    return "size" if layer.shape is Shape.AREA else "length"


@dataclass(frozen=True)
class StatedMeasures(LayerMeasurement):
    """How many rows state a length or size that can be compared, and those in which it differs."""

    def run(self) -> dict[str, Any]:
        attname, geometry = measure_of(self.layer), self.layer.column.attname
        measure = TrueArea if self.layer.shape is Shape.AREA else TrueLength
        # Rows with a finding of their own are left out: their measure means nothing.
        rows = self.table.rows.exclude(pk__in=unsound_rows(self.layer))
        rows = rows.filter(**{f"{attname}__gte": 0, f"{geometry}__isnull": False})
        x, y = (
            Func(geometry, template=f"ST_{axis}(ST_StartPoint(%(expressions)s))", output_field=FloatField())
            for axis in "XY"
        )
        compared = rows.order_by("origin", "row_number").values_list("pk", attname, measure(geometry), x, y)
        differing = [
            (row, stated, measured, place)
            for row, stated, measured, *place in compared
            if abs(measured - stated) > max(stated * MEASURE_TOLERANCE, ROUNDING[attname])
        ]
        return {"compared": len(compared), "differing": differing}

    def differences(self) -> list[Difference]:
        return [
            Difference(row, stated, measured, None if x is None else (x, y))
            for row, stated, measured, (x, y) in self.result()["differing"]
        ]
