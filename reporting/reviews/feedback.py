"""The technical feedback report, drafted from the reviewer's assessments and decision."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from io import BytesIO

from django.http import FileResponse
from reportlab.platypus import Flowable

from dataflows.catalogue import DATASETS
from reporting import pdf
from reporting.accounts.models import User
from reporting.envelopes.audit import require
from reporting.envelopes.models import Release, Review
from reporting.envelopes.versions import Version
from reporting.reviews.assessments import AssessedGroup, FollowUp, assessed_groups, follow_ups
from reporting.reviews.desk import may_see_desk
from reporting.reviews.models import Assessment
from validation.models import Finding

EXAMPLES = 10  # per group of findings in the PDF


@dataclass
class Feedback:
    """The feedback on one release, for a page, the API or a PDF."""

    release: Release
    examples: int = EXAMPLES

    @classmethod
    def visible_to(cls, user: User, release: Release, examples: int = EXAMPLES) -> Feedback:
        """Return the feedback if the user may read it. Until the decision, it is for the desk only."""
        feedback = cls(release, examples)
        allowed = feedback.review is not None or may_see_desk(user, release.envelope)
        require(allowed, "The feedback is still a draft. It appears when the reviewer has decided.")
        return feedback

    @property
    def review(self) -> Review | None:
        return getattr(self.release, "review", None)

    @cached_property
    def sections(self) -> list[tuple[str, list[AssessedGroup]]]:
        """The groups of findings by verdict, each under its title.

        Empty sections are left out, and so are mere conversions unless the reviewer assessed them.
        """
        found = assessed_groups(Version.of(self.release), self.examples)
        titles: dict[str, str] = {
            Assessment.Verdict.CONFIRMED: "Confirmed findings",
            Assessment.Verdict.WAIVED: "Waived findings",
            "": "Further automatic findings",
        }
        shown = [assessed for assessed in found if assessed.verdict or assessed.needs_verdict]
        sections = [
            (title, [each for each in shown if each.verdict == verdict]) for verdict, title in titles.items()
        ]
        return [(title, groups) for title, groups in sections if groups]

    @cached_property
    def follow_ups(self) -> list[FollowUp]:
        return follow_ups(Version.of(self.release))

    @cached_property
    def not_checked(self) -> list[dict[str, str]]:
        """Each `rule` that did not run, and `why`."""
        entries = Version.of(self.release).report().not_checked
        if self.release.acceptance is None:
            entries.append({"rule": "All acceptance checks", "why": "They have not finished."})
        return entries

    def download(self) -> FileResponse:
        """Return the feedback as a PDF file."""
        title = "Technical feedback" if self.review else "Technical feedback (draft)"
        content = pdf.document(title, self._story())
        return FileResponse(
            BytesIO(content), as_attachment=True, filename=f"feedback-{self.release.slug}.pdf"
        )

    def _story(self) -> Iterator[Flowable]:
        release, review = self.release, self.review
        facts = [
            ("Country", release.envelope.country_name),
            ("Dataflow", str(release.envelope.obligation)),
            ("Release", f"{release.number}, of {release.created_at:%Y-%m-%d %H:%M} UTC"),
            ("Decision", review.get_decision_display() if review else "Not yet made"),
        ]
        if review:
            facts.append(("Decided by", f"{review.user}, {review.created_at:%Y-%m-%d %H:%M} UTC"))
        yield pdf.facts(facts)
        if review and review.message:
            yield pdf.text("The reviewer's message", "heading")
            yield pdf.text(review.message)
        if not self.sections:
            yield pdf.text("Findings", "heading")
            yield pdf.text("The checks found no error or warning.")
        for title, groups in self.sections:
            yield pdf.text(title, "heading")
            for assessed in groups:
                yield from _findings(assessed)
        if self.follow_ups:
            yield pdf.text(
                f"Findings confirmed in release {self.follow_ups[0].assessment.release.number}", "heading"
            )
            rows = [
                (f.assessment.group.rule.title, f.assessment.group.table, f.outcome) for f in self.follow_ups
            ]
            yield pdf.table(rows, (4, 5, 2), ("Finding", "Table", "Now"))
        if self.not_checked:
            yield pdf.text("Not checked", "heading")
            yield pdf.table(
                [(entry["rule"], entry["why"]) for entry in self.not_checked], (1, 2), ("Rule", "Why")
            )


def _findings(assessed: AssessedGroup) -> Iterator[Flowable]:
    group, assessment = assessed.group, assessed.assessment
    dataset_title = DATASETS[group.dataset].title if group.dataset else ""
    subject = [group.code, dataset_title, group.table, group.field]
    yield pdf.text(f"{group.level.capitalize()}: {group.rule.title} ({group.count:,})", "subheading")
    yield pdf.text(" · ".join(filter(None, subject)), "note")
    if assessment and assessment.comment:
        since = f" (on release {assessment.release.number})" if assessed.carried_over else ""
        yield pdf.text(f"Reviewer{since}: {assessment.comment}")
    if assessed.verdict != Assessment.Verdict.WAIVED:
        yield pdf.text(f"{group.rule.explanation} {group.rule.remedy}")
        yield pdf.table(
            [(_place(finding), finding.message) for finding in group.examples], (1, 2), ("Where", "Finding")
        )
        if group.count > EXAMPLES:
            yield pdf.text("The portal's report lists further cases.", "note")


def _place(finding: Finding) -> str:
    lines = []
    if finding.row_number is not None:
        lines.append(f"{finding.source_identifier}, row {finding.row_number}")
    if finding.location:
        lines.append("EPSG:3035 {:.0f} {:.0f}".format(*finding.location.coords))
    return "\n".join(lines) or "The whole table"
