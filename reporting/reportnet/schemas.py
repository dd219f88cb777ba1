"""Our datasets and code lists as Reportnet describes them, with ids that are the same in every portal."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.schema.columns import MANDATORY, OPTIONAL, Column, Kind, Shape
from dataflows.schema.tables import Row
from reporting.envelopes.storage import MAX_ATTACHMENT_BYTES
from vocabularies.codelist import CodeList

# A dataflow's code lists have its id plus this, which no dataset reaches and a 32-bit integer still holds.
CODE_LISTS_FROM = 1_000_000_000
CODE_LISTS = "code-lists"
HEX_ID_LENGTH = 24
CODE = Column("code", Kind.TEXT, MANDATORY, "The value to report.", attname="code")
LABEL = Column("label", Kind.TEXT, OPTIONAL, "What the code means.", attname="label")

TYPES = {
    Kind.TEXT: "TEXT",
    Kind.INTEGER: "NUMBER_INTEGER",
    Kind.DECIMAL: "NUMBER_DECIMAL",
    Kind.DATE: "DATE",
    Kind.DATETIME: "DATETIME",
    Kind.URL: "URL",
    Kind.CODE: "LINK",
    Kind.ATTACHMENT: "ATTACHMENT",
}
GEOMETRY_TYPES = {Shape.POINT: "POINT", Shape.LINE: "MULTILINESTRING", Shape.AREA: "MULTIPOLYGON"}


def hex_id(*names: str) -> str:
    """Return an id in Reportnet's form that depends on nothing but the names."""
    return hashlib.sha256("/".join(names).encode()).hexdigest()[:HEX_ID_LENGTH]


@dataclass(frozen=True, eq=False)
class ReportnetTable:
    """An END table, which has a `model`, or a `codelist`."""

    dataset: str
    name: str
    model: type[Row] | None = None
    codelist: CodeList | None = None

    @property
    def id(self) -> str:
        return hex_id(self.dataset, self.name)

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.model.columns() if self.model else (CODE, LABEL)

    def field_id(self, column: Column) -> str:
        return hex_id(self.dataset, self.name, column.name)

    def find_column(self, name: str) -> Column | None:
        """Find a column by its name, in any case."""
        return next((column for column in self.columns if column.name.casefold() == name.casefold()), None)


@dataclass(frozen=True, eq=False)
class ReportnetSchema:
    """The tables of a dataset, or the code lists of a dataflow."""

    name: str
    title: str
    description: str
    tables: tuple[ReportnetTable, ...]

    @property
    def id(self) -> str:
        return hex_id(self.name)


@cache
def schema_of(name: str) -> ReportnetSchema:
    """Return a dataset's schema by its full name. Each dataflow also has the dataset `code-lists`."""
    if dataset := DATASETS.get(name):
        tables = tuple(ReportnetTable(name, model.table_name, model) for model in dataset.tables)
        return ReportnetSchema(name, dataset.title, dataset.description, tables)
    dataflow = DATAFLOWS[name.partition("/")[0]]
    columns = (c for dataset in dataflow.datasets for model in dataset.tables for c in model.columns())
    lists = {column.codelist.name: column.codelist for column in columns if column.codelist}
    tables = tuple(ReportnetTable(name, title, codelist=codelist) for title, codelist in lists.items())
    return ReportnetSchema(name, "Code lists", f"The codes that {dataflow.label} allows.", tables)


def code_lists_of(dataflow: str) -> ReportnetSchema:
    return schema_of(f"{dataflow}/{CODE_LISTS}")


@cache
def described(schema: ReportnetSchema) -> dict[str, Any]:
    """Return a schema as Reportnet's JSON has it."""
    links = _links(schema)
    return {
        "idDataSetSchema": schema.id,
        "nameDatasetSchema": schema.title,
        "description": schema.description,
        "tableSchemas": [
            {
                "idTableSchema": table.id,
                "nameTableSchema": table.name,
                "description": table.model.description() if table.model else "",
                "readOnly": not table.model,
                "toPrefill": False,
                "notEmpty": bool(table.model and table.model.mandatory),
                "fixedNumber": False,
                "recordSchema": {"fieldSchema": [_field(table, c, links.get(c.name)) for c in table.columns]},
            }
            for table in schema.tables
        ],
    }


def _links(schema: ReportnetSchema) -> dict[str, ReportnetTable]:
    """Return the table of codes for each field name.

    The EEA's client keeps one list for each name. So a name with several lists gets no link, or the
    client would refuse valid codes. Nor does a field that allows other codes than the table holds.
    """
    tables = {
        (t.name, t.codelist.codes): t
        for t in code_lists_of(schema.name.partition("/")[0]).tables
        if t.codelist
    }
    used = {
        (c.name, (c.codelist.name, c.codelist.codes)) for t in schema.tables for c in t.columns if c.codelist
    }
    lists = Counter(name for name, _ in used)
    return {name: tables[codes] for name, codes in used if lists[name] == 1 and codes in tables}


def _field(table: ReportnetTable, column: Column, link: ReportnetTable | None) -> dict[str, Any]:
    kind = GEOMETRY_TYPES[column.shape] if column.shape else TYPES[column.kind]
    own_codes = column.codelist.codes if column.codelist and not link else ()
    if own_codes:
        kind = "MULTISELECT_CODELIST" if column.many else "CODELIST"
    referenced = {"idDatasetSchema": hex_id(link.dataset), "idPk": link.field_id(CODE)} if link else None
    key = table.model.key if table.model else (CODE.attname,)
    return {
        "id": table.field_id(column),
        "name": column.name,
        "type": kind,
        "required": column.mandatory,
        "description": column.help,
        "referencedField": referenced,
        "pk": key == (column.attname,),
        "pkHasMultipleValues": column.many,
        "codelistItems": own_codes,
        "validExtensions": [],
        "maxSize": MAX_ATTACHMENT_BYTES / 1e6 if column.kind is Kind.ATTACHMENT else None,
        "readOnly": not table.model,
    }
