"""When tiles are drawn, and when they are deleted."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone

from dataflows.models import Revision
from dataflows.progress import Progress
from dataflows.schema.tables import Row
from reporting.celery import HEAVY
from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import draft_lane, job_kind
from reporting.maps import drawing
from reporting.maps.models import Tileset
from reporting.workflow.checking import ACCEPTANCE_JOB, VALIDATION_JOB

RETRY_AFTER = timedelta(minutes=10)  # a page that polls must not repeat a failure without end
TITLE = "Drawing a map"


def spatial_tables(revision: Revision) -> list[type[Row]]:
    """Return the revision's tables that have geometry and rows."""
    return [t for t in revision.dataset.schema.tables if t.geometry_columns() and revision.count(t)]


def undrawn(revision: Revision) -> list[type[Row]]:
    """Return the revision's spatial tables whose tiles are not ready."""
    tables = {revision.state(table): table for table in spatial_tables(revision)}
    ready = set(Tileset.objects.filter(state__in=tables, ready=True).values_list("state", flat=True))
    return [table for state, table in tables.items() if state not in ready]


def prepare(revision: Revision) -> Job | None:
    """Have a revision's missing tiles drawn.

    Return the job that draws them or has just failed to, or None if they are all ready.
    """
    if not undrawn(revision):
        return None
    recent = Q(ended_at=None) | Q(status=Job.Status.FAILED, ended_at__gt=timezone.now() - RETRY_AFTER)
    if job := Job.objects.filter(recent, lane=_lane(revision), arguments__revision=revision.pk).first():
        return job
    envelope = revision.dataset.envelopes.first()
    return _enqueue(revision, heavy=envelope is None or envelope.is_heavy())


def _lane(revision: Revision) -> str:
    return f"map {revision.dataset_id}"


def _enqueue(revision: Revision, heavy: bool) -> Job:
    title = f"{TITLE} of {revision.dataset}"
    return MAP_JOB.enqueue(None, None, title, lane=_lane(revision), heavy=heavy, revision=revision.pk)


def _draw(job: Job, progress: Progress) -> dict[str, Any]:
    """Draw for a few seconds and then queue again, so that no check waits long for the worker."""
    revision = Revision.objects.filter(pk=job.arguments["revision"]).first()
    if revision is None or not (revision == revision.dataset.head() or revision.releases.exists()):
        return {"message": "The draft has changed since."}
    size = 0
    for table in undrawn(revision):
        tileset, _ = Tileset.objects.select_for_update().get_or_create(
            dataset=revision.dataset, state=revision.state(table)
        )
        if size < drawing.BATCH_BYTES:
            progress(tileset.rows_drawn / revision.count(table), table.table_name)
            size += drawing.draw_batch(tileset, revision, table)
        if not tileset.ready:
            return {"message": "Drew a part.", "next_job": _enqueue(revision, job.queue == HEAVY).pk}
    return {"message": "The map is ready."}


MAP_JOB = job_kind("map", _draw)


def draw_after_checks(job: Job, **details: Any) -> None:
    """Have the tiles drawn once the checks have ended, since the verdict comes first."""
    if not job.envelope or job.status != Job.Status.FINISHED:
        return
    revisions: Iterable[Revision] = ()
    if job.kind == ACCEPTANCE_JOB.name:
        revisions = Release.objects.get(pk=job.arguments["release"]).pinned().values()
    elif job.kind == VALIDATION_JOB.name and not Job.objects.unfinished().filter(
        lane=draft_lane(job.envelope)
    ):
        revisions = Version(job.envelope).revisions.values()
    for revision in revisions:
        prepare(revision)


def prune() -> int:
    """Delete the tiles that neither a draft nor a release shows, and the record of their jobs."""
    started = timezone.now()
    heads = Revision.objects.order_by("dataset_id", "-number").distinct("dataset_id").values("pk")
    shown = Revision.objects.filter(Q(pk__in=heads) | Q(releases__isnull=False)).select_related("dataset")
    states = {revision.state(table) for revision in shown for table in spatial_tables(revision)}
    Job.objects.filter(kind=MAP_JOB.name, status=Job.Status.FINISHED).delete()
    unused = Tileset.objects.filter(created_at__lt=started).exclude(state__in=states)
    _, deleted = unused.delete()
    return deleted.get(Tileset._meta.label, 0)
