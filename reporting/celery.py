"""The Celery application. Its messages only wake workers: a job's state and result are in PostgreSQL."""

import os
from typing import Any

from celery import Celery
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "reporting.settings")

# Each has its own worker, so that a large delivery never keeps a small one waiting.
QUICK, HEAVY = QUEUES = ("quick", "heavy")


def broker_url(redis_url: str) -> str:
    """Return the address of Redis as Celery spells it, which differs for a Unix socket."""
    if redis_url.startswith("unix://"):
        return redis_url.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=")
    return redis_url


def configuration() -> dict[str, Any]:
    return {
        "broker_url": broker_url(settings.REDIS_URL),
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": None,
        "task_default_queue": QUICK,
        "task_ignore_result": True,
        "worker_prefetch_multiplier": 1,
        "worker_disable_prefetch": True,  # a busy worker must not hold a job that a free one could run
        "worker_max_memory_per_child": 1_000_000,  # in kB; the process is replaced after its job
        "worker_enable_remote_control": False,
    }


app = Celery("noiseport")
app.add_defaults(configuration)
app.autodiscover_tasks()
app.set_default()  # for shared tasks in every thread of the web server
