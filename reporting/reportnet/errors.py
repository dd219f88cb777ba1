"""Every failure is answered with Reportnet's error body: a `status`, its name as `error`, and a `message`."""

import logging
from http import HTTPStatus
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, UnreadablePostError
from django.http.multipartparser import MultiPartParserError
from rest_framework import exceptions
from rest_framework.response import Response

from dataflows.errors import Conflict, Refused
from reporting.accounts.authentication import HOW
from reporting.envelopes.storage import StoreFailed, TooLarge

logger = logging.getLogger(__name__)


class Locked(Refused):
    """A job holds what the call needs."""


class PreconditionFailed(Refused):
    """The envelope or its dataflow is not in the state that the call needs."""


# Exceptions whose own text is the message. The first that fits gives the status.
STATUSES: dict[type[Exception], int] = {
    PermissionDenied: 403,
    Http404: 404,
    Conflict: 409,
    PreconditionFailed: 412,
    TooLarge: 413,
    Locked: 423,
    StoreFailed: 503,
    Refused: 400,
    MultiPartParserError: 400,
    exceptions.ParseError: 400,
}


def exception_handler(error: Exception, context: dict[str, Any]) -> Response:
    """Answer any exception of a view as Reportnet would."""
    match error:
        case exceptions.NotAuthenticated():
            return _error_response(401, HOW, {"WWW-Authenticate": "ApiKey"})
        case exceptions.AuthenticationFailed():
            return _error_response(401, str(error), {"WWW-Authenticate": "ApiKey"})
        case exceptions.MethodNotAllowed():
            methods = ", ".join(context["view"].allowed_methods)
            return _error_response(405, f"This route takes {methods}.", {"Allow": methods})
        case exceptions.Throttled():
            wait = error.wait  # type: ignore[attr-defined]
            return _error_response(429, f"Too many calls. Try again in {wait} s.", {"Retry-After": str(wait)})
        case exceptions.ValidationError():
            faults: Any = error.detail  # a list for each field of the body
            return _error_response(400, " ".join(f"{name}: {each[0]}" for name, each in faults.items()))
        case UnreadablePostError():
            return _error_response(400, "The upload broke off, and nothing has changed.")
    for kind, status in STATUSES.items():
        if isinstance(error, kind):
            return _error_response(status, str(error))
    logger.error("The call crashed.", exc_info=error)
    return _error_response(500, "This is a fault of the portal, not of your call.")


def _error_response(status: int, message: str, headers: dict[str, str] | None = None) -> Response:
    body = {"status": status, "error": HTTPStatus(status).phrase, "message": message}
    return Response(body, status, headers=headers)
