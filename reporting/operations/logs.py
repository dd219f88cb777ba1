"""Logs that can be followed from a request to the jobs that it started."""

import json
import logging
import re
import time
import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils.encoding import escape_uri_path

from reporting.context import job_id, request_id

logger = logging.getLogger("reporting.requests")

REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
ROUTINE_ROUTES = {"health", "readiness"}
SECRET_PARAMETERS = {"key", "token", "secret"}


def fields_of(record: logging.LogRecord) -> dict[str, Any]:
    fields = {"request_id": request_id.get(), "job_id": job_id.get(), **getattr(record, "fields", {})}
    return {name: value for name, value in fields.items() if value not in ("", None)}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            **fields_of(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        fields = "".join(f" {name}={value}" for name, value in fields_of(record).items())
        return f"{self.formatTime(record)} {record.levelname} {record.message}{fields}"


def loggable_path(request: HttpRequest) -> str:
    """Return the path without its query, and without the secret of a link that was sent by e-mail."""
    match = request.resolver_match
    if match and SECRET_PARAMETERS & match.kwargs.keys():
        return f"/{match.route}"
    return escape_uri_path(request.path)


def middleware(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Give each request an id, or keep the proxy's, and log one line for it."""

    def handle(request: HttpRequest) -> HttpResponse:
        given = request.headers.get("X-Request-ID", "")
        started = time.monotonic()
        token = request_id.set(given if REQUEST_ID.fullmatch(given) else uuid.uuid4().hex)
        try:
            response = get_response(request)
            response["X-Request-ID"] = request_id.get()
            routine = request.resolver_match and request.resolver_match.url_name in ROUTINE_ROUTES
            fields = {"status": response.status_code, "ms": round((time.monotonic() - started) * 1000)}
            level = logging.DEBUG if routine else logging.INFO
            logger.log(level, "%s %s", request.method, loggable_path(request), extra={"fields": fields})
            return response
        finally:
            request_id.reset(token)

    return handle
