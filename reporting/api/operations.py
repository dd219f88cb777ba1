'''An operation is a function, declared with its address and the shapes of what it takes and answers.

    @post(DRAFT + "copies/", body=NameSerializer, answer=CopySerializer)
    def save_copy(request, draft, name):
        """The first line is the summary in the OpenAPI schema."""
        return copies.save_copy(request.user, draft.envelope, name)

The function gets the address's parameters, the valid fields of `body` and `query`, and whichever of
FINDERS it names. With `each`, what it returns is filtered, paged and answered as a list. A function
whose parameters do not match these is refused when its module is imported.
'''

import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from django.core.exceptions import ImproperlyConfigured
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
from reporting.api.signatures import OperationArgument, field_arguments, mismatches
from reporting.envelopes.audit import require, require_reporter
from reporting.envelopes.models import Envelope, Release
from reporting.envelopes.versions import Version

ROOT = "api/v1/"
ENVELOPE = DRAFT = "envelopes/<int:envelope_id>/"
RELEASE = f"{ENVELOPE}releases/<int:number>/"
VERSION = "<version>/"  # stands for both DRAFT and RELEASE
DATASET = "datasets/<slug:slug>/"
OF_RELEASE = "_of_release"  # ends the id of a VERSION's operation at the address of a release


class ApiRequest(requests.Request):
    """A request with a valid key, for annotations."""

    user: User


def _envelope(user: User, envelope_id: int) -> Envelope:
    return get_object_or_404(Envelope.objects.visible_to(user), pk=envelope_id)


def _draft(user: User, envelope_id: int) -> Version:
    """Return a draft that the user may change."""
    draft = Version.visible_to(user, envelope_id)
    require_reporter(user, draft.envelope)
    return draft


def _release(user: User, envelope_id: int, number: int) -> Release | None:
    return Version.visible_to(user, envelope_id, number).release


def _custodian(user: User) -> User:
    require(user.is_custodian, "Only a custodian can do this, with a key for all dataflows and countries.")
    return user


# These run before the body is read, so that nobody sends gigabytes only to be turned away.
FINDERS: dict[str, Callable[..., Any]] = {
    "envelope": _envelope,
    "version": Version.visible_to,
    "draft": _draft,
    "release": _release,
    "custodian": _custodian,
}
FINDER_IDS = ("envelope_id", "number")  # the parameters of an address that go to FINDERS, not to the function


