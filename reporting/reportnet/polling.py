"""Giving a client a job to poll."""

from typing import Any

from django.urls import reverse
from django.utils import timezone

from reporting.accounts.models import User
from reporting.context import request_id
from reporting.jobs.models import Job
from reporting.reportnet.targets import Target

IN_REQUEST_JOB_KIND = "reportnet-call"


def record_ended_job(
    user: User, target: Target, title: str, status: Job.Status, message: str, **result: Any
) -> Job:
    """Store work that ended within its request as a job, since the client expects one to poll."""
    now = timezone.now()
    return Job.objects.create(
        kind=IN_REQUEST_JOB_KIND,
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


def polling_url(job: Job, target: Target) -> str:
    ids = {"datasetId": target.id, "dataflowId": target.envelope.obligation_id}
    return reverse("reportnet:poll", args=[job.pk], query=ids)
