"""Custodians give every role. Lead reporters manage their own supporting reporters."""

from datetime import datetime

from django.db import transaction
from django.utils import timezone

from dataflows.catalogue import DATAFLOWS
from dataflows.errors import Conflict, Refused
from dataflows.locks import advisory_lock
from reporting.accounts.models import ApiKey, Role, User
from reporting.envelopes.audit import record, require
from reporting.envelopes.models import Envelope, Obligation
from vocabularies.countries import COUNTRIES

MAX_LEAD_REPORTERS = 2


def may_give(user: User, kind: str, dataflow: str, country: str) -> bool:
    leads = user.holds(Role.Kind.LEAD_REPORTER, dataflow=dataflow, country=country)
    return user.is_custodian or (leads and kind == Role.Kind.SUPPORTING_REPORTER)


@transaction.atomic
def nominate(user: User | None, nominee: User, kind: str, dataflow: str = "", country: str = "") -> Role:
    """Give a role, and open its envelopes. Without a user it is the operator's doing."""
    require(user is None or may_give(user, kind, dataflow, country), "You cannot give this role.")
    if kind not in Role.Kind.values:
        raise Refused(f"A role is one of {', '.join(Role.Kind.values)}.")
    if kind in Role.REPORTERS:
        _require_scope(dataflow, country)
    elif dataflow or country:
        raise Refused(f"A {kind} spans all dataflows and countries.")
    with advisory_lock("roles", wait=True):
        holders = Role.objects.filter(kind=kind, dataflow=dataflow, country=country)
        if kind == Role.Kind.LEAD_REPORTER and holders.exclude(user=nominee).count() >= MAX_LEAD_REPORTERS:
            raise Conflict(f"{country} has two lead reporters for {dataflow} already. Withdraw one first.")
        role, new = Role.objects.get_or_create(user=nominee, kind=kind, dataflow=dataflow, country=country)
    for obligation in Obligation.objects.filter(dataflow=dataflow, is_open=True):
        Envelope.open(obligation, country)
    if new:
        _record(user, role, "nominate", "is now")
    return role


@transaction.atomic
def withdraw(user: User, role: Role) -> None:
    """Take a role away, and revoke the keys that no other role stands behind.

    They stay revoked even if the role is given again.
    """
    require(may_give(user, role.kind, role.dataflow, role.country), "You cannot withdraw this role.")
    with advisory_lock("roles", wait=True):
        others = Role.objects.filter(kind=role.kind).exclude(pk=role.pk)
        if role.kind == Role.Kind.CUSTODIAN and not others.exists():
            raise Conflict("The last custodian cannot be withdrawn. Nominate another first.")
        role.delete()
    _record(user, role, "withdraw", "is no longer")
    remaining = list(Role.objects.filter(user=role.user))
    for key in role.user.api_keys.filter(revoked_at=None):
        if not any(other.covers(key.dataflow, key.country) for other in remaining):
            ApiKey.objects.filter(pk=key.pk).update(revoked_at=timezone.now())


@transaction.atomic
def issue_key(
    user: User, dataflow: str, country: str, name: str = "", expires_at: datetime | None = None
) -> tuple[ApiKey, str]:
    """Make an API key, and return its record and its secret, which cannot be shown again."""
    require(user.api_key is None, "A key cannot make another key. Sign in to make one.")
    if dataflow or country or not user.spans_countries:
        _require_scope(dataflow, country)
    require(
        user.holds(*Role.Kind, dataflow=dataflow, country=country),
        f"{user} has no role in {dataflow} for {country}.",
    )
    if expires_at and expires_at <= timezone.now():
        raise Refused("The key would have expired already. Choose a later date.")
    key, secret = ApiKey.issue(user, dataflow, country, name, expires_at)
    record(user, None, "issue_key", f"Made the API key {key.hint}…", dataflow=dataflow, country=country)
    return key, secret


@transaction.atomic
def revoke_key(user: User, key: ApiKey) -> None:
    require(key.user == user or user.is_custodian, "You cannot revoke this key.")
    if ApiKey.objects.filter(pk=key.pk, revoked_at=None).update(revoked_at=timezone.now()):
        record(user, None, "revoke_key", f"Revoked the API key {key.hint}… of {key.user}.")


def _require_scope(dataflow: str, country: str) -> None:
    if dataflow not in DATAFLOWS:
        raise Refused(f"There is no dataflow “{dataflow}”. Choose one of {', '.join(DATAFLOWS)}.")
    if country not in COUNTRIES:
        raise Refused(f"“{country}” is not the code of a reporting country.")


def _record(user: User | None, role: Role, action: str, state: str) -> None:
    """Write the audit entry, in the history of the latest envelope that the role concerns, if any."""
    envelope = Envelope.objects.filter(dataflow=role.dataflow, country=role.country).first()
    summary = f"{role.user} {state} {role.get_kind_display().lower()}."
    record(
        user, envelope, action, summary, nominee=role.user_id, dataflow=role.dataflow, country=role.country
    )
