"""The shapes that several parts of the API share."""

from collections.abc import Callable
from typing import Any

import django_filters
from django import forms
from django.db.models import Model
from rest_framework import serializers

from reporting.api.operations import ROOT
from reporting.envelopes.models import StoredFile
from reporting.jobs.models import Job
from validation.findings import Level


def address(request: Any, route: str) -> str:
    return request.build_absolute_uri(f"/{ROOT}{route}")


class LinkField(serializers.URLField):
    """The address at a route, such as "jobs/{0.pk}/". A function may say that there is none."""

    def __init__(self, route: str | Callable[[Any], str | None], **options: Any) -> None:
        super().__init__(source="*", read_only=True, allow_null=callable(route), **options)
        self.route = route if callable(route) else route.format

    def to_representation(self, value: Any) -> Any:
        route = self.route(value)
        return address(self.context["request"], route) if route else None


class IdFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField


def name_of_user() -> serializers.CharField:
    return serializers.CharField(read_only=True, allow_null=True)


def totals() -> serializers.DictField:
    return serializers.DictField(child=serializers.IntegerField(), help_text=f"By level: {', '.join(Level)}.")


class StoredSerializer(serializers.ModelSerializer[Model]):
    """A stored record as it is answered, with all its fields and whatever they hold."""

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        kind, options = super().build_standard_field(field_name, model_field)
        return kind, options | {"read_only": True, "required": False}


def _following(job: Job) -> str | None:
    keys = ("validation_job", "acceptance_job", "retried_as")
    return next((f"jobs/{job.result[key]}/" for key in keys if key in job.result), None)


def _product(job: Job) -> str | None:
    if job.status != Job.Status.FINISHED:
        return None
    if job.kind == "release":
        return f"envelopes/{job.envelope_id}/releases/{job.result['release']}/"
    return f"files/{job.result['file']}/content/" if job.kind == "export" else None


class JobSerializer(StoredSerializer):
    """Long work. Ask for `url` until it has `ended`; only `finished` means that it took effect."""

    url = LinkField("jobs/{0.pk}/")
    user = name_of_user()
    ended = serializers.BooleanField(source="has_ended")
    file = serializers.IntegerField(source="arguments.file", allow_null=True, help_text="An import's upload.")
    result = serializers.DictField(help_text="A refused import may name the `option` that it needs.")
    next_job = LinkField(_following, help_text="The job that this one started, such as validation.")
    product = LinkField(_product, help_text="The release or the exported file that it made.")

    class Meta:
        model = Job
        fields = [
            *("id", "url", "kind", "title", "envelope", "user", "status", "ended", "progress", "step"),
            *("message", "file", "result", "next_job", "product", "created_at", "started_at", "ended_at"),
        ]


class FileSerializer(StoredSerializer):
    url = LinkField("files/{0.pk}/")
    content = LinkField("files/{0.pk}/content/")
    user = name_of_user()

    class Meta:
        model = StoredFile
        fields = ["id", "url", "envelope", "kind", "name", "size", "sha256", "content", "user", "created_at"]


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField(allow_empty_file=True)  # the verbs say what is wrong with an empty one
