"""Confirming and waiving findings, and deciding on a release."""

from django.db import transaction

from dataflows.errors import Refused
from reporting.accounts.models import User
from reporting.envelopes.audit import record
from reporting.envelopes.models import Release, Review
from reporting.reviews.models import Assessment
from reporting.workflow.releasing import accept, request_correction, require_undecided
from validation.models import FindingGroup


@transaction.atomic
def assess(user: User, release: Release, group: FindingGroup, verdict: str, comment: str = "") -> Assessment:
    """Confirm or waive a group of findings.

    The verdict can be changed until the release is decided or superseded.
    """
    require_undecided(user, release)
    if group.run_id not in (release.validation_id, release.acceptance_id):
        raise Refused("These findings are not of this release.")
    if verdict not in Assessment.Verdict.values:
        raise Refused("Findings are either confirmed or waived.")
    if verdict == Assessment.Verdict.WAIVED and not comment.strip():
        raise Refused("Say why these findings can be waived.")
    assessment, _ = Assessment.objects.update_or_create(
        release=release, group=group, defaults={"verdict": verdict, "comment": comment.strip(), "user": user}
    )
    summary = f"{assessment.get_verdict_display()} {group.code} in release {release.number}."
    record(user, release, "assess", summary, group=group.pk, comment=assessment.comment)
    return assessment


def decide(user: User, release: Release, decision: str, message: str) -> Review:
    """Accept a release or request its correction, as `decision` says."""
    if decision == Review.Decision.ACCEPTED:
        return accept(user, release, message)
    return request_correction(user, release, message)
