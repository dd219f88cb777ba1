"""A draft's verdict has both stages at every step, and a release is made knowingly."""

import csv
import io
from unittest.mock import patch

import pytest
from django.utils import timezone
from pypdf import PdfReader

from dataflows.models.df4_8_exposure import MajorAirportExposureValue
from reporting.envelopes.versions import Version
from reporting.jobs import runner
from reporting.jobs.models import Job
from reporting.reviews.assessments import assessed_groups
from reporting.reviews.verbs import assess
from reporting.workflow import checking, cycles, declaring, editing, releasing
from reporting.workflow.receipt import receipt
from tests.support.api import key_of
from tests.support.synthetic import Defect, upload_synthetic, write_file
from tests.support.workflow import finished, release, upload
from validation.findings import Stage
from validation.measurements.measuring import Measurement
from validation.models import FindingGroup, Run
from validation.rules import RULES

SLUG = "major-airports"


@pytest.fixture
def maps(released_sources, people, tmp_path):
    """Austria's DF4_8 with one error, which only the acceptance checks find."""
    return upload_synthetic(people.lead, "df4_8", tmp_path, SLUG, defects=[Defect.MISSING_BAND])


def edit(people, maps, schools=7):
    row = Version(maps).revision(SLUG).rows(MajorAirportExposureValue).order_by("pk").first()
    editing.change_row(people.lead, maps, SLUG, type(row), row.pk, {"exposed_schools": schools})


def declare(people, maps):
    declaring.prefill_declaration(people.lead, maps, reason="Synthetic delivery.")
    runner.run_all()


def api(client, people, maps, path):
    key = key_of(people.lead, "df4_8", "AT")
    return client.get(f"/api/v1{maps.get_absolute_url()}{path}", headers={"Authorization": f"ApiKey {key}"})


def test_declaring_keeps_the_acceptance_checks(maps, people, lead):
    before = Version(maps).run(Stage.ACCEPTANCE)
    declare(people, maps)
    assert Version(maps).report().acceptance == before is not None
    page = lead.read(f"{maps.get_absolute_url()}release/")
    assert "0 blockers, 1 error" in page
    assert "Ready to release" not in page
    assert page.count('class="done"') == 2  # Upload and Declare


def test_a_burst_of_edits_makes_one_run_and_measures_nothing(maps, people):
    runs, jobs = Run.objects.count(), Job.objects.filter(kind="validate").count()
    with patch.object(Measurement, "make", side_effect=AssertionError("measured again")):
        for schools in range(5):
            edit(people, maps, schools)
            runner.run(Job.objects.unfinished().get().pk)  # as an idle worker does
        assert Job.objects.unfinished().get().status == Job.Status.QUEUED
        Job.objects.unfinished().update(not_before=timezone.now())
        runner.run(Job.objects.unfinished().get().pk)
    assert Job.objects.filter(kind="validate").count() == jobs + 1
    assert Run.objects.count() == runs + len(Stage)
    assert Version(maps).report().is_whole


def test_asking_for_the_checks_ends_the_pause(maps, people):
    edit(people, maps)
    runner.run(checking.validate(people.lead, maps).pk)
    assert Version(maps).report().is_whole


@pytest.mark.parametrize("pending", ["both stages", "acceptance"])
def test_a_pending_verdict_shows_no_zero_and_no_tick(maps, people, lead, pending):
    declare(people, maps)
    edit(people, maps)
    if pending == "acceptance":
        runner.run_all()
        Version(maps).run(Stage.ACCEPTANCE).delete()
    row = Version(maps).revision(SLUG).rows(MajorAirportExposureValue).first()
    page = lead.read(f"{maps.get_absolute_url()}datasets/{SLUG}/tables/ExposureValue/{row.pk}/")
    assert "Waiting for its turn" in page or "The acceptance checks have not run" in page
    for path in ("", "report/", "declaration/", "release/", f"datasets/{SLUG}/"):
        page = lead.read(maps.get_absolute_url() + path)
        for claim in ("0 blockers", "0 errors", "<strong>0</strong>", "Ready to", "Validated.<", "blocks a"):
            assert claim not in page, (path, claim)
        assert page.count('class="done"') <= 1, path  # Upload


