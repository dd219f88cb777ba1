"""The status board, and the custodian's pages."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.db.models import Prefetch
from django.http import HttpResponse
from django.shortcuts import redirect, render

from reporting.accounts.models import Role, User
from reporting.envelopes.audit import require_custodian
from reporting.envelopes.models import AuditEntry, Cycle
from reporting.filters import AuditSearch, JobSearch, RoleFilterSet
from reporting.jobs.models import Job
from reporting.pages.forms import custody
from reporting.pages.helpers import PageRequest, page_of, refusals
from reporting.pages.invitations import confirm_invitation
from reporting.workflow import cycles, reference_data
from reporting.workflow.backlog import is_stalled
from reporting.workflow.board import board
from reporting.workflow.invitations import invite
from validation.findings import Level
from validation.rules import RULES
from vocabularies.models import Load

BOARD_TONES = {
    "Accepted": "accepted",
    "In review": "released",
    "Sent back": "error",
    "Overdue": "danger",
    "Draft": "draft",
}


def for_custodians(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Let only custodians reach a view."""

    @wraps(view)
    def guarded(request: PageRequest, **arguments: Any) -> HttpResponse:
        require_custodian(request.user)
        return view(request, **arguments)

    return login_required(guarded)


def _cycle_context(request: PageRequest) -> dict[str, Any]:
    """Return all cycles, and the one that the address names or else the latest."""
    known = list(Cycle.objects.all())
    return {
        "cycles": known,
        "cycle": next((c for c in known if c.name == request.GET.get("cycle")), known[0]),
    }


@login_required
def status_board(request: PageRequest) -> HttpResponse:
    context = _cycle_context(request)
    obligations, rows = board(request.user, context["cycle"])
    words = [cell.word for _, cells in rows for cell in cells]
    totals = [(word, tone, words.count(word)) for word, tone in BOARD_TONES.items()]
    context |= {"obligations": obligations, "rows": rows, "totals": totals, "empty": not any(words)}
    return render(request, "custody/board.html", context)


@for_custodians
def deadlines(request: PageRequest) -> HttpResponse:
    """Change a cycle's settings and deadlines, or with `next` start the cycle after it."""
    context = _cycle_context(request)
    data = request.POST or None
    cycle = context["cycle"]
    if "next" in request.POST:
        with refusals(request):
            cycle = cycles.start_cycle(request.user, cycle.first_year + 5)
        return redirect(f"{request.path}?cycle={cycle}")
    form = custody.CycleForm(data, instance=cycle)
    rows = [custody.DeadlineForm(data, instance=o, prefix=o.dataflow) for o in cycle.obligations.all()]
    if all([form.is_valid(), *(row.is_valid() for row in rows)]):
        with refusals(request, form), transaction.atomic():
            if form.has_changed():
                cycles.change_cycle(request.user, cycle, **form.cleaned_data)
            for row in filter(custody.DeadlineForm.has_changed, rows):
                cycles.set_deadline(request.user, row.instance, **row.cleaned_data)
            messages.success(request, "The cycle has been saved.")
            return redirect(request.get_full_path())
    return render(request, "custody/deadlines.html", context | {"form": form, "rows": rows})


@for_custodians
def rule_levels(request: PageRequest) -> HttpResponse:
    context = _cycle_context(request)
    cycle = context["cycle"]
    if request.method == "POST":
        with refusals(request), transaction.atomic():
            for code in RULES.keys() & request.POST.keys():
                if request.POST[code] != cycle.rule_levels.get(code, ""):
                    cycles.set_rule_level(request.user, cycle, code, request.POST[code] or None)
            messages.success(
                request, "The levels have been saved. They apply from each draft’s next validation."
            )
        return redirect(request.get_full_path())
    rules = [(rule, cycle.rule_levels.get(code)) for code, rule in sorted(RULES.items())]
    return render(request, "custody/rules.html", context | {"rules": rules, "levels": Level})


@for_custodians
def people(request: PageRequest) -> HttpResponse:
    """List those who hold roles, and nominate somebody."""
    form = custody.NominationForm(request.POST or None)
    if form.is_valid():
        with refusals(request, form):
            [role, *_] = invite(request.user, **form.cleaned_data)
            confirm_invitation(request, role)
            return redirect(request.get_full_path())
    roles = Role.objects.visible_to(request.user)
    filters = RoleFilterSet(request.GET, roles)
    filters.form.auto_id = "filter_%s"  # the two forms share some names
    holders = User.objects.filter(pk__in=filters.qs.values("user")).order_by("username")
    holders = holders.prefetch_related(Prefetch("roles", roles.order_by("country", "kind", "dataflow")))
    context = {"form": form, "filters": filters.form, "page": page_of(request, holders)}
    return render(request, "custody/people.html", context)


@for_custodians
def reference(request: PageRequest) -> HttpResponse:
    """List the loaded reference data, and load a file."""
    form = custody.ReferenceForm(request.POST or None, request.FILES or None)
    if form.is_valid():
        with refusals(request, form):
            reference_data.load_reference(request.user, **form.cleaned_data)
            return redirect(request.path)
    job = Job.objects.visible_to(request.user).filter(kind=reference_data.REFERENCE_JOB.name).first()
    return render(
        request, "custody/reference.html", {"form": form, "job": job, "loads": Load.objects.order_by("-pk")}
    )


@for_custodians
def jobs(request: PageRequest) -> HttpResponse:
    visible = Job.objects.visible_to(request.user).select_related("envelope__obligation__cycle", "user")
    filters = JobSearch(request.GET, visible.defer("arguments"))
    context = {"filters": filters.form, "page": page_of(request, filters.qs), "stalled": is_stalled()}
    return render(request, "custody/jobs.html", context)


@for_custodians
def audit_log(request: PageRequest) -> HttpResponse:
    entries = AuditEntry.objects.visible_to(request.user).select_related("envelope__obligation__cycle")
    filters = AuditSearch(request.GET, entries)
    return render(
        request, "custody/audit.html", {"filters": filters.form, "page": page_of(request, filters.qs)}
    )
