"""The envelope: its overview and history, saved copies, and the start from the cycle before."""

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import AuditEntry, Envelope, Release
from reporting.envelopes.versions import Version
from reporting.pages.helpers import PageRequest, page_of, refusals
from reporting.pages.progress import EnvelopeProgress
from reporting.workflow import copies
from reporting.workflow.copies import RESTORE_JOB, START_JOB
from reporting.workflow.uploads import JOIN_JOB, unfinished_uploads


@login_required
def entrance(request: PageRequest, envelope_id: int) -> HttpResponse:
    """Show the draft's overview. Those who may not see it go on to the latest release."""
    envelope = get_object_or_404(Envelope.objects.visible_to(request.user), pk=envelope_id)
    if envelope.draft_visible_to(request.user):
        return overview(request, Version(envelope))
    return redirect(envelope.latest_release() or page_url(envelope, "pages:history"))


def overview(request: PageRequest, version: Version) -> HttpResponse:
    progress = EnvelopeProgress(request.user, version)
    envelope = version.envelope
    releases = (
        Release.objects.visible_to(request.user).filter(envelope=envelope).select_related("review__user")
    )
    reviewed = version.release or next(iter(releases), None)  # a draft shows the decision on the latest
    counts = progress.counts()
    context = {
        "version": version,
        "progress": progress,
        "jobs": progress.jobs(RESTORE_JOB, START_JOB, JOIN_JOB),
        "datasets": [(revision, counts.get(name, {})) for name, revision in version.revisions.items()],
        "files": version.supporting_files().select_related("user"),
        "releases": releases,
        "review": getattr(reviewed, "review", None),
        "may_release": envelope.releasable_by(request.user),
    }
    if version.release:
        context["imports"] = version.imports()
    else:
        context["copies"] = envelope.copies.select_related("user")
        context["interrupted"] = unfinished_uploads(request.user, envelope, "")
    return render(request, "pages/envelope.html", context)


@login_required
def history(request: PageRequest, envelope_id: int) -> HttpResponse:
    envelope = get_object_or_404(Envelope.objects.visible_to(request.user), pk=envelope_id)
    entries = AuditEntry.objects.visible_to(request.user).filter(envelope=envelope)
    return render(request, "pages/history.html", {"envelope": envelope, "page": page_of(request, entries)})


@require_POST
def save_copy(request: PageRequest, draft: Version) -> HttpResponse:
    with refusals(request):
        copy = copies.save_copy(request.user, draft.envelope, request.POST.get("name", "").replace("\0", ""))
        messages.success(request, f"Saved the copy “{copy.name}”.")
    return redirect(draft)


@require_POST
def restore_copy(request: PageRequest, draft: Version, pk: int) -> HttpResponse:
    with refusals(request):
        copies.restore_copy(request.user, get_object_or_404(draft.envelope.copies, pk=pk))
    return redirect(draft)


@require_POST
def delete_copy(request: PageRequest, draft: Version, pk: int) -> HttpResponse:
    with refusals(request):
        copies.delete_copy(request.user, get_object_or_404(draft.envelope.copies, pk=pk))
        messages.success(request, "Deleted the copy.")
    return redirect(draft)


@require_POST
def start_from_previous_cycle(request: PageRequest, draft: Version) -> HttpResponse:
    with refusals(request):
        copies.start_from_previous_cycle(request.user, draft.envelope)
    return redirect(draft)
