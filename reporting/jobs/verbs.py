"""Cancelling and retrying jobs: for custodians, and for the reporters of the job's envelope."""

from django.db import transaction

from dataflows.errors import Conflict
from reporting.accounts.models import User
from reporting.celery import HEAVY
from reporting.envelopes.audit import record, require
from reporting.jobs.managers import its_reporters
from reporting.jobs.models import Job
from reporting.jobs.queue import all_kinds, kind_of
from reporting.jobs.runner import end


def may_manage(user: User, job: Job) -> bool:
    """Tell whether the user may cancel or retry the job."""
    kind = all_kinds().get(job.kind)  # the record of work that ended within its request has none
    return user.is_custodian or (kind.managed_by if kind else its_reporters)(user, job)


@transaction.atomic
def cancel(user: User, job: Job) -> Job:
    """Cancel a job. A running one stops at its next step, and what it did is rolled back."""
    require(may_manage(user, job), "You cannot cancel this job.")
    job = Job.objects.select_for_update(no_key=True).get(pk=job.pk)
    if not end(job, Job.Status.CANCELLED, f"Cancelled by {user}. Nothing has changed."):
        raise Conflict("This job has already ended.")
    record(user, job.envelope, "cancel", f"Cancelled: {job.title}", job=job.pk)
    return job


@transaction.atomic
def retry(user: User, job: Job) -> Job:
    """Queue a failed or cancelled job again, as a new job of whoever asked for the first."""
    require(may_manage(user, job), "You cannot retry this job.")
    job = Job.objects.select_for_update(no_key=True).get(pk=job.pk)
    if job.status not in (Job.Status.FAILED, Job.Status.CANCELLED):
        raise Conflict("Only a job that failed or was cancelled can be tried again.")
    if "retried_as" in job.result:
        raise Conflict(f"This job has already been tried again, as job {job.result['retried_as']}.")
    again = kind_of(job).enqueue(
        job.user, job.envelope, job.title, lane=job.lane, heavy=job.queue == HEAVY, **job.arguments
    )
    Job.objects.filter(pk=job.pk).update(result={"retried_as": again.pk})
    record(user, job.envelope, "retry", f"Tried again: {job.title}", job=again.pk)
    return again
