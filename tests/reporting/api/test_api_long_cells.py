"""A text over the limit that is sent as a row's cell."""

import pytest

from dataflows.schema.columns import MAX_TEXT
from tests.support.api import Script
from tests.support.rows import findings
from tests.support.workflow import envelope_of


@pytest.mark.parametrize("length", [MAX_TEXT + 1, 10 * MAX_TEXT + 1])
def test_a_long_text_is_saved_and_becomes_a_finding(people, length):
    envelope = envelope_of("df1_5")
    rows = f"envelopes/{envelope.pk}/datasets/major-airports/tables/MajorAirportSource/rows/"

    row = Script(people.lead).post(rows, {"properties": {"airportName_localName": "a" * length}})

    assert row["properties"]["airportName_localName"] == "a" * length
    assert len(findings("value-too-long", envelope.dataset("major-airports").head())) == 1
