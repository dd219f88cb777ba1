"""An account begins with a role, and an e-mail that leads to choosing a password."""

import logging

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import send_mail
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Q
from django.template.loader import render_to_string
from django.urls import reverse

from dataflows.errors import Refused
from reporting.accounts.models import Role, User
from reporting.envelopes.audit import require
from reporting.workflow.roles import may_give, nominate

logger = logging.getLogger(__name__)


@transaction.atomic
def invite(user: User, address: str, kind: str, dataflows: list[str], country: str = "") -> list[Role]:
    """Give somebody a role in each of the dataflows, and tell them by e-mail.

    `address` is an e-mail address or a user name. A role that spans countries takes no dataflows.
    """
    dataflows = dataflows or [""]
    require(
        all(may_give(user, kind, dataflow, country) for dataflow in dataflows), "You cannot give this role."
    )
    invitee = account_for(address)
    roles = [nominate(user, invitee, kind, dataflow, country) for dataflow in dataflows]
    if invitee.email:
        # Only the invitee gets the link: whoever holds it holds the account, with all its later roles.
        link = None if invitee.last_login or invitee.has_usable_password() else password_link(invitee)
        context = {"inviter": user, "roles": roles, "link": link, "portal": settings.PUBLIC_URL}
        body = render_to_string("accounts/invitation.txt", context)
        try:
            send_mail("[Noiseport] You have a new role", body, None, [invitee.email])
        except OSError as error:
            logger.error("An invitation could not be sent: %s", error)
            raise Refused(
                "The invitation could not be sent, so no role was given. Try again later."
            ) from error
    return roles


def account_for(address: str) -> User:
    """Return the account with this user name or e-mail address, or make one for the address."""
    address = address.strip().lower()
    known = User.objects.filter(Q(username__iexact=address) | Q(email__iexact=address)).first()
    if address and known:
        return known
    try:
        validate_email(address if len(address) <= 150 else "")  # it is the user name too
    except ValidationError:
        raise Refused(f"“{address}” is neither an e-mail address nor the name of an account.") from None
    account = User.objects.create_user(address, address)
    # Verified, as it is the only way in. Else allauth would wipe the password at a provider's sign-in.
    EmailAddress.objects.create(user=account, email=address, primary=True, verified=True)
    return account


def password_link(user: User) -> str:
    """Return the address at which the user chooses a password."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return settings.PUBLIC_URL + reverse("account_reset_password_from_key", kwargs=key)
