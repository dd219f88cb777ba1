"""Whether a draft's verdict is settled, and what a lead reporter is told before releasing it."""

from collections.abc import Iterable
from dataclasses import dataclass

from dataflows.errors import Conflict
from dataflows.plurals import counted
from reporting.accounts.models import User
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import draft_lane
from reporting.workflow import releasing
from reporting.workflow.checking import VALIDATION_JOB, may_check_unasked, queue_validation
from validation.findings import Level
from validation.report import Report

UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Caution:
    """What a lead reporter must know to release a draft."""

    key: str  # names what was told, so that a confirmation is not taken for that of another verdict
    text: str
    confirmation: str


def is_settled(report: Report, unfinished: Iterable[Job]) -> bool:
    """Tell whether both stages have judged a draft, and no job in its lane may still change its data."""
    only_reading = (VALIDATION_JOB.name, releasing.RELEASE_JOB.name)
    return report.is_whole and all(job.kind in only_reading for job in unfinished)


def keep_checked(user: User, version: Version, report: Report) -> Job | None:
    """Return the job that a draft's whole verdict waits for, and queue it if there is none.

    A verdict goes stale without any edit, as when the deadline passes or a custodian changes a rule's level.
    """
    if version.release or report.is_whole:
        return None
    return pending_checks(user, version)


def pending_checks(user: User, version: Version) -> Job | None:
    """Return the job that a draft's checks wait for, and queue them if they may run unasked."""
    last = Job.objects.filter(lane=draft_lane(version.envelope)).first()
    if not version.is_empty() and may_check_unasked(last):
        return queue_validation(user, version.envelope)
    return last if last and not last.has_ended else None


def caution_for(report: Report, *, settled: bool) -> Caution | None:
    """Return what speaks against releasing a draft with this report, short of a blocker."""
    if not settled:
        return Caution(
            UNCHECKED,
            "The checks have not ended, so the reviewer may find errors that you have not seen.",
            "Release before the checks have ended",
        )
    if count := report.totals[Level.ERROR]:
        errors = counted(count, "error")
        return Caution(
            f"{count} errors",
            f"The draft has {errors}. The reviewer will see the same, and is likely to ask for a correction.",
            f"Release with {errors}",
        )
    return None


def release_knowingly(user: User, envelope: Envelope, confirmed: str, *, restricted: bool = False) -> Job:
    """Queue a release, unless it calls for a caution whose key is not `confirmed`."""
    releasing.require_releasable(user, envelope)
    jobs = list(Job.objects.unfinished().filter(lane=draft_lane(envelope)))
    draft = Version(envelope)
    report = draft.report()
    caution = caution_for(report, settled=is_settled(report, jobs))
    # Whoever releases before the checks end accepts what they find. A refusal needs no confirmation.
    if caution and confirmed not in (caution.key, UNCHECKED) and report.releasable:
        releasing.require_news(draft, restricted)
        raise Conflict(f"Nothing was released. {caution.text} Tick “{caution.confirmation}” to go on.")
    return releasing.release(user, envelope, restricted=restricted)
