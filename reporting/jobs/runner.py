"""Running jobs so that a killed worker or a lost connection costs a retry, never data or a stuck lock."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import InterfaceError, OperationalError, connection, connections, transaction
from django.db.models import F
from django.utils import timezone

from dataflows.errors import Refused
from dataflows.importing import OptionNeeded
from dataflows.locks import advisory_lock
from dataflows.progress import Progress, portion
from reporting import context
from reporting.envelopes.storage import StoreFailed
from reporting.jobs.models import Job, job_ended
from reporting.jobs.queue import dispatch, kind_of

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
RESEND_AFTER = timedelta(seconds=10)
PROGRESS_SECONDS = 0.3


class Superseded(BaseException):
    """The job was cancelled, or given to another worker. Not an Exception, so that no work catches it."""


def run(job_id: int) -> None:
    """Run the job if it is due and the next in a free lane, and then wake the one that is next."""
    job = Job.objects.unfinished().filter(pk=job_id).first()
    if job is None:
        return
    waiting = Job.objects.unfinished().filter(lane=job.lane).order_by("pk")
    with advisory_lock(f"lane {job.lane}") as held:
        if not held:
            return
        if (first := waiting.first()) and first.pk == job_id and first.is_due:
            _attempt(first)
    if following := waiting.first():
        dispatch(following)


def run_all() -> None:
    """Run all unfinished jobs in this process: for the demo's first data, and for tests."""
    while job := Job.objects.unfinished().order_by("pk").first():
        Job.objects.filter(pk=job.pk).update(not_before=None)
        run(job.pk)


def sweep() -> int:
    """Wake each lane that has work and no worker: its message was lost, or its worker died."""
    idle = []
    for job in Job.objects.unfinished().order_by("lane", "pk").distinct("lane"):
        if job.status == Job.Status.RUNNING or job.dispatched_at < timezone.now() - RESEND_AFTER:
            with advisory_lock(f"lane {job.lane}") as acquired:
                if acquired:  # no worker holds this lane
                    idle.append(job)
    for job in idle:
        dispatch(job)
    return len(idle)


def end(job: Job, status: Job.Status, message: str, result: dict[str, Any] | None = None) -> bool:
    """End a job with this status. Return False if this attempt is no longer its current one."""
    with transaction.atomic():
        ended = (
            Job.objects.unfinished()
            .filter(pk=job.pk, attempts=job.attempts)
            .update(
                status=status,
                message=message,
                result=result or {},
                step="",
                progress=1 if status == Job.Status.FINISHED else F("progress"),
                ended_at=timezone.now(),
            )
        )
        if ended:
            job.refresh_from_db()
            job_ended.send(Job, job=job)
        return bool(ended)


def _attempt(job: Job) -> None:
    if job.attempts >= MAX_ATTEMPTS:
        end(job, Job.Status.FAILED, f"The work was cut short {job.attempts} times. Nothing has changed.")
        return
    job.attempts += 1
    Job.objects.unfinished().filter(pk=job.pk).update(
        status=Job.Status.RUNNING, attempts=job.attempts, started_at=timezone.now(), progress=0
    )
    job_token = context.job_id.set(job.pk)
    request_token = context.request_id.set(job.request_id)
    logger.info("Started %s, attempt %s.", job.kind, job.attempts)
    try:
        _work(job)
    except Superseded:
        logger.info("The job was cancelled or taken over.")
    except StoreFailed as failure:
        logger.exception("The file store failed.")
        end(job, Job.Status.FAILED, str(failure))
    except (Refused, PermissionDenied) as refusal:
        end(job, Job.Status.REFUSED, str(refusal), _details(refusal))
    except Exception as error:
        if isinstance(error, OperationalError | InterfaceError) and not _connected():
            raise  # the database is restarting, and a sweep will find the job again
        logger.exception("The job crashed.")
        cause = f"{error} " if getattr(error, "for_users", False) else ""
        end(
            job,
            Job.Status.FAILED,
            f"{cause}This is a fault of the portal, not of your data, and nothing has changed.",
        )
    finally:
        logger.info("Left %s as %s.", job.kind, job.status)
        context.job_id.reset(job_token)
        context.request_id.reset(request_token)


def _work(job: Job) -> None:
    kind = kind_of(job)
    with _progress_of(job) as progress:
        if kind.prepare:
            kind.prepare(job, portion(progress, 0, 0.7))
        with transaction.atomic():
            result = kind.work(job, portion(progress, 0.7 if kind.prepare else 0, 1))
            if not end(job, Job.Status.FINISHED, result.pop("message", ""), result):
                raise Superseded


def _details(refusal: Exception) -> dict[str, Any]:
    """Return the import option that would settle an ambiguous file, so that a page can offer it."""
    return {"option": refusal.option, "choices": refusal.choices} if isinstance(refusal, OptionNeeded) else {}


def _connected() -> bool:
    return connection.connection is not None and connection.is_usable()


@contextmanager
def _progress_of(job: Job) -> Iterator[Progress]:
    """Report progress through a second connection, so that it shows while the work is uncommitted."""
    side = connections.create_connection("default")
    due = time.monotonic() + PROGRESS_SECONDS

    def progress(share: float, step: str) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        due = time.monotonic() + PROGRESS_SECONDS
        with side.cursor() as cursor:
            cursor.execute(
                "UPDATE jobs_job SET progress = %s, step = %s WHERE id IN ("
                "SELECT id FROM jobs_job WHERE id = %s AND ended_at IS NULL FOR NO KEY UPDATE SKIP LOCKED)",
                [min(share, 1), step, job.pk],
            )
            cursor.execute("SELECT 1 FROM jobs_job WHERE id = %s AND ended_at IS NOT NULL", [job.pk])
            if cursor.fetchone():
                raise Superseded

    try:
        yield progress
    finally:
        side.close()
