"""Comparing releases, assessing findings, and deciding."""

from typing import Any

from django.http import FileResponse, Http404
from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers

from dataflows.schema.columns import MAX_TEXT
from reporting.api.operations import RELEASE, VERSION, ApiRequest, get, post, put
from reporting.api.serializers import StoredSerializer, name_of_user
from reporting.api.views.findings import NotCheckedSerializer
from reporting.api.views.releases import ReviewSerializer
from reporting.envelopes.models import Release, Review
from reporting.envelopes.versions import Version
from reporting.reviews import verbs
from reporting.reviews.assessments import Outcome, assessed_groups, follow_ups
from reporting.reviews.feedback import Feedback
from reporting.reviews.models import Assessment
from validation.models import FindingGroup


class GroupSerializer(StoredSerializer):
    """The findings of one rule in one table and field."""

    rule = serializers.CharField(source="code")

    class Meta:
        model = FindingGroup
        fields = ["id", "rule", "level", "dataset", "table", "field", "count"]


class AssessmentSerializer(StoredSerializer):
    user = name_of_user()
    release = serializers.IntegerField(source="release.number")

    class Meta:
        model = Assessment
        fields = ["verdict", "comment", "release", "user", "assessed_at"]


@extend_schema_serializer(component_name="Standing")  # generated clients know it by this name
class AssessedGroupSerializer(serializers.Serializer):
    group = GroupSerializer()
    assessment = AssessmentSerializer(allow_null=True)
    carried_over = serializers.BooleanField(help_text="A waiver from an earlier release.")


class FollowUpSerializer(serializers.Serializer):
    """What has become of findings that a reviewer confirmed earlier."""

    group = GroupSerializer(source="assessment.group")
    outcome = serializers.ChoiceField([outcome.value for outcome in Outcome])
    remaining = serializers.IntegerField()


class FeedbackSerializer(serializers.Serializer):
    review = ReviewSerializer(allow_null=True)
    findings = AssessedGroupSerializer(many=True)
    follow_ups = FollowUpSerializer(many=True)
    not_checked = NotCheckedSerializer(many=True)


class VerdictSerializer(serializers.Serializer):
    verdict = serializers.ChoiceField(Assessment.Verdict.values)
    comment = serializers.CharField(default="", allow_blank=True, max_length=MAX_TEXT)


class DecisionSerializer(serializers.Serializer):
    decision = serializers.ChoiceField(Review.Decision.values)
    message = serializers.CharField(default="", allow_blank=True, max_length=MAX_TEXT)


class FieldChangeSerializer(serializers.Serializer):
    name = serializers.CharField()
    before = serializers.CharField(allow_null=True)
    after = serializers.CharField(allow_null=True)


class RowChangeSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(["added", "removed", "changed"])
    key = serializers.CharField()
    before_id = serializers.IntegerField(allow_null=True)
    after_id = serializers.IntegerField(allow_null=True)
    changes = FieldChangeSerializer(source="fields", many=True)


class TableChangesSerializer(serializers.Serializer):
    table = serializers.CharField()
    before = serializers.IntegerField()
    after = serializers.IntegerField()
    added = serializers.IntegerField()
    removed = serializers.IntegerField()
    changed = serializers.IntegerField()
    examples = RowChangeSerializer(many=True)


class TotalSerializer(serializers.Serializer):
    group = serializers.CharField()
    measure = serializers.CharField()
    band = serializers.CharField()
    before = serializers.FloatField(allow_null=True)
    after = serializers.FloatField(allow_null=True)
    difference = serializers.FloatField()
    is_lower_bound = serializers.BooleanField(
        help_text="Whether airports or units that may share people were not added up."
    )


class DatasetChangesSerializer(serializers.Serializer):
    dataset = serializers.CharField(source="after.dataset.name")
    summary = serializers.CharField()
    tables = TableChangesSerializer(many=True)
    exposure = TotalSerializer(many=True, help_text="Totals, in which each person counts once.")
    plain_sums = TotalSerializer(
        many=True, help_text="Sums of all exposure rows, where they are not the totals."
    )
    contours = TotalSerializer(many=True)


class ComparisonSerializer(serializers.Serializer):
    against = serializers.IntegerField(help_text="The release whose figures are `before`.")
    datasets = DatasetChangesSerializer(many=True, help_text="Those that differ.")
    follow_ups = FollowUpSerializer(many=True)


class AgainstSerializer(serializers.Serializer):
    against = serializers.IntegerField(required=False, help_text="A release's number. By default the last.")


@get(VERSION + "comparison/", query=AgainstSerializer, answer=ComparisonSerializer)
def compare_with_release(request: ApiRequest, version: Version, against: int | None = None) -> dict[str, Any]:
    """Compare with another release."""
    if against is None:
        if version.previous is None:
            raise Http404("There is no earlier release to compare with.")
        against = version.previous.number
    other = Version.visible_to(request.user, version.envelope.pk, against)
    changed = [comparison for comparison in version.changes_since(other) if comparison.changed]
    return {"against": against, "datasets": changed, "follow_ups": follow_ups(version)}


@post(RELEASE + "review/", body=DecisionSerializer, answer=ReviewSerializer)
def review_release(request: ApiRequest, release: Release, decision: str, message: str) -> Review:
    """Accept a release, or request a correction with a message."""
    return verbs.decide(request.user, release, decision, message)


@put(RELEASE + "assessments/<int:group>/", body=VerdictSerializer, answer=AssessmentSerializer)
def assess_findings(
    request: ApiRequest, release: Release, group: int, verdict: str, comment: str
) -> Assessment:
    """Confirm a group of findings, or waive it with a comment."""
    found = Version.of(release).report().groups(pk=group)
    if not found:
        raise Http404("These findings are not of this release.")
    return verbs.assess(request.user, release, found[0], verdict, comment)


@get(RELEASE + "feedback/", answer=FeedbackSerializer)
def read_feedback(request: ApiRequest, release: Release) -> dict[str, Any]:
    """Read each group of findings with its assessment. Reporters see it once there is a decision."""
    feedback = Feedback.visible_to(request.user, release)
    return {
        "review": feedback.review,
        "follow_ups": feedback.follow_ups,
        "not_checked": feedback.not_checked,
        "findings": assessed_groups(Version.of(release)),
    }


@get(RELEASE + "feedback.pdf", file="application/pdf")
def download_feedback(request: ApiRequest, release: Release) -> FileResponse:
    """Download the feedback report, as a PDF."""
    return Feedback.visible_to(request.user, release).download()