@dataclass
class Operation:
    """One method at one address, and the function that answers it."""

    function: Callable[..., Any]
    method: str
    route: str
    body: type[Serializer] | None = None
    query: type[Serializer] | None = None
    answer: type[Serializer] | None = None
    each: type[Serializer] | None = None
    filters: type[FilterSet] | None = None
    file: str = ""  # the media type, if the answer is a download
    status: int = 200
    public: bool = False
    open_query: bool = False  # the function reads further parameters itself

    def __post_init__(self) -> None:
        if faults := [*self._finder_mismatches(), *mismatches(self.function, self._arguments())]:
            address = f"{self.method.upper()} {self.route}"
            raise ImproperlyConfigured(
                f"The operation {self.function.__name__} does not fit {address}. {' '.join(faults)}"
            )

    @cached_property
    def finders(self) -> dict[str, Callable[..., Any]]:
        """Those of FINDERS that the function names."""
        wanted = inspect.signature(self.function).parameters
        return {name: find for name, find in FINDERS.items() if name in wanted}

    @property
    def is_release_variant(self) -> bool:
        """Whether this is the release's address of a function that serves drafts too."""
        return "version" in self.finders and self.route.startswith(RELEASE)

    @property
    def id(self) -> str:
        """The operation's id in the OpenAPI schema, which is also the name of its route."""
        name = self.function.__name__
        return name + OF_RELEASE if self.is_release_variant else name

    @property
    def path_converters(self) -> dict[str, str]:
        """The converter of each parameter of the address, by the parameter's name."""
        return {name: converter or "str" for converter, name in re.findall(r"<(?:(\w+):)?(\w+)>", self.route)}

    @property
    def query_shape(self) -> type[Serializer] | None:
        """The serializer of the query, which for a list is that of paging."""
        return paging.PagingSerializer if self.each else self.query

    @property
    def takes_a_file(self) -> bool:
        return self.body is not None and bodies.takes_a_file(self.body)

    def __call__(self, request: ApiRequest, **address: Any) -> HttpResponseBase:
        """Answer a request: find what its address names, read its query and body, and call the function."""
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

    def _arguments(self) -> list[OperationArgument]:
        """Return what the function will be called with, besides the request."""
        arguments = [
            OperationArgument(name, "the address") for name in self.path_converters if name not in FINDER_IDS
        ]
        arguments += [OperationArgument(name, "FINDERS") for name in self.finders]
        arguments += field_arguments(self.body, "the body")
        if not (self.each or self.takes_a_file):
            arguments += field_arguments(self.query, "the query")
        return arguments

    def _finder_mismatches(self) -> Iterator[str]:
        ids = [name for name in FINDER_IDS if name in self.path_converters]
        if ids and not self.finders:
            yield f"It names none of FINDERS to take `{ids[0]}` of the address."
        for name, find in self.finders.items():
            try:
                inspect.signature(find).bind("user", **dict.fromkeys(ids))
            except TypeError as error:
                yield f"Its parameter `{name}` cannot be found from this address: {error}."

    def _found(self, user: User, address: dict[str, Any]) -> dict[str, Any]:
        """Return the address's parameters, with what the finders find in place of the ids that they take."""
        ids = {name: address.pop(name) for name in FINDER_IDS if name in address}
        return address | {name: find(user, **ids) for name, find in self.finders.items()}

    def _query(self, request: ApiRequest) -> dict[str, Any]:
        """Return the valid fields of the query. Filters are applied later, to the function's result."""
        if self.takes_a_file:  # the query is then read as part of the body
            return {}
        shape = self.query_shape or Serializer
        own = list(shape().fields)
        given = request.query_params
        if self.body and (misplaced := given.keys() & self.body().fields.keys()):
            raise ValidationError(dict.fromkeys(sorted(misplaced), "It belongs in the JSON body."))
        if not self.open_query:
            filters = self.filters.base_filters if self.filters else {}
            bodies.require_known(given, [*own, *filters])
        return bodies.validated(shape, {name: given[name] for name in own if name in given})

    def _answer(self, request: ApiRequest, arguments: dict[str, Any]) -> Any:
        """Call the function, and return its result as JSON data unless it is a response already."""
        context = {"request": request}
        if self.each:
            limit = arguments.pop("limit")
            cursor = arguments.pop("cursor", None)
            items = self.function(request, **arguments)
            if self.filters:
                items = paging.filtered(self.filters, request, items)
            items, following = paging.page(request, items, limit, cursor)
            return {"results": self.each(items, many=True, context=context).data, "next": following}
        result = self.function(request, **arguments)
        if self.answer and not isinstance(result, HttpResponseBase):
            return self.answer(result, context=context).data
        return result


ROUTES: dict[str, list[Operation]] = {}


def operation(method: str, route: str, **shapes: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Return a decorator that declares a function as an operation. `shapes` are fields of Operation."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        for each in dict.fromkeys(route.replace(VERSION, prefix) for prefix in (DRAFT, RELEASE)):
            ROUTES.setdefault(each, []).append(Operation(function, method, each, **shapes))
        return function

    return register


get = partial(operation, "get")
put = partial(operation, "put")
patch = partial(operation, "patch")
post = partial(operation, "post", status=201)
delete = partial(operation, "delete", status=204)


class AlwaysJson(BaseContentNegotiation):
    """Content negotiation that ignores the Accept header.

    A client that accepts only a PDF must still get its PDF, or the reason why not.
    """

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type


class Endpoint(APIView):
    """The base of the API's views, with its keys, its rate limit and its form of errors."""

    authentication_classes = [ApiKeyAuthentication]
    permission_classes = []
    throttle_classes = [RateLimit]
    renderer_classes = [JSONRenderer]
    content_negotiation_class = AlwaysJson
    metadata_class = None

    def get_exception_handler(self) -> Any:
        return answer_to
