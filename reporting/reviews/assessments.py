"""Where each finding stands: confirmed, waived now or earlier, or mended since."""

from dataclasses import dataclass
from enum import StrEnum

from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.reviews.models import Assessment
from validation.findings import Level
from validation.models import FindingGroup


@dataclass
class AssessedGroup:
    """A group of findings with the assessment that holds for it, if there is one."""

    group: FindingGroup
    assessment: Assessment | None
    carried_over: bool = False  # a waiver from `assessment.release`

    @property
    def verdict(self) -> str:
        return self.assessment.verdict if self.assessment else ""

    @property
    def needs_verdict(self) -> bool:
        """Whether the reviewer is expected to assess it. Notes on what was converted need no verdict."""
        return self.group.level != Level.INFO


def assessed_groups(version: Version, examples: int | None = None) -> list[AssessedGroup]:
    """Return each group of findings with its assessment, gravest first.

    A waiver carries over to later versions while the findings are unchanged.
    """
    assessments = Assessment.objects.filter(release__envelope=version.envelope)
    if version.release:
        assessments = assessments.filter(release__number__lte=version.release.number)
    ordered = assessments.select_related("group", "release", "user").order_by("release__number")
    latest = {assessment.group.fingerprint: assessment for assessment in ordered}

    def assessed(group: FindingGroup) -> AssessedGroup:
        last = latest.get(group.fingerprint)
        if last and last.release == version.release:
            return AssessedGroup(group, last)
        if last and last.verdict == Assessment.Verdict.WAIVED:
            return AssessedGroup(group, last, carried_over=True)
        return AssessedGroup(group, None)

    return [assessed(group) for group in version.report().groups(examples)]


class Outcome(StrEnum):
    MENDED = "mended"
    FEWER = "partly mended"
    REMAINS = "not mended"
    UNKNOWN = "not checked yet"


@dataclass
class FollowUp:
    """What has become of a group of findings that a reviewer confirmed."""

    assessment: Assessment
    outcome: Outcome
    remaining: int = 0


def follow_ups(version: Version) -> list[FollowUp]:
    """Return what has become of the findings that a reviewer last confirmed before this version."""
    if version.previous is None:
        return []
    earlier = Assessment.objects.filter(
        release__envelope=version.envelope, release__number__lte=version.previous.number
    ).select_related("group__run", "release", "user")
    # While a release waits, its verdicts are the reviewer's notes and may still change.
    earlier = earlier.exclude(release__in=Release.objects.awaiting_review().values("pk"))
    last = earlier.order_by("release__number").last()
    if last is None:
        return []
    report = version.report()
    counts = {_subject(group): group.count for group in report.groups()}
    not_checked = {entry["rule"] for entry in report.not_checked}

    def follow(assessment: Assessment) -> FollowUp:
        group = assessment.group
        if remaining := counts.get(_subject(group), 0):
            return FollowUp(
                assessment, Outcome.FEWER if remaining < group.count else Outcome.REMAINS, remaining
            )
        if report.run(group.run.stage) is None or group.code in not_checked:
            return FollowUp(assessment, Outcome.UNKNOWN)
        return FollowUp(assessment, Outcome.MENDED)

    confirmed = earlier.filter(release=last.release, verdict=Assessment.Verdict.CONFIRMED)
    return [follow(assessment) for assessment in confirmed.order_by("group")]


def _subject(group: FindingGroup) -> tuple[str, ...]:
    return group.code, group.level, group.dataset, group.table, group.field
