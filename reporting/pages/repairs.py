"""What the report and a dataset's page show of repairs: those on offer, and the one just made."""

from collections.abc import Iterable
from dataclasses import dataclass

from dataflows.models import Revision
from dataflows.schema.datasets import DatasetSchema
from reporting.accounts.models import User
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.pages.progress import EnvelopeProgress
from reporting.workflow.repairing import REPAIR_JOB, UNDO_REPAIR_JOB, MadeRepair, preview_repair, repairs_in
from validation.models import FindingGroup
from validation.repair.outcome import RepairOutcome
from validation.repair.readiness import repairable


@dataclass(frozen=True)
class RepairOffer:
    """The repair of one dataset, as a reporter sees it before the click."""

    revision: Revision
    groups: list[FindingGroup]  # the findings that call for it
    outcome: RepairOutcome | None  # None until the checks have ended

    @property
    def schema(self) -> DatasetSchema:
        return self.revision.dataset.schema

    @property
    def has_button(self) -> bool:
        return bool(self.outcome and self.outcome.mendings)

    def mends_any(self, groups: Iterable[FindingGroup]) -> bool:
        """Tell whether the repair changes a table of which these groups have findings that call for it."""
        tables = {mending.table for mending in self.outcome.mendings} if self.outcome else set()
        return any(group in self.groups and group.table in tables for group in groups)


def offers(progress: EnvelopeProgress, revisions: Iterable[Revision]) -> list[RepairOffer]:
    """Return an offer for each of these datasets in which a repair has something to do or to say."""
    report = progress.report
    is_about_to_change = report.is_whole and not progress.is_settled
    if not progress.editable or is_about_to_change:
        return []
    groups = repairable(report.groups())
    found = [
        RepairOffer(revision, own, preview_repair(revision, report))
        for revision in revisions
        if (own := [group for group in groups if group.dataset == revision.dataset.name])
    ]
    return [offer for offer in found if not offer.outcome or offer.outcome.mendings or offer.outcome.left]


def still_news(version: Version, jobs: Iterable[Job]) -> list[Job]:
    """Leave out a finished repair or undo once its dataset has changed again."""

    def is_outdated(job: Job) -> bool:
        if job.kind not in (REPAIR_JOB.name, UNDO_REPAIR_JOB.name) or job.status != Job.Status.FINISHED:
            return False
        return bool(job.result["revision"] != version.revision(job.arguments["dataset"]).number)

    return [job for job in jobs if not is_outdated(job)]


def just_made(user: User, version: Version, jobs: Iterable[Job]) -> MadeRepair | None:
    """Return the repair that one of a page's jobs has made, if it is still in the draft."""
    for job in jobs:
        if job.kind == REPAIR_JOB.name and job.status == Job.Status.FINISHED:
            made = repairs_in(user, version.revision(job.arguments["dataset"]))
            return next((repair for repair in made if repair.job == job), None)
    return None