def test_the_api_says_what_is_still_to_run_and_has_it_run(maps, people, client):
    Version(maps).run(Stage.ACCEPTANCE).delete()
    Job.objects.filter(kind="validate").delete()
    report = api(client, people, maps, "report/").json()
    assert (report["complete"], report["stages"]) == (False, ["validation"])
    assert "exposure-band-missing" in {entry["rule"] for entry in report["not_checked"]}
    runner.run_all()
    report = api(client, people, maps, "report/").json()
    assert (report["complete"], report["totals"]["ERROR"]) == (True, 1)


def test_a_verdict_that_a_custodian_has_outdated_returns_by_itself(maps, people, client):
    Job.objects.filter(kind="validate").delete()
    cycles.set_rule_level(people.custodian, maps.obligation.cycle, "exposure-band-missing", "WARNING")
    assert "Wait for job" in api(client, people, maps, "report/").text
    runner.run_all()
    assert api(client, people, maps, "report/").json()["totals"]["WARNING"] == 1


def test_a_release_of_any_other_dataflow_has_the_draft_checked_again(released_sources, maps, people):
    sources = released_sources.envelope
    row = Version(sources).revision(SLUG).rows(sources.schema.dataset(SLUG).main_table).get()
    editing.change_row(people.lead, sources, SLUG, type(row), row.pk, {"english_name": "Renamed"})
    release(people.lead, maps)  # DF1_5 does not refer to DF4_8, but its acceptance checks read it
    assert Version(sources).report().is_whole


def test_the_validation_is_kept_if_an_acceptance_check_crashes(maps, people, lead):
    edit(people, maps)
    crash = [(("",), lambda delivery: 1 / 0)]
    with patch.object(RULES["large-change"], "delivery_checks", crash):
        runner.run_all()
    assert Job.objects.filter(kind="validate").first().status == Job.Status.FAILED
    page = lead.read(f"{maps.get_absolute_url()}report/")
    assert "The rule large-change could not be run." in page
    assert "The checks have not ended" in page


def test_an_unwritten_declaration_is_a_step_and_still_stops_a_script(maps, people, lead, client):
    page = lead.read(f"{maps.get_absolute_url()}report/")
    assert "<strong>0</strong>Blockers" in page
    assert "Go on to declare" in page
    assert "table-empty" not in page + lead.read(f"{maps.get_absolute_url()}report/findings.csv")
    assert "Declare before you release" in lead.read(f"{maps.get_absolute_url()}release/")
    job = Job.objects.filter(kind="validate").first()
    assert job.message == "Found 1 error. The declaration is still to do."
    assert job.result["releasable"] is api(client, people, maps, "report/").json()["releasable"] is False


@pytest.mark.parametrize("confirmed", ["", "2 errors"])
def test_errors_are_released_only_with_a_confirmation_of_them(maps, people, lead, confirmed):
    declare(people, maps)
    url = f"{maps.get_absolute_url()}release/"
    assert "Nothing was released. The draft has 1 error." in lead.press(url, confirmed=confirmed)
    assert not maps.releases.exists()
    assert "Release 1 is made" in lead.press(url, confirmed="1 errors")


def test_releasing_before_the_checks_end_needs_a_confirmation(maps, people, lead):
    declare(people, maps)
    edit(people, maps)
    url = f"{maps.get_absolute_url()}release/"
    assert 'name="confirmed" value="unchecked"' in lead.read(url)
    assert "Nothing was released. The checks have not ended" in lead.post(url, follow=True).text
    assert "Release 1 is made" in lead.press(url, confirmed="unchecked")
    assert maps.latest_release().acceptance.totals["ERROR"] == 1


