"""The queue of releases, the reviewer's desk, and the feedback report."""

from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Count
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.maps.delivery_map import DeliveryMap
from reporting.pages.forms.declaration import labels_of
from reporting.pages.forms.reviews import AssessmentForm, DecisionForm
from reporting.pages.helpers import PageRequest, page_of, refusals
from reporting.reviews import verbs
from reporting.reviews.assessments import AssessedGroup, assessed_groups
from reporting.reviews.desk import (
    is_being_checked,
    is_review_overdue,
    may_decide,
    may_see_desk,
    require_desk,
    review_queue,
)
from reporting.reviews.feedback import Feedback
from reporting.workflow.declaring import declaration_in, declaration_table
from validation.report import SHOWN_EXAMPLES

RECENT = 10  # decisions under the queue


@login_required
def queue(request: PageRequest) -> HttpResponse:
    """List the releases that wait for a decision, and the latest decisions."""
    waiting = review_queue(request.user).select_related("validation", "acceptance")
    page = page_of(request, waiting.annotate(assessment_count=Count("assessments")))
    rows = [
        {
            "release": release,
            "totals": Version.of(release).report().totals,
            "overdue": is_review_overdue(release),
            "may_see_desk": may_see_desk(request.user, release.envelope),
        }
        for release in page
    ]
    releases = Release.objects.visible_to(request.user)
    decided = releases.exclude(review=None).select_related("review__user").order_by("-review__created_at")
    return render(request, "reviews/queue.html", {"page": page, "rows": rows, "decided": decided[:RECENT]})


@dataclass
class DeskCard:
    """A group of findings on the desk."""

    assessed: AssessedGroup
    form: AssessmentForm


def desk(request: PageRequest, version: Version) -> HttpResponse:
    """Show a release with its findings, map and declaration, and take the reviewer's decision."""
    require_desk(request.user, version.envelope)
    release = _release(version)
    form = DecisionForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(request, form):
            review = verbs.decide(request.user, release, **form.cleaned_data)
            messages.success(request, f"Release {release.number}: {review.get_decision_display().lower()}.")
            return redirect(page_url(release, "reviews:feedback"))
    checking = is_being_checked(release)  # first, so that no finding comes after it
    delivery_map = DeliveryMap(version)
    report = version.report()
    context = _findings(request, version) | {
        "form": form,
        "totals": report.totals,
        "settled": report.is_whole,
        "not_checked": report.not_checked,
        "checking": checking,
        "delivery_map": delivery_map if delivery_map.themes else None,
        "declaration": _declaration(version),
        "files": version.supporting_files(),
    }
    if checking:
        context["may_decide"] = False
    return render(request, "reviews/desk.html", context)


def checks(request: PageRequest, version: Version) -> HttpResponse:
    """Answer the desk's polling, and have it reload once the acceptance checks have ended.

    The desk has no form until then, so no typing is lost.
    """
    require_desk(request.user, version.envelope)
    if is_being_checked(_release(version)):
        return HttpResponse(status=204)
    return HttpResponseClientRefresh()


@require_POST
def assess(request: PageRequest, version: Version, group: int) -> HttpResponse:
    """Confirm or waive a group of findings, and answer htmx with that group's card."""
    require_desk(request.user, version.envelope)
    release = _release(version)
    assessed = next((each for each in assessed_groups(version) if each.group.pk == group), None)
    if assessed is None:
        raise Http404("These findings are not of this release.")
    form = AssessmentForm(request.POST, auto_id=f"%s-{group}")
    if form.is_valid():
        with refusals(request, form):
            verbs.assess(request.user, release, assessed.group, **form.cleaned_data)
    if "HX-Request" not in request.headers:
        for errors in form.errors.values():
            messages.error(request, " ".join(map(str, errors)))
        anchor = "" if form.errors else f"#group-{group}"
        return redirect(page_url(release, "reviews:desk") + anchor)
    context = _findings(request, version)
    card = next(card for card in context["cards"] if card.assessed.group.pk == group)
    if form.errors:
        card.form = form
    return render(request, "reviews/assessed.html", context | {"card": card})


def feedback(request: PageRequest, version: Version) -> HttpResponse:
    report = Feedback.visible_to(request.user, _release(version), SHOWN_EXAMPLES)
    return render(request, "reviews/feedback.html", {"version": version, "feedback": report})


def feedback_pdf(request: PageRequest, version: Version) -> HttpResponseBase:
    return Feedback.visible_to(request.user, _release(version)).download()


def _release(version: Version) -> Release:
    assert version.release  # these pages have no address in a draft
    return version.release


def _findings(request: PageRequest, version: Version) -> dict[str, Any]:
    """Return the context of the desk's cards, and of its count of those that have been assessed."""
    release = _release(version)
    groups = assessed_groups(version, SHOWN_EXAMPLES)
    latest = version.envelope.latest_release()
    due = [assessed for assessed in groups if assessed.needs_verdict]
    return {
        "version": version,
        "release": release,
        "superseded_by": None if latest == release else latest,
        "may_decide": may_decide(request.user, release, latest),
        "cards": [DeskCard(assessed, _form_for(assessed)) for assessed in groups],
        "due": len(due),
        "assessed_count": sum(1 for assessed in due if assessed.verdict),
    }


def _form_for(assessed: AssessedGroup) -> AssessmentForm:
    comment = assessed.assessment.comment if assessed.assessment else ""
    return AssessmentForm(initial={"comment": comment}, auto_id=f"%s-{assessed.group.pk}")


def _declaration(version: Version) -> list[tuple[str, Any]]:
    """Return each question as the reporter saw it, with the answer in words."""
    if not (row := declaration_in(version)):
        return []
    labels = labels_of(version, declaration_table(version.envelope))
    cells = [(column, getattr(row, column.attname)) for column in row.columns()]
    return [
        (labels[column.attname], column.codelist.labels.get(value, value) if column.codelist else value)
        for column, value in cells
        if value is not None
    ]
