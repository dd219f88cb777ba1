"""A dataflow has datasets, and a dataset has tables."""

from dataclasses import dataclass
from typing import NamedTuple

from dataflows.schema.tables import Row

DEFAULT_LAYOUT, LAYOUT_2024 = "default", "2024"
LAYOUTS = {DEFAULT_LAYOUT: "As in the reporting guidelines", LAYOUT_2024: "As in the 2024 templates"}


class DefaultProperty(NamedTuple):
    """A row of DatasetDefaultProperties, which templates carry pre-filled."""

    table: str
    property: str
    attribute: str | None
    value: str


class CodelistProperty(NamedTuple):
    """A row of CodelistProperties, which templates carry pre-filled."""

    table: str
    property: str
    url: str


@dataclass(frozen=True, eq=False)
class DatasetSchema:
    """The declaration of a dataset: its tables, and what its official template carries."""

    name: str  # in full: "df4_8/major-airports"
    title: str
    description: str
    tables: tuple[type[Row], ...]
    file_name: str = ""  # of the official template, without its extension
    default_properties: tuple[DefaultProperty, ...] = ()
    codelist_properties: tuple[CodelistProperty, ...] = ()
    layouts: tuple[str, ...] = (DEFAULT_LAYOUT,)  # in which it can be written

    @property
    def dataflow(self) -> str:
        return self.name.partition("/")[0]

    @property
    def slug(self) -> str:
        return self.name.partition("/")[2]

    @property
    def is_declaration(self) -> bool:
        return self.slug == "declaration"

    @property
    def is_spatial(self) -> bool:
        return any(table.geometry_columns() for table in self.tables)

    @property
    def main_table(self) -> type[Row]:
        """The table that the others add to, such as the sources, the plans or the declaration."""
        return self.tables[0]

    def table_of[R: Row](self, base: type[R]) -> type[R]:
        """Return the first table of a kind, such as `ExposureValues`, or raise KeyError."""
        for table in self.tables:
            if issubclass(table, base):
                return table
        raise KeyError(f"{self.name} has no table of the kind {base.__name__}.")

    def has_table_of(self, base: type[Row]) -> bool:
        return any(issubclass(table, base) for table in self.tables)

    def table(self, name: str) -> type[Row]:
        """Return the table of this official name, in any letter case, or raise KeyError."""
        for table in self.tables:
            if table.table_name.casefold() == name.casefold():
                return table
        raise KeyError(f"{self.name} has no table {name}.")


@dataclass(frozen=True, eq=False)
class Dataflow:
    """The declaration of a reporting obligation's datasets."""

    code: str  # "df4_8"
    label: str  # "DF4_8"
    title: str
    description: str
    datasets: tuple[DatasetSchema, ...]

    def __str__(self) -> str:
        return f"{self.title} ({self.label})"

    def dataset(self, slug: str) -> DatasetSchema:
        for dataset in self.datasets:
            if dataset.slug == slug:
                return dataset
        raise KeyError(f"{self.code} has no dataset {slug}.")

    @property
    def refers_to(self) -> set[str]:
        """The other dataflows whose identifiers this one uses."""
        columns = (c for dataset in self.datasets for table in dataset.tables for c in table.columns())
        return {column.refers_to.dataflow for column in columns if column.refers_to} - {self.code}
