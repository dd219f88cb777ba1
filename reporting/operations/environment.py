"""Names an environment variable that is set wrongly, before a library trips over it or guesses."""

import os
import re

from reporting.operations.embedded.home import Home
from reporting.operations.embedded.server import ServiceError

SERVERS = {
    "DATABASE_URL": (r"(postgres|postgresql|postgis)://.+", "like postgres://user:password@host:5432/name"),
    "REDIS_URL": (r"(redis|rediss|unix)://.+", "like redis://host:6379/0"),
    "EMAIL_URL": (r"[a-z+]+://.*", "like smtp+tls://user:password@host:587"),
}
OTHERS = {
    "PUBLIC_URL": (r"https?://[^/?#\s]+/?", "like https://noise.example.org, without a path"),
    "TRUSTED_PROXIES": (r"[0-9]+", "a number"),
    "API_REQUESTS_PER_MINUTE": (r"[0-9]+", "a number"),
    "LOG_LEVEL": (r"(?i)debug|info|warning|error|critical", "DEBUG, INFO, WARNING or ERROR"),
    "NOISEPORT_SITE": (r"live|demo", "live or demo"),
}


def check_environment() -> None:
    """Raise ServiceError for a variable of the wrong form, and drop those that are empty."""
    for name, (pattern, form) in (OTHERS if Home.from_environment().demo else OTHERS | SERVERS).items():
        if not os.environ.get(name):
            os.environ.pop(name, None)  # as after `NAME=` in a file of variables
        elif not re.fullmatch(pattern, os.environ[name]):
            raise ServiceError(f"{name} must be {form}.")  # without the value, which may hold a password
