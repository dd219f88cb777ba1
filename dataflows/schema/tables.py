"""The base of every table's model."""

from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

from django.db import models

from dataflows.schema.columns import Column, Kind
from dataflows.schema.constraints import Condition, Link


def dataset_link(*, db_index: bool = True) -> Any:
    """Return the foreign key from a row to its dataset."""
    # No constraint: its trigger would run once for each row of a bulk load.
    return models.ForeignKey(
        "dataflows.Dataset", models.DO_NOTHING, db_constraint=False, db_index=db_index, related_name="+"
    )


class Stamped(models.Model):
    """A record that revisions add and remove, but never change."""

    dataset = dataset_link()
    dataset_id: int
    added = models.IntegerField()
    removed = models.IntegerField(null=True)
    # The revision that first brought it. Edits and repairs keep it, so that an undo finds their rows too.
    origin = models.IntegerField()

    objects: ClassVar[models.Manager] = models.Manager()

    class Meta:
        abstract = True


class Row(Stamped):
    """A row of an END table. A subclass's docstring describes the table to reporters."""

    table_name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()  # other layer or sheet names that mean this table
    mandatory: ClassVar[bool] = False
    key: ClassVar[tuple[str, ...]] = ()  # the natural key, which must not repeat
    key_is_vital: ClassVar[bool] = True  # if not, a row can be placed without its key, by its links
    unique: ClassVar[tuple[tuple[str, ...], ...]] = ()  # further combinations that must not repeat
    conditions: ClassVar[tuple[Condition, ...]] = ()
    links: ClassVar[tuple[Link, ...]] = ()
    column_order: ClassVar[tuple[str, ...]] = ()  # where inheritance does not give the official order
    extra_headers: ClassVar[tuple[str, ...]] = ()  # headers of another layout, whose rows an import converts

    source_identifier = models.TextField()  # sourceIdentifier: the file that the row came from
    sheet = models.TextField(default="")  # the layer or sheet there, unless it is named as the table
    row_number = models.BigIntegerField()  # as the reporter sees it: feature id, or row in the sheet
    unparsed = models.JSONField(null=True)  # attname -> the text of each cell that did not parse

    class Meta:
        abstract = True

    @classmethod
    def columns(cls) -> tuple[Column, ...]:
        """Return the declared columns, in their official order."""
        return _columns(cls)

    @classmethod
    def column(cls, name: str) -> Column:
        """Return the column of this attribute name or official name, or raise KeyError."""
        for column in cls.columns():
            if name in (column.attname, column.name):
                return column
        raise KeyError(f"{cls.table_name} has no column {name}.")

    @classmethod
    def geometry_columns(cls) -> tuple[Column, ...]:
        """Return the geometry columns: none, one, or for contours two, of which each row fills either."""
        return tuple(column for column in cls.columns() if column.kind is Kind.GEOMETRY)

    @classmethod
    def is_vital(cls, column: Column) -> bool:
        """Tell whether a column is a key or geometry.

        Without those a row cannot be placed, so their faults are blockers.
        """
        linked = (attname for link in cls.links for attname in link.attnames)
        key = cls.key if cls.key_is_vital else ()
        return column.kind is Kind.GEOMETRY or column.attname in (*key, *linked)

    @classmethod
    def description(cls) -> str:
        """Return the text that describes the table to reporters: the nearest docstring that was written."""
        documented = (
            base for base in cls.__mro__ if not (base.__doc__ or "").startswith(f"{base.__name__}(")
        )
        return " ".join((next(documented).__doc__ or "").split())


@cache
def _columns(model: type[Row]) -> tuple[Column, ...]:
    columns = [
        replace(field.declared, attname=field.attname)
        for field in model._meta.fields
        if hasattr(field, "declared")
    ]
    first = {attname: position for position, attname in enumerate(model.column_order)}
    return tuple(sorted(columns, key=lambda column: first.get(column.attname, len(first))))
