"""What the views of every app share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Page, Paginator
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.http import url_has_allowed_host_and_scheme

from dataflows.errors import Refused
from reporting.accounts.models import User
from reporting.envelopes.versions import Version

View = Callable[..., HttpResponseBase]

PAGE_SIZE = 50


class PageRequest(HttpRequest):
    """For annotations: the request of somebody who has signed in."""

    user: User


def with_version(view: View) -> View:
    """Calls `view(request, version, ...)` with the version in the address, if the user may see it."""

    @wraps(view)
    def find(
        request: PageRequest, envelope_id: int, number: int | None = None, **rest: Any
    ) -> HttpResponseBase:
        return view(request, Version.visible_to(request.user, envelope_id, number), **rest)

    return login_required(find)


def draft_path(route: str, view: View, name: str | None = None) -> URLPattern:
    return path(f"envelopes/<int:envelope_id>/{route}", with_version(view), name=name)


def release_path(route: str, view: View, name: str | None = None) -> URLPattern:
    return path(f"envelopes/<int:envelope_id>/releases/<int:number>/{route}", with_version(view), name=name)


def version_paths(route: str, view: View, name: str | None = None) -> list[URLPattern]:
    """One view for the draft and for each release, under the same sub-path."""
    return [draft_path(route, view, name), release_path(route, view, name)]


@contextmanager
def refusals(request: HttpRequest, form: BaseForm | None = None) -> Iterator[None]:
    """A verb's refusal ends the block and becomes a message, or with a form an error on that form."""
    try:
        yield
    except Refused as refusal:
        if form is None:
            messages.error(request, str(refusal))
        else:
            form.add_error(None, str(refusal))


def page_of(request: HttpRequest, items: Any, size: int = PAGE_SIZE) -> Page:
    return Paginator(items, size).get_page(request.GET.get("page"))


def dataset_url(version: Version, slug: str) -> str:
    return f"{version.get_absolute_url()}datasets/{slug}/"


def back(request: HttpRequest, otherwise: Any) -> HttpResponse:
    """To the page on which the button was pressed."""
    referrer = request.headers.get("Referer", "")
    return redirect(referrer if url_has_allowed_host_and_scheme(referrer, request.get_host()) else otherwise)
