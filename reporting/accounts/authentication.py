"""Who calls, and how often they may."""

import logging
import time
from typing import Any

from django.conf import settings
from django.core.cache import cache
from redis import RedisError
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from reporting.accounts.models import ApiKey, User

logger = logging.getLogger(__name__)

HOW = "Send the header “Authorization: ApiKey <key>”. Keys are made at /keys/."


class ApiKeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiKey | None] | None:
        match request.headers.get("Authorization", "").split():
            case []:
                return None
            case [scheme, secret] if scheme.lower() in ("apikey", "bearer"):
                if user := ApiKey.user_for(secret):
                    return user, user.api_key
                raise AuthenticationFailed("This API key is unknown, has expired or has been revoked.")
        raise AuthenticationFailed(HOW)

    def authenticate_header(self, request: Request) -> str:
        return "ApiKey"


class RateLimit(BaseThrottle):
    """A limit on the requests of each minute of the clock, counted in Redis for all web servers."""

    def allow_request(self, request: Request, view: Any) -> bool:
        if not (limit := settings.API_REQUESTS_PER_MINUTE):
            return True
        caller = request.auth.pk if isinstance(request.auth, ApiKey) else self.get_ident(request)
        counter = f"api-requests:{caller}:{int(time.time() // 60)}"
        try:
            return cache.add(counter, 1, 120) or cache.incr(counter) <= limit
        except (RedisError, ValueError) as error:
            logger.warning("Requests cannot be counted, so none is turned away: %s", error)
            return True

    def wait(self) -> float:
        return 60 - time.time() % 60
