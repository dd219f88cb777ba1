"""Following, cancelling and retrying a job."""

from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST
from django_htmx.http import trigger_client_event

from reporting.jobs import verbs
from reporting.jobs.models import Job
from reporting.notices.verbs import mark_job_seen
from reporting.pages.helpers import PageRequest, back, refusals


@login_required
def state(request: PageRequest, pk: int) -> HttpResponse:
    """Render a job's progress or outcome, for the page that polls it."""
    job = get_object_or_404(Job.objects.visible_to(request.user), pk=pk)
    mark_job_seen(request.user, job)
    response = render(request, "parts/job_state.html", {"job": job})
    return trigger_client_event(response, "job-changed") if job.has_ended else response


@login_required
@require_POST
def manage(request: PageRequest, pk: int, again: bool) -> HttpResponse:
    """Cancel a job, or with `again` retry it."""
    job = get_object_or_404(Job.objects.visible_to(request.user), pk=pk)
    with refusals(request):
        if again:
            verbs.retry(request.user, job)
        else:
            verbs.cancel(request.user, job)
    return back(request, job.envelope or "pages:start")
