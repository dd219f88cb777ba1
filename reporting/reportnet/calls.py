"""A request in Reportnet's words: its key, its parameters, what its ids stand for, and its errors."""

import json
import logging
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied, RequestDataTooBig
from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet
from django.http import (
    Http404,
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    JsonResponse,
    UnreadablePostError,
)
from django.http.multipartparser import MultiPartParserError
from django.views.decorators.csrf import csrf_exempt
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request
from rest_framework.serializers import Serializer

from dataflows.errors import Conflict, Refused
from dataflows.models import Dataset, Revision
from reporting.accounts.authentication import HOW, ApiKeyAuthentication, RateLimit
from reporting.accounts.models import Role, User
from reporting.envelopes.audit import require
from reporting.envelopes.models import Envelope, Obligation
from reporting.envelopes.storage import StoreFailed, TooLarge
from reporting.envelopes.versions import Version
from reporting.reportnet.schemas import (
    CODE_LISTS_FROM,
    ReportnetSchema,
    ReportnetTable,
    code_lists_of,
    schema_of,
)
from vocabularies.countries import COUNTRIES

logger = logging.getLogger(__name__)
T = TypeVar("T")

# Reportnet has a second provider id for most countries.
SECOND_IDS = {
    "AT": 44, "BE": 47, "BG": 49, "HR": 50, "CY": 51, "CZ": 52, "DK": 53, "EE": 54, "FI": 55, "FR": 56,
    "DE": 58, "EL": 60, "HU": 61, "IS": 62, "IE": 63, "IT": 64, "LV": 68, "LI": 69, "LT": 70, "LU": 71,
    "MT": 72, "NL": 76, "NO": 78, "PL": 79, "PT": 80, "RO": 81, "SK": 84, "SI": 85, "ES": 86, "SE": 87,
    "CH": 88, "TR": 90,
}  # fmt: skip
PROVIDERS = {each.provider_id: code for code, each in COUNTRIES.items()}
PROVIDERS |= {number: code for code, number in SECOND_IDS.items()}

# Who has Reportnet's custodian and steward routes. The verbs behind them may ask for more.
STEWARDS = (Role.Kind.CUSTODIAN, Role.Kind.REVIEWER, Role.Kind.OBSERVER)


class Locked(Refused):
    """A job holds what the call needs."""


class PreconditionFailed(Refused):
    pass


STATUSES: dict[type[Exception], int] = {
    PermissionDenied: 403,
    Http404: 404,
    Conflict: 409,
    PreconditionFailed: 412,
    TooLarge: 413,
    Locked: 423,
    StoreFailed: 503,
    Refused: 400,
    MultiPartParserError: 400,
}


@dataclass
class Target:
    """What a dataset id stands for: a country's `dataset` or, without one, the dataflow's code lists."""

    id: int
    schema: ReportnetSchema
    envelope: Envelope  # for code lists, any that the user can see: jobs and files belong to one
    dataset: Dataset | None

    @property
    def slug(self) -> str:
        return self.schema.name.partition("/")[2]

    def table(self, table_id: str) -> ReportnetTable:
        for table in self.schema.tables:
            if table.id == table_id:
                return table
        known = ", ".join(f"{table.name} is {table.id}" for table in self.schema.tables)
        raise Http404(f"Dataset {self.id} has no table with the id {table_id}. {known}.")

    def version(self, user: User) -> Version:
        """The draft or, for those who see no drafts, the latest release."""
        if self.envelope.draft_visible_to(user):
            return Version(self.envelope)
        if release := self.envelope.latest_release():
            return Version.of(release)
        raise PermissionDenied("Nothing has been released yet, and a draft is for its country's reporters.")

    def revision(self, user: User) -> Revision | None:
        return self.version(user).revision(self.slug) if self.dataset else None


