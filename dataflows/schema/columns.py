"""Model fields that know their official name, requirement, code list and what they refer to."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from django.contrib.gis.db import models

from vocabularies.codelist import CodeList

SRID = 3035
MAX_TEXT = 10_000
SEPARATOR = ";"  # between the values of a cell that holds many


class Kind(StrEnum):
    TEXT = "text"
    INTEGER = "whole number"
    DECIMAL = "decimal"
    DATE = "date"
    DATETIME = "date-time"
    URL = "URL"
    CODE = "code"
    GEOMETRY = "geometry"
    ATTACHMENT = "attachment"  # the name of one of the envelope's supporting files


class Requirement(StrEnum):
    MANDATORY = "mandatory"
    CONDITIONAL = "conditional"
    OPTIONAL = "optional"


MANDATORY, CONDITIONAL, OPTIONAL = Requirement


class Shape(StrEnum):
    POINT = "point"
    LINE = "line"
    AREA = "area"


@dataclass(frozen=True)
class Reference:
    """A column of another dataflow in which a value must be found."""

    dataset: str
    table: str
    attname: str
    noun: str

    @property
    def dataflow(self) -> str:
        return self.dataset.partition("/")[0]


@dataclass(frozen=True)
class Column:
    """The declaration of one field of a table: its official name, its type and what it must hold."""

    name: str
    kind: Kind
    requirement: Requirement
    help: str
    example: str = ""
    aliases: tuple[str, ...] = ()  # other headers that mean this column
    codelist: CodeList | None = None
    many: bool = False
    refers_to: Reference | None = None
    prefix: str = ""  # of a thematic identifier: "AG" in AG_AT_00_1
    territorial_unit: bool = False  # a NUTS, LAU or country code
    feature_id: bool = False  # `id` or a link to one: a file's own numbering, shifted on append
    signed: bool = False  # a number that may be negative
    shape: Shape | None = None
    supplementary: bool = False  # keeps what another layout says: files have it only if a row fills it
    attname: str = ""  # the model's attribute, filled in by Row.columns()

    @property
    def mandatory(self) -> bool:
        return self.requirement is MANDATORY


class _Declarer:
    """A maker of plain nullable Django fields, so that a new help text or code needs no migration."""

    def __init__(self, kind: Kind, field_class: type[models.Field], **field_options: Any) -> None:
        self.kind, self.field_class, self.field_options = kind, field_class, field_options

    def __call__(self, name: str, requirement: Requirement, help: str, **options: Any) -> Any:
        field: Any = self.field_class(null=True, blank=True, **self.field_options)
        field.declared = Column(name, self.kind, requirement, help, **options)
        return field


text = _Declarer(Kind.TEXT, models.TextField)
integer = _Declarer(Kind.INTEGER, models.BigIntegerField)
decimal = _Declarer(Kind.DECIMAL, models.FloatField)
date = _Declarer(Kind.DATE, models.DateField)
datetime = _Declarer(Kind.DATETIME, models.DateTimeField)
url = _Declarer(Kind.URL, models.TextField)
code = _Declarer(Kind.CODE, models.TextField)
attachment = _Declarer(Kind.ATTACHMENT, models.TextField)
# Any type is stored, so that a line where an area is needed becomes a finding.
geometry = _Declarer(Kind.GEOMETRY, models.GeometryField, srid=SRID, spatial_index=False)
