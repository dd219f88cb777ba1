"""Columns that authorities, limit values, control programmes, action plans and quiet areas share."""

from dataclasses import replace
from typing import Any

from django.db.models import Q

from dataflows.models.common import IDENTIFIER_SCHEME
from dataflows.models.declaration import Declaration, declaration_of
from dataflows.schema import columns
from dataflows.schema.columns import MANDATORY, OPTIONAL, Requirement
from dataflows.schema.constraints import Condition, filled, required_when
from dataflows.schema.datasets import CodelistProperty, Dataflow, DatasetSchema, DefaultProperty
from dataflows.schema.tables import Row
from vocabularies.codelists.common import LEGISLATION_LEVELS, YES_NO
from vocabularies.codelists.plans import CITATION_TYPES

CITATION = ("citation_date", "citation_link", "citation_name", "citation_level", "citation_type")
NUTS_LEVELS = ("NUTS1", "NUTS2", "NUTS3")
BY_UNIT = Q(level__in=("LAU", *NUTS_LEVELS))


def yes_no(name: str, requirement: Requirement, help: str) -> Any:
    return columns.code(name, requirement, help, example="Yes", codelist=YES_NO)


def several(field: Any) -> Any:
    """Turn a column into one that takes a list of values."""
    help = f"{field.declared.help} Separate several with a semicolon."
    field.declared = replace(field.declared, help=help, many=True)
    return field


def citation(group: str, of: str, core: Requirement = MANDATORY) -> tuple[Any, Any, Any, Any, Any]:
    """Return the five columns of a SimpleCitation, in the order of CITATION."""
    name = f"{group}_citation" if group else "citation"
    return (
        columns.date(f"{name}Date", OPTIONAL, f"When {of} was issued.", example="2024-07-18"),
        columns.url(f"{name}Link", core, f"Where {of} is published.", example="https://example.org/noise"),
        columns.text(f"{name}Name", OPTIONAL, f"The title of {of}.", example="Environmental noise 2024"),
        columns.code(
            f"{name}Level",
            core,
            f"The level of government that adopted {of}.",
            example="national",
            codelist=LEGISLATION_LEVELS,
        ),
        columns.code(
            f"{name}Type",
            core,
            f"The kind of source that {of} is.",
            example="documentCitation",
            codelist=CITATION_TYPES,
        ),
    )


def together(first: str, second: str, message: str) -> tuple[Condition, Condition]:
    """Return the conditions that either both cells are filled or neither is."""
    return required_when(first, filled(second), message), required_when(second, filled(first), message)


def workbook(
    name: str, title: str, description: str, tables: tuple[type[Row], ...], file_name: str
) -> DatasetSchema:
    """Declare a dataset whose two property tables follow from its columns."""
    declared = [(table.table_name, column) for table in tables for column in table.columns()]
    defining = {table.table_name for table in tables if not table.links}
    identifiers = [(t, c) for t, c in declared if t in defining and c.name.endswith("_identifier")]
    return DatasetSchema(
        name,
        title,
        description,
        tables,
        file_name,
        tuple(DefaultProperty(t, f"{c.name}Scheme", "href", IDENTIFIER_SCHEME) for t, c in identifiers),
        tuple(
            CodelistProperty(t, c.name, c.codelist.url) for t, c in declared if c.codelist and c.codelist.url
        ),
    )


class PlainDeclaration(Declaration):
    """One row that says whether the delivery is on time and, if it is not, what has changed and why."""


def dataflow(label: str, title: str, description: str, *datasets: DatasetSchema) -> Dataflow:
    """Declare a dataflow of these datasets and a plain declaration."""
    code = datasets[0].dataflow
    return Dataflow(code, label, title, description, (*datasets, declaration_of(code, PlainDeclaration)))
