"""A text over the limit that is typed into a row's form."""

from dataflows.schema.columns import MAX_TEXT
from tests.support.files import cells
from tests.support.rows import findings
from tests.support.workflow import envelope_of

TABLE = "MajorAirportSource"


def test_a_long_text_is_saved_and_becomes_a_finding_but_ten_times_the_limit_is_refused(lead):
    envelope = envelope_of("df1_5")
    form = f"{envelope.get_absolute_url()}datasets/major-airports/tables/{TABLE}/new/"

    lead.press(form, local_name="a" * (MAX_TEXT + 1))
    refusal = lead.press(form, local_name="b" * (10 * MAX_TEXT + 1))

    revision = envelope.dataset("major-airports").head()
    assert "at most 100000 characters" in refusal
    assert cells(revision, TABLE, "local_name") == ["a" * (MAX_TEXT + 1)]
    assert len(findings("value-too-long", revision)) == 1
