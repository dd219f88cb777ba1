import json
import os
import re
import subprocess

from reporting.envelopes.models import Obligation
from reporting.jobs.models import Job
from reporting.operations.embedded.home import CHECKOUT
from tests.support.portal import wait_for

DECLARATION = {
    "processStatus": "resubmission",
    "majorAirportSource": "includedInSubmission",
    **dict.fromkeys(("agglomerationSource", "majorRailwaySource", "majorRoadSource"), "notIncluded"),
    **dict.fromkeys(("difference", "reason"), "Synthetic delivery."),
    "dateOfChange": "2025-01-31",
}


def test_the_example_in_the_docs_runs_from_key_to_receipt(portal, lead, tmp_path):
    Obligation.objects.update(deadline="2020-06-30")  # the declaration is that of a late delivery
    (example,) = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "docs/reportnet.md").read_text(), re.DOTALL)
    (tmp_path / "MajorAirportSource.csv").write_bytes(lead.airports("LOWW"))
    (tmp_path / "SubmissionDeclaration.csv").write_text(
        f"{'|'.join(DECLARATION)}\n{'|'.join(DECLARATION.values())}"
    )
    ids = {
        "DATAFLOW": lead.flow,
        "AIRPORTS": lead.dataset,
        "DECLARATION": lead.id_of("declaration"),
        "PROVIDER": 2,
    }
    variables = {"PATH": os.environ["PATH"], "URL": portal.url, "KEY": lead.key} | {
        k: str(v) for k, v in ids.items()
    }
    lead.ok("PUT", "/orchestrator/jobs/addValidationJob/{d}")
    wait_for(lambda: not Job.objects.unfinished().exists(), "the worker to be up")
    subprocess.run(["sh", "-ec", example], cwd=tmp_path, env=variables, check=True)
    assert json.loads((tmp_path / "findings.json").read_text())["totalRecords"] == 1
    assert (tmp_path / "receipt.pdf").read_bytes().startswith(b"%PDF")
