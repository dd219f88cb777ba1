"""Validation and the acceptance checks, as jobs."""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from dataflows.plurals import counted
from dataflows.progress import Progress, portion
from reporting.accounts.models import User
from reporting.celery import HEAVY
from reporting.envelopes.audit import require
from reporting.envelopes.models import Envelope, Release
from reporting.envelopes.versions import Version
from reporting.jobs.managers import custodians_only
from reporting.jobs.models import Job
from reporting.jobs.queue import dispatch, draft_lane, job_kind, send, user_and_envelope
from validation import engine
from validation.findings import Level, Stage
from validation.measurements import measuring
from validation.report import Report

MAX_HELPERS = 8  # other workers that one job may ask to share its measurements
EDITING_PAUSE = timedelta(seconds=1.5)  # after the last edit, so that a burst of them makes one run
CHECKED_AGAIN_AFTER = timedelta(seconds=30)


def validate(user: User, envelope: Envelope) -> Job:
    """Queue the draft's validation and acceptance checks."""
    require(envelope.draft_visible_to(user), "Only this country's reporters can validate its draft.")
    return queue_validation(user, envelope)


@transaction.atomic
def queue_validation(user: User, envelope: Envelope, *, after_pause: bool = False) -> Job:
    """Queue both stages of the draft's checks, unless they are already waiting.

    A job that waits at the end of the draft's lane will see the latest changes. `after_pause` holds it back
    until no edit has come for EDITING_PAUSE. Callers authorise.
    """
    stages = list(Stage)
    not_before = timezone.now() + EDITING_PAUSE if after_pause else None
    last = Job.objects.unfinished().filter(lane=draft_lane(envelope)).order_by("pk").last()
    if last and last.kind == VALIDATION_JOB.name and last.arguments["stages"] == stages:
        # The row's lock keeps the job from starting before the caller's change is committed.
        waiting = Job.objects.filter(pk=last.pk, status=Job.Status.QUEUED)
        if waiting.update(not_before=not_before):
            was_held_back = not last.is_due
            last.not_before = not_before
            if was_held_back and last.is_due:
                dispatch(last)
            return last
    title = "Validation and acceptance checks"
    return VALIDATION_JOB.enqueue(user, envelope, title, not_before=not_before, stages=stages)


def may_check_unasked(last: Job | None) -> bool:
    """Tell whether a draft that lacks its verdict may be checked again, given the last job in its lane.

    Not after checks that were stopped, or that have only just ended and left no verdict: they would be
    asked for again for ever.
    """
    if last is None:
        return True
    if last.ended_at is None or last.kind != VALIDATION_JOB.name:
        return last.has_ended
    return last.status == Job.Status.FINISHED and last.ended_at < timezone.now() - CHECKED_AGAIN_AFTER


def recheck_other_drafts(user: User, released: Envelope) -> None:
    """Queue the checks of the country's other drafts in the cycle, which are compared with a new release."""
    others = Envelope.objects.filter(country=released.country, obligation__cycle=released.obligation.cycle)
    for other in others.exclude(pk=released.pk):
        draft = Version(other)
        is_sent_back = other.status == Envelope.Status.CORRECTION_REQUESTED
        if not draft.is_empty() and (is_sent_back or not draft.is_as_released()):
            queue_validation(user, other)


def make_measurements(job: Job, progress: Progress) -> None:
    """Measure the geometry that the job's rules will ask for, with as many other workers as are free."""
    pending = _pending(job)
    if job.queue == HEAVY:
        for _ in range(min(len({measurement.partition for measurement in pending}) - 1, MAX_HELPERS)):
            send("envelopes.help_survey", job.pk, queue=HEAVY)
    # All workers take the partitions in this order, so one's place in it counts the others' work too.
    place = {name: n for n, name in enumerate(dict.fromkeys(each.partition for each in pending))}
    done = 0
    for measurement in measuring.claim(pending):
        done = max(done, place[measurement.partition])
        progress(done / len(place), f"Measuring {measurement.table.name}")
        measurement.make()


def help_measure(job_id: int) -> None:
    """Make some of another worker's measurements, for as long as its job runs."""
    running = Job.objects.unfinished().filter(pk=job_id)
    if job := running.first():
        for measurement in measuring.claim(_pending(job)):
            if running.exists():
                measurement.make()


def _pending(job: Job) -> list[measuring.Measurement]:
    """Return the measurements that the job's stages need and that are still to be made."""
    version = _version(job)
    asked = job.arguments["stages"]
    return measuring.pending((version.delivery(stage), stage) for stage in Stage if stage in asked)


def _version(job: Job) -> Version:
    if release := job.arguments.get("release"):
        return Version.of(Release.objects.get(pk=release))
    return Version(user_and_envelope(job)[1])


def _measure_and_validate(job: Job, progress: Progress) -> None:
    """Store the validation outside the job's transaction, to keep it if the acceptance checks fail."""
    make_measurements(job, portion(progress, 0, 0.7))
    engine.validate(_version(job).delivery(Stage.VALIDATION), Stage.VALIDATION, portion(progress, 0.7, 1))


def _check_draft(job: Job, progress: Progress) -> dict[str, Any]:
    draft = _version(job)
    stages = [Stage(stage) for stage in job.arguments["stages"]]
    report = Report(engine.validate(draft.delivery(stage), stage, progress) for stage in stages)
    if not draft.declaration_is_due:
        return _result(report)
    found = _found(draft.to_mend(report))
    return _result(report) | {"message": f"{found} The declaration is still to do."}


VALIDATION_JOB = job_kind("validate", _check_draft, prepare=_measure_and_validate)


def _measure_release(job: Job, progress: Progress) -> None:
    if not _version(job).run(Stage.ACCEPTANCE):
        make_measurements(job, progress)


def _check_release(job: Job, progress: Progress) -> dict[str, Any]:
    """Give a release its acceptance checks, unless it has kept those of its draft."""
    version = _version(job)
    run = version.run(Stage.ACCEPTANCE)
    if run is None:
        run = engine.validate(version.delivery(Stage.ACCEPTANCE), Stage.ACCEPTANCE, progress)
        Release.objects.filter(pk=job.arguments["release"], acceptance=None).update(acceptance=run)
    return _result(Report([run])) | {"message": _found(Report.of_stages(version.run(Stage.VALIDATION), run))}


# The reviewer's checks are not the country's to stop.
ACCEPTANCE_JOB = job_kind("acceptance", _check_release, prepare=_measure_release, managed_by=custodians_only)


def _result(report: Report) -> dict[str, Any]:
    return {"message": _found(report), "totals": report.totals, "releasable": report.releasable}


def _found(report: Report) -> str:
    totals = report.totals
    said = [counted(count, level.lower()) for level, count in totals.items() if count and level != Level.INFO]
    return f"Found {', '.join(said)}." if said else "Found no blocker, error or warning."
