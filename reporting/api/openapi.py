"""The OpenAPI schema, made from the declarations of the operations and the tables."""

import inspect
from collections.abc import Iterator
from functools import cache
from typing import Any

from django import forms
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema, inline_serializer
from rest_framework import serializers

from dataflows.catalogue import DATASETS
from dataflows.schema.columns import Column, Kind
from reporting.accounts.authentication import ApiKeyAuthentication
from reporting.api import bodies, idempotency
from reporting.api.errors import ErrorSerializer
from reporting.api.operations import Operation

IDEMPOTENCY_KEY = OpenApiParameter(
    "Idempotency-Key",
    {"type": "string", "maxLength": idempotency.MAX_KEY},
    OpenApiParameter.HEADER,
    description="The same request with the same key takes effect once, and gets the first answer again.",
)
PATH_PARAMETERS = {
    "envelope_id": "An `id` from `envelopes/`.",
    "number": "The release's number within its envelope, from 1.",
    "dataflow": "Such as `df4_8`.",
    "slug": "The dataset within its dataflow, such as `major-roads`.",
    "table": "The table's official name, such as `ExposureValue`.",
    "revision": "The `revision` of one of the dataset's imports, or of one of its repairs.",
    "group": "The `group` of a finding.",
    "first_year": "Of the cycle, such as 2025.",
    "rule": "A rule's code, such as `contours-overlap`.",
}
FILTER_TYPES = {forms.IntegerField: int, forms.NullBooleanField: bool}
CELL_TYPES = {
    Kind.INTEGER: {"type": "integer"},
    Kind.DECIMAL: {"type": "number"},
    Kind.DATE: {"type": "string", "format": "date"},
    Kind.DATETIME: {"type": "string", "format": "date-time"},
}


class KeyScheme(OpenApiAuthenticationExtension):
    target_class = ApiKeyAuthentication
    name = "ApiKey"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "An API key, after `ApiKey` or `Bearer`."}


def described(operation: Operation) -> Any:
    """Return the decorator that tells drf-spectacular of an operation."""
    function = operation.function
    first_line, _, description = (inspect.getdoc(function) or "").partition("\n")
    summary = first_line.removesuffix(".")
    if operation.is_release_variant:
        summary += " (as released)"
    answer = _page_of(operation.each) if operation.each else operation.answer
    success: dict[Any, Any] = {operation.status: answer}
    if operation.file:
        success = {(200, operation.file): OpenApiTypes.BINARY}
    return extend_schema(
        operation_id=operation.id,
        summary=summary,
        description=description.strip() or first_line,
        tags=[function.__module__.rpartition(".")[2].capitalize()],
        parameters=list(_parameters(operation)),
        request=_request(operation.body),
        responses=success | {"4XX": OpenApiResponse(ErrorSerializer, "Nothing has changed.")},
        auth=[] if operation.public else None,
    )


@cache
def _page_of(each: type[serializers.Serializer]) -> Any:
    fields = {"results": each(many=True), "next": serializers.URLField(allow_null=True)}
    return inline_serializer(f"{each.__name__.removesuffix('Serializer')}List", fields)


def _request(body: type[serializers.Serializer] | None) -> dict[str, Any] | None:
    if body is None:
        return None
    if bodies.takes_a_file(body):
        return {bodies.FORM: body, "application/octet-stream": OpenApiTypes.BINARY}
    if bodies.takes_a_form(body):
        return {"application/json": body, bodies.FORM: body}
    return {"application/json": body}


def _parameters(operation: Operation) -> Iterator[Any]:
    for name, converter in operation.path_converters.items():
        if hint := PATH_PARAMETERS.get(name):
            yield OpenApiParameter(name, int if converter == "int" else str, "path", description=hint)
    if operation.filters:
        for name, one in operation.filters.base_filters.items():
            choices = [value for value, _ in one.extra.get("choices", ())]
            yield OpenApiParameter(name, FILTER_TYPES.get(one.field_class, str), enum=choices or None)
    if operation.query_shape:
        yield operation.query_shape
    if operation.takes_a_file:
        hint = "The file's name, if the body is the file itself. The form's fields are then parameters too."
        yield OpenApiParameter("name", str, description=hint)
    if operation.method == "post":
        yield IDEMPOTENCY_KEY


def add_tables(result: dict[str, Any], **context: Any) -> dict[str, Any]:
    """Add a component to the schema for the `properties` of each table's rows."""
    for dataset in DATASETS.values():
        for table in dataset.tables:
            columns = [column for column in table.columns() if column.kind is not Kind.GEOMETRY]
            result["components"]["schemas"][f"{dataset.dataflow}.{dataset.slug}.{table.table_name}"] = {
                "type": "object",
                "description": table.description(),
                "properties": {column.name: _cell(column) for column in columns},
            }
    return result


def _cell(column: Column) -> dict[str, Any]:
    kind = CELL_TYPES.get(column.kind, {"type": "string"})
    return kind | {"nullable": True, "description": f"{column.requirement.capitalize()}. {column.help}"}
