"""My dataflows, the envelope, the declaration and the release."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from dataflows.catalogue import DATAFLOWS
from reporting.accounts.models import Role
from reporting.envelopes.models import Envelope, Obligation
from reporting.envelopes.versions import Version
from reporting.jobs import runner
from reporting.workflow import copies, declaring, editing, files, releasing, roles
from tests.support.synthetic import write_file
from tests.support.workflow import envelope_of, release, upload

AIRPORTS = "datasets/major-airports/"
TABLE = f"{AIRPORTS}tables/MajorAirportSource/"


def rows_in(envelope, slug="major-airports"):
    return envelope.dataset(slug).head().total


def test_each_role_lands_on_its_own_page(visit, people):
    landing = {"lead": "/envelopes/", "reviewer": "/review/", "custodian": "/board/", "observer": "/board/"}
    assert {role: visit(getattr(people, role)).get("/").url for role in landing} == landing


def test_my_dataflows_names_the_next_thing_to_do(lead, people, tmp_path):
    def tasks():
        return {row["envelope"].dataflow: row["task"].text for row in lead.get("/envelopes/").context["rows"]}

    assert tasks() == {"df1_5": "Upload your data", "df4_8": "Release DF1_5 first"}
    assert "Overdue" in lead.read("/envelopes/")
    upload(people.lead, envelope_of("df1_5"), "major-airports", write_file(tmp_path, "df1_5/major-airports"))
    assert tasks()["df1_5"] == "Check and declare"
    made = release(people.lead, envelope_of("df1_5"))
    assert tasks() == {"df1_5": "Wait for the reviewer", "df4_8": "Upload your data"}
    releasing.request_correction(people.reviewer, made, "Add <b>the roads</b>.")
    assert tasks()["df1_5"] == "Correct and release again"
    assert "Add &lt;b&gt;the roads" in lead.read(made.envelope.get_absolute_url())


def test_nobody_sees_another_countrys_pages_and_reviewers_see_no_draft(visit, people, released_sources):
    draft, made = released_sources.envelope.get_absolute_url(), released_sources.get_absolute_url()
    foreigner, reviewer, stranger = visit(people.foreigner), visit(people.reviewer), visit(None)
    for page in ("", "report/", "report/findings.csv", AIRPORTS, TABLE):
        assert [foreigner.get(home + page).status_code for home in (draft, made)] == [404, 404]
        assert stranger.get(made + page).url.startswith("/accounts/login/")
        assert reviewer.get(made + page).status_code == 200
        assert reviewer.get(draft + page).status_code == (403 if page else 302)
    job, file = released_sources.envelope.jobs.first(), released_sources.files.get()
    for url in (f"{draft}history/", f"{made}receipt/", f"/jobs/{job.pk}/", f"/files/{file.pk}/"):
        assert foreigner.get(url).status_code == 404


@pytest.mark.parametrize(
    "button", ["release/", "declaration/", f"{AIRPORTS}clear/", f"{TABLE}new/", "copies/"]
)
def test_a_custodian_looks_but_does_not_change(visit, people, sources, button):
    custodian = visit(people.custodian)
    assert "Drop a file" not in custodian.read(sources.get_absolute_url() + AIRPORTS)
    assert custodian.post(sources.get_absolute_url() + button, {"name": "Mine"}).status_code == 403


def test_the_declaration_comes_filled_in_but_for_the_reason(lead, sources):
    url = f"{sources.get_absolute_url()}declaration/"
    form = lead.get(url).context["form"]
    assert (form["process_status"].value(), form["major_airports"].value(), form["major_roads"].value()) == (
        "resubmission",
        "includedInSubmission",
        "notIncluded",
    )
    assert "This field is required" in lead.press(url, **form.initial)
    assert "Ready to release" in lead.press(url, **form.initial, reason="We were late.")
    assert lead.get(url).context["form"]["reason"].value() == "We were late."


def test_a_declaration_saved_meanwhile_is_not_silently_overwritten(lead, people, sources):
    url = f"{sources.get_absolute_url()}declaration/"
    typed = lead.get(url).context["form"].initial | {"reason": "Mine."}
    theirs = declaring.prefill_declaration(people.reporter, sources, reason="Theirs.")
    page = lead.press(url, **typed)
    assert "Theirs." in page and "Mine." in page and f'value="{theirs.pk}"' in page
    lead.press(url, **typed | {"replaces": theirs.pk})
    assert declaring.declaration_in(Version(sources)).reason == "Mine."


def test_the_release_page_names_the_blockers(lead, sources):
    page = lead.press(f"{sources.get_absolute_url()}release/")
    assert "The release is blocked. table-empty: Fill in the declaration." in page
    assert "Declare before you release" in page and "Open the pre-filled declaration" in page
    assert not sources.releases.exists()


def test_a_restricted_release_has_a_receipt_and_can_be_opened_up(lead, visit, people, sources):
    home = sources.get_absolute_url()
    declaring.prefill_declaration(people.lead, sources, reason="Late.")
    runner.run_all()
    assert "Only a lead reporter can release" in visit(people.reporter).read(f"{home}release/")
    assert "Release 1 is made" in lead.press(f"{home}release/", restricted="on")
    assert sources.latest_release().restricted
    assert lead.get(f"{home}releases/1/receipt/").getvalue().startswith(b"%PDF")
    assert "no longer restricted" in lead.press(f"{home}releases/1/lift-restriction/")
    assert "Lifted the restriction" in lead.read(f"{home}history/")


def test_a_saved_copy_brings_back_rows_and_supporting_files(lead, sources):
    home = sources.get_absolute_url()
    assert "method.txt" in lead.press(
        f"{home}files/upload/", file=SimpleUploadedFile("method.txt", b"Counted.")
    )
    assert "Give the copy a name" in lead.press(f"{home}copies/", name=" ")
    lead.press(f"{home}copies/", name="Monday")
    file, copy = sources.files.get(in_draft=True), sources.copies.get()
    lead.press(f"{home}files/{file.pk}/remove/")
    lead.press(f"{home}{AIRPORTS}clear/")
    assert rows_in(sources) == 0
    assert "method.txt" in lead.press(f"{home}copies/{copy.pk}/restore/")
    assert rows_in(sources) == 1
    assert lead.get(f"/files/{file.pk}/").getvalue() == b"Counted."
    assert "Deleted the copy" in lead.press(f"{home}copies/{copy.pk}/delete/")


def test_an_envelope_starts_from_the_cycle_before(lead, people, tmp_path):
    earlier = Obligation.objects.filter(dataflow="df1_5").last()
    earlier.is_open = True
    earlier.save()
    old, new = Envelope.open(earlier, "AT"), envelope_of("df1_5")
    assert "Start from that release" not in lead.read(new.get_absolute_url())
    upload(people.lead, old, "major-airports", write_file(tmp_path, "df1_5/major-airports"))
    release(people.lead, old)
    assert "Start from that release" in lead.read(new.get_absolute_url())
    assert "Started from release 1" in lead.press(f"{new.get_absolute_url()}start/")
    assert rows_in(new) == 1


@pytest.mark.parametrize(
    ("format", "start"), [("gpkg", b"SQLite"), ("xlsx", b"PK"), ("zip", b"PK"), ("marked", b"PK")]
)
def test_a_release_exports_in_every_format(visit, people, released_sources, format, start):
    reviewer = visit(people.reviewer)
    page = reviewer.press(f"{released_sources.get_absolute_url()}{AIRPORTS}export/", format=format)
    assert reviewer.get(re.search(r'href="(/files/\d+/)">Download', page)[1]).getvalue().startswith(start)


def test_a_job_can_be_cancelled_and_tried_again(lead, people, sources):
    job = copies.restore_copy(people.lead, copies.save_copy(people.lead, sources, "Monday"))
    assert "hx-trigger" in lead.read(f"/jobs/{job.pk}/")
    assert "Try again" in lead.press(f"/jobs/{job.pk}/cancel/")
    assert "job-changed" in lead.get(f"/jobs/{job.pk}/")["HX-Trigger"]
    assert "Restored the copy" in lead.press(f"/jobs/{job.pk}/retry/")


def test_list_pages_use_a_fixed_number_of_queries(lead, people, sources):
    home = sources.get_absolute_url()
    table = sources.schema.dataset("major-airports").tables[0]

    def grow(name):
        files.add_file(people.lead, sources, SimpleUploadedFile(f"{name}.txt", b"Text"))
        copies.save_copy(people.lead, sources, name)
        cells = {"ICAOCode": name, "geometry": "POINT (16 48)", "annualTrafficFlow": "many"}
        editing.add_row(people.lead, sources, "major-airports", table, cells)
        releasing.accept(people.reviewer, release(people.lead, sources))

    def queries():
        counts = {}
        for url in ("/envelopes/", home, f"{home}history/", f"{home}report/", home + AIRPORTS, home + TABLE):
            with CaptureQueriesContext(connection) as made:
                lead.read(url)
            counts[url] = len(made)
        return counts

    grow("LOAA")
    few = queries()
    grow("LOAB")
    for code in DATAFLOWS:
        roles.nominate(None, people.lead, Role.Kind.LEAD_REPORTER, code, "AT")
    assert queries() == few
