"""Jobs as Reportnet's clients meet them: they neither wait for one another nor expect to be refused."""

from collections.abc import Callable
from math import inf
from time import monotonic, sleep
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from reporting.accounts.models import User
from reporting.context import request_id
from reporting.envelopes.models import Envelope
from reporting.jobs.models import Job
from reporting.jobs.queue import draft_lane
from reporting.reportnet.calls import Target
from reporting.workflow.checking import VALIDATION_JOB

PATIENCE = 20.0  # seconds that a call waits for a job; the EEA's client gives up after 30
DONE_AT_ONCE = "reportnet-call"  # the kind of a job that ended within its request


def unfinished(envelope: Envelope) -> QuerySet[Job]:
    return Job.objects.unfinished().filter(lane=draft_lane(envelope))


def pending_jobs(target: Target) -> QuerySet[Job]:
    """Jobs that will change or pin the dataset. One that names no dataset concerns them all."""
    concerned = Q(arguments__dataset=target.slug) | ~Q(arguments__has_key="dataset")
    return unfinished(target.envelope).filter(concerned).exclude(kind=VALIDATION_JOB.name)


def wait_until(condition: Callable[[], object], within: float = inf) -> bool:
    deadline = monotonic() + min(within, PATIENCE)
    while not condition():
        if monotonic() >= deadline:
            return False
        sleep(0.2)
    return True


def ended_job(user: User, target: Target, title: str, status: Job.Status, message: str, **result: Any) -> Job:
    """A record to poll, for work that needed no worker."""
    now = timezone.now()
    return Job.objects.create(
        kind=DONE_AT_ONCE,
        title=title,
        envelope=target.envelope,
        user=user,
        request_id=request_id.get(),
        status=status,
        message=message,
        result=result,
        started_at=now,
        ended_at=now,
    )


def started(job: Job, target: Target) -> dict[str, Any]:
    ids = f"datasetId={target.id}&dataflowId={target.envelope.obligation_id}"
    return {"jobId": job.pk, "pollingUrl": f"/orchestrator/jobs/pollForJobStatus/{job.pk}?{ids}"}
