"""Recognising a repeated upload. The EEA's client sends one after a time-out, with no key to know it by."""

from dataclasses import asdict
from datetime import timedelta

from django.core.files import File
from django.utils import timezone

from dataflows.importing import ImportOptions
from dataflows.locks import advisory_lock
from reporting.accounts.models import User
from reporting.envelopes.models import StoredFile
from reporting.envelopes.storage import plain_name, sha256_of_upload
from reporting.jobs.models import Job
from reporting.reportnet.targets import Target
from reporting.reportnet.waiting import pending_jobs
from reporting.workflow import importing

REPEATS_WITHIN = timedelta(hours=1)  # of the end of the first import


def import_once(user: User, target: Target, file: File, options: ImportOptions) -> Job:
    """Queue the import of a file or, if this upload repeats the last one, return that one's job."""
    sha256 = sha256_of_upload(file)
    # The repeat may arrive while the first is still being stored.
    with advisory_lock(f"upload {target.id} {sha256}", wait=True):
        same = StoredFile.objects.filter(
            envelope=target.envelope, sha256=sha256, name=plain_name(file.name or "")
        )
        first = (
            Job.objects.visible_to(user)
            .filter(envelope=target.envelope, user=user, kind=importing.IMPORT_JOB.name)
            .filter(arguments__contains={"dataset": target.slug, "options": asdict(options)})
            .first()
        )
        if first and same.filter(pk=first.arguments["file"]).exists() and _is_last_change(first, target):
            return first
        return importing.import_file(user, target.envelope, target.slug, file, options)


def _is_last_change(job: Job, target: Target) -> bool:
    """Tell whether the import is under way or recent, and nothing else has changed the dataset since."""
    assert target.dataset
    if pending_jobs(target).filter(pk__gt=job.pk).exists():
        return False
    if not job.ended_at:
        return True
    recent = job.ended_at > timezone.now() - REPEATS_WITHIN
    return recent and job.result.get("revision") == target.dataset.head().number
