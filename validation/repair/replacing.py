"""Giving rows a new geometry, within the revision that a repair makes."""

import struct
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely
from django.db import connection
from django.db.models import BinaryField, F, Func, QuerySet

from dataflows.batches import batches
from dataflows.geometry.paths import changes
from dataflows.geometry.shapes import Shapes
from dataflows.models.df4_8_contours import Voidables
from dataflows.revisions import Change
from dataflows.schema.columns import SRID
from validation.measurements.layers import Layer

BATCH_ROWS = 5000
MULTIPOLYGON = struct.pack("<BI", 1, 6)  # how its WKB begins, before the number of polygons
HEADER, BODY = 0, 1


def row_batches(rows: Iterable[int]) -> Iterator[list[int]]:
    """Yield the ids in order, as many at a time as a query should name."""
    return batches(sorted(rows), lambda _: 1, max_size=BATCH_ROWS)


class NewGeometry(Func):
    """The geometry that the staged pieces of a row make up."""

    template = (
        f"(SELECT ST_GeomFromWKB(string_agg(wkb, '' ORDER BY part), {SRID}) "
        "FROM repaired_piece WHERE row_id = %(expressions)s)"
    )
    output_field = BinaryField()


class Replacement:
    """The new geometries of one layer's rows.

    They wait in a temporary table, in pieces, since a row may span more windows than fit in memory.
    """

    def __init__(self, change: Change, layer: Layer) -> None:
        self.change, self.layer = change, layer
        self._polygons: Counter[int] = Counter()
        self._staged: set[int] = set()

    def add_polygons(self, shapes: Shapes) -> None:
        """Add polygons to their rows' multipolygons."""
        if not len(shapes):
            return
        order = np.argsort(shapes.features, kind="stable")
        blobs = shapely.to_wkb(shapes.polygons(), output_dimension=2, byte_order=1)[order]
        rows = shapes.features[order]
        begins = np.flatnonzero(changes(rows))
        by_row = zip(rows[begins].tolist(), np.split(blobs, begins[1:]), strict=True)
        self._stage((row, BODY, b"".join(own)) for row, own in by_row)
        self._polygons.update(rows.tolist())

    def add_geometries(self, geometries: Sequence[tuple[int, bytes]]) -> None:
        """Give rows their whole WKB."""
        self._stage((row, BODY, wkb) for row, wkb in geometries)

    def _stage(self, pieces: Iterable[tuple[int, int, bytes]]) -> None:
        with (
            connection.cursor() as cursor,
            cursor.copy("COPY repaired_piece FROM STDIN (FORMAT BINARY)") as copy,
        ):
            copy.set_types(["int8", "int4", "bytea"])
            for piece in pieces:
                copy.write_row(piece)
                self._staged.add(piece[0])

    def apply(self, rows: Iterable[int]) -> int:
        """Replace these rows, and return how many were deleted.

        A contour of which nothing is left goes, with its voidables. Any other row stays without geometry.
        """
        self._stage((row, HEADER, MULTIPOLYGON + struct.pack("<I", n)) for row, n in self._polygons.items())
        model, column = self.layer.table.model, self.layer.column.attname
        others = {f"{c.attname}__isnull": True for c in model.geometry_columns() if c.attname != column}
        feature_ids, deleted = set(), 0
        for batch in row_batches(rows):
            records = model.objects.filter(pk__in=batch, removed=None)
            if self.layer.has_bands:
                emptied = records.filter(pk__in=set(batch) - self._staged, **others)
                feature_ids |= set(emptied.values_list("feature_id", flat=True))
                deleted += self.change.remove(emptied)
            self.change.copy(records, **{column: NewGeometry(F("pk"))})
            self.change.remove(records)
        if feature_ids:
            self.change.remove(self._orphaned_voidables(feature_ids))
        return deleted

    def _orphaned_voidables(self, feature_ids: set[Any]) -> QuerySet[Any]:
        table = self.layer.table
        # A duplicate may have had the id of the row that stays.
        remaining = table.model.objects.filter(dataset=self.change.dataset, removed=None)
        gone = feature_ids - set(remaining.values_list("feature_id", flat=True))
        voidables = self.change.before.rows(table.schema.table_of(Voidables))
        return voidables.filter(primary_table=table.name, primary_id__in=gone - {None})


@contextmanager
def replacing(change: Change, layer: Layer) -> Iterator[Replacement]:
    """Yield a Replacement. On an exception, the change's rollback takes the temporary table away."""
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE TEMPORARY TABLE repaired_piece (row_id bigint, part integer, wkb bytea); "
            "ALTER TABLE repaired_piece ALTER wkb SET STORAGE EXTERNAL; "
            "CREATE INDEX ON repaired_piece (row_id)"
        )
        yield Replacement(change, layer)
        cursor.execute("DROP TABLE repaired_piece")
