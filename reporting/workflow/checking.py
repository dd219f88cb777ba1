"""Validation and the acceptance checks, as jobs."""

from typing import Any

from django.db import transaction

from dataflows.plurals import counted
from dataflows.progress import Progress
from reporting.accounts.models import User
from reporting.celery import HEAVY
from reporting.envelopes.audit import require
from reporting.envelopes.models import Envelope, Release
from reporting.envelopes.versions import Version
from reporting.jobs.managers import custodians_only
from reporting.jobs.models import Job
from reporting.jobs.queue import draft_lane, job_kind, send, user_and_envelope
from validation import engine
from validation.findings import Level, Stage
from validation.measurements import measuring
from validation.report import Report

MAX_HELPERS = 8  # other workers that one job may ask to share its measurements


def validate(user: User, envelope: Envelope, *, acceptance: bool = False) -> Job:
    """Queue a validation of the draft, and with `acceptance` the reviewer's checks too."""
    require(envelope.draft_visible_to(user), "Only this country's reporters can validate its draft.")
    return queue_validation(user, envelope, acceptance=acceptance)


@transaction.atomic
def queue_validation(user: User, envelope: Envelope, *, acceptance: bool = False) -> Job:
    """Queue a validation, unless one is already waiting.

    One that waits at the end of the draft's lane will see the latest changes. Callers authorise.
    """
    stages = list(Stage) if acceptance else [Stage.VALIDATION]
    last = Job.objects.unfinished().filter(lane=draft_lane(envelope)).order_by("pk").last()
    if last and last.kind == VALIDATION_JOB.name and set(stages) <= set(last.arguments["stages"]):
        # The lock keeps it from starting before the caller's change is committed.
        waiting = Job.objects.select_for_update(no_key=True).filter(pk=last.pk, status=Job.Status.QUEUED)
        if waiting.first():
            return last
    title = "Validation and acceptance checks" if acceptance else "Validation"
    return VALIDATION_JOB.enqueue(user, envelope, title, stages=stages)


def make_measurements(job: Job, progress: Progress) -> None:
    """Measure the geometry that the job's rules will ask for, with as many other workers as are free."""
    pending = _pending(job)
    if job.queue == HEAVY:
        for _ in range(min(len({measurement.partition for measurement in pending}) - 1, MAX_HELPERS)):
            send("envelopes.help_survey", job.pk, queue=HEAVY)
    for done, measurement in enumerate(measuring.claim(pending)):
        progress(done / len(pending), f"Measuring {measurement.table.name}")
        measurement.make()


def help_measure(job_id: int) -> None:
    """Make some of another worker's measurements, for as long as its job runs."""
    running = Job.objects.unfinished().filter(pk=job_id)
    if job := running.first():
        for measurement in measuring.claim(_pending(job)):
            if running.exists():
                measurement.make()


def _pending(job: Job) -> list[measuring.Measurement]:
    """Return the measurements that are still to be made.

    Those of checks that wait behind a validation are included, so that no window is read twice.
    """
    asked = set(job.arguments["stages"])
    if job.kind == VALIDATION_JOB.name:
        for behind in Job.objects.unfinished().filter(lane=job.lane, kind=job.kind, pk__gt=job.pk):
            asked.update(behind.arguments["stages"])
    version = _version(job)
    return measuring.pending((version.delivery(stage), stage) for stage in Stage if stage in asked)


def _version(job: Job) -> Version:
    if release := job.arguments.get("release"):
        return Version.of(Release.objects.get(pk=release))
    return Version(user_and_envelope(job)[1])


def _check_draft(job: Job, progress: Progress) -> dict[str, Any]:
    version = _version(job)
    stages = [Stage(stage) for stage in job.arguments["stages"]]
    return _result(Report(engine.validate(version.delivery(stage), stage, progress) for stage in stages))


VALIDATION_JOB = job_kind("validate", _check_draft, prepare=make_measurements)


def _check_release(job: Job, progress: Progress) -> dict[str, Any]:
    run = engine.validate(_version(job).delivery(Stage.ACCEPTANCE), Stage.ACCEPTANCE, progress)
    Release.objects.filter(pk=job.arguments["release"], acceptance=None).update(acceptance=run)
    return _result(Report([run]))


# The reviewer's checks are not the country's to stop.
ACCEPTANCE_JOB = job_kind("acceptance", _check_release, prepare=make_measurements, managed_by=custodians_only)


def _result(report: Report) -> dict[str, Any]:
    totals = report.totals
    said = [counted(count, level.lower()) for level, count in totals.items() if count and level != Level.INFO]
    return {
        "message": f"Found {', '.join(said)}." if said else "Found no blocker, error or warning.",
        "totals": totals,
        "releasable": report.releasable,
    }
