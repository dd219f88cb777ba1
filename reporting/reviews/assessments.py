"""Where each finding stands: confirmed, waived now or earlier, or mended since."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.reviews.models import Assessment
from validation.engine import is_of_other_rules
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
    ordered = assessments.select_related("group__run", "release", "user").order_by("release__number")
    latest = {assessment.group.fingerprint: assessment for assessment in ordered}

    def assessed(group: FindingGroup) -> AssessedGroup:
        last = latest.get(group.fingerprint) or _waiver_in_other_words(group, latest.values())
        if last and last.release == version.release:
            return AssessedGroup(group, last)
        if last and last.verdict == Assessment.Verdict.WAIVED:
            return AssessedGroup(group, last, carried_over=True)
        return AssessedGroup(group, None)

    return [assessed(group) for group in version.report().groups(examples)]


def _waiver_in_other_words(group: FindingGroup, assessments: Iterable[Assessment]) -> Assessment | None:
    """Find the waiver of these same findings, as the rules before an upgrade worded them."""
    for assessment in assessments:
        earlier = assessment.group
        is_alike = _subject(earlier) == _subject(group) and earlier.count == group.count
        if is_alike and assessment.verdict == Assessment.Verdict.WAIVED and is_of_other_rules(earlier.run):
            places = _places(group)
            if all(places) and places == _places(earlier):
                return assessment
    return None


def _places(group: FindingGroup) -> Counter[tuple[object, ...] | None]:
    """Count what tells a group's findings apart besides their words. None is one that has only words."""
    places: Counter[tuple[object, ...] | None] = Counter()
    for finding in group.findings.defer("extent"):
        spot = tuple(round(x) for x in finding.location.coords) if finding.location else None
        # Without a value, only the very same row shows that the figures are the same.
        place = (finding.value, spot, finding.row_id if finding.value is None else finding.row_number)
        places[place if any(part is not None for part in place) else None] += 1
    return places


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
    now: FindingGroup | None = None  # what is left of them

    @property
    def remaining(self) -> int:
        return self.now.count if self.now else 0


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
    groups = {_subject(group): group for group in report.groups()}
    not_checked = {entry["rule"] for entry in report.not_checked}

    def follow(assessment: Assessment) -> FollowUp:
        group = assessment.group
        if now := groups.get(_subject(group)):
            return FollowUp(assessment, Outcome.FEWER if now.count < group.count else Outcome.REMAINS, now)
        if report.run(group.run.stage) is None or group.code in not_checked:
            return FollowUp(assessment, Outcome.UNKNOWN)
        return FollowUp(assessment, Outcome.MENDED)

    confirmed = earlier.filter(release=last.release, verdict=Assessment.Verdict.CONFIRMED)
    return [follow(assessment) for assessment in confirmed.order_by("group")]


def open_findings(draft: Version, followed_up: list[FollowUp]) -> list[FindingGroup]:
    """Return what a draft that was sent back has still to mend.

    That is what is left of the confirmed findings or, if the reviewer confirmed none, each error not waived.
    """
    if followed_up and followed_up[0].assessment.release == draft.previous:
        return [each.now for each in followed_up if each.now]
    return [
        each.group for each in assessed_groups(draft) if each.group.level == Level.ERROR and not each.verdict
    ]


def _subject(group: FindingGroup) -> tuple[str, ...]:
    return group.code, group.level, group.dataset, group.table, group.field
