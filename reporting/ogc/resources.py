"""What all resources of the OGC service share: who is asking, the query, errors and headers."""

from typing import Any

from django.http import Http404, HttpResponse, JsonResponse
from django.views.decorators.gzip import gzip_page
from rest_framework.authentication import SessionAuthentication
from rest_framework.exceptions import AuthenticationFailed, ParseError
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.views import APIView

from reporting.accounts.authentication import ApiKeyAuthentication
from reporting.ogc.parameters import OgcQuerySerializer
from reporting.public.database import open_data

JSON = "application/json"
GEOJSON = "application/geo+json"
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"


def error_response(status: int, code: str, description: str) -> HttpResponse:
    """Return an error in the form that OGC API - Features gives it."""
    return JsonResponse({"code": code, "description": description}, status=status)


class OgcResource(APIView):
    """An address of the service, declared once for its route, its parsing and the OpenAPI document.

    `get` finds the valid parameters in `self.query`. It returns a response of Django's, since gzip needs the
    content before DRF would render it.
    """

    route: str  # below ogc/
    route_name: str
    summary: str
    media_type = JSON
    query_serializer = OgcQuerySerializer

    # Anyone may read. With a key or a session, a reviewer gets restricted releases too.
    authentication_classes = [ApiKeyAuthentication, SessionAuthentication]
    permission_classes = []
    throttle_classes = []  # a map asks for hundreds of tiles at once
    schema = None  # not part of the REST API's document

    @classmethod
    def as_view(cls, **options: Any) -> Any:
        """Return the view, compressed and with the cache headers of open data."""
        view: Any = open_data(gzip_page(super().as_view(**options)))
        view.csrf_exempt = False  # nothing is posted here, so DRF's exemption is not needed
        return view

    @property
    def default_response_headers(self) -> dict[str, str]:
        """The headers that let any web page read an answer or an error."""
        return {"Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "Content-Crs"}

    def perform_content_negotiation(self, request: Request, force: bool = False) -> tuple[JSONRenderer, str]:
        """Ignore the Accept header, since each resource has one format."""
        return JSONRenderer(), self.media_type

    def perform_authentication(self, request: Request) -> None:
        """Find the user. A wrong key does not hide their session, by which the cache headers are chosen."""
        session_user = request._request.user
        try:
            super().perform_authentication(request)
        except AuthenticationFailed:
            request.user = session_user
            raise

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.query = self.query_serializer.read(request.query_params)

    def handle_exception(self, error: Exception) -> Any:
        match error:
            case AuthenticationFailed():
                return error_response(401, "Unauthorized", str(error))
            case ParseError():
                return error_response(400, "InvalidParameterValue", str(error))
            case Http404():
                return error_response(404, "NotFound", str(error))
        raise error
