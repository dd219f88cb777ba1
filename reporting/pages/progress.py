"""Where a version stands on its way from upload to release, and what is to be done next."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from django.db.models import Q
from django.utils import timezone

from dataflows.catalogue import DATASETS
from dataflows.models import Revision
from dataflows.plurals import counted
from reporting.accounts.models import User
from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import Envelope, Review
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import JobKind, draft_lane
from reporting.reviews.assessments import FollowUp, follow_ups, open_findings
from reporting.workflow import verdicts
from reporting.workflow.checking import ACCEPTANCE_JOB, may_check_unasked
from reporting.workflow.copies import RESTORE_JOB, START_JOB
from reporting.workflow.releasing import RELEASE_JOB
from validation.findings import Level
from validation.models import FindingGroup
from validation.report import SHOWN_EXAMPLES, Report

OUTCOME_SHOWN_FOR = timedelta(hours=12)
TROUBLE_SHOWN_FOR = timedelta(minutes=10)  # after a later job has ended
SHOWN_GROUPS = 6  # beside the release form


@dataclass
class Step:
    """One of the steps from upload to release, as a page shows it."""

    title: str
    state: str
    url: str
    done: bool
    current: bool = False


@dataclass
class NextAction:
    """The main button of a page."""

    label: str
    url: str


class EnvelopeProgress:
    """A version's recent jobs, its report and its steps, as one user sees them on a page."""

    def __init__(self, user: User, version: Version) -> None:
        self.version = version
        self.envelope = version.envelope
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
        """The jobs that have not ended, oldest first."""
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
    def _all_findings(self) -> Report:
        return self.version.shown_report()

    @cached_property
    def report(self) -> Report:
        """What there is to mend."""
        return self.version.to_mend(self._all_findings)

    @property
    def is_settled(self) -> bool:
        """Whether both stages have judged the data and no job is about to change it.

        Until then a page shows no zero and no tick.
        """
        if self.version.release:
            return self.report.is_whole
        return verdicts.is_settled(self.report, self.busy)

    @property
    def caution(self) -> verdicts.Caution | None:
        return verdicts.caution_for(self.report, settled=self.is_settled)

    @property
    def is_releasing(self) -> bool:
        return any(job.kind == RELEASE_JOB.name for job in self.busy)

    @property
    def correction(self) -> Review | None:
        """The request for correction that the draft has to answer, if there is one."""
        is_asked = self.is_sent_back and not self.version.release
        return getattr(self.version.previous, "review", None) if is_asked else None

    @cached_property
    def follow_ups(self) -> list[FollowUp]:
        """What has become of the findings for which the reviewer sent the envelope back."""
        return follow_ups(self.version) if self.correction else []

    @cached_property
    def still_open(self) -> list[FindingGroup]:
        """What is left of the findings that a request for correction is about."""
        return open_findings(self.version, self.follow_ups) if self.correction else []

    @cached_property
    def blockers(self) -> list[FindingGroup]:
        """All that stops a release, the declaration included."""
        return self._all_findings.groups(SHOWN_EXAMPLES, level=Level.BLOCKER)

    @property
    def blockers_to_mend(self) -> list[FindingGroup]:
        return self.report.groups(SHOWN_EXAMPLES, level=Level.BLOCKER)

    @property
    def gravest(self) -> list[FindingGroup]:
        """The first groups of errors and warnings."""
        return self.report.groups(level__in=(Level.ERROR, Level.WARNING))[:SHOWN_GROUPS]

    @property
    def data_blockers(self) -> int:
        """The number of blockers, without those of the declaration, which is a later step."""
        return sum(group.count for group in self.blockers if not _is_declaration(group))

    def counts(self, dataset: str = "") -> dict[str, dict[str, int]]:
        """Count findings by level, gravest first: for each dataset, or for each table of one."""
        counts: dict[str, dict[str, int]] = {}
        for group in self.report.groups():
            if group.level != Level.INFO and dataset in ("", group.dataset):
                levels = counts.setdefault(group.table if dataset else group.dataset, {})
                levels[group.level] = levels.get(group.level, 0) + group.count
        return counts

    @property
    def declaration(self) -> Revision | None:
        """The declaration's revision, or None if the dataflow asks for none."""
        return self.version.declaration

    @property
    def must_declare(self) -> bool:
        return self.version.declaration_is_due or any(map(_is_declaration, self.blockers))

    @cached_property
    def is_released(self) -> bool:
        """Whether the draft is as it was last released, and no correction has been requested."""
        return not self.is_sent_back and self.version.is_as_released()

    @property
    def is_sent_back(self) -> bool:
        return self.envelope.status == Envelope.Status.CORRECTION_REQUESTED

    @property
    def validates_itself(self) -> bool:
        """Whether a page that finds no whole verdict asks for the checks by itself."""
        return may_check_unasked(next(iter(self._jobs), None))

    @property
    def next_action(self) -> NextAction | None:
        """The way on from a settled verdict. After a request for correction, it is to what is still open."""
        if self.version.release or not self.editable or not self.is_settled or self.is_released:
            return None
        report = page_url(self.version, "pages:report")
        if self.data_blockers:
            first = next(group for group in self.blockers if not _is_declaration(group))
            return NextAction("Mend the blockers", f"{report}#group-{first.pk}")
        if self.still_open:
            first = self.still_open[0]
            findings = counted(sum(group.count for group in self.still_open), "finding")
            # A rule's groups at one level share a section, under the first one's id.
            section = self.report.groups(code=first.code, level=first.level)[0]
            return NextAction(f"Mend what is still open: {findings}", f"{report}#group-{section.pk}")
        if self._correction_is_untouched:
            return NextAction("Make the requested correction", f"{self.version.get_absolute_url()}#datasets")
        if self.must_declare:
            return NextAction("Go on to declare", page_url(self.version, "pages:declaration"))
        return NextAction("Go on to release", page_url(self.version, "pages:release"))

    @cached_property
    def _correction_is_untouched(self) -> bool:
        return self.is_sent_back and self.version.is_as_released()

    def steps(self) -> list[Step]:
        """Return the steps from upload to release. The first that is not done is the current one."""
        begun = not self.version.is_empty()
        steps = [self._upload_step(begun), self._mend_step(begun)]
        if self.declaration:
            steps.append(self._declare_step(self.declaration))
        steps.append(self._release_step())
        for step in steps:
            if not step.done:
                step.current = True
                break
        return steps

    def _upload_step(self, begun: bool) -> Step:
        rows = sum(revision.total for revision in self.version.data)
        state = f"{counted(rows, 'row')} so far" if rows else "Choose a dataset below"
        return Step("Upload", state, f"{self.version.get_absolute_url()}#datasets", begun)

    def _mend_step(self, begun: bool) -> Step:
        if self.is_released and self.is_settled:
            errors = self.report.totals[Level.ERROR]
            state = f"Released with {counted(errors, 'error')}" if errors else "As released"
            done = not errors or self.envelope.status == Envelope.Status.ACCEPTED
        elif begun and self.is_settled:
            errors = self.report.totals[Level.ERROR]
            state = f"{counted(self.data_blockers, 'blocker')}, {counted(errors, 'error')}"
            done = not (self.data_blockers or errors)
            if done and (self._correction_is_untouched or self.still_open):
                state, done = "Make the requested correction", False
        elif self.busy or self.is_released:
            state, done = "Checking…", False
        else:
            state, done = "Not checked yet", False
        return Step("Mend", state, page_url(self.version, "pages:report"), done)

    def _declare_step(self, declaration: Revision) -> Step:
        if not declaration.total:
            state, done = "A short, pre-filled form", False
        elif not self.is_released and self.must_declare:
            state, done = "Needs updating", False
        else:
            # Whether it fits the data is known only once it has been validated.
            state, done = "Filled in", self.is_released or self.is_settled
        return Step("Declare", state, page_url(self.version, "pages:declaration"), done)

    def _release_step(self) -> Step:
        last = self.version.previous
        state = f"Release {last.number} is made" if last and self.is_released else "By the lead reporter"
        return Step("Release", state, page_url(self.version, "pages:release"), self.is_released)


def _is_declaration(group: FindingGroup) -> bool:
    return group.dataset in DATASETS and DATASETS[group.dataset].is_declaration
