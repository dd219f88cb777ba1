"""Releasing, the receipt, the history of releases, and the reviewer's decision."""

import csv
from operator import attrgetter
from typing import Any

from django.http import FileResponse, Http404, HttpResponse
from rest_framework import serializers

from dataflows.errors import Conflict, Refused
from reporting.accounts.models import Role
from reporting.envelopes.audit import require
from reporting.envelopes.models import Envelope, Release
from reporting.envelopes.versions import Version
from reporting.notices.verbs import post_message
from reporting.reportnet.calls import STEWARDS, Call, Locked, PreconditionFailed
from reporting.reportnet.views.metadata import DATASET_STATUSES, timestamp
from reporting.reportnet.waiting import unfinished, wait_until
from reporting.workflow import releasing
from reporting.workflow.receipt import download_receipt
from validation.report import Columns, Report
from vocabularies.countries import COUNTRIES

DECISIONS = {
    DATASET_STATUSES[Envelope.Status.ACCEPTED]: releasing.accept,
    DATASET_STATUSES[Envelope.Status.CORRECTION_REQUESTED]: releasing.request_correction,
}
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


class Decision(serializers.Serializer):
    datasetId = serializers.IntegerField()
    dataflowId = serializers.IntegerField(default=0)
    status = serializers.ChoiceField(list(DECISIONS))
    message = serializers.CharField(default="", allow_blank=True, allow_null=True)


def release(call: Call, dataflow_id: int, provider: int) -> HttpResponse:
    """The answer has no body, as Reportnet's has none. Its Location is the job to poll."""
    envelope, restricted = call.envelope(dataflow_id, provider), call.flag("restrictFromPublic")
    try:
        job = releasing.release(call.user, envelope, restricted=restricted)
    except Conflict:  # just this is released already, as when the call is repeated after a time-out
        return HttpResponse()
    except Refused as refusal:
        raise PreconditionFailed(str(refusal)) from refusal
    return HttpResponse(headers={"Location": f"/orchestrator/jobs/pollForJobStatus/{job.pk}"})


def receipt(call: Call, dataflow_id: int, provider: int) -> FileResponse:
    """Of the release that was asked for last. An earlier receipt must not pass for that of a refused one."""
    envelope, kind = call.envelope(dataflow_id, provider), releasing.RELEASE_JOB.name
    require(envelope.releasable_by(call.user), "Only a lead reporter can fetch the receipt here.")
    if not wait_until(lambda: not unfinished(envelope).filter(kind=kind).exists()):
        raise Locked("The release is still being made. Try again when it has ended.")
    latest, job = envelope.latest_release(), envelope.jobs.filter(kind=kind).first()
    if job and "release" not in job.result and not Version(envelope).is_as_released():
        raise PreconditionFailed(f"The last release was not made. {job.message}")
    if not latest:
        raise Http404("Nothing has been released yet.")
    return download_receipt(latest)


def history(call: Call) -> list[dict[str, Any]]:
    target = call.delivery()
    envelope = target.envelope
    require(call.holds(envelope, *STEWARDS), "The history is for custodians, reviewers and observers.")
    releases = list(Release.objects.visible_to(call.user).filter(envelope=envelope))
    accepted = next((each for each in releases if each.status == Envelope.Status.ACCEPTED), None)
    return [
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


def findings_at_release(call: Call, release_id: int) -> HttpResponse:
    target = call.delivery()
    allowed = call.holds(target.envelope, Role.Kind.LEAD_REPORTER, *STEWARDS)
    require(allowed, "These results are for lead reporters, custodians, reviewers and observers.")
    if not (
        made := Release.objects.visible_to(call.user).filter(envelope=target.envelope, pk=release_id).first()
    ):
        raise Http404(f"Dataset {target.id} has no release with the id {release_id}.")
    rows = Report([made.validation]).finding_rows(FINDING_COLUMNS, dataset__in=("", target.schema.name))
    disposition = f"attachment; filename=findings-{made.slug}-{target.slug}.csv"
    response = HttpResponse(
        content_type="text/csv; charset=utf-8", headers={"Content-Disposition": disposition}
    )
    csv.writer(response).writerows(rows)
    return response


def decide(call: Call) -> None:
    """Reportnet decides dataset by dataset. Here the first call decides the release, and others may agree."""
    body = call.body(Decision)
    envelope = call.delivery(body["datasetId"], body["dataflowId"]).envelope
    require(envelope.reviewable_by(call.user), "Only a reviewer can decide on a release.")
    if not (latest := envelope.latest_release()):
        raise PreconditionFailed("Nothing has been released yet.")
    message = body["message"] or ""
    if DATASET_STATUSES[latest.status] != body["status"]:
        DECISIONS[body["status"]](call.user, latest, message)
    elif message and message != latest.review.message:
        post_message(call.user, envelope, message)
