from collections.abc import Callable
from typing import Any

from django.http import Http404, HttpRequest, HttpResponseBase
from django.urls import path, re_path, resolve, reverse
from django.views.generic import TemplateView
from drf_spectacular.views import SpectacularJSONAPIView

from reporting.api import views  # noqa: F401 (importing it fills ROUTES)
from reporting.api.openapi import described
from reporting.api.operations import ROOT, ROUTES, ApiRequest, Endpoint, Operation


def _handler(operation: Operation) -> Callable[..., HttpResponseBase]:
    @described(operation)
    def handle(self: Endpoint, request: ApiRequest, **address: Any) -> HttpResponseBase:
        return operation(request, **address)

    return handle


def _view(operations: list[Operation]) -> Callable[..., HttpResponseBase]:
    """Return the view of one address, with a method for each of its operations."""
    handlers = {operation.method: _handler(operation) for operation in operations}
    resource: Any = type("Resource", (Endpoint,), handlers)
    return resource.as_view()


class OpenApiDocument(Endpoint, SpectacularJSONAPIView):  # type: ignore[misc]
    schema = None


class UnknownAddress(Endpoint):
    """The view of whatever no other route of the API takes."""

    authentication_classes = []
    schema = None

    def dispatch(self, request: HttpRequest) -> HttpResponseBase:  # type: ignore[override]
        """Answer as the same address with a last slash would, or else with 404.

        There is no redirect, after which curl would report success with nothing done.
        """
        found = resolve(f"{request.path_info.removesuffix('/')}/")
        if found.url_name == "unknown":
            return super().dispatch(request)
        return found.func(request, **found.kwargs)

    def http_method_not_allowed(self, request: ApiRequest) -> HttpResponseBase:  # type: ignore[override]
        raise Http404(f"The API has no such address. {reverse('api:docs')} lists them all.")

    options = http_method_not_allowed  # type: ignore[assignment]


_views = {route: _view(operations) for route, operations in ROUTES.items()}
_documented = [path(ROOT + route, view) for route, view in _views.items()]
# A pattern has one name, so an address is listed once for each of its operations.
_named = [
    path(ROOT + route, _views[route], name=operation.id)
    for route, operations in ROUTES.items()
    for operation in operations
]

app_name = "api"
urlpatterns = [
    *_named,
    path(f"{ROOT}schema/", OpenApiDocument.as_view(patterns=_documented), name="schema"),
    path(f"{ROOT}docs/", TemplateView.as_view(template_name="api/docs.html"), name="docs"),
    re_path(f"^{ROOT}", UnknownAddress.as_view(), name="unknown"),
]
