"""Whether the workers keep up with the jobs."""

from datetime import timedelta

from django.utils import timezone

from reporting.jobs.models import Job

LONG_WAIT = timedelta(minutes=1)


def is_stalled() -> bool:
    """Tell whether a job has waited long while none runs, as when the workers are down."""
    unfinished = Job.objects.unfinished()
    waiting_long = unfinished.filter(created_at__lt=timezone.now() - LONG_WAIT)
    return waiting_long.exists() and not unfinished.filter(status=Job.Status.RUNNING).exists()
