from typing import Any

from django.http import Http404, HttpRequest, HttpResponseBase
from django.urls import URLPattern, path, re_path, resolve
from django.views.generic import TemplateView
from drf_spectacular.views import SpectacularJSONAPIView

from reporting.api import views  # noqa: F401 (importing it fills ROUTES)
from reporting.api.openapi import described
from reporting.api.operations import ROOT, ROUTES, ApiRequest, Endpoint, Operation


def _pattern(route: str, operations: list[Operation]) -> URLPattern:
    def handler(operation: Operation) -> Any:
        return described(operation, route)(lambda self, request, **address: operation(request, **address))

    view: Any = type("Resource", (Endpoint,), {each.method: handler(each) for each in operations})
    return path(ROOT + route, view.as_view())


class OpenApiDocument(Endpoint, SpectacularJSONAPIView):  # type: ignore[misc]
    schema = None


class Unknown(Endpoint):
    authentication_classes = []
    schema = None

    def dispatch(self, request: HttpRequest) -> HttpResponseBase:  # type: ignore[override]
        """The last slash is optional. After a redirect, curl would report success with nothing done."""
        found = resolve(f"{request.path_info.removesuffix('/')}/")
        return (
            super().dispatch(request) if found.url_name == "unknown" else found.func(request, **found.kwargs)
        )

    def http_method_not_allowed(self, request: ApiRequest) -> HttpResponseBase:  # type: ignore[override]
        raise Http404(f"The API has no such address. /{ROOT}docs/ lists them all.")

    options = http_method_not_allowed  # type: ignore[assignment]


_operations = [_pattern(route, operations) for route, operations in ROUTES.items()]

app_name = "api"
urlpatterns = [
    *_operations,
    path(f"{ROOT}schema/", OpenApiDocument.as_view(patterns=_operations), name="schema"),
    path(f"{ROOT}docs/", TemplateView.as_view(template_name="api/docs.html"), name="docs"),
    re_path(f"^{ROOT}", Unknown.as_view(), name="unknown"),
]
