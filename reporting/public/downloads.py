"""The files on offer. The worker builds each once for its exact releases, and it is kept."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from dataflows import writers
from dataflows.catalogue import DATASETS
from dataflows.checksums import code_version
from dataflows.models.df4_8 import Contours
from dataflows.progress import Progress
from dataflows.schema.datasets import DatasetSchema
from reporting.accounts.models import User
from reporting.envelopes.models import Release
from reporting.envelopes.storage import scratch_folder, store_failures
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind
from reporting.public import totals_file
from reporting.public.database import MAPS, SOURCES, PublishedCycle, fingerprint, revision_of, verdicts_of
from reporting.public.models import DownloadFile
from vocabularies import loading
from vocabularies.countries import COUNTRIES

EUROPE = "europe"
LANE = "downloads"  # one at a time, so that they never hold up more than one worker
FORMATS = {"gpkg": "GeoPackage", "xlsx": "Excel", "zip": "CSV"}
TOTALS = totals_file.SCHEMA
SCHEMAS = {s.name.replace("/", "-"): s for s in (TOTALS, *DATASETS.values()) if not s.is_declaration}
COMPILING_PACKAGES = ("reporting.public", "dataflows")  # an upgrade may correct the totals
RETRY_AFTER = timedelta(hours=1)  # visitors must not repeat a failure without end


@dataclass
class Download:
    """One file on offer: a product in one format, for a country or for Europe."""

    published_cycle: PublishedCycle
    scope: str  # a country's code, or EUROPE
    product: str
    format: str

    @classmethod
    def all(cls, published_cycle: PublishedCycle, scope: str) -> Iterator[Download]:
        """Yield the downloads that have data for this country, or for Europe."""
        available = (
            cls(published_cycle, scope, product, format) for product in SCHEMAS for format in FORMATS
        )
        return (download for download in available if download.releases)

    @property
    def schema(self) -> DatasetSchema:
        return SCHEMAS[self.product]

    @property
    def countries(self) -> list[str]:
        return list(COUNTRIES) if self.scope == EUROPE else [self.scope]

    @cached_property
    def releases(self) -> list[Release]:
        """The releases whose data is in the file."""
        is_totals = self.schema is TOTALS
        by_country = self.published_cycle.releases(MAPS if is_totals else self.schema.dataflow)
        releases = [by_country[code] for code in self.countries if code in by_country]
        return [r for r in releases if is_totals or revision_of(r, self.schema.name).total]

    @cached_property
    def sources(self) -> list[Release | None]:
        """The noise sources by which totals are judged complete."""
        if self.schema is not TOTALS:
            return []
        return [self.published_cycle.reference(SOURCES, code) for code in self.countries]

    @cached_property
    def key(self) -> str:
        """The name under which the file is kept. It changes with anything that the content depends on."""
        cycle = self.published_cycle.cycle
        basis: tuple[Any, ...] = cycle.period
        if self.schema is TOTALS:
            basis = self.scope, cycle.nuts_version, cycle.lau_version, loading.version(), settings.PUBLIC_URL
            basis += verdicts_of(self.releases), code_version(*COMPILING_PACKAGES)
        return fingerprint([*self.releases, *self.sources], self.product, self.format, basis)

    @property
    def is_restricted(self) -> bool:
        return any(release and release.restricted for release in (*self.releases, *self.sources))

    @property
    def lacks_contours(self) -> bool:
        """Whether contours are left out, since a country's would fill more than a sheet can hold."""
        return self.format == "xlsx" and self.schema.dataflow == MAPS

    @property
    def file_name(self) -> str:
        parts = [self.product, self.scope, self.published_cycle.cycle.name]
        if self.is_restricted:
            parts.append("restricted")
        return f"{'-'.join(parts)}.{self.format}"

    def get_absolute_url(self) -> str:
        return reverse(
            "public:download", args=[self.published_cycle.cycle, self.scope, self.product, self.format]
        )

    def write(self, path: Path, progress: Progress) -> None:
        if self.schema is TOTALS:
            totals_file.write(self.published_cycle, self.countries, path)
            return
        schema = self.schema
        if self.lacks_contours:
            schema = replace(schema, tables=tuple(t for t in schema.tables if not issubclass(t, Contours)))
        revisions = [revision_of(release, schema.name) for release in self.releases]
        writers.export_countries(schema, revisions, path, progress, period=self.published_cycle.cycle.period)


def is_kept(file: DownloadFile) -> bool:
    return bool(file.content) and default_storage.exists(str(file.content))


@transaction.atomic
def ask_for(download: Download) -> DownloadFile:
    """Return a download's record, and queue the job that builds the file unless it is kept or under way."""
    file, _ = DownloadFile.objects.select_for_update().get_or_create(key=download.key)
    job = file.job
    if is_kept(file) or (job and _rules_out_another_try(job)):
        return file
    viewer = download.published_cycle.viewer
    file.job = DOWNLOAD_JOB.enqueue(
        viewer if download.is_restricted and isinstance(viewer, User) else None,
        None,
        f"Download {download.file_name}",
        lane=LANE,
        cycle=download.published_cycle.cycle.name,
        offer=[download.scope, download.product, download.format],
        key=download.key,
    )
    file.content, file.size = "", None
    file.save()
    return file


def _rules_out_another_try(job: Job) -> bool:
    if job.status in (Job.Status.FAILED, Job.Status.CANCELLED):
        return bool(job.ended_at and job.ended_at > timezone.now() - RETRY_AFTER)
    return job.status != Job.Status.FINISHED  # what was refused once would be refused again


def _build(job: Job, progress: Progress) -> dict[str, Any]:
    download = Download(PublishedCycle.named(job.user, job.arguments["cycle"]), *job.arguments["offer"])
    file = DownloadFile.objects.filter(key=job.arguments["key"]).first()
    if file is None or download.key != file.key:
        return {"message": "The database has changed since."}
    with scratch_folder() as folder:
        path = folder / download.file_name
        download.write(path, progress)
        with path.open("rb") as content, store_failures("take", download.file_name):
            file.content.save(file.key, File(content), save=False)
        file.size = path.stat().st_size
        file.job = None
    file.save()
    return {"message": f"{download.file_name} is ready."}


DOWNLOAD_JOB = job_kind("download", _build)


def delete_all_but(keys: set[str]) -> None:
    """Delete every kept download that has none of these keys.

    Call it in the downloads' lane, so that no file is on its way to the store.
    """
    DownloadFile.objects.exclude(key__in=keys).exclude(job__in=Job.objects.unfinished()).delete()
    kept = set(DownloadFile.objects.values_list("content", flat=True))
    try:
        names = default_storage.listdir("downloads")[1]
    except FileNotFoundError:
        return
    for name in {f"downloads/{name}" for name in names} - kept:
        default_storage.delete(name)
