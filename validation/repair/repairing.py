"""Repairing a dataset's invalid polygons, as one new revision."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from django.db.models import BinaryField, Case, Func, IntegerField, Value, When

from dataflows.batches import batches
from dataflows.errors import Refused
from dataflows.geometry.paths import Floats
from dataflows.geometry.repair import multipolygon, repair
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.validity import is_finite
from dataflows.models import Dataset, Revision
from dataflows.plurals import counted
from dataflows.progress import Progress, silent
from dataflows.revisions import Change, revise
from dataflows.schema.columns import SRID, Shape
from validation.measurements.layers import COLLECTION, WINDOW_BYTES, Layer, layers_of
from validation.measurements.soundness import faults_of
from validation.repair.outcome import Outcome
from validation.repair.preview import delivery_of, preview

BATCH_ROWS = 500


@dataclass(frozen=True)
class RepairedRow:
    table: str
    source_identifier: str
    row_number: int
    area_before: float  # square metres, as a GIS computes them: the halves of a bow tie cancel
    area_after: float  # 0 if the row had no area at all, and is now without geometry


@dataclass(frozen=True)
class Repair:
    revision: Revision
    rows: list[RepairedRow]
    outcome: Outcome

    @property
    def area_before(self) -> float:
        return sum(row.area_before for row in self.rows)

    @property
    def area_after(self) -> float:
        return sum(row.area_after for row in self.rows)


def repair_geometries(dataset: Dataset, progress: Progress = silent) -> Repair:
    """Replace each invalid polygon, and each collection that has polygons, by a valid multipolygon."""
    with revise(dataset, Revision.Kind.REPAIR, "") as change:
        delivery = delivery_of(change.before)
        progress(0, "Looking for invalid geometries")
        layers = [layer for table in delivery.tables() for layer in layers_of(table)]
        work = [(layer, rows) for layer in layers if layer.shape is Shape.AREA for rows in _faulty(layer)]
        repaired: list[RepairedRow] = []
        for done, (layer, rows) in enumerate(work):
            progress(done / len(work), f"Repairing {layer.table.name}")
            repaired += _repair_rows(change, layer, rows)
        if not repaired:
            raise Refused("There is nothing to repair: no polygon in this dataset is invalid.")
        result = Repair(change.revision, repaired, preview(change.before))
        change.revision.summary = (
            f"Repaired {counted(len(repaired), 'geometry', 'geometries')}: "
            f"{result.area_before:,.0f} m² before, {result.area_after:,.0f} m² after"
        )
    return result


def _faulty(layer: Layer) -> Iterator[list[int]]:
    """Yield the rows to repair, in batches that fit in memory."""
    rows = {spot.row for spot in faults_of(layer)} | set(layer.inventory()["mistyped"].get(COLLECTION, ()))
    size = Func(layer.column.attname, function="ST_MemSize", output_field=IntegerField())
    sizes = layer.table.rows.filter(pk__in=rows).order_by("pk").values_list("pk", size)
    for batch in batches(sizes, itemgetter(1), max_size=WINDOW_BYTES, max_items=BATCH_ROWS):
        yield [row for row, _ in batch]


def _repair_rows(change: Change, layer: Layer, rows: list[int]) -> Iterator[RepairedRow]:
    before = layer.read(rows)
    after = repair(before)
    records = layer.table.model.objects.filter(pk__in=np.unique(before.features).tolist()).order_by("pk")
    places = list(records.values_list("pk", "source_identifier", "row_number"))
    geometries = {row: multipolygon(after.select(after.features == row)) for row, _, _ in places}
    cases = (When(pk=row, then=Value(g.wkb)) for row, g in geometries.items() if not g.is_empty)
    wkb = Case(*cases, output_field=BinaryField())
    mended = Func(wkb, SRID, function="ST_GeomFromWKB", output_field=BinaryField())
    change.copy(records, **{layer.column.attname: mended})
    change.remove(records)
    areas = _areas_as_drawn(before)
    for row, source, number in places:
        drawn = float(areas[before.features[before.part_of] == row].sum())
        yield RepairedRow(layer.table.name, source, number, drawn, geometries[row].area)


def _areas_as_drawn(shapes: Shapes) -> Floats:
    """Return the area of each ring, negative for a hole."""
    with np.errstate(all="ignore"):
        areas = np.where(is_finite(shapes.paths), np.abs(shapes.paths.signed_areas), 0)
    return np.where(shapes.is_shell, areas, -areas)
