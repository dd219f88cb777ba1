"""The verdict on a draft or a release."""

from collections.abc import Iterable
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.http import FileResponse, HttpResponse
from rest_framework import serializers
from rest_framework.response import Response

from dataflows.catalogue import DATASETS
from reporting.api.errors import NotValidated
from reporting.api.operations import DRAFT, VERSION, ApiRequest, get, post
from reporting.api.serializers import IdFilter, JobSerializer, totals
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.workflow import checking, downloads, verdicts
from validation.findings import CAP, Level, Stage
from validation.models import Finding
from validation.report import EXAMPLES, Report, finding_as_json
from validation.rules import RULES


class ExampleSerializer(serializers.Serializer):
    row = serializers.IntegerField(
        allow_null=True, help_text="As in the file: feature id, or row of a sheet."
    )
    value = serializers.CharField(allow_null=True)
    message = serializers.CharField()
    location = serializers.ListField(child=serializers.FloatField(), allow_null=True, help_text="EPSG:3035.")
    file = serializers.CharField(allow_null=True)
    sheet = serializers.CharField(allow_null=True)


class SubjectSerializer(serializers.Serializer):
    rule = serializers.CharField()
    level = serializers.ChoiceField(Level.values)
    stage = serializers.ChoiceField(Stage.values)
    dataset = serializers.CharField(allow_null=True)
    table = serializers.CharField(allow_null=True)
    field = serializers.CharField(allow_null=True)


class ReportGroupSerializer(SubjectSerializer):
    count = serializers.IntegerField()
    title = serializers.CharField()
    explanation = serializers.CharField()
    remedy = serializers.CharField()
    examples = ExampleSerializer(many=True)


class NotCheckedSerializer(serializers.Serializer):
    rule = serializers.CharField()
    why = serializers.CharField()


class ReportDatasetSerializer(serializers.Serializer):
    dataset = serializers.CharField()
    tables = serializers.DictField(child=serializers.IntegerField())


class ReportSerializer(serializers.Serializer):
    """What `noiseport check --format json` prints."""

    releasable = serializers.BooleanField()
    stages = serializers.ListField(child=serializers.ChoiceField(Stage.values))
    complete = serializers.BooleanField(help_text="Whether both stages have run.")
    totals = totals()
    datasets = ReportDatasetSerializer(many=True)
    findings = ReportGroupSerializer(many=True)
    not_checked = NotCheckedSerializer(many=True)


class FindingSerializer(SubjectSerializer, ExampleSerializer):
    id = serializers.IntegerField()
    group = serializers.IntegerField()
    row_id = serializers.IntegerField(allow_null=True, help_text="The row's `id` in this API.")

    def to_representation(self, finding: Finding) -> dict[str, Any]:
        group = finding.group
        ids = {"id": finding.pk, "group": group.pk, "row_id": finding.row_id}
        subject = {name: getattr(group, name) or None for name in ("level", "dataset", "table", "field")}
        return ids | {"rule": group.code, "stage": group.run.stage} | subject | finding_as_json(finding)


def _one_of(field: str, names: Iterable[str]) -> django_filters.ChoiceFilter:
    return django_filters.ChoiceFilter(field, choices=[(name, name) for name in sorted(names)])


class FindingFilters(django_filters.FilterSet):
    """The filters of a list of findings.

    A misspelt rule or dataset is refused, since an empty list would look like a pass.
    """

    rule = _one_of("group__code", RULES)
    level = django_filters.ChoiceFilter("group__level", choices=Level.choices)
    stage = django_filters.ChoiceFilter("group__run__stage", choices=Stage.choices)
    dataset = _one_of("group__dataset", DATASETS)
    table = django_filters.CharFilter("group__table")
    field = django_filters.CharFilter("group__field")
    group = IdFilter()
    row_id = IdFilter()


class ExamplesSerializer(serializers.Serializer):
    examples = serializers.IntegerField(min_value=0, max_value=CAP, default=EXAMPLES, help_text="Per group.")


class ValidationSerializer(serializers.Serializer):
    acceptance = serializers.BooleanField(default=False, help_text="Has no effect: both stages always run.")


def current_report(request: ApiRequest, version: Version) -> Report:
    """Return the report, or refuse if there is no verdict: an empty list would look like a pass."""
    report = version.report()
    job = verdicts.keep_checked(request.user, version, report)
    if report.has_verdict:
        return report
    raise NotValidated("The draft has not been validated as it is now.", job)


@post(DRAFT + "validation/", body=ValidationSerializer, answer=JobSerializer, status=202)
def validate(request: ApiRequest, version: Version, acceptance: bool) -> Job:
    """Run the draft's validation and acceptance checks."""
    return checking.validate(request.user, version.envelope)


@get(VERSION + "report/", query=ExamplesSerializer, answer=ReportSerializer)
def read_report(request: ApiRequest, version: Version, examples: int) -> Response:
    """Read the report: findings by rule, gravest first.

    A draft that has changed since its last validation has none: the answer is 409 `not-validated`.
    """
    return Response(current_report(request, version).as_json(examples))


@get(VERSION + "findings/", each=FindingSerializer, filters=FindingFilters)
def list_findings(request: ApiRequest, version: Version) -> QuerySet[Any]:
    """List all stored findings, one by one."""
    return current_report(request, version).findings().defer("extent").prefetch_related("group__run")


@get(VERSION + "findings.csv", file="text/csv")
def download_findings(request: ApiRequest, version: Version) -> HttpResponse:
    """Download all stored findings, for a spreadsheet. A row at the level NOT LISTED counts the others."""
    return downloads.findings(version, current_report(request, version))


@get(VERSION + "findings.gpkg", file=downloads.GEOPACKAGE)
def download_placed_findings(request: ApiRequest, version: Version) -> FileResponse:
    """Download the stored findings that have a place, as a GeoPackage in EPSG:3035.

    Each is a point, and also an area, a line or spots if it has them. The table `remarks` counts the others.
    """
    return downloads.placed_findings(version, current_report(request, version))
