"""A geometry column of a table, cut into windows that can each be read and measured alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import Func, IntegerField, TextField, Value
from django.db.models.functions import Coalesce
from numpy.typing import NDArray

from dataflows.catalogue import DATASETS
from dataflows.fetching import fetch_binary
from dataflows.geometry.paths import Box, Indices, ranges
from dataflows.geometry.shapes import LINE, POINT, POLYGON, Shapes, read_shapes
from dataflows.geometry.validity import FARTHEST
from dataflows.geometry.windows import around, meets, plan_windows
from dataflows.models.df1_5_sources import Source
from dataflows.schema.columns import SRID, Column, Shape
from dataflows.schema.tables import Row
from validation.delivery import Delivery, Table
from validation.measurements.measuring import Measurement
from vocabularies.bands import BANDS

WINDOW_BYTES = 32 * 2**20  # two million vertices, for which the checks need about 250 MB
# PostGIS unpacks a whole row for each window that it meets, so huge rows get fewer and larger windows.
LARGE_WINDOW_BYTES = 56 * 2**20
KINDS = {Shape.POINT: POINT, Shape.LINE: LINE, Shape.AREA: POLYGON}
TYPES = {
    Shape.POINT: ("POINT", "MULTIPOINT"),
    Shape.LINE: ("LINESTRING", "MULTILINESTRING"),
    Shape.AREA: ("POLYGON", "MULTIPOLYGON"),
}
COLLECTION = "GEOMETRYCOLLECTION"
PACKED_ROW = np.dtype([("id", ">i8"), ("size", ">i4"), ("drawn", "?"), ("box", ">f8", 4)])


@dataclass(frozen=True)
class Layer:
    """One geometry column of a table."""

    table: Table
    column: Column

    def __str__(self) -> str:
        return f"{self.table.state}.{self.column.attname}"

    @property
    def shape(self) -> Shape:
        assert self.column.shape
        return self.column.shape

    @property
    def kind(self) -> int:
        return KINDS[self.shape]

    @property
    def has_bands(self) -> bool:
        return hasattr(self.table.model, "indicator")

    @property
    def is_isolines(self) -> bool:
        return self.has_bands and self.shape is Shape.LINE

    @property
    def sql_name(self) -> str:
        return connection.ops.quote_name(self.column.attname)

    def inventory(self) -> dict[str, Any]:
        """Return the layer's windows, and the rows that are of the wrong type or cannot be placed."""
        if not self.table.count:
            return {"windows": [], "mistyped": {}, "unplaced": []}
        return Inventory(self).result()

    def windows(self) -> list[Window]:
        planned = enumerate(self.inventory()["windows"])
        return [Window(self, number, tuple(window["box"]), window["rows"]) for number, window in planned]

    def rows_meeting(self, box: Box) -> list[int]:
        """Return the usable rows whose boxes meet this one."""
        near = [window for window in self.windows() if meets(np.array([window.box]), box)[0]]
        rows = [row for w in near for category in w.categories for row in w.rows(category).tolist()]
        return sorted(row for (row,) in self._select("id", rows, f"{self.sql_name} && {_envelope(box)}"))

    def rows_within(self, rows: Sequence[int], box: Box) -> set[int]:
        """Return those of the rows that lie wholly in a box."""
        return {row for (row,) in self._select("id", rows, f"{self.sql_name} @ {_envelope(box)}")}

    def with_true_boxes(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return packed rows as the windows are planned from them."""
        return rows

    def read(self, rows: Sequence[int] | Indices, box: Box | None = None) -> Shapes:
        """Read these rows as shapes, numbered by their ids.

        With a box, the parts that lie clear of it are left out.
        """
        geometry = self.sql_name
        wkb = f"ST_AsBinary({geometry}, 'NDR')"
        if box:
            envelope = _envelope(box)
            # The parts' WKB end to end, which is cheaper than collecting them first.
            dumped = f"(SELECT (ST_Dump({geometry})).geom) dumped"
            parts = f"SELECT string_agg(ST_AsBinary(geom, 'NDR'), '') FROM {dumped} WHERE geom && {envelope}"
            wkb = f"CASE WHEN {geometry} @ {envelope} THEN {wkb} ELSE ({parts}) END"
        found = self._select(f"id, {wkb}", rows)
        return read_shapes(sorted(row for row in found if row[1]), self.kind)

    def _select(self, columns: str, rows: Sequence[int] | Indices, where: str = "true") -> list[Any]:
        table = connection.ops.quote_name(self.table.model._meta.db_table)
        query = f"SELECT {columns} FROM {table} WHERE id = ANY(%s::bigint[]) AND {where}"
        ids = "{" + ",".join(map(str, np.asarray(rows).tolist())) + "}"
        return fetch_binary(query, [ids])


def _envelope(box: Box) -> str:
    return f"ST_MakeEnvelope({', '.join(str(float(side)) for side in box)}, {SRID})"


@dataclass(frozen=True, eq=False)
class Window:
    """A rectangle of a layer that is small enough to be measured in memory."""

    layer: Layer
    number: int
    box: Box
    runs: dict[str, list[list[int]]]  # category -> first id and length of each run of the rows that meet it

    def __str__(self) -> str:
        return f"{self.layer} {self.box}"

    @property
    def categories(self) -> list[str]:
        """The categories in the window, loudest first. A table without bands has one, the empty text."""
        return sorted(self.runs, key=lambda category: (-level_of(category), category))

    def rows(self, category: str) -> Indices:
        return in_runs(self.runs[category])

    def read(self, category: str) -> Shapes:
        """Read the shapes of one category."""
        return self.kept(category, lambda: self.layer.read(self.rows(category), self.box))

    def kept(self, key: object, make: Callable[[], Shapes]) -> Shapes:
        """Return shapes of this window, making them only once.

        Several measurements read each window in turn, so a delivery keeps those of the last window.
        """
        memo = self.layer.table.delivery.memo
        if memo.get(Window, ("",))[0] != str(self):
            memo[Window] = str(self), {}
        kept = memo[Window][1]
        if key not in kept:
            kept[key] = make()
        return kept[key]


def level_of(category: str) -> int:
    """Return the lowest level in a band. 0 for the lowest band, and for a code that is not known."""
    return (BANDS[category].low or 0) if category in BANDS else 0


def layers_of(table: Table) -> list[Layer]:
    return [Layer(table, column) for column in table.model.geometry_columns()]


def windows_of(table: Table) -> list[Window]:
    return [window for layer in layers_of(table) for window in layer.windows()]


def all_windows(delivery: Delivery, *bases: type[Row]) -> Iterator[Window]:
    for table in delivery.tables(*bases):
        yield from windows_of(table)


@dataclass(frozen=True)
class WindowMeasurement(Measurement):
    window: Window

    @property
    def table(self) -> Table:
        return self.window.layer.table

    def subject(self) -> tuple[object, ...]:
        return (self.window,)

    @property
    def partition(self) -> str:
        return str(self.window)


@dataclass(frozen=True)
class LayerMeasurement(Measurement):
    """A measurement of a whole layer, of sources or areas, that is not cut into windows."""

    layer: Layer

    @property
    def table(self) -> Table:
        return self.layer.table

    def subject(self) -> tuple[object, ...]:
        return (self.layer,)


@dataclass(frozen=True)
class Inventory(Measurement):
    """The plan of a layer's windows.

    It is made from each row's box and size, which PostGIS knows without reading the vertices.
    """

    layer: Layer

    @property
    def table(self) -> Table:
        return self.layer.table

    def subject(self) -> tuple[object, ...]:
        return self.layer, WINDOW_BYTES

    def run(self) -> dict[str, Any]:
        mistyped: dict[str, list[int]] = defaultdict(list)
        unplaced = []
        placed = defaultdict(list)
        for category, kind, packed in self._packed_rows():
            rows = self.layer.with_true_boxes(np.frombuffer(packed, PACKED_ROW))
            if kind not in TYPES[self.layer.shape]:
                mistyped[kind] += rows["id"].tolist()
            if kind in (*TYPES[self.layer.shape], COLLECTION):
                rows = rows[rows["drawn"]]
                finite = np.abs(rows["box"]).max(axis=1) < FARTHEST
                unplaced += rows["id"][~finite].tolist()
                placed[category].append(rows[finite])
        bands = {category: np.concatenate(rows) for category, rows in placed.items()}
        rows = np.concatenate([np.empty(0, PACKED_ROW), *bands.values()])
        rows = rows[np.argsort(rows["id"])]
        limit = max(WINDOW_BYTES, min(1.5 * rows["size"].max(initial=0), LARGE_WINDOW_BYTES))
        windows = []
        boxes, sizes = rows["box"].astype(float), rows["size"].astype(float)
        # Isolines in pieces can enclose ground that no row's box meets. So a weightless box keeps all their
        # windows, and each has every category.
        everywhere = self.layer.is_isolines and len(rows) > 0
        if everywhere:
            boxes, sizes = np.vstack([boxes, around(boxes)]), np.append(sizes, 0)
        for box in plan_windows(boxes, sizes, limit):
            members = {name: np.sort(band["id"][meets(band["box"], box)]) for name, band in bands.items()}
            runs = {name: as_runs(ids) for name, ids in members.items() if len(ids) or everywhere}
            windows.append({"box": box, "rows": runs})
        return {"windows": windows, "mistyped": mistyped, "unplaced": sorted(unplaced)}

    def _packed_rows(self) -> list[tuple[str, str, bytes]]:
        """Return the rows' ids, sizes and boxes as bytes, by category and type.

        A million tuples would take longer to make than the rest of the plan.
        """
        rows = self.table.rows.filter(**{f"{self.layer.column.attname}__isnull": False})
        geometry = self.layer.column.attname
        facts = rows.values(
            "id",
            band=Coalesce("category", Value("", TextField())) if self.layer.has_bands else Value(""),
            kind=Func(geometry, function="GeometryType", output_field=TextField()),
            bytes=Func(geometry, function="ST_MemSize", output_field=IntegerField()),
            box=Func(geometry, template="Box2D(%(expressions)s)::box3d", output_field=TextField()),
        )
        select, parameters = facts.query.sql_with_params()
        sides = " || ".join(
            f"float8send(coalesce(ST_{side}(box), 0))" for side in ("XMin", "YMin", "XMax", "YMax")
        )
        packed = f"int8send(id) || int4send(bytes) || boolsend(box IS NOT NULL) || {sides}"
        # OFFSET 0 keeps PostgreSQL from computing the box anew for each side.
        query = f"SELECT band, kind, string_agg({packed}, '') FROM ({select} OFFSET 0) facts GROUP BY 1, 2"
        return fetch_binary(query, parameters)


def as_runs(ids: Sequence[int] | Indices) -> list[list[int]]:
    """Pack ascending ids as the first and the length of each unbroken run."""
    firsts = np.flatnonzero(np.diff(ids, prepend=-1) != 1)
    return np.column_stack([np.take(ids, firsts), np.diff(firsts, append=len(ids))]).tolist()


def in_runs(runs: list[list[int]]) -> Indices:
    return ranges(*np.array(runs, np.intp).reshape(-1, 2).T)


def sources_of(delivery: Delivery, slug: str) -> Layer:
    """Return the sources of one dataset of DF1_5, such as "major-roads".

    Raises NotChecked if it is not at hand.
    """
    dataset = DATASETS[f"df1_5/{slug}"]
    (layer,) = layers_of(delivery.table(dataset.name, dataset.table_of(Source).table_name))
    return layer
