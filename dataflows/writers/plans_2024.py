"""Action plans and quiet areas in the sheets, columns and code spellings of the 2024 templates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from dataflows.models import df7_10_agglomerations as agglomerations
from dataflows.models import df7_10_areas as areas
from dataflows.models import df7_10_major_sources as major_sources
from dataflows.models.df7_10_scopes import SegmentScope
from dataflows.schema.columns import MANDATORY, OPTIONAL, SEPARATOR, Column, Kind
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row
from dataflows.writers.arranging import Arrangement, file_table, is_filled, with_columns, without
from dataflows.writers.layout import Cells, Rows
from dataflows.writers.scopes_2024 import add_scope_sheets
from vocabularies.codelists.plans_2024 import spellings_of_2024

# Where the templates differ from our tables, by attribute name: other headers, columns that they have at the
# end, and columns that they lack.
_HEADERS: dict[type[Row], dict[str, str]] = {
    agglomerations.AgglomerationNoiseReduction: {"agglomeration_id": "agglomerationIdidentifier"},
    agglomerations.AgglomerationHealthEffects: {"agglomeration_id": "agglomerationIdidentifier"},
}
_LAST: dict[type[Row], tuple[str, ...]] = {
    areas.QuietArea: ("feature_id",),
    areas.QuietAreaVoidables: ("feature_id",),
}
_LACKING: dict[type[Row], str] = {
    major_sources.RailwayMappingResults: "unit_code",
    major_sources.RailwayNoiseReduction: "unit_code",
    major_sources.RailwayHealthEffects: "unit_code",
}


def in_2024_layout(schema: DatasetSchema, rows: Rows, country: str) -> Arrangement:
    """Arrange a dataset of DF7_10 as the 2024 templates do. `country` is the code of its reporter."""
    arrangement = Arrangement(schema)
    for table in schema.tables:
        own = rows.get(table.table_name, ())
        if issubclass(table, SegmentScope):
            add_scope_sheets(arrangement, table, own, country)
        else:
            _add_table(arrangement, table, own)
    return arrangement


def add_property_tables(arrangement: Arrangement) -> None:
    """Add the two pre-filled tables of the templates."""
    schema = arrangement.dataset
    defaults, codelists = (
        ("tableName", "propertyName", "attribute", "defaultValue"),
        ("tableName", "propertyName", "codelist"),
    )
    for name, headers, rows in (
        ("DatasetDefaultProperties", defaults, schema.default_properties),
        ("CodelistProperties", codelists, schema.codelist_properties),
    ):
        columns = [Column(header, Kind.TEXT, OPTIONAL, "Pre-filled.", attname=header) for header in headers]
        cells: list[Cells] = [dict(zip(headers, row, strict=True)) for row in rows]
        if schema.is_spatial:  # its template is a GeoPackage
            columns.insert(0, Column("id", Kind.INTEGER, MANDATORY, "Pre-filled.", attname="id"))
            cells = [{"id": number, **row} for number, row in enumerate(cells, 1)]
        arrangement.add(file_table(name, columns, "Pre-filled. Leave it as it is."), cells)


def _add_table(arrangement: Arrangement, table: type[Row], rows: Iterable[Cells]) -> None:
    last = _LAST.get(table, ())
    columns = [column for column in table.columns() if column.attname not in last]
    columns += map(table.column, last)
    if table in _LACKING:
        lacking = table.column(_LACKING[table])
        columns.remove(lacking)
        rows = list(rows)
        if used := sum(is_filled(cells, lacking) for cells in rows):
            # Without it, the figures for a part would pass for those of the whole plan.
            columns.append(lacking)
            arrangement.remarks.append(
                f"The 2024 template has no {lacking.name} in {table.table_name}. It was added as the last "
                f"column, to keep the rows that fill it ({used:,}). Reportnet has no place for it: give "
                "those figures per segment, or for the whole plan."
            )
        else:
            rows = without(rows, [lacking])
    written = [_respelt_column(column, _HEADERS.get(table, {})) for column in columns]
    arrangement.add(with_columns(table, written), _respelt_rows(rows, columns))


def _respelt(cell: str, spellings: Mapping[str, str]) -> str:
    return SEPARATOR.join(spellings.get(code, code) for code in cell.split(SEPARATOR))


def _respelt_column(column: Column, headers: Mapping[str, str]) -> Column:
    column = replace(column, name=headers.get(column.attname, column.name))
    if column.codelist and (spellings := spellings_of_2024(column.codelist)):
        labels = {spellings.get(code, code): label for code, label in column.codelist.labels.items()}
        codelist = replace(column.codelist, labels=labels)
        return replace(column, codelist=codelist, example=_respelt(column.example, spellings))
    return column


def _respelt_rows(rows: Iterable[Cells], columns: Sequence[Column]) -> Iterator[Cells]:
    coded = {c.attname: spellings for c in columns if (spellings := spellings_of_2024(c.codelist))}
    for cells in rows:
        respelt = {name: _respelt(cells[name], coded[name]) for name in coded if cells.get(name)}
        yield {**cells, **respelt}
