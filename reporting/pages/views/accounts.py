"""Signing in through a provider, a user's API keys, and an envelope's reporters."""

import logging
from datetime import timedelta

import requests
from allauth.socialaccount.providers.openid_connect import views as openid_connect
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from reporting.accounts.models import Role
from reporting.envelopes.models import Envelope
from reporting.pages.forms.accounts import InviteForm, KeyForm
from reporting.pages.helpers import PageRequest, back, refusals
from reporting.pages.invitations import confirm_invitation
from reporting.workflow import roles
from reporting.workflow.invitations import invite

logger = logging.getLogger(__name__)


def go_to_provider(request: HttpRequest, provider_id: str) -> HttpResponse:
    try:
        return openid_connect.login(request, provider_id)
    except requests.RequestException as error:
        logger.error("The provider of OIDC_ISSUER cannot be used: %s", error)
        return render(request, "socialaccount/authentication_error.html", status=502)


@login_required
@never_cache
def keys(request: PageRequest) -> HttpResponse:
    form, secret = KeyForm(request.user, request.POST or None), None
    if form.is_valid():
        dataflow, country = form.cleaned_data["scope"].split(" ")
        expires = timezone.now() + timedelta(days=days) if (days := form.cleaned_data["days"]) else None
        with refusals(request, form):
            _, secret = roles.issue_key(request.user, dataflow, country, form.cleaned_data["name"], expires)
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
    envelope = get_object_or_404(Envelope.objects.visible_to(request.user), pk=envelope_id)
    scope, kind = (envelope.dataflow, envelope.country), Role.Kind.SUPPORTING_REPORTER
    form = InviteForm(request.POST or None)
    if form.is_valid():
        with refusals(request, form):
            [role] = invite(
                request.user, form.cleaned_data["address"], kind, [envelope.dataflow], envelope.country
            )
            confirm_invitation(request, role)
            return redirect(request.path)
    members = Role.objects.visible_to(request.user).filter(
        dataflow=envelope.dataflow, country=envelope.country
    )
    context = {
        "envelope": envelope,
        "members": [(role, roles.may_give(request.user, role.kind, *scope)) for role in members],
        "form": form if roles.may_give(request.user, kind, *scope) else None,
    }
    return render(request, "accounts/team.html", context)


@login_required
@require_POST
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    """With `all`, every role of that person, as when they leave."""
    visible = Role.objects.visible_to(request.user)
    role, every = get_object_or_404(visible, pk=pk), "all" in request.POST
    with refusals(request), transaction.atomic():
        for held in visible.filter(user=role.user) if every else [role]:
            roles.withdraw(request.user, held)
        messages.success(request, f"Withdrawn from {role.user}: {'all roles' if every else role}.")
    if role.user == request.user:  # they may no longer see the page that they came from
        return redirect("pages:start")
    return back(request, "pages:start")
