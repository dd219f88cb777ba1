"""The shapes that several parts of the API share."""

from typing import Any

import django_filters
from django import forms
from django.db.models import Model
from rest_framework import serializers
from rest_framework.request import Request

from reporting.api.links import ComputedLinkField, LinkField, link
from reporting.envelopes.models import StoredFile
from reporting.jobs.models import Job
from reporting.workflow.exporting import EXPORT_JOB
from reporting.workflow.releasing import RELEASE_JOB
from validation.findings import Level


class IdFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField


def name_of_user() -> serializers.CharField:
    """Return a field that shows a user by name, or null if there is none."""
    return serializers.CharField(read_only=True, allow_null=True)


def totals() -> serializers.DictField:
    """Return a field for the number of findings at each level."""
    return serializers.DictField(child=serializers.IntegerField(), help_text=f"By level: {', '.join(Level)}.")


class StoredSerializer(serializers.ModelSerializer[Model]):
    """A stored record as it is answered, with all its fields and whatever they hold."""

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        kind, options = super().build_standard_field(field_name, model_field)
        return kind, options | {"read_only": True, "required": False}


def _next_job(request: Request, job: Job) -> str | None:
    for key in ("validation_job", "acceptance_job", "retried_as"):
        if key in job.result:
            return link(request, "read_job", id=job.result[key])
    return None


def _product(request: Request, job: Job) -> str | None:
    if job.status != Job.Status.FINISHED:
        return None
    if job.kind == RELEASE_JOB.name:
        return link(request, "read_release", envelope_id=job.envelope_id, number=job.result["release"])
    if job.kind == EXPORT_JOB.name:
        return link(request, "download_file", id=job.result["file"])
    return None


class JobSerializer(StoredSerializer):
    """Long work. Ask for `url` until it has `ended`; only `finished` means that it took effect."""

    url = LinkField("read_job", id="pk")
    user = name_of_user()
    ended = serializers.BooleanField(source="has_ended")
    file = serializers.IntegerField(source="arguments.file", allow_null=True, help_text="An import's upload.")
    result = serializers.DictField(
        help_text="A refused import may name the `option` that it needs. A repair has its `outcome`."
    )
    next_job = ComputedLinkField(
        _next_job, allow_null=True, help_text="The job that this one started, such as validation."
    )
    product = ComputedLinkField(
        _product, allow_null=True, help_text="The release or the exported file that it made."
    )

    class Meta:
        model = Job
        fields = [
            "id",
            "url",
            "kind",
            "title",
            "envelope",
            "user",
            "status",
            "ended",
            "progress",
            "step",
            "message",
            "file",
            "result",
            "next_job",
            "product",
            "created_at",
            "started_at",
            "ended_at",
        ]


class FileSerializer(StoredSerializer):
    url = LinkField("read_file", id="pk")
    content = LinkField("download_file", id="pk")
    user = name_of_user()

    class Meta:
        model = StoredFile
        fields = ["id", "url", "envelope", "kind", "name", "size", "sha256", "content", "user", "created_at"]


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField(allow_empty_file=True)  # the verbs say what is wrong with an empty one
