import csv

from reporting.envelopes.versions import Version
from reporting.jobs import runner
from reporting.workflow.declaring import prefill_declaration
from tests.support.workflow import release
from validation.findings import Stage

RESULTS = "/validation/listGroupValidationsDL/{d}"
RELEASE = "/orchestrator/jobs/addRelease/dataflow/{f}/dataProvider/2/release"
RECEIPT = "/snapshot/receiptPDF/dataflow/{f}/dataProvider/2"
STATUS = "/datasetmetabase/updateDatasetStatus"


def status_of(script):
    return {dataset["status"] for dataset in script.get("/dataflow/v1/{f}")["reportingDatasets"]}


def test_a_validation_right_after_an_import_takes_its_turn_and_finishes_despite_blockers(lead):
    lead.send(lead.airports("LOWW", "LOWG", geometry=""))
    job = lead.ok("PUT", "/orchestrator/jobs/addValidationJob/{d}", providerId=2)
    assert type(job) is int
    assert lead.wait({"pollingUrl": f"/orchestrator/jobs/pollForJobStatus/{job}"}) == {"status": "FINISHED"}
    results = lead.get(RESULTS)
    assert (results["idDataset"], results["totalRecords"], results["releasable"]) == (lead.dataset, 2, False)
    assert results["totalErrors"] == sum(int(item["numberOfRecords"]) for item in results["errors"])
    assert results["totalFilteredRecords"] == len(results["errors"])
    (item,) = lead.get(RESULTS, levelErrorsFilter="BLOCKER,ERROR", tableFilter="MajorAirportSource")["errors"]
    assert (item["levelError"], item["typeEntity"], item["nameFieldSchema"]) == (
        "BLOCKER",
        "FIELD",
        "geometry",
    )
    assert item["numberOfRecords"] == "2"
    (same,) = lead.get("/validation/listGroupValidations/{d}", fieldValueFilter="geometry")["errors"]
    assert same == item | {"numberOfRecords": 2}


def test_all_groups_come_at_once_unless_a_page_is_asked_for(lead):
    lead.load(lead.airports("LOWW", geometry=""))
    group = Version(lead.envelope).run(Stage.VALIDATION).groups.get(field="geometry")
    finding = group.findings.get()
    for count in range(2, 26):
        group.pk, finding.pk, group.count = None, None, count
        group.save()
        finding.group = group
        finding.save()

    def counts(**query):
        errors = lead.get(RESULTS, fieldValueFilter="geometry", typeEntitiesFilter="FIELD", **query)["errors"]
        return [int(item["numberOfRecords"]) for item in errors]

    assert counts() == list(range(1, 26))
    assert counts(pageNum=1) == [21, 22, 23, 24, 25]
    assert counts(pageSize=2, headers="numberOfRecords", asc="false") == [25, 24]


def test_a_missing_or_stale_verdict_is_never_served(lead):
    assert lead.call("GET", RESULTS).status_code == 423
    lead.load(lead.airports("LOWW"))
    assert lead.get(RESULTS)["totalRecords"] == 1
    lead.send(lead.airports("LOWG"))
    assert lead.call("GET", RESULTS).status_code == 423


def test_results_wait_for_the_verdict_on_what_was_just_sent(lead, worker):
    lead.send(lead.airports("LOWW"))
    assert lead.get(RESULTS)["totalRecords"] == 1


def test_a_lead_reporter_releases_and_fetches_the_receipt_at_once(lead, people, script_of, worker):
    lead.load(lead.airports("LOWW"))
    prefill_declaration(lead.user, lead.envelope, reason="Synthetic delivery.")
    reporter = script_of(people.reporter)
    assert reporter.call("POST", RELEASE).status_code == reporter.call("GET", RECEIPT).status_code == 403
    assert lead.call("GET", RECEIPT).status_code == 404
    for _ in range(2):
        assert lead.ok("POST", RELEASE, restrictFromPublic="true", validate="true") == b""
        assert lead.get(RECEIPT).startswith(b"%PDF")
    assert [each.restricted for each in lead.envelope.releases.all()] == [True]
    assert status_of(lead) == {"RELEASED"}


def test_a_blocked_release_is_refused_and_the_earlier_receipt_does_not_pass_for_it(lead):
    lead.load(lead.airports("LOWW"))
    release(lead.user, lead.envelope)
    lead.send(lead.airports("LOWG", geometry=""))
    job = {"pollingUrl": lead.call("POST", RELEASE, validate="false")["Location"]}
    assert lead.call("GET", RECEIPT).status_code == 423
    assert lead.wait(job)["status"] == "REFUSED"
    for response in (lead.call("GET", RECEIPT), lead.call("POST", RELEASE)):
        assert response.status_code == 412 and "blocked" in response.json()["message"]


def test_a_closed_dataflow_takes_no_release(lead):
    lead.envelope.obligation.is_open = False
    lead.envelope.obligation.save()
    response = lead.call("POST", RELEASE)
    assert response.status_code == 412 and "closed" in response.json()["message"]


def test_the_history_and_the_findings_at_a_release(lead, people, script_of):
    lead.load(lead.airports("LOWW", traffic="many"))
    made = release(lead.user, lead.envelope)
    lead.ok("DELETE", "/dataset/v1/{d}/deleteDatasetData")
    runner.run_all()
    history, query = "/snapshot/v1/historicReleases", {"datasetId": lead.dataset}
    assert lead.call("GET", history, **query).status_code == 403
    assert script_of(people.custodian).get(history, **query) == [
        {
            "id": made.pk,
            "datasetId": lead.dataset,
            "datasetName": "Austria",
            "dataProviderId": 2,
            "dataProviderCode": "AT",
            "dateReleased": int(made.created_at.timestamp() * 1000),
            "dcrelease": True,
            "eurelease": False,
            "restrictFromPublic": False,
        }
    ]
    path = f"/downloadValidation/{made.pk}"
    findings = csv.DictReader(lead.get(path, providerId=2, **query).decode().splitlines())
    assert ("annualTrafficFlow", "many") in [(row["Field"], row["Value"]) for row in findings]
    assert script_of(people.reporter).call("GET", path, **query).status_code == 403


def test_a_reviewer_decides_dataset_by_dataset(lead, people, script_of):
    def decide(script, slug, status, message=None):
        body = {"datasetId": lead.id_of(slug), "dataflowId": lead.flow, "status": status, "message": message}
        return script.call("PUT", STATUS, body).status_code

    reviewer = script_of(people.reviewer)
    assert decide(reviewer, "major-airports", "TECHNICALLY_ACCEPTED") == 412
    lead.load(lead.airports("LOWW"))
    release(lead.user, lead.envelope)
    assert decide(lead, "major-airports", "TECHNICALLY_ACCEPTED") == 403
    assert decide(reviewer, "major-airports", "CORRECTION_REQUESTED", "Graz is missing.") == 200
    assert decide(reviewer, "major-roads", "CORRECTION_REQUESTED", "So are the roads.") == 200
    assert decide(reviewer, "declaration", "TECHNICALLY_ACCEPTED") == 409
    assert status_of(lead) == {"CORRECTION_REQUESTED"}
    assert lead.envelope.messages.get().text == "So are the roads."
    release(lead.user, lead.envelope)
    assert decide(reviewer, "major-airports", "TECHNICALLY_ACCEPTED") == 200
    assert status_of(lead) == {"TECHNICALLY_ACCEPTED"}
