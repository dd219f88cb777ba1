"""Following, cancelling and retrying jobs."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from reporting.api.operations import ApiRequest, get, post
from reporting.api.serializers import IdFilter, JobSerializer
from reporting.filters import JobFilterSet
from reporting.jobs import verbs
from reporting.jobs.models import Job


class JobFilters(JobFilterSet):
    envelope = IdFilter()


@get("jobs/", each=JobSerializer, filters=JobFilters)
def list_jobs(request: ApiRequest) -> QuerySet[Any]:
    """List jobs, newest first."""
    return Job.objects.visible_to(request.user).select_related("user")


@get("jobs/<int:id>/", answer=JobSerializer)
def read_job(request: ApiRequest, id: int) -> Job:
    """Read a job, with its progress or its result."""
    return get_object_or_404(list_jobs(request), pk=id)


@post("jobs/<int:id>/cancel/", answer=JobSerializer, status=200)
def cancel_job(request: ApiRequest, id: int) -> Job:
    """Cancel a job, and roll back what it did."""
    return verbs.cancel(request.user, read_job(request, id))


@post("jobs/<int:id>/retry/", answer=JobSerializer, status=202)
def retry_job(request: ApiRequest, id: int) -> Job:
    """Try a failed or cancelled job again, as a new one."""
    return verbs.retry(request.user, read_job(request, id))
