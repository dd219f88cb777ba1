"""Reading the body of a request: JSON, or a file in a form."""

import json
from typing import IO, Any

from django.core.exceptions import RequestDataTooBig
from django.core.files.uploadedfile import UploadedFile
from rest_framework.exceptions import ParseError
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.serializers import Serializer


class AnyTypeJsonParser(BaseParser):
    """A parser that takes the body for JSON whatever its Content-Type says, as scripts seldom set that."""

    media_type = "*/*"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        try:
            return json.loads(parser_context["request"].body or "{}")  # unlike the stream, it has a limit
        except ValueError, RecursionError, RequestDataTooBig:
            raise ParseError("The body is not valid JSON, or is too long.") from None


def validated_body(request: Request, serializer_class: type[Serializer]) -> dict[str, Any]:
    """Return the fields of a JSON body. The view must have AnyTypeJsonParser."""
    serializer = serializer_class(data=request.data)
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data


def uploaded_file(request: Request) -> UploadedFile:
    """Return the part `file` of a form, which Django writes straight to disk."""
    plain = request._request
    # Django reads the parts of a POST by itself, but not those of a PUT.
    files = plain.FILES if plain.method == "POST" else plain.parse_file_upload(plain.META, plain)[1]
    file = files.get("file")
    if not isinstance(file, UploadedFile):
        raise ParseError("Send the file as the part “file” of a multipart/form-data body.")
    return file
