import logging
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import redirect, render
from requests import RequestException

logger = logging.getLogger(__name__)


class ByInvitation(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        try:
            super().send_mail(template_prefix, email, context)
        except OSError as error:
            logger.error("An e-mail could not be sent: %s", error)
            messages.error(self.request, "The portal cannot send e-mail just now. Try again later.")
            raise ImmediateHttpResponse(redirect(self.request.path)) from error


class ThroughProvider(DefaultSocialAccountAdapter):
    def on_authentication_error(
        self, request: HttpRequest, provider: Any, exception: Exception | None = None, **details: Any
    ) -> None:
        """Tell the operator of a provider that does not answer. That is not the user's fault."""
        if isinstance(exception, RequestException):
            logger.error("The provider of OIDC_ISSUER cannot be used: %s", exception)
            page = render(request, "socialaccount/authentication_error.html", status=502)
            raise ImmediateHttpResponse(page)
