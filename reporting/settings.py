"""Django settings, taken from the environment. docs/operating.md lists the variables."""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.utils.csp import CSP

from reporting.operations.embedded.home import CHECKOUT, Home
from reporting.operations.mail import mailer

env = environ.Env()

NOISEPORT_HOME = Home.from_environment()
NOISEPORT_HOME.create()
DEMO = NOISEPORT_HOME.demo
SITE_DIR = NOISEPORT_HOME.site
external = NOISEPORT_HOME.external

PACKAGED_ASSETS = Path(__file__).parent / "_assets"
ASSETS_DIR = PACKAGED_ASSETS if PACKAGED_ASSETS.exists() else CHECKOUT

DEBUG = env.bool("NOISEPORT_DEBUG", False)
SECRET_KEY = external("SECRET_KEY") or NOISEPORT_HOME.secret_key()
ROOT_URLCONF = "reporting.urls"
WSGI_APPLICATION = "reporting.wsgi.application"
LOGIN_URL = "account_login"
LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"

# Enough for commands that only read and judge files. With these alone they start a third sooner.
CORE_APPS = [
    "vocabularies",
    "dataflows",
    "validation",
    "reporting.accounts",
    "reporting.envelopes",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.postgres",
]
INSTALLED_APPS = ALL_APPS = [
    *CORE_APPS,
    "reporting",
    "reporting.jobs",
    "reporting.workflow",
    "reporting.reviews",
    "reporting.notices",
    "reporting.maps",
    "reporting.public",
    "reporting.api",
    "reporting.reportnet",
    "reporting.pages",
    "reporting.harvest",
    "reporting.operations",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.humanize",
    "django.contrib.gis",
    "allauth",
    "allauth.account",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "django_filters",
    "django_htmx",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "reporting.operations.logs.middleware",
    "django.middleware.csp.ContentSecurityPolicyMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "reporting.pages.middleware.refuse_signed_out_htmx",
]

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

# Database and queue

DATABASES = {
    "default": env.db_url_config(external("DATABASE_URL") or NOISEPORT_HOME.database_url())
    | {"ENGINE": "reporting.operations.postgis", "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
}

REDIS_URL = external("REDIS_URL") or NOISEPORT_HOME.redis_url()
CACHES = {"default": {"BACKEND": "django.core.cache.backends.redis.RedisCache", "LOCATION": REDIS_URL}}

# Accounts and signing in

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_REDIRECT_URL = "/"

ACCOUNT_ADAPTER = "reporting.accounts.adapters.ByInvitation"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*"]
ACCOUNT_EMAIL_VERIFICATION = "none"  # an invitation's link has proved the address
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Noiseport] "
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True
ACCOUNT_RATE_LIMITS = {"login_failed": "30/m/ip,5/5m/key"}
ALLAUTH_TRUSTED_PROXY_COUNT = env.int("TRUSTED_PROXIES", 0)

SOCIALACCOUNT_ADAPTER = "reporting.accounts.adapters.ThroughProvider"
# Whom the provider vouches for signs in to the account that was invited under that address.
SOCIALACCOUNT_EMAIL_AUTHENTICATION = SOCIALACCOUNT_EMAIL_AUTHENTICATION_AUTO_CONNECT = True
SOCIALACCOUNT_PROVIDERS = {}
if issuer := env.str("OIDC_ISSUER", ""):
    provider = {
        "provider_id": "provider",
        "name": env.str("OIDC_NAME", "") or "EU Login",
        "client_id": env.str("OIDC_CLIENT_ID"),
        "secret": env.str("OIDC_CLIENT_SECRET"),
        "settings": {
            "server_url": issuer,
            "oauth_pkce_enabled": True,
            "verified_email": env.bool("OIDC_TRUST_EMAIL", False),
        },
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [provider]}}

# The REST API

# For each key, or without a key for each address. 0 sets no limit.
API_REQUESTS_PER_MINUTE = env.int("API_REQUESTS_PER_MINUTE", 1200)

REST_FRAMEWORK: dict[str, object] = {
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "NUM_PROXIES": env.int("TRUSTED_PROXIES", 0),
    "URL_FORMAT_OVERRIDE": None,
}

