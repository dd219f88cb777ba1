"""The isolines of a layer, joined across rows and windows: their rings, gaps and copies.

Each window describes its lines briefly. Each level's descriptions are then joined at once, so the rings do
not depend on the windows.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from django.db.models import BooleanField, Func

from dataflows.geometry.isolines import enclosed_polygons
from dataflows.geometry.joined_rings import JoinedRings, box_of
from dataflows.geometry.joining import CLOSING_GAP, SMALL_GAP
from dataflows.geometry.paths import Place
from dataflows.geometry.pieces import PIECE, Records, drawable, line_keys, open_pieces
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.windows import meets
from dataflows.models.df4_8 import Contours
from validation.delivery import Delivery
from validation.findings import CAP, Stage
from validation.measurements.layers import (
    COLLECTION,
    Layer,
    LayerMeasurement,
    Window,
    WindowMeasurement,
    all_windows,
)
from validation.measurements.measuring import Measurement, plans_measurements

KEYED_LINE = np.dtype([("feature", "<i8"), ("key", "<u8")])
RING_SIZE = np.dtype("<i8")


class IsolineGap(NamedTuple):
    """Two loose ends that belong together."""

    length: float
    row: int
    place: Place
    other_row: int
    other_place: Place
    is_one_line: bool  # the two ends of one piece


class IsolineFaults(NamedTuple):
    """What is wrong with the isolines of a layer. Lengths are in metres."""

    gaps: list[IsolineGap]  # the widest, as many as are listed as findings
    small_gaps: int
    widest_small_gap: float
    wide_gaps: int
    copies: int  # lines that repeat another of their level
    collections: list[int]  # the rows that have their lines in a geometry collection


class IsolineParts(WindowMeasurement):
    """For each category, the keys of the lines that begin in one window, and the open ones in brief."""

    def run(self) -> dict[str, dict[str, str]]:
        west, south, east, north = self.window.box
        found = {}
        for category in self.window.categories:
            lines = drawable(self.window.read(category))
            x, y = lines.paths.points(lines.paths.first)
            lines = lines.select((west <= x) & (x < east) & (south <= y) & (y < north))
            keyed = np.rec.fromarrays([lines.features, line_keys(lines.paths)], KEYED_LINE)
            found[category] = {"lines": _packed(keyed), "open": _packed(open_pieces(lines))}
        return found


@plans_measurements(Stage.ACCEPTANCE)
@plans_measurements(Stage.VALIDATION)
def isoline_measurements(delivery: Delivery) -> Iterator[Measurement]:
    return (IsolineParts(window) for window in all_windows(delivery, Contours) if window.layer.is_isolines)


@dataclass(frozen=True)
class IsolineRings(LayerMeasurement):
    """The rings that the open lines of one category make."""

    category: str

    def subject(self) -> tuple[object, ...]:
        return self.layer, self.category

    def run(self) -> dict[str, str]:
        pieces = np.empty(0, PIECE)
        if _has_open_lines(self.layer):  # or else no window has to wait for all others to be read
            pieces = _gathered(self.layer, self.category, "open", PIECE)
        rings = JoinedRings.of(pieces)
        return {"pieces": _packed(rings.pieces), "sizes": _packed(rings.sizes.astype(RING_SIZE))}


class IsolineSummary(LayerMeasurement):
    """The faults of a layer's isolines. It is stored apart from the rings, since every run loads it."""

    def run(self) -> IsolineFaults:
        widest: list[IsolineGap] = []
        lengths = np.empty(0)
        copies = 0
        collections = self.layer.inventory()["mistyped"].get(COLLECTION, [])
        with_lines = np.zeros(len(collections), bool)
        for category in categories_of(self.layer):
            rings, lines = joined_rings(self.layer, category), keyed_lines(self.layer, category)
            widest += _widest_gaps(rings)
            lengths = np.append(lengths, rings.gaps[rings.gaps > CLOSING_GAP])
            copies += len(copies_among(lines, rings))
            with_lines |= np.isin(collections, lines["feature"])
        small = lengths[lengths <= SMALL_GAP]
        return IsolineFaults(
            gaps=sorted(widest, key=lambda gap: (-gap.length, gap.row, gap.place))[:CAP],
            small_gaps=len(small),
            widest_small_gap=float(small.max(initial=0)),
            wide_gaps=len(lengths) - len(small),
            copies=copies,
            collections=np.array(collections, np.intp)[with_lines].tolist(),
        )


