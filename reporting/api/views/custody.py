"""Cycles, deadlines, rule levels, reference data, the status board and the audit log."""

from datetime import date
from typing import Any

import django_filters
from django.core.files import File
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from reporting.accounts.models import User
from reporting.api.links import LinkField
from reporting.api.operations import ApiRequest, get, patch, post, put
from reporting.api.serializers import IdFilter, JobSerializer, StoredSerializer, UploadSerializer
from reporting.api.views.envelopes import AuditEntrySerializer
from reporting.envelopes.models import AuditEntry, Cycle, Obligation
from reporting.jobs.models import Job
from reporting.workflow import cycles, reference_data
from reporting.workflow.board import BoardCell, board
from validation.findings import Level
from vocabularies.models import Load

CYCLE = "cycles/<int:first_year>/"


class ObligationSerializer(StoredSerializer):
    class Meta:
        model = Obligation
        fields = ["dataflow", "deadline", "is_open"]


class CycleSerializer(StoredSerializer):
    url = LinkField("read_cycle", first_year="first_year")
    name = serializers.CharField()
    obligations = ObligationSerializer(many=True)

    class Meta:
        model = Cycle
        fields = ["url", "name", "first_year", *cycles.CYCLE_SETTINGS, "rule_levels", "obligations"]


class NewCycleSerializer(serializers.Serializer):
    first_year = serializers.IntegerField()


class CycleSettingsSerializer(serializers.ModelSerializer[Cycle]):
    class Meta:
        model = Cycle
        fields = cycles.CYCLE_SETTINGS
        extra_kwargs = {name: {"required": False} for name in fields}


class DeadlineSerializer(serializers.Serializer):
    deadline = serializers.DateField(allow_null=True)
    is_open = serializers.BooleanField()


class RuleLevelSerializer(serializers.Serializer):
    level = serializers.ChoiceField(Level.values, allow_null=True, help_text="null restores the default.")


class BoardCellSerializer(serializers.Serializer):
    envelope = serializers.IntegerField(source="envelope.pk")
    country = serializers.CharField(source="envelope.country")
    dataflow = serializers.CharField(source="envelope.dataflow")
    status = serializers.CharField(source="envelope.status")
    released_at = serializers.DateTimeField(source="envelope.released_at", allow_null=True)
    overdue = serializers.BooleanField()


class LoadSerializer(StoredSerializer):
    class Meta:
        model = Load
        fields = ["id", "file_name", "sha256", "summary", "loaded_at"]


class NewLoadSerializer(UploadSerializer):
    year = serializers.IntegerField(required=False, min_value=1990, max_value=2099)
    replace = serializers.BooleanField(default=False, help_text="Remove loaded entries that the file lacks.")


class AuditFilters(django_filters.FilterSet):
    envelope = IdFilter()
    action = django_filters.CharFilter()


@get("cycles/", each=CycleSerializer)
def list_cycles(request: ApiRequest) -> QuerySet[Any]:
    """List the cycles, with their deadlines."""
    return Cycle.objects.prefetch_related("obligations")


@post("cycles/", body=NewCycleSerializer, answer=CycleSerializer)
def start_cycle(request: ApiRequest, custodian: User, first_year: int) -> Cycle:
    """Start a cycle, with the Directive's deadlines."""
    return cycles.start_cycle(custodian, first_year)


@get(CYCLE, answer=CycleSerializer)
def read_cycle(request: ApiRequest, first_year: int) -> Cycle:
    """Read a cycle."""
    return get_object_or_404(Cycle, first_year=first_year)


@patch(CYCLE, body=CycleSettingsSerializer, answer=CycleSerializer)
def change_cycle(request: ApiRequest, custodian: User, first_year: int, **settings: Any) -> Cycle:
    """Change a cycle's default dates, or its versions of NUTS and LAU."""
    cycle = read_cycle(request, first_year)
    cycles.change_cycle(custodian, cycle, **settings)
    return cycle


@put(CYCLE + "obligations/<slug:dataflow>/", body=DeadlineSerializer, answer=ObligationSerializer)
def set_deadline(
    request: ApiRequest, custodian: User, first_year: int, dataflow: str, deadline: date | None, is_open: bool
) -> Obligation:
    """Set a dataflow's deadline, and open or close it."""
    obligation = get_object_or_404(Obligation, cycle__first_year=first_year, dataflow=dataflow)
    cycles.set_deadline(custodian, obligation, deadline, is_open=is_open)
    return obligation


@put(CYCLE + "rules/<slug:rule>/", body=RuleLevelSerializer, answer=CycleSerializer)
def set_rule_level(
    request: ApiRequest, custodian: User, first_year: int, rule: str, level: str | None
) -> Cycle:
    """Set a rule's level."""
    cycle = read_cycle(request, first_year)
    cycles.set_rule_level(custodian, cycle, rule, level)
    return cycle


@get(CYCLE + "board/", each=BoardCellSerializer)
def read_board(request: ApiRequest, first_year: int) -> list[BoardCell]:
    """List who has delivered what in a cycle."""
    _, rows = board(request.user, read_cycle(request, first_year))
    return [cell for _, cells in rows for cell in cells if cell.envelope]


@get("reference/", each=LoadSerializer)
def list_reference_files(request: ApiRequest, custodian: User) -> QuerySet[Any]:
    """List the reference files that have been loaded."""
    return Load.objects.all()


@post("reference/", body=NewLoadSerializer, answer=JobSerializer, status=202)
def load_reference(request: ApiRequest, custodian: User, file: File, **options: Any) -> Job:
    """Load NUTS units, LAU units or a code list."""
    return reference_data.load_reference(custodian, file, **options)


@get("audit/", each=AuditEntrySerializer, filters=AuditFilters)
def list_audit_log(request: ApiRequest, custodian: User) -> QuerySet[Any]:
    """List the whole audit log, newest first."""
    return AuditEntry.objects.visible_to(custodian).select_related("release")