def test_a_refused_release_keeps_the_choice_to_restrict_it(maps, people, lead):
    declare(people, maps)
    page = lead.press(f"{maps.get_absolute_url()}release/", restricted="on")
    assert "Nothing was released." in page
    assert 'name="restricted" checked' in page


def test_the_errors_stay_in_sight_after_the_release(maps, people, lead):
    edit(people, maps, schools=-1)
    release(people.lead, maps)
    home = maps.get_absolute_url()
    assert "Released with 2 errors" in lead.read(home)
    assert lead.read(home).count('class="done"') == 3  # all but Mend
    assert "It has 2 errors." in lead.read(f"{home}release/")
    assert 'class="faulty error"' in lead.read(f"{home}datasets/{SLUG}/tables/ExposureValue/")
    assert maps.jobs.get(kind="acceptance").message == "Found 2 errors."


def test_a_release_keeps_the_verdict_that_its_draft_had(maps, people):
    declare(people, maps)
    seen = Version(maps).report().runs
    runner.run(releasing.release(people.lead, maps).pk)
    cycles.set_rule_level(people.custodian, maps.obligation.cycle, "exposure-band-missing", "INFO")
    runner.run_all()
    made = maps.latest_release()
    assert Version.of(made).report().runs == seen
    text = " ".join(PdfReader(io.BytesIO(receipt(made))).pages[0].extract_text().split())
    assert "Acceptance checks blockers: 0, errors: 1" in text


@pytest.mark.parametrize("confirms", [True, False])
def test_after_a_request_for_correction_the_main_button_leads_to_what_is_open(
    maps, people, lead, tmp_path, confirms
):
    made = release(people.lead, maps)
    if confirms:
        assess(people.reviewer, made, made.acceptance.groups.get(code="exposure-band-missing"), "confirmed")
    releasing.request_correction(people.reviewer, made, "Please add the band.")
    runner.run_all()
    (group,) = Version(maps).report().groups(code="exposure-band-missing")
    report = f"{maps.get_absolute_url()}report/"
    for url in (maps.get_absolute_url(), report, f"{maps.get_absolute_url()}release/"):
        page = lead.read(url)
        assert f'class="button primary" href="{report}#group-{group.pk}">Mend what is still open' in page
        assert "Please add the band." in page
        assert "Go on to" not in page
    editing.clear(people.lead, maps, SLUG)
    upload(people.lead, maps, SLUG, write_file(tmp_path, "df4_8/major-airports"))
    assert "Go on to declare" in lead.read(report)


@pytest.mark.parametrize(("upgraded", "value", "waived"), [(1, "", 1), (0, "", 0), (1, "Lden5559", 0)])
def test_a_waiver_outlasts_an_upgrade_that_rewords_its_findings(maps, people, upgraded, value, waived):
    made = release(people.lead, maps)
    group = made.acceptance.groups.get(code="exposure-band-missing")
    assess(people.reviewer, made, group, "waived", "Nobody lives there.")
    FindingGroup.objects.filter(pk=group.pk).update(fingerprint="of other words")
    if upgraded:
        Run.objects.filter(pk=group.run_id).update(fingerprint="of other rules")
    if value:
        group.findings.update(value=value)
    finished(checking.validate(people.lead, maps))
    assert sum(each.carried_over for each in assessed_groups(Version(maps))) == waived


def test_the_csv_file_and_its_page_say_how_many_findings_are_not_listed(maps, lead):
    Version(maps).run(Stage.ACCEPTANCE).groups.filter(code="exposure-band-missing").update(count=5337)
    report = f"{maps.get_absolute_url()}report/"
    assert "counts the other 4,337" in lead.read(report)
    rows = csv.DictReader(io.StringIO(lead.read(f"{report}findings.csv").lstrip("\ufeff")))
    (row,) = (row for row in rows if row["level"] == "NOT LISTED")
    assert (row["rule"], row["findings of this kind"]) == ("exposure-band-missing", "5337")
    assert "The other 4,337" in row["message"]
