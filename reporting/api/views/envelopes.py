"""Envelopes, their history and their saved copies."""

from typing import Any

import django_filters
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from reporting.api.links import LinkField, link
from reporting.api.operations import DRAFT, ENVELOPE, ApiRequest, delete, get, post
from reporting.api.serializers import IdFilter, JobSerializer, StoredSerializer, name_of_user
from reporting.envelopes.models import AuditEntry, Envelope, SavedCopy
from reporting.envelopes.versions import Version
from reporting.filters import COUNTRY_CHOICES, DATAFLOW_CHOICES
from reporting.jobs.models import Job
from reporting.workflow import copies

# The operation behind each of an envelope's links.
ENVELOPE_LINKS = {"releases": "list_releases", "messages": "list_messages", "history": "list_history"}
DRAFT_LINKS = {
    "datasets": "list_datasets",
    "report": "read_report",
    "findings": "list_findings",
    "validation": "validate",
    "files": "list_supporting_files",
    "copies": "list_copies",
    "comparison": "compare_with_release",
}


class EnvelopeSerializer(StoredSerializer):
    """One country's working area for one dataflow in one cycle."""

    url = LinkField("read_envelope", envelope_id="pk")
    cycle = serializers.CharField(source="obligation.cycle")
    deadline = serializers.DateField(source="obligation.deadline", allow_null=True)
    is_open = serializers.BooleanField(source="obligation.is_open")
    may = serializers.SerializerMethodField(help_text="Which of edit, release and review the key allows.")
    links = serializers.SerializerMethodField()

    class Meta:
        model = Envelope
        fields = [
            "id",
            "url",
            "dataflow",
            "country",
            "cycle",
            "status",
            "deadline",
            "is_open",
            "may",
            "links",
        ]

    def get_may(self, envelope: Envelope) -> list[str]:
        tests = {
            "edit": envelope.editable_by,
            "release": envelope.releasable_by,
            "review": envelope.reviewable_by,
        }
        return [name for name, allows in tests.items() if allows(self.context["request"].user)]

    def get_links(self, envelope: Envelope) -> dict[str, str]:
        request = self.context["request"]
        targets = dict(ENVELOPE_LINKS)
        if envelope.draft_visible_to(request.user):
            targets |= DRAFT_LINKS
            if any(dataset.is_declaration for dataset in envelope.schema.datasets):
                targets["declaration"] = "read_declaration"
        links = {name: link(request, target, envelope_id=envelope.pk) for name, target in targets.items()}
        return links | {"page": request.build_absolute_uri(envelope.get_absolute_url())}


class EnvelopeFilters(django_filters.FilterSet):
    dataflow = django_filters.ChoiceFilter(choices=DATAFLOW_CHOICES)
    country = django_filters.ChoiceFilter(choices=COUNTRY_CHOICES)
    status = django_filters.ChoiceFilter(choices=Envelope.Status.choices)
    first_year = IdFilter("obligation__cycle__first_year")


class AuditEntrySerializer(StoredSerializer):
    user = name_of_user()
    release = serializers.IntegerField(source="release.number", allow_null=True)

    class Meta:
        model = AuditEntry
        fields = ["id", "created_at", "user", "envelope", "release", "action", "summary", "details"]


class CopySerializer(StoredSerializer):
    user = name_of_user()
    restore = LinkField("restore_copy", envelope_id="envelope_id", id="pk")

    class Meta:
        model = SavedCopy
        fields = ["id", "name", "user", "created_at", "restore"]


class NewCopySerializer(serializers.Serializer):
    name = serializers.CharField(max_length=200)


@get("envelopes/", each=EnvelopeSerializer, filters=EnvelopeFilters)
def list_envelopes(request: ApiRequest) -> QuerySet[Any]:
    """List the envelopes that the key can see."""
    return Envelope.objects.visible_to(request.user)


@get(ENVELOPE, answer=EnvelopeSerializer)
def read_envelope(request: ApiRequest, envelope: Envelope) -> Envelope:
    """Read an envelope."""
    return envelope


@get(ENVELOPE + "history/", each=AuditEntrySerializer)
def list_history(request: ApiRequest, envelope: Envelope) -> QuerySet[Any]:
    """List what has happened to an envelope, newest first."""
    return AuditEntry.objects.visible_to(request.user).filter(envelope=envelope).select_related("release")


@post(DRAFT + "start/", answer=JobSerializer, status=202)
def start_from_previous_cycle(request: ApiRequest, draft: Version) -> Job:
    """Fill the draft with the last release of the cycle before."""
    return copies.start_from_previous_cycle(request.user, draft.envelope)


@get(DRAFT + "copies/", each=CopySerializer)
def list_copies(request: ApiRequest, version: Version) -> QuerySet[Any]:
    """List saved copies of the draft."""
    return version.envelope.copies.select_related("user")


@post(DRAFT + "copies/", body=NewCopySerializer, answer=CopySerializer)
def save_copy(request: ApiRequest, draft: Version, name: str) -> SavedCopy:
    """Save a copy of the draft."""
    return copies.save_copy(request.user, draft.envelope, name)


@delete(DRAFT + "copies/<int:id>/")
def delete_copy(request: ApiRequest, draft: Version, id: int) -> None:
    """Delete a saved copy."""
    copies.delete_copy(request.user, get_object_or_404(draft.envelope.copies, pk=id))


@post(DRAFT + "copies/<int:id>/restore/", answer=JobSerializer, status=202)
def restore_copy(request: ApiRequest, draft: Version, id: int) -> Job:
    """Go back to a saved copy.

    What the draft holds is saved as a copy first.
    """
    return copies.restore_copy(request.user, get_object_or_404(draft.envelope.copies, pk=id))
