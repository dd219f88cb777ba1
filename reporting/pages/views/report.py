"""The report of a version: totals first, then the findings by rule."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import trigger_client_event

from reporting.envelopes.addresses import page_url
from reporting.envelopes.versions import Version
from reporting.pages.helpers import PageRequest, back, page_of, refusals
from reporting.pages.progress import EnvelopeProgress
from reporting.pages.repairs import RepairOffer, just_made, offers, still_news
from reporting.workflow import checking, downloads
from reporting.workflow.repairing import REPAIR_JOB, UNDO_REPAIR_JOB
from validation.findings import CAP
from validation.models import FindingGroup
from validation.report import SHOWN_EXAMPLES, Report
from validation.rules import RULES


def report(request: PageRequest, version: Version) -> HttpResponse:
    progress = EnvelopeProgress(request.user, version)
    rules: dict[tuple[str, str], list[FindingGroup]] = {}
    for group in progress.report.groups(SHOWN_EXAMPLES):
        rules.setdefault((group.level, group.code), []).append(group)
    unchecked = sorted((entry["rule"], entry["why"]) for entry in progress.report.not_checked)
    jobs = still_news(version, progress.jobs(REPAIR_JOB, UNDO_REPAIR_JOB))
    offered = [] if progress.is_released else offers(progress, version.data)
    context = {
        "version": version,
        "progress": progress,
        "jobs": jobs,
        "offers": offered,
        "repair_comes_first": any(offer.has_button for offer in offered),
        "just_repaired": just_made(request.user, version, jobs),
        "review": progress.correction,
        "cap": CAP,
        "rules": [_rule_section(groups, offered) for groups in rules.values()],
        "not_checked": [(RULES[code], why) for code, why in unchecked],
    }
    return render(request, "pages/report.html", context)


def _rule_section(groups: list[FindingGroup], offered: list[RepairOffer]) -> dict[str, Any]:
    """Return what the report shows of one rule's groups of findings at one level."""
    return {
        "groups": groups,
        "count": sum(group.count for group in groups),
        "offers": [offer for offer in offered if offer.mends_any(groups)],
    }


def group(request: PageRequest, version: Version, pk: int) -> HttpResponse:
    """List the findings of one group. A group of an earlier verdict leads to the present report."""
    found = next(iter(version.shown_report().groups(pk=pk)), None)
    if found is None:
        messages.info(
            request, "Those findings were about an earlier state of the data. This is the present one."
        )
        return redirect(page_url(version, "pages:report"))
    page = page_of(request, found.findings.defer("extent"))
    return render(request, "pages/group.html", {"version": version, "group": found, "page": page, "cap": CAP})


@require_POST
def validate(request: PageRequest, draft: Version) -> HttpResponse:
    with refusals(request):
        checking.validate(request.user, draft.envelope)
    if "HX-Request" in request.headers:
        return trigger_client_event(HttpResponse(status=204), "job-changed")
    return back(request, page_url(draft, "pages:report"))


def download(request: PageRequest, version: Version) -> HttpResponseBase:
    return _download(request, version, downloads.findings)


def download_geopackage(request: PageRequest, version: Version) -> HttpResponseBase:
    return _download(request, version, downloads.placed_findings)


def _download(
    request: PageRequest, version: Version, send: Callable[[Version, Report], HttpResponseBase]
) -> HttpResponseBase:
    report = version.shown_report()
    if not report.has_verdict:
        messages.warning(request, "The data has not been validated as it is now, so there is no report yet.")
        return redirect(page_url(version, "pages:report"))
    return send(version, version.to_mend(report))
