"""The start page, and a reporter's dataflows with the next thing to do in each."""

from dataclasses import dataclass

from django.contrib.auth.decorators import login_required
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from dataflows.catalogue import DATAFLOWS
from dataflows.models import Revision
from reporting.accounts.models import Role, User
from reporting.envelopes.models import Envelope, Release
from reporting.pages.helpers import PageRequest


@dataclass
class Task:
    text: str
    url: str = ""  # none if it is not the reporter's move


def start(request: HttpRequest) -> HttpResponse:
    user = request.user
    if not isinstance(user, User):
        return redirect("public:map")
    if user.is_reporter or not user.spans_countries:
        return redirect("pages:dataflows")
    return redirect("reviews:queue" if user.is_reviewer else "custody:board")


@login_required
def dataflows(request: PageRequest) -> HttpResponse:
    """In a fixed number of queries, so it tells the next step without a verdict. The envelope has that."""
    user, today = request.user, timezone.localdate()
    envelopes = list(Envelope.objects.visible_to(user).filter(user.scope(*Role.REPORTERS)))
    heads: dict[int, list[Revision]] = {envelope.pk: [] for envelope in envelopes}
    revisions = Revision.objects.filter(dataset__envelopes__in=envelopes).select_related("dataset")
    revisions = revisions.annotate(envelope=F("dataset__envelopes"))
    for head in revisions.order_by("dataset_id", "-number").distinct("dataset_id"):
        heads[head.envelope].append(head)  # type: ignore[attr-defined]
    releases = Release.objects.latest_only().filter(envelope__country__in={e.country for e in envelopes})
    releases = releases.select_related("envelope").prefetch_related("revisions")
    latest = {release.envelope_id: release for release in releases}
    released = {(release.envelope.country, release.envelope.dataflow) for release in releases}
    rows = [
        {
            "envelope": envelope,
            "cycle": envelope.obligation.cycle,
            "task": _next_task(user, envelope, heads[envelope.pk], latest.get(envelope.pk), released),
            "overdue": envelope.status == Envelope.Status.DRAFT and envelope.obligation.is_late(today),
            "days_left": envelope.obligation.deadline and (envelope.obligation.deadline - today).days,
        }
        for envelope in envelopes
    ]
    return render(request, "pages/dataflows.html", {"rows": rows})


def _next_task(
    user: User,
    envelope: Envelope,
    heads: list[Revision],
    last: Release | None,
    released: set[tuple[str, str]],
) -> Task:
    url = envelope.get_absolute_url()
    if not envelope.obligation.is_open:
        return Task("Closed for reporting")
    if envelope.status == Envelope.Status.CORRECTION_REQUESTED:
        return Task("Correct and release again", url)
    if last and set(last.revisions.all()) == set(heads):
        return Task(
            "Nothing to do" if envelope.status == Envelope.Status.ACCEPTED else "Wait for the reviewer"
        )
    if not any(head.total for head in heads):
        needed = sorted(
            code for code in envelope.schema.refers_to if (envelope.country, code) not in released
        )
        if needed:
            return Task(f"Release {' and '.join(DATAFLOWS[code].label for code in needed)} first")
        return Task("Upload your data", url)
    if any(head.dataset.schema.is_declaration and not head.total for head in heads):
        return Task("Check and declare", url)
    return Task(
        "Check and release" if envelope.releasable_by(user) else "Check, for the lead to release", url
    )
