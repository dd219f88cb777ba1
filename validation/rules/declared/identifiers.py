"""The form of thematic identifiers and ICAO codes, judged where they are defined, not where they are used."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db.models import Q

from dataflows.schema.columns import Column
from dataflows.schema.tables import Row
from validation.delivery import Fault, Table
from validation.findings import Found, Level
from validation.rule import Rule
from vocabularies.countries import COUNTRIES, ISO_CODES, Country

IDENTIFIER_FORMAT = Rule(
    "identifier-format",
    Level.WARNING,
    "An identifier is not in the agreed form",
    "An identifier has four parts joined by underscores: its kind, your country, a region or 00, and a "
    "number, as in AG_AT_00_1. That keeps it unique across Europe. An ICAO code has four capital letters.",
    "Rewrite the identifier, and use the new one in the other dataflows too.",
    "DF4_8 reporting guidelines, section 4.2.1",
)


def _defined(model: type[Row]) -> list[Column]:
    inherited = {attname for link in model.links for attname in link.attnames}
    return [
        column
        for column in model.columns()
        if (column.prefix or column.name == "ICAOCode")
        and not (column.refers_to or column.many or column.attname in inherited)
    ]


def identifier_pattern(prefix: str, country: str) -> str:
    """Return the agreed form of a country's identifiers, as Python and PostgreSQL read it alike."""
    own = "|".join([country, *(iso for iso, code in ISO_CODES.items() if code == country)])
    return rf"^{prefix}_({own})_[A-Za-z0-9]+_[A-Za-z0-9][\w.-]*$"


def other_country_in(identifier: str, prefix: str, country: str) -> Country | None:
    """Return the other reporting country that an identifier names, if it names one."""
    named = identifier.removeprefix(f"{prefix}_").partition("_")[0]
    named = ISO_CODES.get(named, named)
    return COUNTRIES.get(named) if identifier.startswith(f"{prefix}_") and named != country else None


def _advice(column: Column, country: str, row: dict[str, Any]) -> str:
    value, example = row[column.attname], f"{column.prefix}_{country}_00_1"
    if not column.prefix:
        is_iata = re.fullmatch("[A-Za-z]{3}", value)
        cause = " This looks like the IATA code that tickets show." if is_iata else ""
        return f"An ICAO code has four capital letters, such as LOWW.{cause}"
    if other := other_country_in(value, column.prefix, country):
        return f"This is an identifier of {other}. Yours look like {example}."
    return f"{column.name} should look like {example}."


@IDENTIFIER_FORMAT.on_tables(where=_defined)
def malformed(table: Table) -> Iterator[Found]:
    country = table.delivery.country

    def fault(column: Column) -> Fault:
        form = identifier_pattern(column.prefix, country) if column.prefix else "^[A-Z]{4}$"
        wrong = Q(**{f"{column.attname}__isnull": False}) & ~Q(**{f"{column.attname}__regex": form})
        return Fault(column.attname, wrong, partial(_advice, column, country))

    return table.faults(map(fault, _defined(table.model)))
