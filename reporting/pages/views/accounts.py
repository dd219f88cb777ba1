"""A user's API keys, and an envelope's reporters."""

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from reporting.accounts.models import Role
from reporting.envelopes.models import Envelope
from reporting.pages.forms.accounts import InviteForm, KeyForm
from reporting.pages.helpers import PageRequest, back, refusals
from reporting.pages.invitations import confirm_invitation
from reporting.workflow import roles, teams


@login_required
@never_cache
def keys(request: PageRequest) -> HttpResponse:
    """List the user's API keys, and make a new one, whose secret is shown this once."""
    form = KeyForm(request.user, request.POST or None)
    secret = None
    if form.is_valid():
        dataflow, country = form.cleaned_data["scope"].split(" ")
        name = form.cleaned_data["name"]
        with refusals(request, form):
            _, secret = roles.issue_key(request.user, dataflow, country, name, form.expires_at())
            form = KeyForm(request.user, None)
    context = {"form": form, "secret": secret, "keys": request.user.api_keys.order_by("-pk")}
    return render(request, "accounts/keys.html", context)


@login_required
@require_POST
def revoke_key(request: PageRequest, pk: int) -> HttpResponse:
    roles.revoke_key(request.user, get_object_or_404(request.user.api_keys, pk=pk))
    return redirect("accounts:keys")


@login_required
def team(request: PageRequest, envelope_id: int) -> HttpResponse:
    """List an envelope's reporters, and invite a supporting one."""
    user = request.user
    envelope = get_object_or_404(Envelope.objects.visible_to(user), pk=envelope_id)
    form = InviteForm(request.POST or None)
    if form.is_valid():
        with refusals(request, form):
            confirm_invitation(request, teams.invite_reporter(user, envelope, form.cleaned_data["address"]))
            return redirect(request.path)
    context = {
        "envelope": envelope,
        "roles": [(role, teams.may_withdraw(user, role)) for role in teams.roles_in(user, envelope)],
        "form": form if teams.may_invite(user, envelope) else None,
    }
    return render(request, "accounts/team.html", context)


@login_required
@require_POST
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    """Withdraw a role, or with `all` every role of that person, as when they leave."""
    role = get_object_or_404(Role.objects.visible_to(request.user), pk=pk)
    with refusals(request):
        if "all" in request.POST:
            teams.withdraw_all(request.user, role.user)
            messages.success(request, f"Withdrawn from {role.user}: all roles.")
        else:
            roles.withdraw(request.user, role)
            messages.success(request, f"Withdrawn from {role.user}: {role}.")
    if role.user == request.user:  # they may no longer see the page that they came from
        return redirect("pages:start")
    return back(request, "pages:start")
