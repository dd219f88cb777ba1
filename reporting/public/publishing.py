"""What the worker prepares when the database changes. Pages show the change without waiting for it."""

from typing import Any

from django.utils import timezone

from dataflows.models.df4_8 import Contours
from dataflows.progress import Progress
from reporting.envelopes.models import Release
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind
from reporting.maps import preparing
from reporting.public import downloads, features, isolines
from reporting.public.database import PublishedCycle, latest_accepted
from reporting.public.downloads import EUROPE, Download
from reporting.public.exposure import Compilation
from reporting.public.layers import CountryLayer
from reporting.public.models import FeatureIndex
from vocabularies.countries import COUNTRIES


def publish(release: Release, **kwargs: Any) -> None:
    """Queue the index and the downloads of a release, if it is its country's latest accepted one."""
    if latest_accepted().filter(pk=release.pk).exists():
        ask_for_index(release)
        if not Job.objects.filter(kind=REFRESH_DOWNLOADS_JOB.name, status=Job.Status.QUEUED).exists():
            REFRESH_DOWNLOADS_JOB.enqueue(
                None, None, "Downloads of the EU noise database", lane=downloads.LANE
            )


def ask_for_index(release: Release) -> None:
    """Queue the indexing of a release, unless it is under way or has just failed."""
    lane = f"index {release.pk}"
    jobs = Job.objects.filter(lane=lane)
    failed = jobs.filter(status=Job.Status.FAILED, ended_at__gt=timezone.now() - preparing.RETRY_AFTER)
    if not jobs.unfinished().exists() and not failed.exists():
        PUBLISH_JOB.enqueue(None, None, f"Publishing {release}", lane=lane, release=release.pk)


def _country_layers(release: Release) -> list[CountryLayer]:
    revisions = release.pinned().values()
    return [
        CountryLayer(release, each, table) for each in revisions for table in preparing.spatial_tables(each)
    ]


def _make_indexes(job: Job, progress: Progress) -> None:
    country_layers = _country_layers(Release.objects.get(pk=job.arguments["release"]))
    for done, country_layer in enumerate(country_layers):
        progress(done / len(country_layers), country_layer.table.table_name)
        features.make_index(country_layer)
        if issubclass(country_layer.table, Contours):
            isolines.rings_by_level(country_layer)  # so that no visitor waits for it


def _finish_publishing(job: Job, progress: Progress) -> dict[str, Any]:
    release = Release.objects.get(pk=job.arguments["release"])
    for revision in release.pinned().values():
        preparing.prepare(revision)
    Compilation(PublishedCycle(None, release.envelope.obligation.cycle), release.envelope.country).whole()
    return {"message": "The release is indexed."}


PUBLISH_JOB = job_kind("publish", _finish_publishing, prepare=_make_indexes)


def _refresh_downloads(job: Job, progress: Progress) -> dict[str, Any]:
    """Ask for every public file that is missing, and delete all others."""
    scopes = (*COUNTRIES, EUROPE)
    public = [
        download
        for each in PublishedCycle.all(None)
        for scope in scopes
        for download in Download.all(each, scope)
    ]
    for download in public:
        downloads.ask_for(download)
    downloads.delete_all_but({download.key for download in public})
    states = [
        country_layer.state for release in latest_accepted() for country_layer in _country_layers(release)
    ]
    FeatureIndex.objects.exclude(state__in=states).delete()
    kinds = (downloads.DOWNLOAD_JOB.name, PUBLISH_JOB.name, REFRESH_DOWNLOADS_JOB.name)
    Job.objects.filter(kind__in=kinds, status=Job.Status.FINISHED).delete()
    return {"message": "The downloads that were missing are queued."}


REFRESH_DOWNLOADS_JOB = job_kind("refresh-downloads", _refresh_downloads)
