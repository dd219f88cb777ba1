"""Repairing a dataset's geometry: the preview, the repair and its undo."""

from typing import Any

from rest_framework import serializers

from reporting.api.errors import NotValidated
from reporting.api.links import version_link
from reporting.api.operations import DATASET, DRAFT, VERSION, ApiRequest, delete, get, post
from reporting.api.serializers import JobSerializer
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.workflow import repairing, verdicts
from validation.repair.outcome import Cause


class MendingSerializer(serializers.Serializer):
    """One cause in one table, and what the repair does about it."""

    table = serializers.CharField()
    cause = serializers.ChoiceField([cause.value for cause in Cause])
    count = serializers.IntegerField()
    text = serializers.CharField()


class LevelAreaSerializer(serializers.Serializer):
    """The square metres of one category of a contour table."""

    table = serializers.CharField()
    category = serializers.CharField(allow_blank=True)
    before = serializers.FloatField(help_text="Of its rows as they are drawn, so an overlap counts twice.")
    after = serializers.FloatField()
    at_or_above_before = serializers.FloatField(help_text="From its level up, with each place counted once.")
    at_or_above_after = serializers.FloatField()


class RepairOutcomeSerializer(serializers.Serializer):
    """What a repair changes. Without `mendings` there is nothing to repair."""

    mendings = MendingSerializer(many=True)
    levels = LevelAreaSerializer(many=True)
    left = serializers.ListField(child=serializers.CharField(), help_text="What a repair cannot mend.")


class RepairPreviewSerializer(serializers.Serializer):
    revision = serializers.IntegerField(help_text="The dataset's revision that the preview is of.")
    outcome = RepairOutcomeSerializer()
    repair = serializers.URLField(
        allow_null=True,
        help_text="POST here to repair just that revision. Null if there is nothing to repair.",
    )


class PreviewedSerializer(serializers.Serializer):
    revision = serializers.IntegerField(
        min_value=0,
        required=False,
        help_text="That of the preview. If the dataset has changed, it is refused.",
    )


class MadeRepairSerializer(serializers.Serializer):
    revision = serializers.IntegerField(source="revision.number")
    summary = serializers.CharField(source="revision.summary")
    created_at = serializers.DateTimeField(source="revision.created_at")
    kept = serializers.BooleanField(source="is_kept", help_text="Whether the rows from before it are kept.")
    outcome = RepairOutcomeSerializer(
        allow_null=True, help_text="Null for a key that does not see the draft."
    )


@get(DRAFT + DATASET + "repair/", answer=RepairPreviewSerializer)
def preview_repair(request: ApiRequest, version: Version, slug: str) -> dict[str, Any]:
    """See what a repair would change, with the area at each level before and after.

    Until both stages of the checks have ended, the answer is 409 `not-validated`.
    """
    revision = version.revision(slug)
    outcome = repairing.preview_repair(revision, version.report())
    if outcome is None:
        job = verdicts.pending_checks(request.user, version)
        raise NotValidated("The preview needs the checks of the draft as it is now.", job)
    address = f"{version_link(request, version, 'repair_geometries', slug=slug)}?revision={revision.number}"
    return {"revision": revision.number, "outcome": outcome, "repair": address if outcome.mendings else None}


@post(DRAFT + DATASET + "repair/", query=PreviewedSerializer, answer=JobSerializer, status=202)
def repair_geometries(request: ApiRequest, draft: Version, slug: str, revision: int | None = None) -> Job:
    """Repair the dataset's geometry, as one revision that can be undone.

    The job's `result` has the `outcome`, as in the preview, and the `revision` that it made.
    """
    return repairing.repair(request.user, draft.envelope, slug, revision)


@get(VERSION + DATASET + "repairs/", each=MadeRepairSerializer)
def list_repairs(request: ApiRequest, version: Version, slug: str) -> list[repairing.MadeRepair]:
    """List the repairs that have not been undone or replaced."""
    return repairing.repairs_in(request.user, version.revision(slug))


@delete(DRAFT + DATASET + "repairs/<int:revision>/", answer=JobSerializer, status=202)
def undo_repair(request: ApiRequest, draft: Version, slug: str, revision: int) -> Job:
    """Undo one repair, and keep all later changes.

    If a row that it repaired has been changed since, the job ends as `refused`.
    """
    return repairing.undo_repair(request.user, draft.envelope, slug, revision)
