"""The row form takes a void reason for what it is."""

from dataflows.models.df1_5_sources import MajorRoadSourceVoidables
from reporting.envelopes.versions import Version
from reporting.pages.forms.rows import RowForm
from tests.support.workflow import envelope_of


def test_the_form_takes_a_void_reason_only_in_a_voidable_field(people):
    draft = Version(envelope_of("df1_5"))
    cells = {"primary_id": "unknown", "valid_from": "Unpopulated", "begin_lifespan_version": "soon"}
    form = RowForm(draft, "major-roads", MajorRoadSourceVoidables, {}, cells)
    assert form.errors.keys() == {"primary_id", "begin_lifespan_version"}
