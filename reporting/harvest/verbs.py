"""Managing a dataset's download services, and importing from them.

All files are downloaded first and then imported in one transaction, so a failure loses nothing.
"""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from dataflows.errors import Refused
from dataflows.importing import Mode
from dataflows.progress import Progress, portion
from reporting.accounts.models import User
from reporting.envelopes.audit import record, require_reporter
from reporting.envelopes.models import Envelope, StoredFile
from reporting.envelopes.storage import scratch_folder, store_path
from reporting.envelopes.versions import Version
from reporting.harvest.download import checked_url, download
from reporting.harvest.models import HarvestSource, WorkflowLog
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind, user_and_envelope
from reporting.workflow.importing import changed, read_into

Operation, Type = HarvestSource.Operation, WorkflowLog.Type


@transaction.atomic
def add_source(user: User, envelope: Envelope, slug: str, url: str, operation: str) -> HarvestSource:
    require_reporter(user, envelope)
    Version(envelope).revision(slug)
    url = url.strip()
    checked_url(url)
    source = envelope.harvest_sources.create(dataset=slug, service_url=url, operation=_known(operation))
    record(user, envelope, "add_source", f"Added the service {url}.", operation=operation)
    return source


@transaction.atomic
def set_operation(user: User, source: HarvestSource, operation: str) -> None:
    require_reporter(user, source.envelope)
    source.operation = _known(operation)
    source.save()
    record(user, source.envelope, "set_operation", f"Set {source.service_url} to “{operation}”.")


@transaction.atomic
def remove_source(user: User, source: HarvestSource) -> None:
    require_reporter(user, source.envelope)
    record(user, source.envelope, "remove_source", f"Removed the service {source.service_url}.")
    source.delete()


def replaces_data(sources: Iterable[HarvestSource]) -> bool:
    """Tell whether an import from these sources first removes all of the dataset's rows."""
    return any(source.operation == Operation.REPLACE for source in sources)


def harvest(user: User, envelope: Envelope, slug: str) -> Job:
    """Queue the import from a dataset's services.

    If any source says to delete, the dataset afterwards holds the harvested files and nothing else.
    """
    require_reporter(user, envelope)
    title = Version(envelope).revision(slug).dataset.schema.title
    sources = list(envelope.harvest_sources.filter(dataset=slug).exclude(operation=Operation.SKIP))
    if not sources:
        raise Refused("There is no service to import from. Add one, with an operation that imports.")
    return HARVEST_JOB.enqueue(
        user,
        envelope,
        f"Import of {title} from services",
        heavy=True,  # the size is not known yet, and a slow server must not hold up small deliveries
        dataset=slug,
        urls=[source.service_url for source in sources],
        replace=replaces_data(sources),
    )


def _download_all(job: Job, progress: Progress) -> None:
    user, envelope = user_and_envelope(job)
    require_reporter(user, envelope)
    urls = job.arguments["urls"]
    job.arguments["files"] = []
    _log(job, Type.INFO, f"Started, with {len(urls)} to download.")
    for done, url in enumerate(urls):
        with scratch_folder() as folder:
            try:
                name = download(
                    url, folder / "file", portion(progress, done / len(urls), (done + 1) / len(urls))
                )
            except Refused as failure:
                raise Refused(f"{url} could not be downloaded. {failure}") from failure
            stored = store_path(user, envelope, StoredFile.Kind.UPLOAD, folder / "file", name)
        job.arguments["files"].append(stored.pk)
        _log(job, Type.INFO, f"Downloaded {stored.name}, {stored.size:,} bytes.", url)


def _import_downloaded(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    results: list[dict[str, Any]] = []
    for url, file in zip(job.arguments["urls"], job.arguments["files"], strict=True):
        mode = Mode.REPLACE if job.arguments["replace"] and not results else Mode.APPEND
        stored = envelope.files.get(pk=file)
        revision = read_into(envelope, job.arguments["dataset"], stored, {"mode": mode}, progress)
        results.append(changed(user, envelope, "harvest", revision, file=file, url=url))
        _log(job, Type.INFO if revision.moved("added") else Type.WARNING, results[-1]["message"], url)
    return {
        "message": " ".join(r["message"] for r in results),
        "validation_job": results[-1]["validation_job"],
    }


HARVEST_JOB = job_kind("harvest", _import_downloaded, prepare=_download_all)


def log_failure(job: Job, **kwargs: Any) -> None:
    """Write to the dataset's log that an import from services did not finish."""
    if job.kind == HARVEST_JOB.name and job.status != Job.Status.FINISHED:
        _log(job, Type.ERROR, f"{job.message} The dataset is as it was.")


def _log(job: Job, kind: str, message: str, url: str = "") -> None:
    source = f"{job.created_at:%Y-%m-%dT%H:%M:%SZ} {url}".strip()
    _, envelope = user_and_envelope(job)
    envelope.workflow_log.create(
        dataset=job.arguments["dataset"], log_type=kind, log_message=message, harvest_source=source
    )


def _known(operation: str) -> str:
    if operation not in Operation.values:
        raise Refused(f"An operation is one of: {'; '.join(Operation.values)}.")
    return operation
