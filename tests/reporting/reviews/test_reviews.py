from io import BytesIO

import pytest
from django.core.exceptions import PermissionDenied
from pypdf import PdfReader

from dataflows.errors import Conflict, Refused
from dataflows.importing import ImportOptions
from reporting.envelopes.models import AuditEntry
from reporting.envelopes.versions import Version
from reporting.reviews.assessments import Outcome, assessed_groups, follow_ups
from reporting.reviews.feedback import Feedback
from reporting.reviews.verbs import assess
from reporting.workflow import releasing
from tests.support.workflow import release

REPLACE = ImportOptions(mode="replace")


def small(made):
    return next(s for s in assessed_groups(Version.of(made)) if s.group.code == "below-threshold")


@pytest.fixture
def deliver(people, airports):
    return lambda *codes, traffic=10: release(
        people.lead, airports.sources(people.lead, *codes, traffic=traffic, options=REPLACE)
    )


def test_a_waiver_carries_over_until_the_finding_changes(people, deliver):
    first = deliver("LOWW")
    with pytest.raises(Refused, match="Say why"):
        assess(people.reviewer, first, small(first).group, "waived")
    assess(people.reviewer, first, small(first).group, "waived", "Reported on purpose.")

    again = small(deliver("LOWW"))
    assert (again.verdict, again.carried_over, again.assessment.release) == ("waived", True, first)
    assert small(deliver("LOWS")).verdict == ""
    with pytest.raises(Conflict, match="superseded"):
        assess(people.reviewer, first, small(first).group, "confirmed")


def test_confirmed_findings_are_followed_until_they_are_mended(people, deliver):
    first = deliver("LOWW", "LOWS")
    assess(people.reviewer, first, small(first).group, "confirmed")
    assert [f.outcome for f in follow_ups(Version.of(deliver("LOWW")))] == [Outcome.FEWER]
    assert [f.outcome for f in follow_ups(Version.of(deliver("LOWW", traffic=60_000)))] == [Outcome.MENDED]


def test_the_country_gets_the_feedback_once_it_is_decided(people, deliver):
    made = deliver("LOWW")
    assess(people.reviewer, made, small(made).group, "confirmed", "Is this <per> day?")
    with pytest.raises(PermissionDenied):
        Feedback.visible_to(people.lead, made)
    assert not AuditEntry.objects.visible_to(people.lead).filter(action="assess")
    releasing.request_correction(people.reviewer, made, "Please check the traffic.")
    assert AuditEntry.objects.visible_to(people.lead).filter(action="assess")

    content = b"".join(Feedback.visible_to(people.lead, made).download().streaming_content)
    text = PdfReader(BytesIO(content)).pages[0].extract_text()
    for expected in (
        "Correction requested",
        "Please check the traffic.",
        "Confirmed findings",
        "Is this <per> day?",
    ):
        assert expected in text
