"""Waiting for jobs within a request, since Reportnet's clients do not wait between their calls."""

from collections.abc import Callable
from math import inf
from time import monotonic, sleep

from django.db.models import Q, QuerySet

from reporting.accounts.models import User
from reporting.envelopes.models import Envelope
from reporting.jobs.models import Job
from reporting.jobs.queue import draft_lane
from reporting.reportnet.errors import Locked
from reporting.reportnet.targets import Target
from reporting.workflow import checking, verdicts
from validation.findings import Stage
from validation.models import Run

MAX_WAIT_SECONDS = 20.0  # the EEA's client gives up after 30
ACCEPTANCE_WAIT_SECONDS = 5.0  # on top of that for the validation


def draft_jobs(envelope: Envelope) -> QuerySet[Job]:
    """Return the unfinished jobs that take turns on the envelope's draft."""
    return Job.objects.unfinished().filter(lane=draft_lane(envelope))


def pending_jobs(target: Target) -> QuerySet[Job]:
    """Return the jobs that will change or pin the dataset. One that names no dataset concerns them all."""
    concerned = Q(arguments__dataset=target.slug) | ~Q(arguments__has_key="dataset")
    return draft_jobs(target.envelope).filter(concerned).exclude(kind=checking.VALIDATION_JOB.name)


def wait_until(condition: Callable[[], object], within: float = inf) -> bool:
    """Wait until the condition holds, at most MAX_WAIT_SECONDS, and return whether it does."""
    deadline = monotonic() + min(within, MAX_WAIT_SECONDS)
    while not condition():
        if monotonic() >= deadline:
            return False
        sleep(0.2)
    return True


def wait_for_pending_jobs(target: Target) -> bool:
    """Wait until no job is left that will change or pin the dataset, and return whether none is."""
    return wait_until(lambda: not pending_jobs(target).exists())


def wait_for_verdict(user: User, target: Target) -> Run:
    """Return the validation of the data as the calls so far leave it, starting one if there is none.

    If it does not end in time, this raises Locked. A missing verdict must never read as "no errors".
    """
    if run := _current_verdict(user, target):
        return run
    job = draft_jobs(target.envelope).filter(kind=checking.VALIDATION_JOB.name).first()
    if not job:
        job = checking.validate(user, target.envelope)
    wait_until(lambda: not draft_jobs(target.envelope).exists())
    if run := _current_verdict(user, target):
        return run
    raise Locked(f"The data has not been validated as it is now. Poll job {job.pk}, and then ask again.")


def wait_for_acceptance(user: User, target: Target) -> Run | None:
    """Return the acceptance checks of data that has been validated, or None if they do not end soon."""
    version = target.version(user)
    if verdicts.keep_checked(user, version, version.report()):
        wait_until(lambda: not draft_jobs(target.envelope).exists(), ACCEPTANCE_WAIT_SECONDS)
    return version.run(Stage.ACCEPTANCE)


def _current_verdict(user: User, target: Target) -> Run | None:
    version = target.version(user)
    if not version.release and pending_jobs(target).exists():
        return None
    return version.run(Stage.VALIDATION)
