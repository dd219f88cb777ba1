"""Reading what a request brings: JSON, a form with files, or one file as it is. Files go straight to disk."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from django.http import HttpRequest, QueryDict
from django.utils.http import parse_header_parameters
from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.serializers import FileField, Serializer

from reporting.envelopes import storage
from reporting.envelopes.receiving import announced_size, raw_file, writing_to_disk

FORM = "multipart/form-data"


def takes_a_file(shape: type[Serializer]) -> bool:
    """Tell whether a body has one `file`, which may then be sent as the body itself."""
    return isinstance(shape._declared_fields.get("file"), FileField)


def takes_a_form(shape: type[Serializer]) -> bool:
    """Tell whether a body can have files, and so may be sent as a form."""
    return takes_a_file(shape) or "files" in shape._declared_fields


def validated(shape: type[Serializer], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the valid fields, or raise ValidationError for any that is unknown or wrong."""
    serializer = shape(data=given)
    require_known(given, serializer.fields)
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data


def require_known(given: Collection[str], known: Collection[str]) -> None:
    """Refuse names that are not known.

    A misspelt `mode=replace` must not become an append.
    """
    if unknown := [name for name in given if name not in known]:
        raise ValidationError(dict.fromkeys(unknown, f"Unknown. Known here: {', '.join(known) or 'none'}."))


@contextmanager
def body_of(request: HttpRequest, shape: type[Serializer] | None) -> Iterator[dict[str, Any]]:
    """Yield the valid fields of a request's body, and close its files afterwards.

    The fields that go with a file may be in the address, too.
    """
    if shape is None:
        yield {}
    elif takes_a_form(shape) and request.content_type == FORM:
        with closing(request):
            yield validated(shape, _form(request))
    elif takes_a_file(shape):
        fields = request.GET.dict()
        disposition = parse_header_parameters(request.headers.get("Content-Disposition", ""))[1]
        name = storage.plain_name(fields.pop("name", "") or disposition.get("filename", ""))
        with raw_file(request, name) as file:
            yield validated(shape, fields | {"file": file})
    else:
        yield validated(shape, _json(request))


def _form(request: HttpRequest) -> QueryDict:
    announced_size(request, "The upload")
    fields = request.GET.copy()
    with writing_to_disk("the upload"):
        fields.update(request.POST)
    if len(request.FILES.getlist("file")) > 1:
        raise ValidationError({"file": "Send one file with each request."})
    fields.update(request.FILES)  # type: ignore[arg-type]
    names = fields.pop("name", None)
    if names and "file" in request.FILES:
        request.FILES.getlist("file")[0].name = storage.plain_name(names[-1]).strip(".") or "file"
    return fields


def _json(request: HttpRequest) -> dict[str, Any]:
    """Read the body as a JSON object, whatever type the request names, since `curl -d` names another."""
    try:
        given = json.loads(request.body or "{}")
        json.dumps(given, ensure_ascii=False, allow_nan=False).encode()  # no NaN, and no half of a character
    except (ValueError, RecursionError) as error:
        raise ParseError(f'The body is not JSON, such as {{"name": "value"}}: {error}') from None
    if not isinstance(given, dict):
        raise ParseError("The body must be a JSON object.")
    return given
