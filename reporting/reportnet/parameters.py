"""The query parameters of Reportnet's routes."""

import re
from typing import Any

from django.http import QueryDict
from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.fields import Field, empty

PAGE_ROWS = 10_000
WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")  # fits a 64-bit integer


class TextParameter(Field):
    """Text as it was sent. Each error message completes the words "The parameter NAME"."""

    default_error_messages = {"required": "is missing.", "nul": "holds a NUL character."}

    def to_internal_value(self, data: str) -> Any:
        if "\0" in data:
            self.fail("nul")
        return data


class NumberParameter(TextParameter):
    """A number in digits only, where DRF's IntegerField would also take a sign, spaces and decimal zeros."""

    default_error_messages = {"invalid": "must be a whole number, not “{text}”."}

    def to_internal_value(self, data: str) -> int:
        text = super().to_internal_value(data)
        if not WHOLE_NUMBER.fullmatch(text):
            self.fail("invalid", text=text)
        return int(text)


class FlagParameter(TextParameter):
    """`true` or `false` in any case, where DRF's BooleanField would also take `yes`, `on` and `1`."""

    default_error_messages = {"invalid": "must be true or false, not “{text}”."}

    def to_internal_value(self, data: str) -> bool:
        text = super().to_internal_value(data).lower()
        if text not in ("true", "false"):
            self.fail("invalid", text=text)
        return text == "true"


class ListParameter(Field):
    """A set of texts, given with commas or by repeating the parameter."""

    def to_internal_value(self, data: list[str]) -> set[str]:
        return split_at_commas(*data)


# One without a default is required by the routes that read it.
PARAMETERS: dict[str, Field] = {
    # Ids
    "providerId": NumberParameter(default=0),
    "dataflowId": NumberParameter(default=None),
    "datasetId": NumberParameter(default=None),
    "tableSchemaId": TextParameter(default=""),
    # Imports and code lists
    "replace": FlagParameter(default=False),
    "replaceData": FlagParameter(default=False),
    "delimiter": TextParameter(default="|"),
    "integrationId": TextParameter(default=""),
    "updatable": FlagParameter(),
    # Attachments
    "recordId": TextParameter(default=""),
    "tableSchemaName": TextParameter(default=""),
    "fieldName": TextParameter(default=""),
    "fileName": TextParameter(default=""),
    # Exports
    "mimeType": TextParameter(),
    "includeAttachments": FlagParameter(default=False),
    "dataProviderCodes": ListParameter(default=set),
    "columnName": TextParameter(default=""),
    "filterValue": TextParameter(default=""),
    "limit": NumberParameter(default=PAGE_ROWS),
    "offset": NumberParameter(default=0),
    # Findings
    "levelErrorsFilter": ListParameter(default=set),
    "typeEntitiesFilter": ListParameter(default=set),
    "tableFilter": ListParameter(default=set),
    "fieldValueFilter": ListParameter(default=set),
    "headers": TextParameter(default=""),
    "asc": FlagParameter(default=True),
    "pageNum": NumberParameter(default=None),
    "pageSize": NumberParameter(default=None),
    # Releases
    "restrictFromPublic": FlagParameter(default=False),
}


class QueryParameters:
    """A request's query, by the names in PARAMETERS. An empty value counts as none.

    Each parameter is validated when a view reads it, and not all at once as by a serializer. Clients send
    parameters that a call has no use for, and those must not make it fail.
    """

    def __init__(self, query: QueryDict) -> None:
        self._query = query

    def __getitem__(self, name: str) -> Any:
        field = PARAMETERS[name]
        given = self._query.getlist(name) if isinstance(field, ListParameter) else self._query.get(name)
        try:
            return field.run_validation(given or empty)
        except ValidationError as error:
            (fault,) = error.detail
            raise ParseError(f"The parameter {name} {fault}") from None

    def required(self, name: str) -> Any:
        """Return a parameter that this route needs, although others do without it."""
        if not self._query.get(name):
            raise ParseError(f"The parameter {name} is missing.")
        return self[name]


def split_at_commas(*texts: str) -> set[str]:
    return {item.strip() for text in texts for item in text.split(",")} - {""}
