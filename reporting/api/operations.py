'''An operation is a function, declared with its address and the shapes of what it takes and answers.

    @post(DRAFT + "copies/", body=NameSerializer, answer=CopySerializer)
    def save_copy(request, draft, name):
        """The first line is the summary in the OpenAPI schema."""
        return copies.save_copy(request.user, draft.envelope, name)

The function gets the address's parameters, the valid fields of `body` and `query`, and whichever of
FINDERS it names. With `each`, what it returns is filtered, paged and answered as a list.
'''

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django_filters import FilterSet
from rest_framework import request as requests
from rest_framework.exceptions import NotAuthenticated, ValidationError
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.renderers import JSONRenderer
from rest_framework.response import Response
from rest_framework.serializers import Serializer
from rest_framework.views import APIView

from reporting.accounts.authentication import ApiKeyAuthentication, RateLimit
from reporting.accounts.models import User
from reporting.api import bodies, idempotency, paging
from reporting.api.errors import answer_to
from reporting.envelopes.audit import require, require_reporter
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version

ROOT = "api/v1/"
ENVELOPE = DRAFT = "envelopes/<int:envelope_id>/"
RELEASE = f"{ENVELOPE}releases/<int:number>/"
VERSION = "<version>/"  # stands for both DRAFT and RELEASE
DATASET = "datasets/<slug:slug>/"


class ApiRequest(requests.Request):
    """For annotations: a request with a valid key."""

    user: User


def _draft(user: User, envelope_id: int) -> Version:
    draft = Version.visible_to(user, envelope_id)
    require_reporter(user, draft.envelope)
    return draft


def _custodian(user: User) -> User:
    require(user.is_custodian, "Only a custodian can do this, with a key for all dataflows and countries.")
    return user


# These run before the body is read, so that nobody sends gigabytes only to be turned away.
FINDERS: dict[str, Callable[..., Any]] = {
    "envelope": lambda user, envelope_id: get_object_or_404(
        Envelope.objects.visible_to(user), pk=envelope_id
    ),
    "version": Version.visible_to,
    "draft": _draft,  # one that the user may change
    "release": lambda user, envelope_id, number: Version.visible_to(user, envelope_id, number).release,
    "custodian": _custodian,
}


@dataclass
class Operation:
    function: Callable[..., Any]
    method: str
    body: type[Serializer] | None = None
    query: type[Serializer] | None = None
    answer: type[Serializer] | None = None
    each: type[Serializer] | None = None
    filters: type[FilterSet] | None = None
    file: str = ""  # the media type, if the answer is a download
    status: int = 200
    public: bool = False
    open_query: bool = False  # the function reads further parameters itself

    def __call__(self, request: ApiRequest, **address: Any) -> HttpResponseBase:
        if not (self.public or request.user.is_authenticated):
            raise NotAuthenticated
        arguments = self._found(request.user, address) | self._query(request)
        with bodies.body_of(request._request, self.body) as body:
            act = partial(self._answer, request, arguments | body)
            if self.method == "post" and (key := request.headers.get("Idempotency-Key")):
                answer, repeated = idempotency.once(request.user, key, [request.path, body], act)
            else:
                answer, repeated = act(), False
        if isinstance(answer, HttpResponseBase):
            return answer
        headers = {"Idempotent-Replayed": "true"} if repeated else {}
        if self.status in (201, 202) and "url" in answer:
            headers["Location"] = answer["url"]
        return Response(answer, self.status, headers=headers)

    def _found(self, user: User, address: dict[str, Any]) -> dict[str, Any]:
        ids = [address.pop(name) for name in ("envelope_id", "number") if name in address]
        wanted = inspect.signature(self.function).parameters
        return address | {name: find(user, *ids) for name, find in FINDERS.items() if name in wanted}

    def _query(self, request: ApiRequest) -> dict[str, Any]:
        if self.body and bodies.takes_a_file(self.body):
            return {}
        shape = paging.PagingSerializer if self.each else self.query or Serializer
        own, given = list(shape().fields), request.query_params
        if self.body and (misplaced := given.keys() & self.body().fields.keys()):
            raise ValidationError(dict.fromkeys(sorted(misplaced), "It belongs in the JSON body."))
        if not self.open_query:
            bodies.require_known(given, [*own, *(self.filters.base_filters if self.filters else ())])
        return bodies.validated(shape, {name: given[name] for name in own if name in given})

    def _answer(self, request: ApiRequest, arguments: dict[str, Any]) -> Any:
        context = {"request": request}
        if self.each:
            window = arguments.pop("limit"), arguments.pop("cursor", None)
            items = self.function(request, **arguments)
            items = paging.filtered(self.filters, request, items) if self.filters else items
            items, following = paging.page(request, items, *window)
            return {"results": self.each(items, many=True, context=context).data, "next": following}
        result = self.function(request, **arguments)
        if self.answer and not isinstance(result, HttpResponseBase):
            return self.answer(result, context=context).data
        return result


ROUTES: dict[str, list[Operation]] = {}


def operation(method: str, route: str, **shapes: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        for each in dict.fromkeys(route.replace(VERSION, prefix) for prefix in (DRAFT, RELEASE)):
            ROUTES.setdefault(each, []).append(Operation(function, method, **shapes))
        return function

    return register


get, put, patch = (partial(operation, method) for method in ("get", "put", "patch"))
post = partial(operation, "post", status=201)
delete = partial(operation, "delete", status=204)


class AlwaysJson(BaseContentNegotiation):
    """A client that accepts only a PDF must still get its PDF, or the reason why not."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type


class Endpoint(APIView):
    authentication_classes = [ApiKeyAuthentication]
    permission_classes = []
    throttle_classes = [RateLimit]
    renderer_classes = [JSONRenderer]
    content_negotiation_class = AlwaysJson
    metadata_class = None

    def get_exception_handler(self) -> Any:
        return answer_to
