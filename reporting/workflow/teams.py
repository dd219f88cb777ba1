"""The reporters of an envelope, as its lead reporters and the custodians manage them."""

from django.db import transaction
from django.db.models import QuerySet

from reporting.accounts.models import Role, User
from reporting.envelopes.models import Envelope
from reporting.workflow import roles
from reporting.workflow.invitations import invite


def roles_in(user: User, envelope: Envelope) -> QuerySet[Role]:
    """Return the roles of the envelope's reporters, as far as the user may see them."""
    return Role.objects.visible_to(user).filter(dataflow=envelope.dataflow, country=envelope.country)


def may_invite(user: User, envelope: Envelope) -> bool:
    return roles.may_give(user, Role.Kind.SUPPORTING_REPORTER, envelope.dataflow, envelope.country)


def may_withdraw(user: User, role: Role) -> bool:
    return roles.may_give(user, role.kind, role.dataflow, role.country)


def invite_reporter(user: User, envelope: Envelope, address: str) -> Role:
    """Make somebody a supporting reporter of the envelope, by e-mail address or user name."""
    [role] = invite(user, address, Role.Kind.SUPPORTING_REPORTER, [envelope.dataflow], envelope.country)
    return role


@transaction.atomic
def withdraw_all(user: User, holder: User) -> None:
    """Withdraw every role of a person that the user can see, or none if one of them must stay."""
    for role in Role.objects.visible_to(user).filter(user=holder):
        roles.withdraw(user, role)
