"""The start page, and a reporter's dataflows with the next thing to do in each."""

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from reporting.accounts.models import User
from reporting.pages.helpers import PageRequest
from reporting.workflow.next_tasks import next_tasks


def start(request: HttpRequest) -> HttpResponse:
    """Redirect to the page at which somebody with the user's roles begins."""
    user = request.user
    if not isinstance(user, User):
        return redirect("public:map")
    if user.is_reporter or not user.spans_countries:
        return redirect("pages:dataflows")
    return redirect("reviews:queue" if user.is_reviewer else "custody:board")


@login_required
def dataflows(request: PageRequest) -> HttpResponse:
    """List the user's envelopes, each with its deadline and its next task."""
    today = timezone.localdate()
    rows = []
    for envelope, task in next_tasks(request.user).items():
        obligation = envelope.obligation
        rows.append(
            {
                "envelope": envelope,
                "cycle": obligation.cycle,
                "task": task,
                "overdue": envelope.is_overdue(today),
                "days_left": (obligation.deadline - today).days if obligation.deadline else None,
            }
        )
    return render(request, "pages/dataflows.html", {"rows": rows})
