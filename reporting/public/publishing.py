"""What the worker prepares when the database changes. Pages show the change without waiting for it."""

from typing import Any

from django.utils import timezone

from dataflows.progress import Progress
from reporting.envelopes.models import Release
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind
from reporting.maps import preparing
from reporting.public import downloads, features
from reporting.public.database import Edition, latest_accepted
from reporting.public.downloads import EUROPE, Offer
from reporting.public.exposure import Compilation
from reporting.public.layers import Member
from reporting.public.models import FeatureIndex
from vocabularies.countries import COUNTRIES


def publish(release: Release, **kwargs: Any) -> None:
    """Queue the index and the downloads of a release, if it is its country's latest accepted one."""
    if latest_accepted().filter(pk=release.pk).exists():
        ask_for_index(release)
        if not Job.objects.filter(kind=refreshing.name, status=Job.Status.QUEUED).exists():
            refreshing.enqueue(None, None, "Downloads of the EU noise database", lane=downloads.LANE)


def ask_for_index(release: Release) -> None:
    lane = f"index {release.pk}"
    jobs = Job.objects.filter(lane=lane)
    failed = jobs.filter(status=Job.Status.FAILED, ended_at__gt=timezone.now() - preparing.RETRY_AFTER)
    if not jobs.unfinished().exists() and not failed.exists():
        indexing.enqueue(None, None, f"Publishing {release}", lane=lane, release=release.pk)


def _members(release: Release) -> list[Member]:
    revisions = release.pinned().values()
    return [Member(release, each, table) for each in revisions for table in preparing.spatial_tables(each)]


def _make_indexes(job: Job, progress: Progress) -> None:
    members = _members(Release.objects.get(pk=job.arguments["release"]))
    for done, member in enumerate(members):
        progress(done / len(members), member.table.table_name)
        features.make_index(member)


@job_kind("publish", prepare=_make_indexes)
def indexing(job: Job, progress: Progress) -> dict[str, Any]:
    release = Release.objects.get(pk=job.arguments["release"])
    for revision in release.pinned().values():
        preparing.prepare(revision)
    Compilation(Edition(None, release.envelope.obligation.cycle), release.envelope.country).whole()
    return {"message": "The release is indexed."}


@job_kind("refresh-downloads")
def refreshing(job: Job, progress: Progress) -> dict[str, Any]:
    """Asks for every public file that is missing, and deletes all others."""
    scopes = (*COUNTRIES, EUROPE)
    public = [offer for each in Edition.all(None) for scope in scopes for offer in Offer.all(each, scope)]
    for offer in public:
        downloads.ask_for(offer)
    downloads.delete_all_but({offer.key for offer in public})
    states = [member.state for release in latest_accepted() for member in _members(release)]
    FeatureIndex.objects.exclude(state__in=states).delete()
    kinds = (downloads.building.name, indexing.name, refreshing.name)
    Job.objects.filter(kind__in=kinds, status=Job.Status.FINISHED).delete()
    return {"message": "The downloads that were missing are queued."}
