"""What holds for every request that htmx makes."""

from collections.abc import Callable
from http import HTTPStatus
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import resolve_url

Handler = Callable[[HttpRequest], HttpResponseBase]


def refuse_signed_out_htmx(get_response: Handler) -> Handler:
    """Answer htmx with 401 in place of a redirect to the sign-in page, which it would swap in.

    The page then says so, in `static/failures.js`. Reloading it instead would lose what has been typed.
    """

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        if "HX-Request" in request.headers and _leads_to_sign_in(response):
            return HttpResponse(status=HTTPStatus.UNAUTHORIZED)
        return response

    return middleware


def _leads_to_sign_in(response: HttpResponseBase) -> bool:
    return urlsplit(response.get("Location", "")).path == resolve_url(settings.LOGIN_URL)
