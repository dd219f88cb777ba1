"""The real settings, cut off from whatever servers and data the developer's environment names."""

import os

from django.contrib.auth.hashers import PBKDF2PasswordHasher

from reporting.operations.embedded.home import Home

for name in list(os.environ):
    if name in {
        "DATABASE_URL",
        "REDIS_URL",
        "PUBLIC_URL",
        "SECRET_KEY",
        "TRUSTED_PROXIES",
    } or name.startswith(("S3_", "AWS_", "EMAIL_", "OIDC_", "BASE_MAP_", "HARVEST_", "CELERY_")):
        del os.environ[name]
os.environ["NOISEPORT_HOME"] = os.environ.setdefault(
    "NOISEPORT_TEST_HOME", str(Home.from_environment().path / "tests")
)
os.environ |= {
    "NOISEPORT_SITE": "live",
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_EC2_METADATA_DISABLED": "true",
}

from reporting.settings import *  # noqa: E402, F403


class QuickHasher(PBKDF2PasswordHasher):
    """Fast, and still understood by a real server that a test starts."""

    iterations = 1


WHITENOISE_AUTOREFRESH = True  # or each test client would list all static files first
PASSWORD_HASHERS = ["tests.settings.QuickHasher"]
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
REDIS_URL = "memory://"  # no worker hears a test, unless it uses the `portal` fixture
