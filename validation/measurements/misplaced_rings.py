"""A layer in which the rows that its windows miss are read as a repair would make them.

Windows are planned from PostGIS's boxes. Those leave out a hole that lies beyond its shell, as when a writer
puts all the rings of a multipolygon into one polygon, and mean nothing if a coordinate is no number.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dataflows.geometry.paths import Box, Indices
from dataflows.geometry.repair import repair
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.windows import around, meets
from dataflows.schema.columns import Shape
from validation.delivery import Table
from validation.measurements.layers import Layer, Window, layers_of
from validation.measurements.soundness import rows_beyond_windows


@dataclass(frozen=True)
class MendedLayer(Layer):
    """It has windows and measurements of its own."""

    mended: frozenset[int]

    def __str__(self) -> str:
        return f"{super().__str__()} mended"

    def read(self, rows: Sequence[int] | Indices, box: Box | None = None) -> Shapes:
        rows = np.asarray(rows, np.intp)
        is_mended = np.isin(rows, list(self.mended))
        valid = repair(super().read(rows[is_mended]))
        if box and len(valid):
            valid = valid.select(meets(valid.bounds, box))
        return (super().read(rows[~is_mended], box) + valid).by_feature()

    def with_true_boxes(self, rows: NDArray[Any]) -> NDArray[Any]:
        rows = rows.copy()
        for position in np.flatnonzero(np.isin(rows["id"], list(self.mended))):
            shapes = repair(super().read([rows["id"][position]]))
            rows["drawn"][position] = len(shapes) > 0
            if len(shapes):
                rows["box"][position] = around(shapes.bounds)
        return rows


def as_mended(layer: Layer) -> Layer:
    """Return a layer whose windows hold all its area. That is nearly always the layer itself."""
    memo, key = layer.table.delivery.memo, (MendedLayer, str(layer))
    if key not in memo:
        missed = rows_beyond_windows(layer) if layer.shape is Shape.AREA else set()
        memo[key] = MendedLayer(layer.table, layer.column, frozenset(missed)) if missed else layer
    return memo[key]


def mended_windows(table: Table) -> list[Window]:
    """Return windows that hold all a table's area. They are known only once its validity is measured."""
    return [window for layer in layers_of(table) for window in as_mended(layer).windows()]
