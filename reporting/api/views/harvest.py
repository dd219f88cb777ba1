"""Importing from download services."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from dataflows.schema.columns import MAX_TEXT
from reporting.api.operations import DATASET, DRAFT, ApiRequest, delete, get, post, put
from reporting.api.serializers import JobSerializer, StoredSerializer
from reporting.envelopes.versions import Version
from reporting.harvest import verbs
from reporting.harvest.models import HarvestSource, WorkflowLog
from reporting.jobs.models import Job

HARVEST = DRAFT + DATASET + "harvest/"


class SourceSerializer(StoredSerializer):
    class Meta:
        model = HarvestSource
        fields = ["id", "service_type", "service_url", "operation"]


class LogEntrySerializer(StoredSerializer):
    class Meta:
        model = WorkflowLog
        fields = ["id", "log_time", "log_type", "log_message", "harvest_source"]


class SourceOperationSerializer(serializers.Serializer):
    operation = serializers.ChoiceField(HarvestSource.Operation.values)


class NewSourceSerializer(SourceOperationSerializer):
    service_url = serializers.CharField(max_length=MAX_TEXT, help_text="A direct link to the file.")


@get(HARVEST + "sources/", each=SourceSerializer)
def list_sources(request: ApiRequest, version: Version, slug: str) -> QuerySet[Any]:
    """List the services that a dataset is imported from."""
    version.revision(slug)  # 404 for an unknown dataset
    return version.envelope.harvest_sources.filter(dataset=slug)


@post(HARVEST + "sources/", body=NewSourceSerializer, answer=SourceSerializer)
def add_source(request: ApiRequest, draft: Version, slug: str, service_url: str, operation: str) -> Any:
    """Add a service."""
    return verbs.add_source(request.user, draft.envelope, slug, service_url, operation)


@put(HARVEST + "sources/<int:id>/", body=SourceOperationSerializer, answer=SourceSerializer)
def change_source(request: ApiRequest, draft: Version, slug: str, id: int, operation: str) -> HarvestSource:
    """Say whether a service appends, replaces or is skipped."""
    source = get_object_or_404(list_sources(request, draft, slug), pk=id)
    verbs.set_operation(request.user, source, operation)
    return source


@delete(HARVEST + "sources/<int:id>/")
def remove_source(request: ApiRequest, draft: Version, slug: str, id: int) -> None:
    """Remove a service."""
    verbs.remove_source(request.user, get_object_or_404(list_sources(request, draft, slug), pk=id))


@post(HARVEST, answer=JobSerializer, status=202)
def harvest_sources(request: ApiRequest, draft: Version, slug: str) -> Job:
    """Download from the services and import, all or nothing."""
    return verbs.harvest(request.user, draft.envelope, slug)


@get(HARVEST + "log/", each=LogEntrySerializer)
def list_harvest_log(request: ApiRequest, version: Version, slug: str) -> QuerySet[Any]:
    """List the log of imports from services, newest first."""
    version.revision(slug)  # 404 for an unknown dataset
    return version.envelope.workflow_log.filter(dataset=slug)
