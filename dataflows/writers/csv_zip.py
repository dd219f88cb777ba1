"""A ZIP with one CSV file for each table."""

import csv
import io
import time
from collections.abc import Iterable
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from dataflows.conventions import defuse
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row
from dataflows.writers.layout import Cells, Layout, Rows


def write_csv_zip(schema: DatasetSchema, rows: Rows, path: Path, layout: Layout) -> None:
    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    encoding = "utf-8" if layout.reportnet else "utf-8-sig"
    with ZipFile(path, "w") as archive:
        for table in schema.tables:
            entry = ZipInfo(f"{table.table_name}.csv", time.localtime()[:6])
            entry.compress_type, entry.external_attr = ZIP_DEFLATED, 0o644 << 16
            with io.TextIOWrapper(archive.open(entry, "w", force_zip64=True), encoding, newline="") as file:
                write_csv(table, rows.get(table.table_name, ()), file, layout)


def write_csv(table: type[Row], rows: Iterable[Cells], file: IO[str], layout: Layout) -> None:
    """Write one table's header and rows to an open text file."""
    writer = csv.writer(file)
    writer.writerow(column.name for column in layout.columns(table))
    for cells in rows:
        values = layout.values(table, cells)
        writer.writerow(defuse(value) if isinstance(value, str) else layout.text(value) for value in values)
