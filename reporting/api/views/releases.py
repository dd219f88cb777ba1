"""Declaring and releasing."""

from collections.abc import Mapping
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.http import FileResponse
from rest_framework import serializers

from reporting.api.links import link
from reporting.api.operations import DRAFT, ENVELOPE, RELEASE, VERSION, ApiRequest, delete, get, patch, post
from reporting.api.serializers import JobSerializer, StoredSerializer, name_of_user
from reporting.envelopes.models import Envelope, Release, Review
from reporting.envelopes.versions import Version
from reporting.filters import COUNTRY_CHOICES, DATAFLOW_CHOICES
from reporting.jobs.models import Job
from reporting.workflow import declaring, releasing
from reporting.workflow.receipt import download_receipt

# The operation behind each of a release's links.
LINKS = {
    "receipt": "read_receipt",
    "report": "read_report_of_release",
    "findings": "list_findings_of_release",
    "datasets": "list_datasets_of_release",
    "files": "list_supporting_files_of_release",
    "comparison": "compare_with_release_of_release",
    "review": "review_release",
    "feedback": "read_feedback",
}


class ReviewSerializer(StoredSerializer):
    user = name_of_user()

    class Meta:
        model = Review
        fields = ["decision", "message", "user", "created_at"]


class ReleaseSerializer(StoredSerializer):
    url = serializers.SerializerMethodField()
    dataflow = serializers.CharField(source="envelope.dataflow")
    country = serializers.CharField(source="envelope.country")
    status = serializers.ChoiceField(Envelope.Status.values)
    user = name_of_user()
    review = ReviewSerializer(allow_null=True)
    links = serializers.SerializerMethodField()

    class Meta:
        model = Release
        fields = [
            "url",
            "envelope",
            "dataflow",
            "country",
            "number",
            "status",
            "restricted",
            "user",
            "created_at",
            "review",
            "links",
        ]

    def get_url(self, release: Release) -> str:
        return self._link(release, "read_release")

    def get_links(self, release: Release) -> dict[str, str]:
        return {name: self._link(release, target) for name, target in LINKS.items()}

    def _link(self, release: Release, operation_id: str) -> str:
        request = self.context["request"]
        return link(request, operation_id, envelope_id=release.envelope_id, number=release.number)


class ReleaseFilters(django_filters.FilterSet):
    dataflow = django_filters.ChoiceFilter("envelope__dataflow", choices=DATAFLOW_CHOICES)
    country = django_filters.ChoiceFilter("envelope__country", choices=COUNTRY_CHOICES)
    awaiting_review = django_filters.BooleanFilter(method="_awaiting")

    def _awaiting(self, releases: Any, name: str, wanted: bool) -> QuerySet[Any]:
        return releases.awaiting_review() if wanted else releases.exclude(pk__in=releases.awaiting_review())


class NewReleaseSerializer(serializers.Serializer):
    restricted = serializers.BooleanField(default=False, help_text="Keep it from the public.")


class DeclarationSerializer(serializers.Serializer):
    declared = serializers.DictField(allow_null=True, help_text="By the fields' official names.")
    suggested = serializers.DictField(allow_null=True, help_text="What fits the date and a draft's data.")


class OwnWordsSerializer(serializers.Serializer):
    reason = serializers.CharField(required=False, help_text="Needed after the deadline.")
    properties = serializers.DictField(default=dict, help_text="Any other fields, by their official names.")


@get(VERSION + "declaration/", answer=DeclarationSerializer)
def read_declaration(request: ApiRequest, version: Version) -> dict[str, Any]:
    """Read the declaration, and what the portal suggests for it."""
    version.revision(declaring.SLUG)  # 404 for a dataflow without a declaration
    table = declaring.declaration_table(version.envelope)
    row = declaring.declaration_in(version)
    declared = {column.name: getattr(row, column.attname) for column in table.columns()} if row else None
    suggested = {} if version.release else declaring.suggested_declaration(version)
    return {
        "declared": declared,
        "suggested": {table.column(name).name: value for name, value in suggested.items()} or None,
    }


@post(DRAFT + "declaration/", body=OwnWordsSerializer, answer=DeclarationSerializer, status=200)
def prefill_declaration(
    request: ApiRequest, draft: Version, properties: Mapping[str, Any], **own: str
) -> Any:
    """Declare what the portal suggests, with your own fields on top.

    Words that were written for an earlier release do not carry over.
    """
    draft.revision(declaring.SLUG)  # 404 for a dataflow without a declaration
    declaring.prefill_declaration(request.user, draft.envelope, **{**properties, **own})
    return read_declaration(request, Version(draft.envelope))


@patch(DRAFT + "declaration/", body=OwnWordsSerializer, answer=DeclarationSerializer)
def change_declaration(request: ApiRequest, draft: Version, properties: Mapping[str, Any], **own: str) -> Any:
    """Set these fields of the declaration, and no others."""
    draft.revision(declaring.SLUG)  # 404 for a dataflow without a declaration
    declaring.declare(request.user, draft.envelope, {**properties, **own})
    return read_declaration(request, Version(draft.envelope))


@get("releases/", each=ReleaseSerializer, filters=ReleaseFilters)
def list_all_releases(request: ApiRequest) -> QuerySet[Any]:
    """List releases, newest first. With awaiting_review=true, that is the reviewer's queue."""
    return Release.objects.visible_to(request.user).select_related("review__user")


@get(ENVELOPE + "releases/", each=ReleaseSerializer)
def list_releases(request: ApiRequest, envelope: Envelope) -> QuerySet[Any]:
    """List an envelope's releases, newest first."""
    return list_all_releases(request).filter(envelope=envelope)


@post(DRAFT + "releases/", body=NewReleaseSerializer, answer=JobSerializer, status=202)
def release_draft(request: ApiRequest, draft: Version, restricted: bool) -> Job:
    """Release the draft.

    If its blockers are known, the answer is 409 `blocked` and names them. Otherwise the job validates
    first, and ends as `refused` or with the release as its `product`.
    """
    return releasing.release(request.user, draft.envelope, restricted=restricted)


@get(RELEASE, answer=ReleaseSerializer)
def read_release(request: ApiRequest, release: Release) -> Release:
    """Read a release."""
    return release


@get(RELEASE + "receipt/", file="application/pdf")
def read_receipt(request: ApiRequest, release: Release) -> FileResponse:
    """Download the receipt, as a PDF."""
    return download_receipt(release)


@delete(RELEASE + "restriction/")
def lift_restriction(request: ApiRequest, release: Release) -> None:
    """Open a restricted release to the public."""
    releasing.lift_restriction(request.user, release)
