"""The mailer that EMAIL_URL names. django-environ parses the URL, but only into Django's older settings."""

from pathlib import Path
from typing import Any

from environ import Env

FILES, SMTP = Env.EMAIL_SCHEMES["filemail"], Env.EMAIL_SCHEMES["smtp"]
TIMEOUT = 30  # seconds


def mailer(url: str | None, folder: Path) -> dict[str, Any]:
    """Return an entry of MAILERS. Without a URL, e-mails are written to the folder."""
    given = Env.email_url_config(url) if url else {"EMAIL_BACKEND": FILES, "EMAIL_FILE_PATH": folder}
    options = {}
    if given["EMAIL_BACKEND"] == FILES:
        options = {"file_path": given["EMAIL_FILE_PATH"]}
    elif given["EMAIL_BACKEND"] == SMTP:
        options = {
            "host": given["EMAIL_HOST"],
            "port": given["EMAIL_PORT"],
            "username": given["EMAIL_HOST_USER"],
            "password": given["EMAIL_HOST_PASSWORD"],
            "use_tls": given.get("EMAIL_USE_TLS"),
            "use_ssl": given.get("EMAIL_USE_SSL"),
            "timeout": TIMEOUT,
        }
    return {"BACKEND": given["EMAIL_BACKEND"], "OPTIONS": options}
