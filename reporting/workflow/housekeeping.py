"""Pruning what nothing needs any more. Releases and saved copies keep all that they pin."""

import shutil
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage
from django.db.models import Q
from django.utils import timezone

from dataflows import pruning
from dataflows.models import Dataset
from reporting.envelopes.models import Envelope, Release, StoredFile
from reporting.jobs.models import Job
from validation.models import MeasurementResult, Run

KEPT_FOR = timedelta(days=30)  # how long a replace can be undone, or a refused upload read again
SCRATCH_KEPT_FOR = timedelta(days=2)  # left behind by a command or a worker that was killed


def prune(now: datetime | None = None) -> dict[str, int]:
    """Delete the rows, runs and files that nothing needs any more, and return how many."""
    now = now or timezone.now()
    since = now - KEPT_FOR
    for dataset in Dataset.objects.filter(scratch=True, created_at__lt=now - SCRATCH_KEPT_FOR):
        pruning.discard(dataset)
    for leftover in Path(settings.FILE_UPLOAD_TEMP_DIR).glob("*"):
        with suppress(FileNotFoundError):  # a job has just cleared up after itself
            if leftover.stat().st_mtime < (now - SCRATCH_KEPT_FOR).timestamp():
                if leftover.is_dir():
                    shutil.rmtree(leftover)
                else:
                    leftover.unlink()
    MeasurementResult.objects.filter(created_at__lt=since).delete()
    return {"rows": _prune_rows(since), "runs": _prune_runs(since), "files": _prune_files(since)}


def _prune_rows(since: datetime) -> int:
    deleted = 0
    for dataset in Dataset.objects.filter(scratch=False):
        pinned = dataset.revisions.filter(Q(releases__isnull=False) | Q(copies__isnull=False))
        deleted += pruning.prune(dataset, pinned.values_list("number", flat=True), since)
    return deleted


def _prune_runs(since: datetime) -> int:
    released = Q(pk__in=Release.objects.values("validation"))
    released |= Q(pk__in=Release.objects.exclude(acceptance=None).values("acceptance"))
    return Run.objects.filter(~released, finished_at__lt=since).delete()[1].get(Run._meta.label, 0)


def _prune_files(since: datetime) -> int:
    """Delete exports, uploads that were never imported, and supporting files that were removed."""
    busy = Job.objects.unfinished().exclude(envelope=None).values("envelope")
    unused = StoredFile.objects.filter(
        created_at__lt=since, in_draft=False, imports=None, releases=None, copies=None
    )
    deleted = unused.exclude(kind=StoredFile.Kind.MESSAGE).exclude(envelope__in=busy).delete()[0]
    # Content goes last, and with it what an interrupted request stored and never recorded.
    for envelope in Envelope.objects.all():
        folder = f"envelopes/{envelope.pk}"
        try:
            stored = {f"{folder}/{name}" for name in default_storage.listdir(folder)[1]}
        except FileNotFoundError:
            continue
        recorded = StoredFile.objects.filter(content__in=stored).values_list("content", flat=True)
        for name in stored - set(recorded):
            if default_storage.get_modified_time(name) < since:
                default_storage.delete(name)
    return deleted
