"""Releasing, the receipt, the history of releases, and the reviewer's decision."""

import csv
from operator import attrgetter

from django.http import FileResponse, Http404, HttpResponse
from django.urls import reverse
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from dataflows.errors import Conflict, Refused
from reporting.accounts.models import Role
from reporting.envelopes.audit import require
from reporting.envelopes.models import Envelope, Release, Review
from reporting.envelopes.versions import Version
from reporting.notices.verbs import post_message
from reporting.reportnet.bodies import AnyTypeJsonParser, validated_body
from reporting.reportnet.conventions import DATASET_STATUSES, timestamp
from reporting.reportnet.errors import Locked, PreconditionFailed
from reporting.reportnet.views.base import ReportnetView
from reporting.reportnet.waiting import (
    draft_jobs,
    wait_until,
)
from reporting.reviews.verbs import decide
from reporting.workflow import releasing
from reporting.workflow.receipt import download_receipt
from validation.report import Columns, Report
from vocabularies.countries import COUNTRIES

# Who has Reportnet's custodian and steward routes.
STEWARDS = (Role.Kind.CUSTODIAN, Role.Kind.REVIEWER, Role.Kind.OBSERVER)
DECISIONS = {DATASET_STATUSES[Envelope.Status(decision)]: decision for decision in Review.Decision}
FINDING_COLUMNS: Columns = {
    "Table": attrgetter("group.table"),
    "Field": attrgetter("group.field"),
    "Code": attrgetter("group.code"),
    "Level error": attrgetter("group.level"),
    "Message": attrgetter("message"),
    "Number of records": attrgetter("group.count"),
    "File": attrgetter("source_identifier"),
    "Row": attrgetter("row_number"),
    "Value": attrgetter("value"),
}


class DatasetStatusSerializer(serializers.Serializer):
    datasetId = serializers.IntegerField()
    dataflowId = serializers.IntegerField(default=0)
    status = serializers.ChoiceField(list(DECISIONS))
    message = serializers.CharField(default="", allow_blank=True, allow_null=True)


class AddReleaseView(ReportnetView):
    """The start of a release. As in Reportnet, the answer has no body. Its Location is the job to poll."""

    def post(self, request: Request, dataflow_id: int, provider: int) -> HttpResponse:
        envelope = self.ids.envelope(dataflow_id, provider)
        restricted = self.query["restrictFromPublic"]
        try:
            job = releasing.release(self.user, envelope, restricted=restricted)
        except Conflict:  # just this is released already, as when the call is repeated after a time-out
            return HttpResponse()
        except Refused as refusal:
            raise PreconditionFailed(str(refusal)) from refusal
        return HttpResponse(headers={"Location": reverse("reportnet:poll", args=[job.pk])})


class ReceiptPdfView(ReportnetView):
    """The receipt of the release that was asked for last.

    If that was refused, an earlier release's receipt must not pass for it.
    """

    def get(self, request: Request, dataflow_id: int, provider: int) -> FileResponse:
        envelope = self.ids.envelope(dataflow_id, provider)
        require(envelope.releasable_by(self.user), "Only a lead reporter can fetch the receipt here.")
        kind = releasing.RELEASE_JOB.name
        if not wait_until(lambda: not draft_jobs(envelope).filter(kind=kind).exists()):
            raise Locked("The release is still being made. Try again when it has ended.")
        latest = envelope.latest_release()
        job = envelope.jobs.filter(kind=kind).first()
        if job and "release" not in job.result and not Version(envelope).is_as_released():
            raise PreconditionFailed(f"The last release was not made. {job.message}")
        if not latest:
            raise Http404("Nothing has been released yet.")
        return download_receipt(latest)


class HistoricReleasesView(ReportnetView):
    def get(self, request: Request) -> Response:
        target = self.ids.country_dataset()
        envelope = target.envelope
        allowed = self.user.holds(*STEWARDS, dataflow=envelope.dataflow, country=envelope.country)
        require(allowed, "The history is for custodians, reviewers and observers.")
        releases = list(Release.objects.visible_to(self.user).filter(envelope=envelope))
        accepted = next((each for each in releases if each.status == Envelope.Status.ACCEPTED), None)
        history = [
            {
                "id": each.pk,
                "datasetId": target.id,
                "datasetName": envelope.country_name,
                "dataProviderId": COUNTRIES[envelope.country].provider_id,
                "dataProviderCode": envelope.country,
                "dateReleased": timestamp(each.created_at),
                "dcrelease": each == releases[0],
                "eurelease": each == accepted,
                "restrictFromPublic": each.restricted,
            }
            for each in releases
        ]
        return Response(history)


class ReleasedFindingsView(ReportnetView):
    """The findings on a dataset at one of its releases, as CSV."""

    def get(self, request: Request, release_id: int) -> HttpResponse:
        target = self.ids.country_dataset()
        envelope = target.envelope
        roles = (Role.Kind.LEAD_REPORTER, *STEWARDS)
        allowed = self.user.holds(*roles, dataflow=envelope.dataflow, country=envelope.country)
        require(allowed, "These results are for lead reporters, custodians, reviewers and observers.")
        release = Release.objects.visible_to(self.user).filter(envelope=envelope, pk=release_id).first()
        if not release:
            raise Http404(f"Dataset {target.id} has no release with the id {release_id}.")
        rows = Report([release.validation]).finding_rows(
            FINDING_COLUMNS, dataset__in=("", target.schema.name)
        )
        disposition = f"attachment; filename=findings-{release.slug}-{target.slug}.csv"
        response = HttpResponse(
            content_type="text/csv; charset=utf-8", headers={"Content-Disposition": disposition}
        )
        csv.writer(response).writerows(rows)
        return response


class DatasetStatusView(ReportnetView):
    """The reviewer's decision on the latest release.

    Reportnet decides dataset by dataset. Here the first call decides the release, and others may agree.
    """

    parser_classes = [AnyTypeJsonParser]

    def put(self, request: Request) -> HttpResponse:
        body = validated_body(request, DatasetStatusSerializer)
        envelope = self.ids.country_dataset(body["datasetId"], body["dataflowId"]).envelope
        require(envelope.reviewable_by(self.user), "Only a reviewer can decide on a release.")
        latest = envelope.latest_release()
        if not latest:
            raise PreconditionFailed("Nothing has been released yet.")
        message = body["message"] or ""
        if DATASET_STATUSES[latest.status] != body["status"]:
            decide(self.user, latest, DECISIONS[body["status"]], message)
        elif message and message != latest.review.message:
            post_message(self.user, envelope, message)
        return HttpResponse()
