"""Declaring and releasing, and what a release offers afterwards."""

from django.contrib import messages
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from reporting.envelopes.addresses import page_url
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.versions import Version
from reporting.pages.forms.declaration import DeclarationForm, prefilled_texts
from reporting.pages.forms.rows import form_for_request
from reporting.pages.helpers import PageRequest, back, refusals
from reporting.pages.progress import EnvelopeProgress
from reporting.workflow import declaring, releasing, verdicts
from reporting.workflow.receipt import download_receipt
from reporting.workflow.releasing import RELEASE_JOB


def declaration(request: PageRequest, draft: Version) -> HttpResponse:
    """Show the pre-filled declaration and save it. Those who may only look go to its dataset."""
    progress = EnvelopeProgress(request.user, draft)
    envelope = draft.envelope
    if not progress.declaration:
        raise Http404("This dataflow has no declaration.")
    if not progress.editable and request.method != "POST":
        return redirect(page_url(draft, "pages:dataset", slug=declaring.SLUG))
    require_reporter(request.user, envelope)
    table = declaring.declaration_table(envelope)
    current = declaring.declaration_in(draft)
    initial = {} if request.method == "POST" else prefilled_texts(draft, current)
    form = form_for_request(DeclarationForm, request, draft, declaring.SLUG, table, initial)
    if form.is_valid():
        with refusals(request, form):
            form.require_shown(current)
            declaring.declare(request.user, envelope, form.cells())
            messages.success(request, "The declaration is saved.")
            return redirect(page_url(draft, "pages:release"))
    late = envelope.obligation.is_late(draft.today)
    context = {"version": draft, "progress": progress, "form": form, "late": late}
    return render(request, "pages/declaration.html", context)


def release(request: PageRequest, draft: Version) -> HttpResponse:
    """Show whether the draft can be released, and release it."""
    was_restricted = bool(draft.previous and draft.previous.restricted)
    if request.method == "POST":
        confirmed, restricted = request.POST.get("confirmed", ""), "restricted" in request.POST
        with refusals(request):
            verdicts.release_knowingly(request.user, draft.envelope, confirmed, restricted=restricted)
        # If the release is refused, now or by its job, the form must come back with the same choice.
        choice = "" if restricted == was_restricted else f"?restricted={int(restricted)}"
        return redirect(request.path + choice)
    progress = EnvelopeProgress(request.user, draft)
    context = {
        "version": draft,
        "progress": progress,
        "jobs": [job for job in progress.jobs(RELEASE_JOB) if job.status != job.Status.FINISHED],
        "restricted": request.GET.get("restricted", str(int(was_restricted))) == "1",
        "may_release": draft.envelope.releasable_by(request.user),
    }
    return render(request, "pages/release.html", context)


def receipt(request: PageRequest, version: Version) -> HttpResponseBase:
    assert version.release
    return download_receipt(version.release)


@require_POST
def lift_restriction(request: PageRequest, version: Version) -> HttpResponse:
    assert version.release
    with refusals(request):
        releasing.lift_restriction(request.user, version.release)
        messages.success(request, f"{version} is no longer restricted.")
    return back(request, version)
