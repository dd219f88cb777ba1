"""Who may cancel and retry a job. Each kind names one of these. Custodians always may."""

from reporting.accounts.models import User
from reporting.jobs.models import Job


def its_reporters(user: User, job: Job) -> bool:
    return job.envelope is not None and job.envelope.editable_by(user)


def its_lead_reporters(user: User, job: Job) -> bool:
    return job.envelope is not None and job.envelope.releasable_by(user)


def its_author(user: User, job: Job) -> bool:
    """Allow only the reporter who asked, for work that changes nothing and serves nobody else."""
    return job.user == user and its_reporters(user, job)


def custodians_only(user: User, job: Job) -> bool:
    return False
