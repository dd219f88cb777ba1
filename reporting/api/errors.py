"""Every failure is answered in one form: a `code` for scripts and a `message` for people."""

import logging
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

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
from reporting.jobs.models import Job
from reporting.workflow.releasing import Blocked

logger = logging.getLogger(__name__)


class NotValidated(Conflict):
    """There is no verdict on the draft as it is now."""

    def __init__(self, cause: str, awaited: Job | None) -> None:
        advice = f"Wait for job {awaited.pk}." if awaited else "POST to the envelope's validation/ first."
        super().__init__(f"{cause} {advice}")


class ErrorKind(NamedTuple):
    """How a class of exceptions is answered."""

    exception: Any
    status: int
    code: str
    message: str = ""  # for an exception whose own text would not help


# The first that fits applies.
KINDS = [
    ErrorKind(Blocked, 409, "blocked"),
    ErrorKind(NotValidated, 409, "not-validated"),
    ErrorKind(Conflict, 409, "conflict"),
    ErrorKind(TooLarge, 413, "too-large"),
    ErrorKind(RequestDataTooBig, 413, "too-large", "The request is too large. Upload large data as a file."),
    ErrorKind(StoreFailed, 503, "unavailable"),
    ErrorKind(Refused, 422, "refused"),
    ErrorKind(PermissionDenied, 403, "forbidden"),
    ErrorKind(Http404, 404, "not-found"),
    ErrorKind(exceptions.NotAuthenticated, 401, "unauthenticated", HOW),
    ErrorKind(exceptions.AuthenticationFailed, 401, "unauthenticated"),
    ErrorKind(exceptions.MethodNotAllowed, 405, "method-not-allowed"),
    ErrorKind(exceptions.Throttled, 429, "rate-limited"),
    ErrorKind(UnreadablePostError, 400, "invalid", "The request broke off before its end. Send it again."),
    ErrorKind(exceptions.APIException | MultiPartParserError | SuspiciousOperation, 400, "invalid"),
    ErrorKind(OperationalError, 503, "unavailable", "The database is out of reach. Try again later."),
    ErrorKind(
        Exception, 500, "server-error", "This is a fault of the portal. Quote X-Request-ID to its operator."
    ),
]


class BlockerSerializer(serializers.Serializer):
    rule = serializers.CharField(source="code")
    dataset = serializers.CharField()
    table = serializers.CharField()
    field = serializers.CharField()
    count = serializers.IntegerField()


class ErrorSerializer(serializers.Serializer):
    code = serializers.ChoiceField(list(dict.fromkeys(kind.code for kind in KINDS)))
    message = serializers.CharField()
    invalid = serializers.DictField(
        child=serializers.CharField(), required=False, help_text="What is wrong with each parameter or field."
    )
    blockers = BlockerSerializer(many=True, required=False)


def answer_to(error: Exception, context: dict[str, Any]) -> Response:
    """Return the API's answer to any exception, and log those that are the portal's fault."""
    kind = next(kind for kind in KINDS if isinstance(error, kind.exception))
    status = kind.status
    body: dict[str, Any] = {"code": kind.code, "message": kind.message or str(error)}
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
    """Yield each faulty field's dotted name with its messages, from DRF's nested errors."""
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from _flat(inner, f"{name}.{key}" if name else key)
    elif isinstance(detail, list):
        yield name, " ".join(map(str, detail))
    else:
        yield name, str(detail)
