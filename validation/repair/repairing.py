"""Repairing the geometry of a dataset, as one new revision."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from django.db.models import F, Value

from dataflows.batches import batches
from dataflows.errors import Refused
from dataflows.models import Dataset, Revision
from dataflows.plurals import counted
from dataflows.progress import Progress, silent
from dataflows.revisions import Change, revise
from validation.measurements.layers import WINDOW_BYTES, Layer
from validation.repair.isolines import closed_isolines
from validation.repair.outcome import Cause, LevelArea, Mending, RepairOutcome
from validation.repair.polygons import PolygonRepair
from validation.repair.presenting import nothing_to_repair
from validation.repair.preview import delivery_of, filled_layers, levels_of, mendings_of
from validation.repair.replacing import replacing, row_batches

# The area from each level up may change by this share, and by these square metres of rounding.
AREA_SHARE, AREA_SPECK = 1e-4, 1.0
BETWEEN_ROWS = (Cause.STACKED, Cause.DUPLICATES, Cause.OVERLAPS, Cause.SLIVERS, Cause.GAPS)


class AreaChanged(Exception):
    """A fault of ours, not of the data. It fails the repair, which then changes nothing."""

    for_users = True


@dataclass(frozen=True)
class RepairedRow:
    table: str
    source_identifier: str
    row_number: int
    area_before: float  # square metres, as a GIS computes them: the halves of a bow tie cancel
    area_after: float  # 0 for a line, and if nothing is left


@dataclass(frozen=True)
class Repair:
    revision: Revision
    rows: list[RepairedRow]
    outcome: RepairOutcome

    @property
    def area_before(self) -> float:
        return sum(row.area_before for row in self.rows)

    @property
    def area_after(self) -> float:
        return sum(row.area_after for row in self.rows)


def repair_geometries(dataset: Dataset, progress: Progress = silent) -> Repair:
    """Make polygons valid, give each overlap of contours to the louder band, and close isolines."""
    with revise(dataset, Revision.Kind.REPAIR, "") as change:
        progress(0, "Looking for what to repair")
        repair = Repair(change.revision, [], RepairOutcome())
        work = []
        for layer in filled_layers(delivery_of(change.before)):
            mendings, left = mendings_of(layer)
            repair.outcome.mendings.extend(mendings)
            repair.outcome.left.extend(left)
            work += [layer] if mendings else []
        for done, layer in enumerate(work):

            def step(share: float, done: int = done, name: str = layer.table.name) -> None:
                progress((done + share) / len(work), f"Repairing {name}")

            step(0)
            if layer.is_isolines:
                _repair_isolines(change, layer, repair)
            else:
                _repair_polygons(change, layer, repair, step)
        if not repair.rows:
            raise Refused(" ".join([nothing_to_repair(repair.outcome), *repair.outcome.left]))
        change.revision.summary = _summary(repair)
    return repair


def _summary(repair: Repair) -> str:
    done = f"Repaired {counted(len(repair.rows), 'geometry', 'geometries')}"
    # The changed rows' areas would count an overlap twice, or add those of Lden to those of Lnight.
    overlapped = any(mending.cause in BETWEEN_ROWS for mending in repair.outcome.mendings)
    if overlapped or len({level.table for level in repair.outcome.levels}) > 1:
        return f"{done}, and kept the area at or above each level"
    return f"{done}: {repair.area_before:,.0f} m² before, {repair.area_after:,.0f} m² after"


def _repair_polygons(change: Change, layer: Layer, repair: Repair, step: Callable[[float], None]) -> None:
    work, windows = PolygonRepair(layer), len(layer.windows())
    with replacing(change, layer) as replacement:
        for done, polygons in enumerate(work.polygons(), 1):
            replacement.add_polygons(polygons)
            step(done / max(done, windows))
        gains: Counter[str] = Counter()
        for row, source, number, category in _labels(layer, work.changed):
            repair.rows.append(
                RepairedRow(layer.table.name, source, number, work.drawn[row], work.after[row])
            )
            gains[category or ""] += work.after[row] - work.measured[row]
        levels = levels_of(layer, gains)
        _require_same_area(levels)
        repair.outcome.levels.extend(levels)
        _note_deleted(repair, layer, replacement.apply(work.changed))


def _repair_isolines(change: Change, layer: Layer, repair: Repair) -> None:
    changed = set()
    with replacing(change, layer) as replacement:
        for batch in batches(closed_isolines(layer), lambda line: len(line[1] or b""), max_size=WINDOW_BYTES):
            replacement.add_geometries([(row, wkb) for row, wkb in batch if wkb])
            changed |= {row for row, _ in batch}
        for _, source, number, _ in _labels(layer, changed):
            repair.rows.append(RepairedRow(layer.table.name, source, number, 0, 0))
        repair.outcome.levels.extend(levels_of(layer, {}))
        _note_deleted(repair, layer, replacement.apply(changed))


def _note_deleted(repair: Repair, layer: Layer, rows: int) -> None:
    if rows:
        text = f"Nothing is left of {counted(rows, 'row')}. Such a row is deleted, with its voidables."
        repair.outcome.mendings.append(Mending(layer.table.name, Cause.EMPTIED, rows, text))


def _labels(layer: Layer, rows: set[int]) -> Iterator[tuple[int, str, int, str | None]]:
    """Yield each row's id, file, number in the file and category."""
    category = F("category") if layer.has_bands else Value("")
    for batch in row_batches(rows):
        records = layer.table.model.objects.filter(pk__in=batch).order_by("pk")
        yield from records.values_list("pk", "source_identifier", "row_number", category)


def _require_same_area(levels: list[LevelArea]) -> None:
    for level in levels:
        before, after = level.at_or_above_before, level.at_or_above_after
        if abs(after - before) > before * AREA_SHARE + AREA_SPECK:
            raise AreaChanged(
                f"The repair would have changed the area from {level.category} up in {level.table}, from "
                f"{before:,.0f} to {after:,.0f} m², so nothing was changed."
            )
