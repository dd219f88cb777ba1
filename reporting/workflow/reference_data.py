"""Loading NUTS units, LAU units or a code list, in the worker."""

import shutil
from typing import Any
from uuid import uuid4

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction

from dataflows import reference_files
from dataflows.progress import Progress
from reporting.accounts.models import User
from reporting.envelopes.audit import record, require_custodian
from reporting.envelopes.storage import check_size, plain_name, scratch_folder, store_failures
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind


def load_reference(user: User, file: File, year: int | None = None, *, replace: bool = False) -> Job:
    """Store a file of territorial units or codes, and queue its loading."""
    require_custodian(user)
    name = plain_name(file.name or "")
    check_size(name, file.size)
    with store_failures("take", name):
        stored = default_storage.save(f"reference/{uuid4().hex}", file)
    return REFERENCE_JOB.enqueue(
        user, None, f"Loading of {name}", stored=stored, name=name, year=year, replace=replace
    )


def _load(job: Job, progress: Progress) -> dict[str, Any]:
    assert job.user
    require_custodian(job.user)
    name = job.arguments["name"]
    with scratch_folder() as folder:
        with (
            store_failures("give", name),
            default_storage.open(job.arguments["stored"]) as source,
            (folder / "file").open("wb") as copy,
        ):
            shutil.copyfileobj(source, copy)
        load = reference_files.load(
            folder / "file", name, year=job.arguments["year"], replace=job.arguments["replace"]
        )
    record(job.user, None, "load_reference", f"{name}: {load.summary}", sha256=load.sha256)
    return {"message": load.summary}


REFERENCE_JOB = job_kind("reference", _load)


def delete_loaded_file(job: Job, **kwargs: Any) -> None:
    """Delete the file of a load that has ended, unless its job may be tried again."""
    if job.kind == REFERENCE_JOB.name and job.status in (Job.Status.FINISHED, Job.Status.REFUSED):
        transaction.on_commit(lambda: default_storage.delete(job.arguments["stored"]), robust=True)
