"""Where a version stands on its way from upload to release, and what is to be done next."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from django.db.models import Q
from django.utils import timezone

from dataflows.catalogue import DATASETS
from dataflows.models import Revision
from reporting.accounts.models import User
from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import JobKind, draft_lane
from reporting.workflow import declaring
from reporting.workflow.checking import ACCEPTANCE_JOB, VALIDATION_JOB
from reporting.workflow.copies import RESTORE_JOB, START_JOB
from validation.findings import Level
from validation.models import FindingGroup
from validation.report import SHOWN_EXAMPLES, Report

OUTCOME_SHOWN_FOR = timedelta(hours=12)
TROUBLE_SHOWN_FOR = timedelta(minutes=10)  # after a later job has ended


@dataclass
class Step:
    title: str
    state: str
    url: str
    done: bool
    current: bool = False


class EnvelopeProgress:
    def __init__(self, user: User, version: Version) -> None:
        self.version, self.envelope = version, version.envelope
        self.editable = version.editable_by(user)
        # Jobs are read before any result, so that one that ends in between still refreshes the page.
        own = Q(lane=draft_lane(self.envelope))
        if version.release:
            own = Q(kind=ACCEPTANCE_JOB.name, arguments__release=version.release.pk)
        recent = Q(ended_at=None) | Q(ended_at__gt=timezone.now() - OUTCOME_SHOWN_FOR)
        jobs = Job.objects.visible_to(user).filter(own, recent, envelope=self.envelope)
        self._jobs = list(jobs.select_related("envelope")[:50])

    @property
    def busy(self) -> list[Job]:
        return [job for job in reversed(self._jobs) if not job.has_ended]

    def jobs(self, *kinds: JobKind, dataset: str = "") -> list[Job]:
        """Return the jobs that a page shows, oldest first.

        These are the last outcome of the given kinds, any trouble that is still news, and all that is
        under way.
        """
        names = {kind.name for kind in kinds}
        ended = [
            job
            for job in self._jobs_since_restore()
            if job.has_ended and job.kind in names and dataset in ("", job.arguments.get("dataset"))
        ]
        latest_by_title = {job.title: job for job in reversed(ended)}.values()
        since = timezone.now() - TROUBLE_SHOWN_FOR
        troubled = [
            job for job in latest_by_title if job.status != Job.Status.FINISHED and job.created_at > since
        ]
        stopped = [job for job in self._jobs[:1] if job.status == Job.Status.FAILED]
        return sorted({*ended[:1], *troubled, *stopped, *self.busy}, key=lambda job: job.pk)

    def _jobs_since_restore(self) -> Iterator[Job]:
        """Yield jobs, newest first, back to the last that replaced all data and so outdated earlier ones."""
        for job in self._jobs:
            yield job
            if job.kind in (RESTORE_JOB.name, START_JOB.name) and job.status == Job.Status.FINISHED:
                return

    @cached_property
    def report(self) -> Report:
        return self.version.report()

    @cached_property
    def blockers(self) -> list[FindingGroup]:
        return self.report.groups(SHOWN_EXAMPLES, level=Level.BLOCKER)

    @property
    def data_blockers(self) -> int:
        """Without those of the declaration, which is a later step."""
        return sum(group.count for group in self.blockers if not _is_declaration(group))

    def counts(self, dataset: str = "") -> dict[str, dict[str, int]]:
        """Findings by level, gravest first: for each dataset, or for each table of one."""
        counts: dict[str, dict[str, int]] = {}
        for group in self.report.groups():
            if group.level != Level.INFO and dataset in ("", group.dataset):
                levels = counts.setdefault(group.table if dataset else group.dataset, {})
                levels[group.level] = levels.get(group.level, 0) + group.count
        return counts

    @property
    def data(self) -> list[Revision]:
        return [r for r in self.version.revisions.values() if not r.dataset.schema.is_declaration]

    @property
    def declaration(self) -> Revision | None:
        """None if the dataflow asks for none."""
        return next((r for r in self.version.revisions.values() if r.dataset.schema.is_declaration), None)

    @cached_property
    def declaration_is_spent(self) -> bool:
        return declaring.is_spent(self.version)

    @cached_property
    def is_released(self) -> bool:
        return not self.is_sent_back and self.version.is_as_released()

    @property
    def is_sent_back(self) -> bool:
        return self.envelope.status == Envelope.Status.CORRECTION_REQUESTED

    @property
    def validates_itself(self) -> bool:
        """Not straight after a validation that left no verdict: the page would ask again for ever."""
        return not any(job.kind == VALIDATION_JOB.name for job in self._jobs[:1])

    def steps(self) -> list[Step]:
        steps = list(self._steps())
        if waiting := next((step for step in steps if not step.done), None):
            waiting.current = True
        return steps

    def _steps(self) -> Iterator[Step]:
        rows, begun = sum(revision.total for revision in self.data), not self.version.is_empty()
        state = f"{_counted(rows, 'row')} so far" if rows else "Choose a dataset below"
        yield Step("Upload", state, f"{self.version.get_absolute_url()}#datasets", begun)

        if self.is_released:
            state = "As released"
        elif self.report.has_verdict and begun:
            errors = self.report.totals[Level.ERROR]
            state = f"{_counted(self.data_blockers, 'blocker')}, {_counted(errors, 'error')}"
        else:
            state = "Checking…" if self.busy else "Not checked yet"
        if untouched := self.is_sent_back and self.version.is_as_released():
            state = "Make the requested correction"
        mended = bool(begun and self.report.has_verdict and not self.data_blockers and not untouched)
        yield Step("Mend", state, page_url(self.version, "pages:report"), mended or self.is_released)

        if self.declaration:
            wrong = not self.is_released and (
                self.declaration_is_spent or any(map(_is_declaration, self.blockers))
            )
            declared = bool(self.declaration.total and not wrong)
            state = "Needs updating" if wrong else "Filled in"
            state = state if self.declaration.total else "A short, pre-filled form"
            yield Step("Declare", state, page_url(self.version, "pages:declaration"), declared)

        last = self.version.previous
        state = f"Release {last.number} is made" if last and self.is_released else "By the lead reporter"
        yield Step("Release", state, page_url(self.version, "pages:release"), self.is_released)


def _is_declaration(group: FindingGroup) -> bool:
    return group.dataset in DATASETS and DATASETS[group.dataset].is_declaration


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
