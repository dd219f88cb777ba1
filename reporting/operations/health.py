"""Whether this process can reach the three things that it shares with the others."""

import logging
import uuid
from collections.abc import Callable

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection

from reporting.celery import app

logger = logging.getLogger(__name__)

PROBES = "probes"  # a folder of the file store


def try_database() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT postgis_lib_version()")


def try_queue() -> None:
    with app.connection_for_write(transport_options={"socket_connect_timeout": 3}) as broker:
        broker.ensure_connection(max_retries=0)


def try_file_store() -> None:
    default_storage.delete(default_storage.save(f"{PROBES}/{uuid.uuid4().hex}", ContentFile(b"ready?")))


PARTS: dict[str, Callable[[], None]] = {"database": try_database, "queue": try_queue, "files": try_file_store}


def readiness() -> dict[str, bool]:
    """Return whether each part can be reached. Causes go to the log alone, as the result is public."""
    result = dict.fromkeys(PARTS, True)
    for part, attempt in PARTS.items():
        try:
            attempt()
        except Exception as error:
            logger.warning("Not ready: %s: %s", part, error)
            result[part] = False
    return result
