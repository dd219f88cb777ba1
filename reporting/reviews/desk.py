"""Who may work at the reviewer's desk, and where the review of a release stands."""

from django.db.models import QuerySet
from django.utils import timezone

from reporting.accounts.models import User
from reporting.envelopes.audit import require
from reporting.envelopes.models import Envelope, Release
from reporting.jobs.models import Job
from reporting.workflow.checking import ACCEPTANCE_JOB

OVERDUE_DAYS = 28  # the longest that the guidelines allow for the technical acceptance


def review_queue(user: User) -> QuerySet[Release]:
    """Return the releases that wait for a decision, the longest wait first."""
    require(user.spans_countries, "The review queue is for reviewers, custodians and observers.")
    return Release.objects.visible_to(user).awaiting_review()


def may_see_desk(user: User, envelope: Envelope) -> bool:
    """Tell whether the user may see a review before it is decided, as reviewers and custodians may."""
    return envelope.reviewable_by(user) or user.is_custodian


def require_desk(user: User, envelope: Envelope) -> None:
    require(
        may_see_desk(user, envelope),
        "The desk is for reviewers. Their feedback appears once they have decided.",
    )


def may_decide(user: User, release: Release, latest: Release | None) -> bool:
    """Tell whether the user may assess and decide on a release, given the envelope's latest one."""
    is_undecided = release == latest and not hasattr(release, "review")
    return is_undecided and release.envelope.reviewable_by(user)


def is_being_checked(release: Release) -> bool:
    """Tell whether the release's acceptance checks are still to end.

    If not, `release.acceptance` is read again, since they may have ended a moment ago.
    """
    checks = Job.objects.unfinished().filter(kind=ACCEPTANCE_JOB.name, arguments__release=release.pk)
    if release.acceptance_id is None and checks.exists():
        return True
    release.refresh_from_db(fields=["acceptance"])
    return False


def is_review_overdue(release: Release) -> bool:
    """Tell whether a release that waits for its decision has waited longer than the guidelines allow."""
    return (timezone.now() - release.created_at).days >= OVERDUE_DAYS
