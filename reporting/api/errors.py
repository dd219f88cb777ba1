"""Every failure is answered in one form: a `code` for scripts and a `message` for people."""

import logging
import re
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import PermissionDenied, RequestDataTooBig, SuspiciousOperation
from django.db import OperationalError
from django.http import Http404, UnreadablePostError
from django.http.multipartparser import MultiPartParserError
from django.utils.text import camel_case_to_spaces
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from dataflows.errors import Conflict, Refused
from reporting.accounts.authentication import HOW
from reporting.envelopes.storage import StoreFailed, TooLarge
from reporting.workflow.releasing import Blocked

logger = logging.getLogger(__name__)


class NotValidated(Conflict):
    """There is no verdict on the draft as it is now."""


# The first that fits: status, code, and the message unless the exception has a fitting one.
KINDS: list[tuple[Any, int, str, str]] = [
    (Blocked, 409, "blocked", ""),
    (NotValidated, 409, "not-validated", ""),
    (Conflict, 409, "conflict", ""),
    (TooLarge, 413, "too-large", ""),
    (RequestDataTooBig, 413, "too-large", "The request is too large. Upload large data as a file."),
    (StoreFailed, 503, "unavailable", ""),
    (Refused, 422, "refused", ""),
    (PermissionDenied, 403, "forbidden", ""),
    (Http404, 404, "not-found", ""),
    (exceptions.NotAuthenticated, 401, "unauthenticated", HOW),
    (exceptions.AuthenticationFailed, 401, "unauthenticated", ""),
    (exceptions.MethodNotAllowed, 405, "method-not-allowed", ""),
    (exceptions.Throttled, 429, "rate-limited", ""),
    (UnreadablePostError, 400, "invalid", "The request broke off before its end. Send it again."),
    (exceptions.APIException | MultiPartParserError | SuspiciousOperation, 400, "invalid", ""),
    (OperationalError, 503, "unavailable", "The database is out of reach. Try again later."),
    (Exception, 500, "server-error", "This is a fault of the portal. Quote X-Request-ID to its operator."),
]


class BlockerSerializer(serializers.Serializer):
    rule = serializers.CharField(source="code")
    dataset = serializers.CharField()
    table = serializers.CharField()
    field = serializers.CharField()
    count = serializers.IntegerField()


class ErrorSerializer(serializers.Serializer):
    code = serializers.ChoiceField(list(dict.fromkeys(code for _, _, code, _ in KINDS)))
    message = serializers.CharField()
    invalid = serializers.DictField(
        child=serializers.CharField(), required=False, help_text="What is wrong with each parameter or field."
    )
    blockers = BlockerSerializer(many=True, required=False)


def answer_to(error: Exception, context: dict[str, Any]) -> Response:
    _, status, code, message = next(kind for kind in KINDS if isinstance(error, kind[0]))
    body: dict[str, Any] = {"code": code, "message": message or str(error)}
    if missing := re.fullmatch(r"No (\w+) matches the given query\.", body["message"]):  # Django's words
        body["message"] = f"This key sees no such {camel_case_to_spaces(missing[1])}."
    if isinstance(error, exceptions.MethodNotAllowed):
        body["message"] += f" This address takes {', '.join(context['view'].allowed_methods)}."
    if isinstance(error, Blocked):
        body["blockers"] = error.blockers
    if isinstance(error, exceptions.ValidationError):
        body["invalid"] = dict(_flat(error.detail))
        body["message"] = " ".join(f"{name}: {fault}" for name, fault in body["invalid"].items())
    if status >= 500:
        logger.error("A request to the API failed.", exc_info=error)
    headers = {"WWW-Authenticate": "ApiKey"} if status == 401 else {}
    if status in (429, 503):
        headers["Retry-After"] = str(getattr(error, "wait", None) or 30)
    return Response(ErrorSerializer(body).data, status, headers=headers)


def _flat(detail: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from _flat(inner, f"{name}.{key}" if name else key)
    else:
        yield name, " ".join(map(str, detail)) if isinstance(detail, list) else str(detail)
