"""What all of Reportnet's views share, and where they depart from DRF's defaults."""

from functools import cached_property
from typing import Any, cast

from django.http import Http404
from rest_framework.exceptions import MethodNotAllowed
from rest_framework.permissions import IsAuthenticated
from rest_framework.renderers import BaseRenderer, JSONRenderer
from rest_framework.request import Request
from rest_framework.views import APIView

from reporting.accounts.authentication import ApiKeyAuthentication, RateLimit
from reporting.accounts.models import User
from reporting.reportnet.errors import exception_handler
from reporting.reportnet.parameters import QueryParameters
from reporting.reportnet.targets import IdResolver


class AsciiJsonRenderer(JSONRenderer):
    """JSON in ASCII, which reads the same whichever encoding a client assumes."""

    ensure_ascii = True
    compact = False


class ReportnetView(APIView):
    """A route that takes an API key, and answers as Reportnet does.

    Only a key signs in, so no CSRF token is needed. An answer without a body is a plain HttpResponse.
    """

    authentication_classes = [ApiKeyAuthentication]
    permission_classes = [IsAuthenticated]
    throttle_classes = [RateLimit]
    renderer_classes = [AsciiJsonRenderer]
    parser_classes = []  # a body may be gigabytes, so a view that wants it in memory names its parser
    http_method_names = ["get", "post", "put", "delete"]  # a HEAD would start the job of its GET
    schema = None

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    @cached_property
    def query(self) -> QueryParameters:
        return QueryParameters(self.request.query_params)

    @cached_property
    def ids(self) -> IdResolver:
        return IdResolver(self.user, self.query)

    @property
    def default_response_headers(self) -> dict[str, str]:
        return {}  # only a 405 has Allow

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        """Refuse a wrong method before the key is checked and the call is counted."""
        if request.method not in self.allowed_methods:
            raise MethodNotAllowed(str(request.method))
        super().initial(request, *args, **kwargs)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> tuple[BaseRenderer, str]:
        """Ignore Accept, so that a client that accepts only a PDF gets its PDF, or the reason why not."""
        (renderer,) = self.get_renderers()
        return renderer, renderer.media_type

    def get_exception_handler(self) -> Any:
        return exception_handler


class UnknownRouteView(ReportnetView):
    """A 404 for any method, with or without a key."""

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        raise Http404("There is no such route. Paths have no trailing slash.")
