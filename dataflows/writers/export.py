"""Write what a revision holds, reading it in batches of bounded size."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from operator import itemgetter
from pathlib import Path

from django.contrib.gis.db.models.functions import AsWKB

from dataflows.batches import batches, stored_geometry_bytes
from dataflows.errors import Refused
from dataflows.fetching import fetch_binary
from dataflows.models import Revision
from dataflows.progress import Progress, silent
from dataflows.schema.columns import Kind
from dataflows.schema.datasets import DEFAULT_LAYOUT, DatasetSchema
from dataflows.schema.tables import Row
from dataflows.writers.formats import write_with_remarks
from dataflows.writers.layout import COUNTRY, Cells, Layout, Period

BATCH_ROWS = 2_000
BATCH_BYTES = 8_000_000  # of stored geometry; one row may exceed it alone


def export(
    revision: Revision,
    path: Path,
    progress: Progress = silent,
    *,
    reportnet: bool = False,
    period: Period | None = None,
    layout: str = DEFAULT_LAYOUT,
    tell: Callable[[str], object] | None = None,
    tables: Sequence[type[Row]] | None = None,
) -> Path:
    """Write a revision to a file, in the format that the path's extension names.

    `tell` is called with each remark on rows that do not fit the layout as they are. With `tables`, the
    file has only those.
    """
    dataset = revision.dataset
    schema = dataset.schema if tables is None else replace(dataset.schema, tables=tuple(tables))
    variant = Layout(reportnet=reportnet, period=period, name=layout, country=dataset.country)
    for remark in _export(schema, [revision], path, progress, variant):
        if tell:
            tell(remark)
    return path


def export_countries(
    schema: DatasetSchema,
    revisions: Sequence[Revision],
    path: Path,
    progress: Progress = silent,
    *,
    reportnet: bool = False,
    period: Period | None = None,
) -> Path:
    """Write several countries' revisions of one dataset to one file, with a countryCode column."""
    layout = Layout(reportnet=reportnet, countries=True, period=period)
    _export(schema, revisions, path, progress, layout)
    return path


def _export(
    schema: DatasetSchema, revisions: Sequence[Revision], path: Path, progress: Progress, layout: Layout
) -> list[str]:
    total = sum(revision.total for revision in revisions)
    written = count()
    every = min(BATCH_ROWS, total // 100 + 1)

    def rows(table: type[Row]) -> Iterator[Cells]:
        for revision in revisions:
            country = {COUNTRY.attname: revision.dataset.country} if layout.countries else {}
            for cells in stored_rows(revision, table):
                done = next(written)
                if done % every == 0:
                    progress(done / total, f"Writing {table.table_name}")
                yield {**cells, **country}

    return write_with_remarks(
        schema, {table.table_name: rows(table) for table in schema.tables}, path, layout
    )


def stored_rows(revision: Revision, table: type[Row]) -> Iterator[Cells]:
    """Yield a table's rows in the order in which they were delivered.

    Each has "pk" and "unparsed" beside its cells, and its geometry as WKB.
    """
    if revision.pruned:
        raise Refused("That revision is no longer kept.")
    if not revision.count(table):
        return
    plain = [column.attname for column in table.columns() if column.kind is not Kind.GEOMETRY]
    for batch in _batches_of_keys(revision, table):
        rows = table.objects.filter(pk__in=batch)
        found = {cells["pk"]: cells for cells in rows.values("pk", "unparsed", *plain)}
        for column in table.geometry_columns():
            query = rows.values_list("pk", AsWKB(column.attname)).query
            for pk, wkb in fetch_binary(*query.sql_with_params()):
                found[pk][column.attname] = wkb
        yield from map(found.pop, batch)


def _batches_of_keys(revision: Revision, table: type[Row]) -> Iterator[list[int]]:
    rows = revision.rows(table).order_by("origin", "row_number", "pk")
    sizes = rows.values_list("pk", stored_geometry_bytes(table)).iterator(chunk_size=10 * BATCH_ROWS)
    for batch in batches(sizes, itemgetter(1), max_size=BATCH_BYTES, max_items=BATCH_ROWS):
        yield [pk for pk, _ in batch]