def isoline_faults(layer: Layer) -> IsolineFaults:
    """Return the gaps and copies of a layer. One that has no isolines has none."""
    if not layer.is_isolines or not layer.windows():
        return IsolineFaults([], 0, 0, 0, 0, [])
    stored, *figures = IsolineSummary(layer).result()
    gaps = [
        IsolineGap(length, row, tuple(place), other_row, tuple(other_place), is_one_line)
        for length, row, place, other_row, other_place, is_one_line in stored
    ]
    return IsolineFaults(gaps, *figures)


def categories_of(layer: Layer) -> list[str]:
    return sorted({category for window in layer.windows() for category in window.categories})


def joined_rings(layer: Layer, category: str) -> JoinedRings:
    """Return the rings that the open lines of one category make."""
    measurement, memo = IsolineRings(layer, category), layer.table.delivery.memo
    key = JoinedRings, measurement.key
    if key not in memo:
        stored = _loaded(measurement)
        memo[key] = JoinedRings(_unpacked(stored["pieces"], PIECE), _unpacked(stored["sizes"], RING_SIZE))
    return memo[key]


def keyed_lines(layer: Layer, category: str) -> Records:
    """Return the row and key of each line of one category."""
    return _gathered(layer, category, "lines", KEYED_LINE)


def copies_among(lines: Records, rings: JoinedRings) -> Records:
    """Return the keyed lines that repeat one of an earlier row or part, and that no ring needs."""
    lines = lines[np.lexsort((lines["feature"], lines["key"]))]
    keys, used = lines["key"], np.sort(rings.pieces["key"])
    earlier = np.arange(len(keys)) - np.searchsorted(keys, keys)
    needed = np.searchsorted(used, keys, side="right") - np.searchsorted(used, keys)
    return lines[earlier >= np.maximum(needed, 1)]


def enclosed_in(window: Window, category: str) -> Shapes:
    """Return valid polygons that cover what one category's isolines enclose of a window."""
    rings = joined_rings(window.layer, category).meeting(window.box)
    lines = window.read(category)
    needed = rings.needed_for(window.box)
    if len(outside := needed[~meets(needed["box"], window.box)]):
        more = drawable(window.layer.read(np.unique(outside["feature"]), box_of(outside)))
        lines += more.select(np.isin(line_keys(more.paths), outside["key"]))
    return enclosed_polygons(lines, rings, window.box)


def _widest_gaps(rings: JoinedRings) -> Iterator[IsolineGap]:
    rows = rings.pieces["feature"]
    widest = np.lexsort((np.minimum(rows, rows[rings.following]), -rings.gaps))[:CAP]
    for piece in widest[rings.gaps[widest] > CLOSING_GAP].tolist():
        following = int(rings.following[piece])
        stop, start = map(tuple, rings.bridges[piece].tolist())
        one, other = sorted([(int(rows[piece]), stop), (int(rows[following]), start)])
        yield IsolineGap(float(rings.gaps[piece]), *one, *other, following == piece)


def _has_open_lines(layer: Layer) -> bool:
    closed = Func(layer.column.attname, function="ST_IsClosed", output_field=BooleanField())
    key, memo = ("has open lines", str(layer)), layer.table.delivery.memo
    if key not in memo:
        memo[key] = layer.table.rows.alias(closed=closed).filter(closed=False).exists()
    return memo[key]


def _gathered(layer: Layer, category: str, kind: str, dtype: np.dtype[Any]) -> Records:
    stored = (_loaded(IsolineParts(window))[category][kind] for window in layer.windows())
    return np.concatenate([_unpacked(text, dtype) for text in stored])


def _loaded(measurement: Measurement) -> Any:
    """Return a large result, without leaving it in the delivery's memory."""
    result = measurement.result()
    del measurement.table.delivery.memo[measurement.key]
    return result


def _packed(records: Records) -> str:
    return b64encode(zlib.compress(records.tobytes(), level=1)).decode()


def _unpacked(text: str, dtype: np.dtype[Any]) -> Records:
    return np.frombuffer(zlib.decompress(b64decode(text)), dtype)
