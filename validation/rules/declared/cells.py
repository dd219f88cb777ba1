"""Rules on single cells. They follow from a column's declaration alone."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.lookups import ContainedBy
from django.db.models import Func, Q, TextField, Value
from django.db.models.functions import Length
from django.db.models.lookups import GreaterThan

from dataflows.schema.columns import MAX_TEXT, SEPARATOR, Column, Kind
from dataflows.schema.constraints import empty
from dataflows.schema.tables import Row
from dataflows.schema.voids import is_voidable, void
from validation.delivery import Fault, Table
from validation.findings import Found, Level
from validation.rule import Rule
from validation.rules.declared.row_faults import on_rows
from vocabularies.codelist import CodeList
from vocabularies.loading import with_extra_codes

FIELD_TABLES = "The field descriptions in each dataflow's reporting guidelines"

VALUE_MISSING = Rule(
    "value-missing",
    Level.ERROR,
    "A mandatory field is empty",
    "The field must have a value in every row. For a key or a geometry this is a blocker, because the row "
    "cannot be placed without it.",
    "Fill in the cell, or delete the row if it was not meant to be reported.",
    FIELD_TABLES,
)
VALUE_TYPE = Rule(
    "value-type",
    Level.ERROR,
    "A value is not of the field's type",
    "The cell could not be read as the whole number, decimal, date, date and time, URL or geometry that "
    "the field needs. Its text has been kept. For a key or a geometry this is a blocker. A voidable "
    "property may instead say unpopulated, unknown or withheld.",
    "Write numbers without units or words, dates as 2027-12-31, and links beginning with https://.",
    FIELD_TABLES,
)
VALUE_TOO_LONG = Rule(
    "value-too-long",
    Level.ERROR,
    "A text is too long",
    f"A cell may hold {MAX_TEXT:,} characters.",
    "Shorten the text, and add the whole of it as a supporting file.",
    FIELD_TABLES,
)
VALUE_NEGATIVE = Rule(
    "value-negative",
    Level.ERROR,
    "A number is negative",
    "A count, area, length or cost cannot be below zero. The marks -1 and -2 of earlier rounds are no "
    "longer used.",
    "Give the real figure, or leave the cell empty if the field is optional.",
    FIELD_TABLES,
)
CODE_UNKNOWN = Rule(
    "code-unknown",
    Level.ERROR,
    "A code is not in the field's list",
    "Only the codes that apply to this field can be compiled. For a key this is a blocker.",
    "Use one of the codes that the dataflow's help lists for the field.",
    "The code lists in each dataflow's reporting guidelines",
)
ATTACHMENT_MISSING = Rule(
    "attachment-missing",
    Level.WARNING,
    "An attachment is not in the envelope",
    "An attachment field names a file that is not among the envelope's supporting files.",
    "Add a supporting file of that name, or edit the row and attach the file there.",
    FIELD_TABLES,
)

EXPECTED = {
    Kind.INTEGER: "a whole number",
    Kind.DECIMAL: "a number",
    Kind.DATE: "a date, such as 2027-12-31",
    Kind.DATETIME: "a date and time, such as 2027-12-31T00:00:00Z",
    Kind.URL: "a web address that begins with http:// or https://",
    Kind.GEOMETRY: "a geometry that can be read",
}


def _of_kind(model: type[Row], *kinds: Kind) -> list[Column]:
    return [column for column in model.columns() if column.kind in kinds]


def _level(table: Table, column: Column) -> Level | None:
    return Level.BLOCKER if table.model.is_vital(column) else None


@on_rows(VALUE_MISSING)
def missing(table: Table) -> Iterable[Fault]:
    faults = [
        Fault(column.attname, empty(column.attname), f"{column.name} is empty.", _level(table, column))
        for column in table.model.columns()
        if column.mandatory and column.kind is not Kind.GEOMETRY
    ]
    if shapes := table.model.geometry_columns():
        neither = Q(*(empty(column.attname) for column in shapes))
        faults.append(Fault(shapes[0].attname, neither, "The row has no geometry.", Level.BLOCKER))
    return faults


def _expected(table: Table, column: Column) -> str:
    expected = EXPECTED.get(column.kind, "plain text")
    return f"{expected}, or a reason such as “unpopulated”" if is_voidable(table.model, column) else expected


@on_rows(VALUE_TYPE)
def unparsed(table: Table) -> Iterable[Fault]:
    return (
        Fault(
            column.attname,
            Q(unparsed__has_key=column.attname) & ~void(table.model, column),
            f"{column.name} must be {_expected(table, column)}.",
            _level(table, column),
        )
        for column in table.model.columns()
    )


@on_rows(VALUE_TOO_LONG)
def too_long(table: Table) -> Iterable[Fault]:
    def message(column: Column, row: dict[str, Any]) -> str:
        return f"{column.name} has {len(row[column.attname]):,} characters. The limit is {MAX_TEXT:,}."

    return (
        Fault(column.attname, Q(GreaterThan(Length(column.attname), MAX_TEXT)), partial(message, column))
        for column in _of_kind(table.model, Kind.TEXT, Kind.URL)
        if not column.many  # a list of identifiers is as long as the network is large
    )


@on_rows(VALUE_NEGATIVE, where=lambda model: _of_kind(model, Kind.INTEGER, Kind.DECIMAL))
def negative(table: Table) -> Iterable[Fault]:
    return (
        Fault(column.attname, Q(**{f"{column.attname}__lt": 0}), f"{column.name} cannot be negative.")
        for column in _of_kind(table.model, Kind.INTEGER, Kind.DECIMAL)
        if not column.signed and not column.feature_id
    )


def unknown_code(column: Column) -> Q:
    """Match the rows whose code in this column is not in its list.

    Rules that read a code leave out these rows, so that a misspelt code gives one finding.
    """
    if column.codelist is None:
        return Q(pk__in=[])
    codes, texts = list(with_extra_codes(column.codelist).codes), ArrayField(TextField())
    known = Q(**{f"{column.attname}__in": codes})
    if column.many:
        values = Func(column.attname, Value(SEPARATOR), function="string_to_array", output_field=texts)
        known = Q(ContainedBy(values, Value(codes, texts)))
    return Q(**{f"{column.attname}__isnull": False}) & ~known


@on_rows(CODE_UNKNOWN, where=lambda model: any(column.codelist for column in model.columns()))
def unknown_codes(table: Table) -> Iterable[Fault]:
    known = cache(with_extra_codes)

    @cache
    def advice(codelist: CodeList, value: str) -> str:
        nearest = codelist.nearest(value)
        hint = (
            f"Did you mean {nearest}?" if nearest else f"Its codes include {', '.join(codelist.codes[:6])}."
        )
        return f"“{value[:80]}” is not a code for this field. {hint}"

    def message(column: Column, row: dict[str, Any]) -> str:
        assert column.codelist
        values = row[column.attname].split(SEPARATOR) if column.many else [row[column.attname]]
        codelist = known(column.codelist)
        return " ".join([advice(codelist, value) for value in values if value not in codelist.labels][:5])

    return (
        Fault(
            column.attname,
            unknown_code(column) & ~void(table.model, column),
            partial(message, column),
            _level(table, column),
        )
        for column in table.model.columns()
        if column.codelist
    )


@ATTACHMENT_MISSING.on_tables(where=lambda model: _of_kind(model, Kind.ATTACHMENT))
def missing_attachments(table: Table) -> Iterator[Found]:
    if table.delivery.in_portal:
        for column in _of_kind(table.model, Kind.ATTACHMENT):
            named = table.rows.exclude(**{column.attname: None})
            absent = named.exclude(**{f"{column.attname}__in": table.delivery.attachments})
            yield table.flag(absent, column.attname, "The envelope has no supporting file of this name.")
