"""Repairing a dataset's geometry: the preview, the repair and its undo."""

from dataclasses import asdict, dataclass
from typing import Any

from dataflows import repair_undo
from dataflows.checksums import code_version
from dataflows.errors import Conflict
from dataflows.models import Dataset, Revision
from dataflows.progress import Progress
from reporting.accounts.models import User
from reporting.caching import DAY, cached
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import JobKind, draft_lane, job_kind, user_and_envelope
from reporting.workflow.importing import changed
from validation.findings import CAP
from validation.repair.outcome import RepairOutcome
from validation.repair.presenting import outcome_as_json, outcome_from_json
from validation.repair.preview import preview
from validation.repair.readiness import is_measured, repairable
from validation.repair.repairing import repair_geometries
from validation.report import Report


@dataclass(frozen=True)
class MadeRepair:
    """A repair that has not been undone or replaced."""

    revision: Revision
    job: Job | None  # None for a user who may not see the draft's jobs
    is_kept: bool  # whether the rows from before it are still there to bring back

    @property
    def outcome(self) -> RepairOutcome | None:
        return outcome_from_json(self.job.result["outcome"]) if self.job else None


def preview_repair(revision: Revision, report: Report) -> RepairOutcome | None:
    """Tell what a repair would change in a revision with this report. None if the checks must run first."""
    if not report.is_whole:
        return None
    if not repairable(report.groups(dataset=revision.dataset.name)):
        return RepairOutcome()
    key = ("repair-preview", revision.pk, revision.created_at, code_version("validation"))
    return cached(key, lambda: preview(revision) if is_measured(revision) else None, DAY)


def repair(user: User, envelope: Envelope, slug: str, previewed: int | None = None) -> Job:
    """Queue the repair of a dataset's geometry.

    `previewed` is the number of the revision whose preview the user has seen. No other is then repaired.
    """
    require_reporter(user, envelope)
    head = Version(envelope).revision(slug)
    _require_as_previewed(head, previewed)
    title = f"Repair of geometries in {head.dataset.schema.title}"
    return _just_queued(REPAIR_JOB, envelope, dataset=slug, previewed=previewed) or REPAIR_JOB.enqueue(
        user, envelope, title, dataset=slug, previewed=previewed
    )


def _require_as_previewed(head: Revision, previewed: int | None) -> None:
    if previewed is not None and previewed != head.number:
        raise Conflict(
            "Nothing was repaired, because the dataset has changed since the preview. Look at the new one."
        )


def _just_queued(kind: JobKind, envelope: Envelope, **arguments: Any) -> Job | None:
    """Return the last job in the draft's lane if it is still to do the same, as after a double click."""
    last = Job.objects.unfinished().filter(lane=draft_lane(envelope)).first()
    return last if last and (last.kind, last.arguments) == (kind.name, arguments) else None


def _repair(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    require_reporter(user, envelope)
    # The lock lasts to the end of the job, so no edit comes between the test and the repair.
    dataset = Dataset.objects.select_for_update(no_key=True).get(
        pk=envelope.dataset(job.arguments["dataset"]).pk
    )
    _require_as_previewed(dataset.head(), job.arguments.get("previewed"))
    done = repair_geometries(dataset, progress)
    result = changed(
        user, envelope, "repair", done.revision, area_before=done.area_before, area_after=done.area_after
    )
    return result | {
        "rows": [asdict(row) for row in done.rows[:CAP]],
        "outcome": outcome_as_json(done.outcome),
    }


REPAIR_JOB = job_kind("repair", _repair)


def repairs_in(user: User, revision: Revision) -> list[MadeRepair]:
    """Return the repairs that a revision holds, oldest first."""
    if not revision.repairs:
        return []
    dataset = revision.dataset
    jobs = Job.objects.visible_to(user).filter(
        kind=REPAIR_JOB.name,
        envelope__in=dataset.envelopes.all(),
        result__dataset=dataset.name,
        result__revision__in=revision.repairs,
    )
    job_of = {job.result["revision"]: job for job in jobs.select_related("user")}
    return [
        MadeRepair(made, job_of.get(made.number), repair_undo.is_kept(made))
        for made in dataset.revisions.filter(number__in=revision.repairs).order_by("number")
    ]


def undo_repair(user: User, envelope: Envelope, slug: str, number: int) -> Job:
    """Queue the undo of a repair. `number` is that of the revision that it made."""
    require_reporter(user, envelope)
    head = Version(envelope).revision(slug)
    repair_undo.undoable_repair(head, number)
    title = f"Undo of the repair in {head.dataset.schema.title}"
    return _just_queued(UNDO_REPAIR_JOB, envelope, dataset=slug, number=number) or UNDO_REPAIR_JOB.enqueue(
        user, envelope, title, dataset=slug, number=number
    )


def _undo(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    require_reporter(user, envelope)
    made = envelope.dataset(job.arguments["dataset"]).revisions.get(number=job.arguments["number"])
    return changed(user, envelope, "undo_repair", repair_undo.undo_repair(made))


UNDO_REPAIR_JOB = job_kind("undo-repair", _undo)
