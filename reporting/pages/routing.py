"""Routes of the pages of a draft or a release. `envelopes.addresses.page_url` is their reverse."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpResponseBase
from django.urls import URLPattern, path

from reporting.envelopes.versions import Version
from reporting.pages.helpers import PageRequest

View = Callable[..., HttpResponseBase]


def draft_path(route: str, view: View, name: str) -> URLPattern:
    """Return the route of a page that only a draft has."""
    return path(f"envelopes/<int:envelope_id>/{route}", _with_version(view), name=name)


def release_path(route: str, view: View, name: str) -> URLPattern:
    """Return the route of a page that only a release has."""
    return path(f"envelopes/<int:envelope_id>/releases/<int:number>/{route}", _with_version(view), name=name)


def version_paths(route: str, view: View, name: str) -> list[URLPattern]:
    """Return the two routes of a page that the draft and each release have, under one name."""
    return [draft_path(route, view, name), release_path(route, view, name)]


def _with_version(view: View) -> View:
    """Have `view(request, version, ...)` called with the version in the address, if the user may see it."""

    @wraps(view)
    def find(
        request: PageRequest, envelope_id: int, number: int | None = None, **rest: Any
    ) -> HttpResponseBase:
        return view(request, Version.visible_to(request.user, envelope_id, number), **rest)

    return login_required(find)