@dataclass
class Call:
    request: HttpRequest
    user: User

    def text(self, name: str, *, required: bool = False) -> str:
        value = self.request.GET.get(name, "")
        if required and not value:
            raise Refused(f"The parameter {name} is missing.")
        if "\0" in value:
            raise Refused(f"The parameter {name} holds a NUL character.")
        return value

    def number(self, name: str, default: int | None = None) -> int:
        """Without a default it is required."""
        value = self.text(name, required=default is None) or str(default)
        if not re.fullmatch(r"[0-9]{1,18}", value):
            raise Refused(f"The parameter {name} must be a whole number, not “{value}”.")
        return int(value)

    def flag(self, name: str, default: bool = False) -> bool:
        value = (self.text(name) or str(default)).lower()
        if value not in ("true", "false"):
            raise Refused(f"The parameter {name} must be true or false, not “{value}”.")
        return value == "true"

    def items(self, name: str) -> set[str]:
        """A list, given with commas or by repeating the parameter."""
        return {item.strip() for value in self.request.GET.getlist(name) for item in value.split(",")} - {""}

    def body(self, shape: type[Serializer]) -> dict[str, Any]:
        try:
            given = shape(data=json.loads(self.request.body or "{}"))
        except (ValueError, RecursionError, RequestDataTooBig):
            raise Refused("The body is not valid JSON, or is too long.") from None
        if not given.is_valid():
            raise Refused(" ".join(f"{name}: {faults[0]}" for name, faults in given.errors.items()))
        return dict(given.validated_data)

    def file(self) -> UploadedFile:
        request = self.request
        if request.method == "POST":
            files = request.FILES
        else:  # Django reads the parts of a POST only
            files = request.parse_file_upload(request.META, request)[1]
        if isinstance(file := files.get("file"), UploadedFile):
            return file
        raise Refused("Send the file as the part “file” of a multipart/form-data body.")

    def envelopes(self, provider: int | None = None) -> QuerySet[Envelope]:
        """The key decides the country. A provider id may be left out, but must not name another one."""
        visible = Envelope.objects.visible_to(self.user)
        if provider is None and not (provider := self.number("providerId", 0)):
            return visible
        country = PROVIDERS.get(provider)
        allowed = country and any(role.country in ("", country) for role in self.user.held_roles)
        require(bool(allowed), f"This key is not for the provider {provider}.")
        return visible.filter(country=country)

    def obligations(self) -> QuerySet[Obligation]:
        visible = Obligation.objects.select_related("cycle")
        return (
            visible
            if self.user.spans_countries
            else visible.filter(pk__in=self.envelopes().values("obligation"))
        )

    def obligation(self, dataflow_id: int) -> Obligation:
        return _permitted(self.obligations().filter(pk=dataflow_id).first(), f"dataflow {dataflow_id}")

    def envelope(self, dataflow_id: int, provider: int) -> Envelope:
        found = self.envelopes(provider).filter(obligation=dataflow_id).first()
        return _permitted(found, f"dataflow {dataflow_id} for the provider {provider}")

    def target(self, dataset_id: int | None = None, dataflow_id: int = 0) -> Target:
        """Ids that are not given come from the query."""
        number = self.number("datasetId") if dataset_id is None else dataset_id
        is_code_lists = number > CODE_LISTS_FROM
        match = {"obligation": number - CODE_LISTS_FROM} if is_code_lists else {"datasets": number}
        envelope = _permitted(self.envelopes().filter(**match).first(), f"dataset {number}")
        named = dataflow_id or self.number("dataflowId", envelope.obligation_id)
        require(
            named == envelope.obligation_id,
            f"Dataset {number} belongs to dataflow {envelope.obligation_id}, not to {named}.",
        )
        if is_code_lists:
            return Target(number, code_lists_of(envelope.dataflow), envelope, None)
        dataset = envelope.datasets.get(pk=number)
        return Target(number, schema_of(dataset.name), envelope, dataset)

    def delivery(self, dataset_id: int | None = None, dataflow_id: int = 0) -> Target:
        """A target that is a country's dataset."""
        target = self.target(dataset_id, dataflow_id)
        require(target.dataset is not None, "This dataset holds code lists, which can be read and exported.")
        return target

    def holds(self, envelope: Envelope, *kinds: str) -> bool:
        return self.user.holds(*kinds, dataflow=envelope.dataflow, country=envelope.country)


def _permitted(found: T | None, what: str) -> T:
    """What does not exist gets the same answer as what is another country's."""
    if found is None:
        raise PermissionDenied(f"This key has no access to {what}. The ids are on the envelope's page.")
    return found


def route(**views: Callable[..., Any]) -> Callable[..., HttpResponseBase]:
    """A Django view from one of ours for each method. Only a key signs in, so no CSRF token is needed."""

    @csrf_exempt
    def answer(request: HttpRequest, **ids: Any) -> HttpResponseBase:
        if not (view := views.get(request.method or "")):
            return error(405, f"This route takes {', '.join(views)}.", Allow=", ".join(views))
        try:
            keyed, limit = Request(request, authenticators=[ApiKeyAuthentication()]), RateLimit()
            if not isinstance(user := keyed.user, User):
                raise AuthenticationFailed(HOW)
            if not limit.allow_request(keyed, None):
                wait = str(math.ceil(limit.wait()))
                return error(429, f"Too many calls. Try again in {wait} s.", **{"Retry-After": wait})
            result = view(Call(request, user), **ids)
        except AuthenticationFailed as refusal:
            return error(401, str(refusal), **{"WWW-Authenticate": "ApiKey"})
        except UnreadablePostError:
            return error(400, "The upload broke off, and nothing has changed.")
        except tuple(STATUSES) as refusal:
            return error(next(n for kind, n in STATUSES.items() if isinstance(refusal, kind)), str(refusal))
        except Exception:
            logger.exception("The call crashed.")
            return error(500, "This is a fault of the portal, not of your call.")
        if isinstance(result, HttpResponseBase):
            return result
        return HttpResponse() if result is None else JsonResponse(result, safe=False)

    return answer


@csrf_exempt
def unknown(request: HttpRequest) -> JsonResponse:
    return error(404, "There is no such route. Paths have no trailing slash.")


def error(status: int, message: str, **headers: str) -> JsonResponse:
    body = {"status": status, "error": HTTPStatus(status).phrase, "message": message}
    return JsonResponse(body, status=status, headers=headers)
