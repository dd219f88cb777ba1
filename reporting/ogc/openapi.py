"""The OpenAPI document of the OGC service, made from the declarations of its resources and parameters."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from rest_framework.fields import empty

from reporting.ogc.parameters import QueryField, WholeNumberField
from reporting.ogc.resources import JSON, OgcResource

PLACEHOLDER = re.compile(r"<(?P<converter>\w+):(?P<name>\w+)>")
STANDARD_NAMES = {"name": "collectionId", "feature": "featureId"}
CONVERTER_SCHEMAS = {"int": WholeNumberField.schema, "str": QueryField.schema}


def document(title: str, server: str, resources: Iterable[type[OgcResource]]) -> dict[str, Any]:
    """Return the OpenAPI document of these resources, whose routes begin at the address `server`."""
    return {
        "openapi": "3.0.3",
        "info": {"title": title, "version": "1"},
        "servers": [{"url": server}],
        "paths": {_path(resource): {"get": _operation(resource)} for resource in resources},
    }


def _standard_name(placeholder: re.Match[str]) -> str:
    return STANDARD_NAMES.get(placeholder["name"], placeholder["name"])


def _path(resource: type[OgcResource]) -> str:
    return "/" + PLACEHOLDER.sub(lambda placeholder: "{" + _standard_name(placeholder) + "}", resource.route)


def _operation(resource: type[OgcResource]) -> dict[str, Any]:
    return {
        "summary": resource.summary,
        "parameters": [*_path_parameters(resource), *_query_parameters(resource)],
        "responses": {
            "200": {"description": resource.summary, "content": {resource.media_type: {}}},
            "default": {"description": "An error's code and description", "content": {JSON: {}}},
        },
    }


def _path_parameters(resource: type[OgcResource]) -> Iterator[dict[str, Any]]:
    for placeholder in PLACEHOLDER.finditer(resource.route):
        schema = CONVERTER_SCHEMAS[placeholder["converter"]]
        yield {"name": _standard_name(placeholder), "in": "path", "required": True, "schema": schema}


def _query_parameters(resource: type[OgcResource]) -> Iterator[dict[str, Any]]:
    for name, field in resource.query_serializer().fields.items():
        assert isinstance(field, QueryField)
        default = {} if field.default is empty else {"default": field.default}
        yield {
            "name": name,
            "in": "query",
            "description": field.help_text,
            "schema": field.schema | default,
            "required": field.required,
            "style": "form",
            "explode": False,
        }
