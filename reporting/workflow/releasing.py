"""Releasing an envelope, and the reviewer's decision on a release."""

from typing import Any

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from dataflows.errors import Conflict, Refused
from dataflows.progress import Progress
from reporting.accounts.models import User
from reporting.envelopes.audit import record, require
from reporting.envelopes.models import Envelope, Release, Review
from reporting.envelopes.versions import Version
from reporting.jobs.managers import its_lead_reporters
from reporting.jobs.models import Job
from reporting.jobs.queue import draft_lane, job_kind, own_lane, user_and_envelope
from reporting.workflow.checking import (
    ACCEPTANCE_JOB,
    make_measurements,
    queue_validation,
    recheck_other_drafts,
)
from validation import engine
from validation.findings import Level, Stage
from validation.models import Run

release_accepted = Signal()  # sent with `release`
restriction_lifted = Signal()  # sent with `release`


class Blocked(Refused):
    """A release is refused, because validation has found blockers."""

    def __init__(self, run: Run) -> None:
        self.blockers = list(run.groups.filter(level=Level.BLOCKER))
        named = [f"{g.code}: {g.findings.values_list('message', flat=True)[0]}" for g in self.blockers[:5]]
        more = " The report has the rest." if run.totals[Level.BLOCKER] > len(named) else ""
        super().__init__(f"The release is blocked. {' '.join(named)}{more}")


def release(user: User, envelope: Envelope, *, restricted: bool = False) -> Job:
    """Queue a release, whose job validates and then releases or refuses.

    If the refusal is already certain, it comes at once.
    """
    require_releasable(user, envelope)
    if not Job.objects.unfinished().filter(lane=draft_lane(envelope)).exists():
        draft = Version(envelope)
        require_news(draft, restricted)
        if (run := draft.run(Stage.VALIDATION)) and not run.releasable:
            raise Blocked(run)
    return RELEASE_JOB.enqueue(user, envelope, "Release", restricted=restricted, stages=[Stage.VALIDATION])


def _draft_for(job: Job) -> Version:
    return Version(user_and_envelope(job)[1], today=timezone.localdate(job.created_at))


def _validate_first(job: Job, progress: Progress) -> None:
    """Validate outside the release's transaction, so that a blocked release's findings are kept."""
    make_measurements(job, progress)
    engine.validate(_draft_for(job).delivery(Stage.VALIDATION), Stage.VALIDATION, progress)


def _make_release(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    _lock(envelope)
    require_releasable(user, envelope)
    draft, restricted = _draft_for(job), job.arguments["restricted"]
    require_news(draft, restricted)
    run = engine.validate(draft.delivery(Stage.VALIDATION), Stage.VALIDATION, progress)
    if not run.releasable:
        raise Blocked(run)
    number = draft.previous.number + 1 if draft.previous else 1
    made = envelope.releases.create(
        number=number,
        restricted=restricted,
        user=user,
        created_at=job.created_at,
        validation=run,
        acceptance=draft.run(Stage.ACCEPTANCE),  # the very findings that the reporter has seen
    )
    made.revisions.set(draft.revisions.values())
    made.files.set([*draft.supporting_files(), *(imported.file for imported in draft.imports())])
    _set_status(envelope, Envelope.Status.RELEASED)
    summary = f"Made release {number}{', restricted from the public' if restricted else ''}."
    record(user, made, "release", summary)
    checks = ACCEPTANCE_JOB.enqueue(
        user,
        envelope,
        f"Acceptance checks of release {number}",
        lane=own_lane(),
        release=made.pk,
        stages=[Stage.ACCEPTANCE],
    )
    recheck_other_drafts(user, envelope)
    return {"message": summary, "release": number, "acceptance_job": checks.pk}


RELEASE_JOB = job_kind("release", _make_release, prepare=_validate_first, managed_by=its_lead_reporters)


def require_releasable(user: User, envelope: Envelope) -> None:
    """Refuse all but a lead reporter, and a dataflow that is closed."""
    require(envelope.releasable_by(user), "Only a lead reporter of this country and dataflow can release.")
    if not envelope.obligation.is_open:
        raise Refused(f"{envelope.obligation} is closed for reporting. A custodian can open it.")


def require_news(draft: Version, restricted: bool) -> None:
    """Refuse a release that repeats the last, as after a second click.

    After a request for correction, a country may stand by its data and release it again.
    """
    last = draft.previous
    sent_back = last and last.status == Envelope.Status.CORRECTION_REQUESTED
    if last and not sent_back and last.restricted == restricted and draft.is_as_released():
        raise Conflict(f"Nothing has changed since release {last.number}.")


@transaction.atomic
def lift_restriction(user: User, release: Release) -> None:
    """Open a restricted release to the public."""
    require(release.envelope.releasable_by(user), "Only a lead reporter can lift a restriction.")
    if not Release.objects.filter(pk=release.pk, restricted=True).update(restricted=False):
        raise Conflict(f"Release {release.number} is not restricted.")
    release.restricted = False
    record(user, release, "lift_restriction", f"Lifted the restriction on release {release.number}.")
    restriction_lifted.send(Release, release=release)


@transaction.atomic
def accept(user: User, release: Release, message: str = "") -> Review:
    """Accept a release, which makes it part of the EU noise database."""
    review = _decide(user, release, Review.Decision.ACCEPTED, message)
    release_accepted.send(Release, release=release)
    return review


@transaction.atomic
def request_correction(user: User, release: Release, message: str) -> Review:
    """Send a release back to its reporters with a message.

    The draft is checked again, so that its tables and maps show them what to mend.
    """
    review = _decide(user, release, Review.Decision.CORRECTION_REQUESTED, message)
    queue_validation(release.user, release.envelope)
    return review


def require_undecided(user: User, release: Release) -> None:
    """Refuse unless the user may still decide on the release.

    Call it inside a transaction: it holds off a new release and other reviewers until that ends.
    """
    require(release.envelope.reviewable_by(user), "Only a reviewer can decide on a release.")
    _lock(release.envelope)
    if release.is_superseded():
        raise Conflict(f"Release {release.number} has been superseded. Review the latest release instead.")
    if earlier := Review.objects.filter(release=release).first():
        decision = earlier.get_decision_display().lower()
        raise Conflict(f"{earlier.user} has already decided on release {release.number}: {decision}.")


@transaction.atomic
def _decide(user: User, release: Release, decision: Review.Decision, message: str) -> Review:
    require_undecided(user, release)
    accepted, message = decision == Review.Decision.ACCEPTED, message.strip()
    if not accepted and not message:
        raise Refused("Say what is to be corrected.")
    review = Review.objects.create(release=release, decision=decision, message=message, user=user)
    _set_status(release.envelope, Envelope.Status(decision))
    if accepted:
        record(user, release, "accept", f"Accepted release {release.number}.", message=message)
    else:
        summary = f"Requested a correction of release {release.number}."
        record(user, release, "request_correction", summary, message=message)
    return review


def _lock(envelope: Envelope) -> None:
    Envelope.objects.select_for_update(no_key=True, of=["self"]).get(pk=envelope.pk)


def _set_status(envelope: Envelope, status: Envelope.Status) -> None:
    envelope.status = status
    envelope.save(update_fields=["status"])
