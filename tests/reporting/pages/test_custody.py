import re
from datetime import timedelta

import pytest
from django.core.files.base import ContentFile

from reporting.accounts.models import ApiKey, Role
from reporting.envelopes.models import Cycle
from reporting.jobs.models import Job
from reporting.jobs.runner import run_all
from reporting.workflow import checking
from tests.support.workflow import envelope_of, finished, person, release
from vocabularies.models import TerritorialUnit


@pytest.fixture
def custodian(people, client):
    client.force_login(people.custodian)
    return client


def test_the_board_shows_each_countrys_status(people, airports, client, django_assert_max_num_queries):
    release(people.lead, airports.sources(people.lead, "LOWW"))
    client.force_login(people.observer)
    with django_assert_max_num_queries(8):
        page = client.get("/board/").text
    assert "Austria: Noise sources (DF1_5), 2025-2030: In review" in page
    assert "Poland: Noise sources (DF1_5), 2025-2030: Overdue" in page


def test_a_custodian_moves_a_deadline_and_starts_the_next_cycle(custodian):
    shown = custodian.get("/custody/").context
    fields = {f.html_name: f.value() or "" for form in [shown["form"], *shown["rows"]] for f in form}
    custodian.post("/custody/", fields | {"df4_8-deadline": "2028-03-31"})
    assert str(envelope_of("df4_8").obligation.deadline) == "2028-03-31"
    assert "ends before it starts" in custodian.post("/custody/", fields | {"measured_to": "2001-01-01"}).text
    custodian.post("/custody/", {"next": ""})
    assert envelope_of("df4_8").obligation.cycle.name == "2030-2035"


def test_a_second_click_starts_no_second_cycle(custodian):
    address = "/custody/" + re.search(r'action="(\?cycle=.*?)"', custodian.get("/custody/").text)[1]
    for _ in range(2):
        custodian.post(address, {"next": ""})
    assert Cycle.objects.first().name == "2030-2035"


def test_the_board_of_a_new_portal_says_how_to_begin(db, client):
    client.force_login(person("custodian", Role.Kind.CUSTODIAN))
    assert "No country reports in this cycle yet" in client.get("/board/").text
    person("lead-at", Role.Kind.LEAD_REPORTER, "AT")
    assert "No country reports" not in client.get("/board/").text


def test_somebody_who_leaves_is_found_and_loses_all_roles_at_once(
    custodian, people, django_assert_max_num_queries
):
    with django_assert_max_num_queries(8):
        assert len(custodian.get("/custody/people/").context["page"]) == 6
    found = custodian.get("/custody/people/", {"person": "LEAD-AT"})
    assert list(found.context["page"]) == [people.lead]
    assert "Lead reporter of Austria for 2 dataflows" in found.text
    _, secret = ApiKey.issue(people.lead, "df4_8", "AT")
    custodian.post(f"/roles/{people.lead.roles.get(dataflow='df1_5').pk}/withdraw/", {"all": ""})
    assert (people.lead.roles.count(), people.reporter.roles.count(), ApiKey.user_for(secret)) == (0, 2, None)


def test_a_lead_reporter_cannot_withdraw_more_through_all(people, client):
    supporting = people.reporter.roles.get(dataflow="df1_5")
    people.reporter.roles.filter(dataflow="df4_8").update(kind=Role.Kind.LEAD_REPORTER)
    client.force_login(people.lead)
    assert client.post(f"/roles/{supporting.pk}/withdraw/", {"all": ""}).status_code == 403
    assert people.reporter.roles.count() == 2


def test_the_audit_log_and_the_jobs_are_searched(custodian, people):
    def found(page, **query):
        return list(custodian.get(f"/custody/{page}/", query).context["page"])

    job = checking.validate(people.lead, envelope_of("df1_5"))
    assert (found("jobs", text="lead-at"), found("jobs", text="import")) == ([job], [])
    assert [entry.summary for entry in found("audit", text="OBSERVER")] == ["observer is now observer."]
    assert {entry.summary for entry in found("audit", country="PL")} == {"lead-pl is now lead reporter."}


def test_the_jobs_page_says_when_no_worker_takes_the_work(custodian, people):
    def warns():
        return "Jobs are waiting and none is running" in custodian.get("/custody/jobs/").text

    job = checking.validate(people.lead, envelope_of("df1_5"))
    assert not warns()
    Job.objects.update(created_at=job.created_at - timedelta(minutes=2))
    assert warns()
    Job.objects.update(status=Job.Status.RUNNING)
    assert not warns()


def test_a_custodian_changes_a_rules_level(custodian):
    custodian.post("/custody/rules/", {"below-threshold": "ERROR", "value-missing": ""})
    assert Cycle.objects.first().rule_levels == {"below-threshold": "ERROR"}


def test_a_custodian_loads_units(custodian):
    file = ContentFile(b"CNTR_CODE,LAU_ID,LAU_NAME,YEAR\nAT,90001,Wien,2020\n", "lau.csv")
    custodian.post("/custody/reference/", {"file": file})
    run_all()
    assert TerritorialUnit.objects.get().code == "90001"
    page = custodian.get("/custody/reference/").text
    assert "lau.csv" in page and re.search(r'data-live>\s*<div class="notice job finished"', page)


def test_a_custodian_cancels_and_retries_a_job(custodian, people):
    job = checking.validate(people.lead, envelope_of("df1_5"))
    for action in ("cancel", "retry"):
        address = f"/jobs/{job.pk}/{action}/"
        assert address in custodian.get("/custody/jobs/").text
        custodian.post(address)
    assert finished(Job.objects.first()).user == people.lead
    assert "Cancelled: Validation" in custodian.get("/custody/audit/").text


def test_a_key_is_shown_once_and_can_be_revoked(people, client):
    client.force_login(people.reporter)
    made = client.post("/keys/", {"name": "nightly", "scope": "df4_8 AT", "days": 30}).text
    secret = re.search(r"ApiKey ([0-9a-f-]{36})", made)[1]
    assert "<td>Strategic noise maps (DF4_8), Austria</td>" in made
    key = ApiKey.user_for(secret).api_key
    assert secret not in client.get("/keys/").text
    assert secret not in str(ApiKey.objects.values().get())
    client.post(f"/keys/{key.pk}/revoke/")
    assert ApiKey.user_for(secret) is None
