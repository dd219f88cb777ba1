"""A dataset's tables and rows as a file has them, where that differs from how they are stored."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from dataflows.schema.columns import Column
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row
from dataflows.writers.layout import Cells, Rows


@dataclass
class Arrangement:
    """The tables to write, their rows, and what to tell the user about rows that do not fit the layout."""

    dataset: DatasetSchema
    tables: list[type[Row]] = field(default_factory=list)
    rows: dict[str, Iterable[Cells]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def schema(self) -> DatasetSchema:
        return replace(self.dataset, tables=tuple(self.tables))

    def add(self, table: type[Row], rows: Iterable[Cells]) -> None:
        self.tables.append(table)
        self.rows[table.table_name] = rows


def file_table(name: str, declared: Sequence[Column], about: str, *, needed: bool = False) -> type[Row]:
    """Declare a table that exists only in a file."""

    class FileTable(Row):
        table_name, mandatory = name, needed

        class Meta:
            abstract = True

        @classmethod
        def columns(cls) -> tuple[Column, ...]:
            return tuple(declared)

        @classmethod
        def description(cls) -> str:
            return about

    return FileTable


def with_columns(table: type[Row], columns: Sequence[Column]) -> type[Row]:
    """Declare a file's variant of a table."""
    return file_table(table.table_name, columns, table.description(), needed=table.mandatory)


def is_filled(cells: Cells, column: Column) -> bool:
    return cells.get(column.attname) is not None or column.attname in (cells.get("unparsed") or {})


def without(rows: Iterable[Cells], columns: Sequence[Column]) -> Iterator[Cells]:
    """Yield the rows without their cells in these columns."""
    attnames = {column.attname for column in columns}
    return ({name: cell for name, cell in cells.items() if name not in attnames} for cells in rows)


def in_default_layout(schema: DatasetSchema, rows: Rows) -> Arrangement:
    """Arrange a dataset as it is stored, without the supplementary columns that no row fills."""
    arrangement = Arrangement(schema)
    for table in schema.tables:
        own = rows.get(table.table_name, ())
        if supplementary := [column for column in table.columns() if column.supplementary]:
            own = list(own)
            unused = [c for c in supplementary if not any(is_filled(cells, c) for cells in own)]
            kept = [column for column in table.columns() if column not in unused]
            arrangement.add(with_columns(table, kept), without(own, unused))
        else:
            arrangement.add(table, own)
    return arrangement
