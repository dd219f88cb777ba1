"""Repairing isolines: small gaps are closed, and copies and lines of a single point are removed."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from django.db.models import Func, IntegerField, TextField

from dataflows.batches import batches
from dataflows.geometry.joining import CLOSING_GAP, SMALL_GAP
from dataflows.geometry.paths import Floats
from dataflows.geometry.pieces import Records, line_keys
from dataflows.geometry.shapes import HEADER, LINE, Shapes
from dataflows.geometry.validity import BAD_COORDINATE, TOO_FEW_POINTS, is_finite
from dataflows.plurals import counted
from validation.measurements.isolines import (
    KEYED_LINE,
    categories_of,
    copies_among,
    isoline_faults,
    joined_rings,
    keyed_lines,
)
from validation.measurements.layers import WINDOW_BYTES, Layer
from validation.measurements.soundness import faults_of
from validation.measurements.wording import distance
from validation.repair.outcome import Cause, Mending
from validation.repair.replacing import BATCH_ROWS, row_batches

MULTILINE = 5  # its type in WKB
# A line, the end at which it stops short, and the point to which it is extended.
EXTENSION = np.dtype([*KEYED_LINE.descr, ("bridge", "<f8", (2, 2))])


def isoline_mendings(layer: Layer) -> tuple[list[Mending], list[str]]:
    """Tell what `closed_isolines` mends, and in sentences what it leaves."""
    if not layer.is_isolines:
        return [], []
    faults, invalid, table = isoline_faults(layer), faults_of(layer), layer.table.name
    widest = distance(faults.widest_small_gap)
    # For each cause: its count, and what is said of one and of several.
    causes = {
        Cause.INVALID: (
            sum(spot.detail == TOO_FEW_POINTS for spot in invalid),
            "line that is a single point is removed.",
            "lines that are single points are removed.",
        ),
        Cause.COLLECTIONS: (
            len(faults.collections),
            "geometry collection is replaced by its lines.",
            "geometry collections are replaced by their lines.",
        ),
        Cause.DUPLICATES: (
            faults.copies,
            "line that repeats another of its level is removed.",
            "lines that repeat others of their level are removed.",
        ),
        Cause.GAPS: (
            faults.small_gaps,
            f"gap of {widest} is closed with a straight line.",
            f"gaps of up to {widest} are closed with straight lines.",
        ),
    }
    mendings = [Mending(table, cause, said[0], _sentence(*said)) for cause, said in causes.items() if said[0]]
    left = []
    if faults.wide_gaps:
        widest = distance(faults.gaps[0].length)
        limit = (
            f"Only gaps of up to {SMALL_GAP} m are closed, since the course of a longer line is not known."
        )
        one, several = f"gap of {widest} in {table} stays", f"gaps of up to {widest} in {table} stay"
        left.append(f"{_sentence(faults.wide_gaps, one, several)} open. {limit}")
    if rows := {spot.row for spot in invalid if spot.detail == BAD_COORDINATE}:
        left.append(f"A coordinate is not a usable number in {counted(len(rows), 'row')} of {table}.")
    return mendings, left


def _sentence(count: int, of_one: str, of_several: str) -> str:
    return f"{count:,} {of_one if count == 1 else of_several}"


def closed_isolines(layer: Layer) -> Iterator[tuple[int, bytes | None]]:
    """Yield the id of each row that the repair changes, with its new WKB, or None if no line is left of it.

    A gap is closed by extending one of its two lines to the end of the other.
    """
    if not layer.is_isolines:
        return
    copies, extensions = _copies_and_extensions(layer)
    points = [spot.row for spot in faults_of(layer) if spot.detail == TOO_FEW_POINTS]
    others = np.array(points + isoline_faults(layer).collections, np.intp)
    changing = np.unique(np.concatenate([copies["feature"], extensions["feature"], others]))
    for batch in batches(
        _sizes_and_types(layer, changing), itemgetter(1), max_size=WINDOW_BYTES, max_items=BATCH_ROWS
    ):
        rows = [row for row, _, _ in batch]
        mended = _mended_lines(layer.read(rows), _of_rows(copies, rows), _of_rows(extensions, rows))
        for row, _, kind in batch:
            yield row, _as_wkb(mended[row], is_single=kind == "LINESTRING")


def _copies_and_extensions(layer: Layer) -> tuple[Records, Records]:
    """Return the lines to remove and those to extend, each in the order of their rows."""
    copies, extensions = [np.empty(0, KEYED_LINE)], [np.empty(0, EXTENSION)]
    for category in categories_of(layer):
        rings = joined_rings(layer, category)
        copies.append(copies_among(keyed_lines(layer, category), rings))
        small = (rings.gaps > CLOSING_GAP) & (rings.gaps <= SMALL_GAP)
        pieces = rings.pieces[small]
        extensions.append(
            np.rec.fromarrays([pieces["feature"], pieces["key"], rings.bridges[small]], EXTENSION)
        )
    return _by_row(np.concatenate(copies)), _by_row(np.concatenate(extensions))


def _by_row(lines: Records) -> Records:
    return lines[np.argsort(lines["feature"])]


def _of_rows(lines: Records, rows: list[int]) -> Records:
    first, end = np.searchsorted(lines["feature"], [rows[0], rows[-1] + 1])
    return lines[first:end]


def _sizes_and_types(layer: Layer, rows: Records) -> Iterator[tuple[int, int, str]]:
    size = Func(layer.column.attname, function="ST_MemSize", output_field=IntegerField())
    kind = Func(layer.column.attname, function="GeometryType", output_field=TextField())
    for batch in row_batches(rows.tolist()):
        found = layer.table.model.objects.filter(pk__in=batch)
        yield from found.order_by("pk").values_list("pk", size, kind)


def _mended_lines(lines: Shapes, copies: Records, extensions: Records) -> dict[int, list[bytes]]:
    """Return the WKB of the lines that each row has after the repair."""
    lines = lines.select((lines.paths.sizes > 1) | ~is_finite(lines.paths))
    surplus = Counter(copies.tolist())
    extension_of = {line: number for number, line in enumerate(extensions[["feature", "key"]].tolist())}
    vertices, starts = np.column_stack([lines.paths.x, lines.paths.y]), lines.paths.starts
    mended = defaultdict(list)
    for part, line in enumerate(zip(lines.features.tolist(), line_keys(lines.paths).tolist(), strict=True)):
        if surplus[line]:
            surplus[line] -= 1
            continue
        points = vertices[starts[part] : starts[part + 1]]
        if line in extension_of:
            points = _extended(points, extensions["bridge"][extension_of[line]])
        mended[line[0]].append(HEADER.pack(1, LINE, len(points)) + points.astype("<f8").tobytes())
    return mended


def _extended(points: Floats, bridge: Floats) -> Floats:
    stops_last = points[-1].tolist() == bridge[0].tolist()
    return np.concatenate([points, bridge[1:]] if stops_last else [bridge[1:], points])


def _as_wkb(lines: list[bytes], *, is_single: bool) -> bytes | None:
    if not lines:
        return None
    return lines[0] if is_single else HEADER.pack(1, MULTILINE, len(lines)) + b"".join(lines)
