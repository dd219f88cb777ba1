"""The Celery workers, and the scheduler that queues periodic work for them."""

import os
import signal
import socket
import warnings
from collections.abc import Callable
from functools import partial

from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.signals import setup_logging, worker_process_init
from django.conf import settings
from django.urls import reverse

from reporting.celery import app
from reporting.operations.embedded.server import locked
from reporting.operations.startup import keep_freed_memory
from reporting.operations.supervisor import end_with_parent

# Idle processes of the heavy queue share the work of one large delivery.
HEAVY_PROCESSES = min(os.cpu_count() or 1, 4)


@setup_logging.connect
def keep_our_logging(**details: object) -> None:
    """Keep Celery from changing the logging, which it leaves alone if anyone listens to this signal."""


@worker_process_init.connect
def end_with_worker(**details: object) -> None:
    end_with_parent(signal.SIGKILL)


def run_worker(queue: str, processes: int) -> None:
    os.environ["CELERY_SKIP_CHECKS"] = "true"  # the web server runs them
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints its farewell there, past the log
    warnings.simplefilter("ignore", CPendingDeprecationWarning)
    if settings.DEMO:
        warnings.simplefilter("ignore", SecurityWarning)  # about running as root
    keep_freed_memory()
    app.Worker(
        hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
        queues=[queue],
        concurrency=processes,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


def run_scheduler() -> None:
    # A second scheduler in the same home stands by until the first has gone.
    with locked(settings.SITE_DIR / "schedule.lock"):
        app.Beat(schedule=str(settings.SITE_DIR / "schedule"), quiet=True, redirect_stdouts=False).run()


def worker_processes(processes: dict[str, int], *, scheduler: bool) -> dict[str, Callable[[], None]]:
    """Return what to run for so many processes on each queue, by name."""
    # Once, before the forks. Jobs write links, and the first would otherwise load every view.
    app.loader.import_default_modules()
    reverse("health")
    work: dict[str, Callable[[], None]] = {
        f"{queue} worker": partial(run_worker, queue, count) for queue, count in processes.items() if count
    }
    if scheduler:
        work["scheduler"] = run_scheduler
    return work
