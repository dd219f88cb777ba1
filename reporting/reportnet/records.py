"""Rows and codes in Reportnet's layouts: as text for CSV, and as records for JSON."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import shapely
from django.contrib.gis.db.models.functions import AsWKB
from django.db.models import Q

from dataflows.cells import BadCell, parse
from dataflows.errors import Refused
from dataflows.models import Revision
from dataflows.schema.columns import Column, Kind
from dataflows.writers import Layout, geojson, stored_rows
from dataflows.writers.degrees import in_degrees
from dataflows.writers.layout import Cells
from reporting.reportnet.schemas import ReportnetTable
from vocabularies.loading import extra_codes


@dataclass
class Records:
    """Rows or codes of one table, and the number of them on all pages."""

    table: ReportnetTable
    total: int
    rows: Iterable[Cells]  # each with its "pk"
    country: str | None = None

    def __post_init__(self) -> None:
        self.layout = Layout(reportnet=True)

    def texts(self, cells: Cells) -> list[str]:
        """Return a row's cells as text, in the order of the columns."""
        return [self.layout.text(value) for value in self.values(cells)]

    def values(self, cells: Cells) -> list[Any]:
        """Return a row's values, in the order of the columns."""
        if self.table.model:
            return self.layout.values(self.table.model, cells)
        return [cells[column.attname] for column in self.table.columns]

    def record(self, cells: Cells) -> dict[str, Any]:
        """Return a row as a record of Reportnet's JSON."""
        fields = [
            {
                "fieldName": column.name,
                "value": self._json_text(value),
                "field_value_id": self._attachment_id(column, cells),
            }
            for column, value in zip(self.table.columns, self.values(cells), strict=True)
        ]
        return {"countryCode": self.country, "id_record": str(cells["pk"]), "fields": fields}

    def _attachment_id(self, column: Column, cells: Cells) -> str | None:
        if column.kind is not Kind.ATTACHMENT:
            return None
        return f"{self.table.field_id(column)}{cells['pk']}"

    def _json_text(self, value: Any) -> str:
        if not isinstance(value, shapely.Geometry):
            return self.layout.text(value)
        geometry = shapely.to_geojson(in_degrees(value))
        return geojson.feature(geometry, after={"properties": {"srid": "4326"}}, compact=True)


def all_records(table: ReportnetTable, revision: Revision | None) -> Records:
    """Return all rows of a table in a revision, or all codes of a code list."""
    if table.model and revision:
        rows = stored_rows(revision, table.model)
        return Records(table, revision.count(table.model), rows, revision.dataset.country)
    assert table.codelist
    labels = {**extra_codes(table.codelist), **table.codelist.labels}
    codes = [{"pk": code, "code": code, "label": label} for code, label in labels.items()]
    return Records(table, len(codes), codes)


def page_of_records(
    table: ReportnetTable, revision: Revision | None, part: slice, column_name: str = "", value: str = ""
) -> Records:
    """Return a part of the rows, or of those in which a column has this value."""
    column = table.find_column(column_name)
    if column_name and not column:
        return Records(table, 0, [])
    if not (table.model and revision):
        codes = [
            cells for cells in all_records(table, None).rows if not column or cells[column.attname] == value
        ]
        return Records(table, len(codes), codes[part])
    rows = revision.rows(table.model).order_by("origin", "row_number", "pk")
    if column:
        rows = rows.filter(_equal(column, value))
    names = ["pk", "unparsed", *(c.attname for c in table.columns)]
    selected = [AsWKB(c.attname) if c.kind is Kind.GEOMETRY else c.attname for c in table.columns]
    # The page is chosen first, so that no geometry is read for the rows before it.
    chosen = rows.filter(pk__in=rows[part].values("pk")).values_list("pk", "unparsed", *selected)
    found = chosen.iterator(chunk_size=10 if table.model.geometry_columns() else 2000)
    cells = (dict(zip(names, row, strict=True)) for row in found)
    total = rows.count() if column else revision.count(table.model)
    return Records(table, total, cells, revision.dataset.country)


def _equal(column: Column, text: str) -> Q:
    if column.kind is Kind.GEOMETRY:
        raise Refused(f"{column.name} is a geometry, and cannot be filtered by value.")
    try:
        return Q(**{column.attname: parse(column, text)})
    except BadCell:
        return Q(unparsed__contains={column.attname: text})


def as_json(tables: Iterable[Records]) -> Iterator[str]:
    """Yield the tables as Reportnet's JSON, in pieces, so that only one record is in memory."""
    yield '{"tables":['
    for position, records in enumerate(tables):
        if position:
            yield ","
        name = json.dumps(records.table.name)
        yield f'{{"tableName":{name},"totalRecords":{records.total},"records":['
        separator = ""
        for cells in records.rows:
            yield separator + json.dumps(records.record(cells))
            separator = ","
        yield "]}"
    yield "]}"
