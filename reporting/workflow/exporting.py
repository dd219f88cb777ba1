"""Writing a dataset of a draft or a release to a file, in the worker."""

from pathlib import Path
from typing import Any

from dataflows import writers
from dataflows.errors import Refused
from dataflows.models import Revision
from dataflows.progress import Progress
from dataflows.schema.datasets import DEFAULT_LAYOUT
from reporting.accounts.models import User
from reporting.envelopes.audit import record
from reporting.envelopes.models import Envelope, StoredFile
from reporting.envelopes.storage import scratch_folder, store_path
from reporting.envelopes.versions import Version
from reporting.jobs.managers import its_author
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind, own_lane, user_and_envelope
from validation import engine
from validation.findings import Stage
from validation.marked_workbook import marked_workbook

MARKED = "marked"
FORMATS = {
    "gpkg": "GeoPackage",
    "xlsx": "Excel",
    "zip": "CSV files in a ZIP",
    MARKED: "Excel, with faulty cells coloured and explained",
}


def export(
    user: User, version: Version, slug: str, format: str, layout: str = DEFAULT_LAYOUT, **options: Any
) -> Job:
    """Queue the export of a dataset. The job's result names the `file`.

    Options are those of `dataflows.writers.export`.
    """
    number = version.release.number if version.release else None
    revision = Version.visible_to(user, version.envelope.pk, number).revision(slug)
    if format not in FORMATS:
        raise Refused(f"There is no format “{format}”. Choose one of {', '.join(FORMATS)}.")
    writers.check_layout(revision.dataset.schema, layout)
    if layout != DEFAULT_LAYOUT:
        if format == MARKED:
            raise Refused("Faulty cells are marked only in the layout of the guidelines. Choose that one.")
        options["layout"] = layout
    return EXPORT_JOB.enqueue(
        user,
        version.envelope,
        f"Export of {revision.dataset.schema.title} ({str(version).lower()})",
        lane=own_lane(),
        dataset=slug,
        number=number,
        revision=revision.pk,
        format=format,
        options=options,
    )


def _write_export(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    version = Version.visible_to(user, envelope.pk, job.arguments["number"])
    marked = job.arguments["format"] == MARKED
    # Marks belong to the rows that were judged. Otherwise it is the rows that the user saw when asking.
    revision = (
        version.revision(job.arguments["dataset"])
        if marked
        else Revision.objects.get(pk=job.arguments["revision"])
    )
    schema = revision.dataset.schema
    parts = [schema.file_name or schema.slug, envelope.country, str(version).lower().replace(" ", "-")]
    if layout := job.arguments["options"].get("layout"):
        parts.append(f"layout-{layout}")
    remarks: list[str] = []
    with scratch_folder() as folder:
        if marked:
            path = folder / f"{'-'.join(parts)}-findings.xlsx"
            if not version.release:
                for stage in Stage:
                    engine.validate(version.delivery(stage), stage, progress)
            marked_workbook(revision, version.report().runs, path, progress)
        else:
            path = folder / f"{'-'.join(parts)}.{job.arguments['format']}"
            period = envelope.obligation.cycle.period
            writers.export(
                revision, path, progress, period=period, tell=remarks.append, **job.arguments["options"]
            )
        result = keep_export(user, envelope, path)
    return result | {"message": " ".join([result["message"], *remarks])}


EXPORT_JOB = job_kind("export", _write_export, managed_by=its_author)


def keep_export(user: User, envelope: Envelope, path: Path) -> dict[str, Any]:
    """Put a written export into the file store and the history, and return its job's result."""
    stored = store_path(user, envelope, StoredFile.Kind.EXPORT, path, path.name)
    record(user, envelope, "export", f"Exported {stored.name}.", file=stored.pk)
    return {"message": f"{stored.name} is ready to download.", "file": stored.pk}
