"""One synthetic country delivers everything that the Directive asks for."""

import pytest

from dataflows.catalogue import DATAFLOWS
from reporting.accounts.models import Role
from reporting.demo import files, plans
from reporting.envelopes.models import Envelope
from reporting.workflow import releasing
from tests.support.workflow import envelope_of, person, release, upload
from validation.models import Run


@pytest.mark.slow
def test_all_ten_dataflows_are_released_in_order_and_accepted_without_a_blocker_or_error(db, tmp_path):
    lead = person("lead-at", Role.Kind.LEAD_REPORTER, "AT", DATAFLOWS)
    reviewer = person("reviewer", Role.Kind.REVIEWER)
    paths = files.write_files(tmp_path, "df1_5") | files.write_files(tmp_path, "df4_8")
    paths |= plans.write_files(tmp_path)

    for code, dataflow in DATAFLOWS.items():
        envelope = envelope_of(code)
        for dataset in dataflow.datasets:
            if not dataset.is_declaration:
                upload(lead, envelope, dataset.slug, paths[dataset.name])
        releasing.accept(reviewer, release(lead, envelope), "Complete.")

        assert envelope_of(code).status == Envelope.Status.ACCEPTED
        # A town may lie outside an airport's loudest bands, which is a warning.
        harmless = ["INFO", "WARNING"] if code == "df4_8" else ["INFO"]
        for stage in ("validation", "acceptance"):
            run = Run.objects.filter(dataflow=code, stage=stage).latest("pk")
            assert [(group.code, group.table) for group in run.groups.exclude(level__in=harmless)] == []
            assert run.not_checked == []