SPECTACULAR_SETTINGS: dict[str, object] = {
    "TITLE": "Noiseport API",
    "VERSION": "1",
    "DESCRIPTION": (
        "Make a key under [API keys](/keys/), and send it as `Authorization: ApiKey <key>`.\n\n"
        "A delivery takes five steps: find your envelope, import each file and follow its job, read the "
        "report, fill in the declaration, and release. A list is continued at its `next` address. Every "
        "error has a `code` and a `message`."
    ),
    "COMPONENT_SPLIT_REQUEST": True,
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "SORT_OPERATIONS": False,
    "SORT_OPERATION_PARAMETERS": False,
    "POSTPROCESSING_HOOKS": ["reporting.api.openapi.add_tables"],
}

# Files

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # so there is no collectstatic step
WHITENOISE_AUTOREFRESH = DEBUG

MEDIA_ROOT = SITE_DIR / "files"  # has no URL: views serve files, after a permission check
FILE_UPLOAD_HANDLERS = ["django.core.files.uploadhandler.TemporaryFileUploadHandler"]
FILE_UPLOAD_TEMP_DIR = SITE_DIR / "tmp"  # /tmp is often small, or held in memory

STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "django.core.files.storage.FileSystemStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if external("S3_BUCKET"):
    STORAGES["default"] = {
        "BACKEND": "storages.backends.s3.S3Storage",
        "OPTIONS": {
            "bucket_name": external("S3_BUCKET"),
            "endpoint_url": external("S3_ENDPOINT_URL") or None,
            "region_name": external("S3_REGION") or None,
            "file_overwrite": False,
            "max_memory_size": 8 * 2**20,  # by default a file that is read stays wholly in memory
        },
    }

# Address and safety

PUBLIC_URL = (env.str("PUBLIC_URL", "") or "http://127.0.0.1:8000").rstrip("/")
public = urlsplit(PUBLIC_URL)
ALLOWED_HOSTS = [public.hostname, "127.0.0.1", "localhost", "[::1]", *env.list("ALLOWED_HOSTS", default=[])]
CSRF_TRUSTED_ORIGINS = [f"{public.scheme}://{public.netloc}"]

if public.scheme == "https":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^readyz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# GDAL before 3.9 reads a file or URL that is given as a coordinate system. Ours only gets EPSG codes and WKT.
SILENCED_SYSTEM_CHECKS = ["gis.W001"]

# Private networks, as CIDR, that an import from a service may fetch from. Public addresses always can.
HARVEST_ALLOWED_NETWORKS = env.list("HARVEST_ALLOWED_NETWORKS", default=[])

# An optional XYZ tile address, such as https://tiles.example.org/{z}/{x}/{y}.png.
BASE_MAP_URL = env.str("BASE_MAP_URL", "")
BASE_MAP_ATTRIBUTION = env.str("BASE_MAP_ATTRIBUTION", "")
base_map_origin = ["{0.scheme}://{0.netloc}".format(urlsplit(BASE_MAP_URL))] if BASE_MAP_URL else []

SECURE_CSP = {
    "default-src": [CSP.SELF],
    "img-src": [CSP.SELF, "data:", *base_map_origin],
    "object-src": [CSP.NONE],
    "base-uri": [CSP.NONE],
    "frame-ancestors": [CSP.NONE],
}

# E-mail

DEFAULT_FROM_EMAIL = SERVER_EMAIL = env.str("EMAIL_FROM", "") or f"Noiseport <noiseport@{public.hostname}>"
MAILERS = {"default": mailer(external("EMAIL_URL"), SITE_DIR / "mail")}

# Logs

LOG_LEVEL = env.str("LOG_LEVEL", "WARNING").upper()
formatter = "JsonFormatter" if env.str("LOG_FORMAT", "text") == "json" else "TextFormatter"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"lines": {"()": f"reporting.operations.logs.{formatter}"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        **{name: {"level": LOG_LEVEL} for name in ("vocabularies", "dataflows", "validation", "reporting")},
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},  # a 4xx is already in the request's own line
    },
}
