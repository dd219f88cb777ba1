"""What the views share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme

from dataflows.errors import Refused
from reporting.accounts.models import User

PAGE_SIZE = 50


class PageRequest(HttpRequest):
    """The request of somebody who has signed in, for annotations."""

    user: User


@contextmanager
def refusals(request: HttpRequest, form: BaseForm | None = None) -> Iterator[None]:
    """Turn a verb's refusal into a message, or into an error on `form`, and leave the block."""
    try:
        yield
    except Refused as refusal:
        if form is None:
            messages.error(request, str(refusal))
        else:
            form.add_error(None, str(refusal))


def page_of(request: HttpRequest, items: Any, size: int = PAGE_SIZE) -> Page:
    """Return the page of `items` that `?page=` asks for."""
    return Paginator(items, size).get_page(request.GET.get("page"))


def back(request: HttpRequest, otherwise: Any) -> HttpResponse:
    """Redirect to the page on which the button was pressed, or if that is unknown to `otherwise`."""
    referrer = request.headers.get("Referer", "")
    return redirect(referrer if url_has_allowed_host_and_scheme(referrer, request.get_host()) else otherwise)
