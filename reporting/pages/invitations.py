"""What a page says once somebody has been invited."""

from django.conf import settings
from django.contrib import messages

from reporting.accounts.models import Role
from reporting.pages.helpers import PageRequest


def confirm_invitation(request: PageRequest, role: Role) -> None:
    """Leave a message that says that the role is given, and whether its holder has been told."""
    given = f"{role.user} is now {role.get_kind_display().lower()}"
    if not role.user.email:
        messages.success(request, f"{given}.")
    elif settings.MAILERS["default"]["BACKEND"] == "django.core.mail.backends.filebased.EmailBackend":
        messages.warning(
            request,
            f"{given}, but has not been told: this portal has no mail server. "
            "Its operator finds the invitation in the folder “mail”.",
        )
    else:
        messages.success(request, f"{given}, and has been told by e-mail.")
