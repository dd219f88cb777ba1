"""The draft and each release of an envelope, behind one interface for pages, the API and the rules."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import Http404
from django.utils import timezone

from dataflows.comparison import Comparison, compare
from dataflows.comparison.rows import EXAMPLES
from dataflows.entities import Neighbours
from dataflows.models import Revision
from dataflows.neighbours import neighbours_in
from dataflows.schema.tables import Row
from reporting.accounts.models import User
from reporting.envelopes.models import Cycle, Envelope, Import, Release, StoredFile
from validation.delivery import Delivery
from validation.engine import current_run
from validation.findings import Stage
from validation.models import Run
from validation.report import Report
from vocabularies import loading
from vocabularies.units import Units


@dataclass
class Version:
    """A release, or without one the envelope's draft as it is when first looked at."""

    envelope: Envelope
    release: Release | None = None
    today: date = field(default_factory=timezone.localdate)

    @classmethod
    def of(cls, release: Release) -> Version:
        """Return a release as a version, judged as on the day on which it was made."""
        return cls(release.envelope, release, timezone.localdate(release.created_at))

    @classmethod
    def visible_to(cls, user: User, envelope_id: int, number: int | None = None) -> Version:
        """Return the draft, or the release with this number, if the user may see it.

        Another country's envelope is not found, just as one that does not exist.
        """
        if number is not None:
            release = Release.objects.visible_to(user).filter(envelope=envelope_id, number=number).first()
            if release is None:
                raise Http404("There is no such release.")
            return cls.of(release)
        envelope = Envelope.objects.visible_to(user).filter(pk=envelope_id).first()
        if envelope is None:
            raise Http404("There is no such envelope.")
        if not envelope.draft_visible_to(user):
            raise PermissionDenied("A draft is for its country's reporters. Look at a release instead.")
        return cls(envelope)

    def __str__(self) -> str:
        return f"Release {self.release.number}" if self.release else "Draft"

    def get_absolute_url(self) -> str:
        return (self.release or self.envelope).get_absolute_url()

    def editable_by(self, user: User) -> bool:
        """Tell whether this is a draft that the user may change."""
        return not self.release and self.envelope.editable_by(user)

    @cached_property
    def revisions(self) -> dict[str, Revision]:
        """The revision of each dataset by its full name, in the catalogue's order."""
        if self.release:
            return self.release.pinned()
        heads = Revision.objects.filter(dataset__envelopes=self.envelope).select_related("dataset")
        return {r.dataset.name: r for r in heads.order_by("dataset_id", "-number").distinct("dataset_id")}

    @property
    def data(self) -> list[Revision]:
        """The revisions of all datasets but the declaration."""
        return [r for r in self.revisions.values() if not r.dataset.schema.is_declaration]

    @property
    def declaration(self) -> Revision | None:
        """The declaration's revision, or None if the dataflow asks for none."""
        return next((r for r in self.revisions.values() if r.dataset.schema.is_declaration), None)

    @cached_property
    def declaration_is_spent(self) -> bool:
        """Whether the draft's declaration was written for a release that has been made."""
        return bool(self.previous and self.declaration in self.previous.pinned().values())

    @property
    def declaration_is_due(self) -> bool:
        """Whether this is a draft whose declaration has still to be written, or written anew."""
        if self.release or self.declaration is None:
            return False
        return not self.declaration.total or self.declaration_is_spent

    @cached_property
    def units(self) -> Units:
        """The country's territorial units, in the editions of the envelope's cycle."""
        return self.envelope.obligation.cycle.units(self.envelope.country)

    @cached_property
    def neighbours(self) -> Neighbours:
        """The major airports in these noise maps that may expose the same people."""
        airports = self.revisions.get("df4_8/major-airports")
        if not airports or not airports.total:
            return Neighbours()
        sources = self.references.get("df1_5")
        return neighbours_in(self.revisions | (sources.pinned() if sources else {}))

    def changes_since(self, before: Version, examples: int = EXAMPLES) -> list[Comparison]:
        """Compare each dataset but the declaration with the same one of another version."""
        return [
            compare(
                before.revisions.get(revision.dataset.name),
                revision,
                examples,
                units=self.units,
                neighbours=self.neighbours,
            )
            for revision in self.data
        ]

    def revision(self, slug: str) -> Revision:
        try:
            return self.revisions[f"{self.envelope.dataflow}/{slug}"]
        except KeyError:
            raise Http404(f"This dataflow has no dataset {slug}.") from None

    def table(self, slug: str, name: str) -> tuple[Revision, type[Row]]:
        """Return a dataset's revision, and its table of this name."""
        revision = self.revision(slug)
        try:
            return revision, revision.dataset.schema.table(name)
        except KeyError as error:
            raise Http404(error.args[0]) from None

    @cached_property
    def previous(self) -> Release | None:
        """The release before this version, which for a draft is the latest."""
        return self.release.before() if self.release else self.envelope.latest_release()

    @cached_property
    def previous_cycle(self) -> Release | None:
        """The country's last release of this dataflow in the cycle before."""
        releases = self._latest_releases([self.envelope.obligation.cycle.before()])
        return releases.filter(envelope__dataflow=self.envelope.dataflow).first()

    @cached_property
    def references(self) -> dict[str, Release]:
        """The country's latest release of each other dataflow, in this cycle or else the one before."""
        cycle = self.envelope.obligation.cycle
        releases = self._latest_releases([cycle, cycle.before()]).exclude(
            envelope__dataflow=self.envelope.dataflow
        )
        return {r.envelope.dataflow: r for r in releases.order_by("envelope__obligation__cycle__first_year")}

    def supporting_files(self) -> QuerySet[StoredFile]:
        if self.release:
            return self.release.files.filter(kind=StoredFile.Kind.SUPPORTING)
        return self.envelope.files.filter(in_draft=True)

    def imports(self) -> QuerySet[Import]:
        """Return the imports that have not been replaced or undone."""
        live = Q(pk__in=[])
        for revision in self.revisions.values():
            live |= Q(revision__dataset=revision.dataset_id, revision__number__in=revision.imports)
        return Import.objects.filter(live).select_related("file__user", "revision__dataset")

    def is_empty(self) -> bool:
        return not any(revision.total for revision in self.revisions.values())

    def is_as_released(self) -> bool:
        """Tell whether data and supporting files are the same as in the release before."""
        if self.previous is None:
            return False
        before = Version.of(self.previous)
        if before.revisions != self.revisions:
            return False
        return set(before.supporting_files()) == set(self.supporting_files())

    def delivery(self, stage: Stage) -> Delivery:
        """Return all that the rules of a stage judge: the data, and what it is compared with."""
        obligation, schema = self.envelope.obligation, self.envelope.schema
        # Validation names only what it reads, so that an unrelated release does not make it stale.
        wanted = schema.refers_to if stage == Stage.VALIDATION else self.references
        references = [release for code, release in self.references.items() if code in wanted]
        dependants = [
            release
            for release in references
            if release.envelope.obligation.cycle_id == obligation.cycle_id
            and schema.code in release.envelope.schema.refers_to
        ]
        delivery = Delivery(
            schema,
            self.envelope.country,
            self.revisions,
            references={name: r for release in references for name, r in release.pinned().items()},
            dependants={name: r for release in dependants for name, r in release.pinned().items()},
            previous=self.previous.pinned() if self.previous else {},
            previous_cycle=self.previous_cycle.pinned() if self.previous_cycle else {},
            in_portal=True,
            deadline=obligation.deadline,
            late=obligation.is_late(self.today),
            mapped_year=obligation.cycle.mapped_year,
            nuts_version=obligation.cycle.nuts_version,
            lau_version=obligation.cycle.lau_version,
            reference_data=loading.version(),
            attachments=tuple(self.supporting_files().values_list("name", flat=True)),
            levels=obligation.cycle.rule_levels,
        )
        if stage == Stage.VALIDATION:
            return delivery
        # The acceptance checks judge the data alone, so their verdict outlasts declaring and the deadline.
        data = {revision.dataset.name: revision for revision in self.data}
        return replace(delivery, revisions=data, deadline=None, late=False, attachments=())

    def run(self, stage: Stage) -> Run | None:
        """Return a stage's verdict on exactly this version, if it has one. A stale one is never returned."""
        if self.release:
            return self.release.validation if stage == Stage.VALIDATION else self.release.acceptance
        return current_run(self.delivery(stage), stage)

    def report(self) -> Report:
        """Return what both stages have found on exactly this version."""
        return Report.of_stages(self.run(Stage.VALIDATION), self.run(Stage.ACCEPTANCE))

    def shown_report(self) -> Report:
        """Return the report that pages show. A draft that is as it was released shows its release's."""
        is_sent_back = self.envelope.status == Envelope.Status.CORRECTION_REQUESTED
        if not self.release and not is_sent_back and self.previous and self.is_as_released():
            return Version.of(self.previous).report()
        return self.report()

    def to_mend(self, report: Report) -> Report:
        """Narrow this version's report to what is to be mended, which a declaration that is due is not."""
        if self.declaration and self.declaration_is_due:
            return report.without(self.declaration.dataset.name)
        return report

    def _latest_releases(self, cycles: list[Cycle | None]) -> QuerySet[Release]:
        releases = Release.objects.latest_only().select_related("envelope__obligation")
        return releases.filter(
            envelope__country=self.envelope.country, envelope__obligation__cycle__in=[c for c in cycles if c]
        )
