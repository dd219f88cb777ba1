"""Typed rows into their table, by binary COPY."""

import json
import os
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.db import connection
from psycopg import Copy
from psycopg.types.string import BytesBinaryDumper

from dataflows.batches import streamed_batches
from dataflows.importing.rows import TypedRow
from dataflows.revisions import Change
from dataflows.schema.columns import Kind
from dataflows.schema.tables import Row

# Progress is reported between batches, for which Python has to wait until the server has caught up.
_BATCH_ROWS = 50_000
_BATCH_BYTES = 100_000_000
_SEND_BUFFER_BYTES = 4 * 2**20
_ANALYZE_FROM = 1000  # rows

# Geometry and jsonb travel as the bytes that their types receive.
_TYPES = {
    Kind.INTEGER: "int8",
    Kind.DECIMAL: "float8",
    Kind.DATE: "date",
    Kind.DATETIME: "timestamptz",
    Kind.GEOMETRY: "bytea",
}
_STAMPS = {
    "dataset_id": "int8",
    "added": "int4",
    "origin": "int4",
    "sheet": "text",
    "source_identifier": "text",
    "row_number": "int8",
    "unparsed": "bytea",
}
_JSONB_VERSION = b"\1"


def prefer_fast_compression() -> None:
    """Have PostgreSQL compress with lz4 in this transaction, if it can.

    Its default, pglz, would take most of the time of a large import.
    """
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT set_config(name, 'lz4', true) FROM pg_settings "
            "WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)"
        )


def load(change: Change, table: type[Row], sheet: str, rows: Iterable[TypedRow]) -> Iterator[int]:
    """Copy rows into their table, and yield the number so far after each batch.

    At those moments the connection is free for other queries.
    """
    quote = connection.ops.quote_name
    columns = table.columns()
    stored = {field.attname: str(field.column) for field in table._meta.fields}
    names = [*_STAMPS, *(stored[column.attname] for column in columns)]
    types = [*_STAMPS.values(), *(_TYPES.get(column.kind, "text") for column in columns)]
    statement = (
        f"COPY {quote(table._meta.db_table)} ({', '.join(map(quote, names))}) FROM STDIN (FORMAT BINARY)"
    )
    stamps = (change.dataset.pk, change.number, change.number, sheet)
    geometries = [slot for slot, column in enumerate(columns) if column.kind is Kind.GEOMETRY]

    def geometry_bytes(row: TypedRow) -> int:
        size = 0
        for slot in geometries:
            size += len(row[3][slot] or b"")
        return size

    total = 0
    # Streamed, so that the next row is parsed while the server is busy with the last one.
    for batch in streamed_batches(rows, geometry_bytes, max_size=_BATCH_BYTES, max_items=_BATCH_ROWS):
        count = 0
        with _copying(statement) as copy:
            copy.set_types(types)
            for source, number, unparsed, values in batch:
                texts = _JSONB_VERSION + json.dumps(unparsed).encode() if unparsed else None
                copy.write_row((*stamps, source, number, texts, *values))
                count += 1
        change.loaded(table, count)
        total += count
        yield total


@contextmanager
def _copying(statement: str) -> Iterator[Copy]:
    with connection.cursor() as wrapper, connection.wrap_database_errors:
        cursor = wrapper.cursor
        cursor.adapters.register_dumper(None, BytesBinaryDumper)  # in C, unlike psycopg's choice for bytea
        _widen_send_buffer(cursor.connection.fileno())
        with cursor.copy(statement) as copy:
            yield copy


def _widen_send_buffer(descriptor: int) -> None:
    """Enlarge the send buffer of a Unix socket.

    With its 200 kB, Python and the server mostly take turns. TCP widens its own.
    """
    with socket.socket(fileno=os.dup(descriptor)) as link:
        if link.family == socket.AF_UNIX:
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)


def analyze(tables: dict[type[Row], int]) -> None:
    """Refresh PostgreSQL's statistics of the tables that got many rows.

    Without them, the rules' joins are planned for an empty dataset. Geometry is left out, since its
    statistics would read every large value again. So is a table that another import is analysing: waiting for
    that import's end could deadlock.
    """
    quote = connection.ops.quote_name
    with connection.cursor() as cursor:
        for table, count in tables.items():
            if count < _ANALYZE_FROM:
                continue
            geometry = {column.attname for column in table.geometry_columns()}
            names = [
                quote(str(field.column)) for field in table._meta.fields if field.attname not in geometry
            ]
            cursor.execute("SET LOCAL default_statistics_target = 20")  # a fifth of the sample is enough
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {quote(table._meta.db_table)} ({', '.join(names)})")
