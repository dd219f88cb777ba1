"""Uploads that come in parts, so that an interrupted one goes on where it stopped."""

import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from dataflows.errors import Conflict, Refused
from dataflows.importing import ImportOptions
from dataflows.progress import Progress, silent
from reporting.accounts.models import User
from reporting.envelopes import storage
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import Envelope, ResumableUpload
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind
from reporting.workflow.files import add_file
from reporting.workflow.importing import import_file

FOLDER = "uploads"
PART_BYTES = 8 * 2**20
JOINED_AT_ONCE = 4  # parts. More are left to a worker, so that no request waits on gigabytes
KEPT_FOR = timedelta(days=7)


def unfinished_uploads(user: User, envelope: Envelope, slug: str) -> QuerySet[ResumableUpload]:
    return ResumableUpload.objects.filter(
        user=user, envelope=envelope, dataset=slug, finished=False
    ).order_by("pk")


def begin(user: User, envelope: Envelope, slug: str, name: str, size: int, stamp: str) -> ResumableUpload:
    """Return the unfinished upload of this very file, or else start a new one."""
    require_reporter(user, envelope)
    name = storage.plain_name(name)
    storage.check_size(name, size)
    file = {"name": name, "size": size, "stamp": stamp}
    earlier = unfinished_uploads(user, envelope, slug).filter(**file).first()
    return earlier or ResumableUpload.objects.create(user=user, envelope=envelope, dataset=slug, **file)


def receive(upload: ResumableUpload, offset: int, part: bytes) -> ResumableUpload:
    """Store the next part. The upload's `received` says where to go on.

    A part that is cut short, repeated or out of turn is dropped.
    """
    require_reporter(upload.user, upload.envelope)
    if offset != upload.received or not part or len(part) != min(PART_BYTES, upload.size - offset):
        return upload
    with storage.store_failures("take", upload.name):
        name = default_storage.save(f"{FOLDER}/{uuid.uuid4().hex}", ContentFile(part))
    still_wanted = ResumableUpload.objects.filter(pk=upload.pk, received=offset)
    parts = [*upload.parts, name]
    if not still_wanted.update(parts=parts, received=offset + len(part), touched_at=timezone.now()):
        _delete([name])
    upload.refresh_from_db()
    return upload


@transaction.atomic
def finish(upload: ResumableUpload, options: dict[str, str]) -> None:
    """Join the parts and hand the file over, at once or by a job.

    It is safe to repeat, for a browser that did not hear the answer.
    """
    require_reporter(upload.user, upload.envelope)
    if upload.received < upload.size:
        raise Conflict(
            f"Only {upload.percent}% of {upload.name} has arrived. Choose the file again to go on."
        )
    if not ResumableUpload.objects.filter(pk=upload.pk, finished=False).update(finished=True):
        return
    if len(upload.parts) <= JOINED_AT_ONCE:
        _join(upload, options)
    else:
        arguments: dict[str, Any] = {"upload": upload.pk, "dataset": upload.dataset, "options": options}
        JOIN_JOB.enqueue(upload.user, upload.envelope, f"Storing {upload.name}", heavy=True, **arguments)


def _join_later(job: Job, progress: Progress) -> dict[str, Any]:
    upload = ResumableUpload.objects.filter(pk=job.arguments["upload"]).first()
    if upload is None:
        raise Refused("This upload is no longer kept. Upload the file again.")
    _join(upload, job.arguments["options"], progress)
    return {"message": f"{upload.name} is stored."}


JOIN_JOB = job_kind("join", _join_later)


def hand_over(user: User, envelope: Envelope, slug: str, file: File, options: dict[str, str]) -> None:
    """Import a file into the dataset, or without a slug add it as a supporting file."""
    if slug:
        import_file(user, envelope, slug, file, ImportOptions(**options))
    else:
        add_file(user, envelope, file)


class JoinedFile(File):
    """A file on this machine's disk, which a store on the same disk takes by moving it."""

    def temporary_file_path(self) -> str:
        assert self.file
        return str(self.file.name)


def _join(upload: ResumableUpload, options: dict[str, str], progress: Progress = silent) -> None:
    with storage.scratch_folder() as folder, (folder / "joined").open("w+b") as joined:
        for done, name in enumerate(upload.parts):
            progress(done / len(upload.parts) / 2, "Putting the parts together")
            with storage.store_failures("give", upload.name), default_storage.open(name) as part:
                shutil.copyfileobj(part, joined)
        joined.flush()
        progress(0.5, "Taking the checksum")
        file = JoinedFile(joined, upload.name)
        file.size = joined.tell()
        hand_over(upload.user, upload.envelope, upload.dataset, file, options)
    transaction.on_commit(lambda: _delete(upload.parts), robust=True)


def discard(upload: ResumableUpload) -> None:
    upload.delete()
    _delete(upload.parts)


def prune() -> None:
    """Delete abandoned uploads, and any part that a killed server stored but never recorded."""
    since = timezone.now() - KEPT_FOR
    for upload in ResumableUpload.objects.filter(touched_at__lt=since):
        discard(upload)
    needed = {name for parts in ResumableUpload.objects.values_list("parts", flat=True) for name in parts}
    with suppress(FileNotFoundError):
        stored = {f"{FOLDER}/{name}" for name in default_storage.listdir(FOLDER)[1]}
        _delete(name for name in stored - needed if default_storage.get_modified_time(name) < since)


def _delete(parts: Iterable[str]) -> None:
    for name in parts:
        default_storage.delete(name)
