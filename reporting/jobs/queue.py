"""Declaring and queueing jobs. A message only wakes a worker, so it may be lost or come twice."""

import logging
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules

from dataflows.progress import Progress
from reporting.accounts.models import User
from reporting.celery import HEAVY, QUICK, app
from reporting.context import request_id
from reporting.envelopes.models import Envelope
from reporting.jobs.managers import its_reporters
from reporting.jobs.models import Job

logger = logging.getLogger(__name__)

Work = Callable[[Job, Progress], dict[str, Any]]
Preparation = Callable[[Job, Progress], None]
Managers = Callable[[User, Job], bool]


@dataclass(frozen=True)
class JobKind:
    """One kind of long work, with the code that does it."""

    name: str
    work: Work  # runs in the transaction that ends the job, so it takes effect exactly once
    prepare: Preparation | None  # runs before that transaction, and must be safe to repeat
    managed_by: Managers  # who may cancel and retry it, besides the custodians

    def enqueue(
        self,
        user: User | None,
        envelope: Envelope | None,
        title: str,
        /,
        *,
        lane: str = "",
        heavy: bool | None = None,
        not_before: datetime | None = None,
        **arguments: Any,
    ) -> Job:
        """Record a job with these arguments, and wake a worker once the transaction commits.

        Without a lane, the job takes its turn among those that work on the envelope's draft.
        """
        if heavy is None:
            heavy = envelope is None or envelope.is_heavy()
        job = Job.objects.create(
            kind=self.name,
            title=title,
            arguments=arguments,
            envelope=envelope,
            user=user,
            lane=lane or (draft_lane(envelope) if envelope else self.name),
            queue=HEAVY if heavy else QUICK,
            request_id=request_id.get(),
            not_before=not_before,
        )
        dispatch(job)
        return job


KINDS: dict[str, JobKind] = {}


def job_kind(
    name: str, work: Work, *, prepare: Preparation | None = None, managed_by: Managers = its_reporters
) -> JobKind:
    """Register a kind of job under a name, which is stored with each job and so never changes.

    `work` returns the job's result, with a `message` for people. The app's tasks.py must import the module.
    """
    KINDS[name] = JobKind(name, work, prepare, managed_by)
    return KINDS[name]


def kind_of(job: Job) -> JobKind:
    return all_kinds()[job.kind]


@cache
def all_kinds() -> dict[str, JobKind]:
    """Return every kind of job by name, also those whose modules this process has not imported yet."""
    autodiscover_modules("tasks")
    return KINDS


def draft_lane(envelope: Envelope) -> str:
    """Return the lane of the jobs that work on an envelope's draft."""
    return f"draft {envelope.pk}"


def own_lane() -> str:
    """Return a new lane, for a job that only reads pinned revisions and so waits for no other."""
    return uuid.uuid4().hex


def dispatch(job: Job) -> None:
    """Send a job's message once the transaction commits."""
    Job.objects.filter(pk=job.pk, status=Job.Status.QUEUED).update(dispatched_at=timezone.now())
    transaction.on_commit(
        lambda: send("jobs.run", job.pk, queue=job.queue, eta=None if job.is_due else job.not_before)
    )


def send(task: str, *arguments: Any, queue: str, eta: datetime | None = None) -> None:
    """Send the workers a message, for now or for `eta`. If Redis is down, that is only logged."""
    try:
        app.send_task(task, arguments, queue=queue, eta=eta, retry=False)
    except Exception:
        logger.warning("The queue did not take a message. The next sweep sends it again.", exc_info=True)


def user_and_envelope(job: Job) -> tuple[User, Envelope]:
    """Return who asked and about which envelope, for the kinds of job that always have both."""
    assert job.user and job.envelope
    return job.user, job.envelope
