"""The main job in Chromium, against a real web server and worker."""

import io
import re
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from reporting.accounts.models import Role
from tests.support import workflow
from tests.support.synthetic import Defect, upload_synthetic, write_file
from tests.support.workflow import PASSWORD, envelope_of, person


@pytest.fixture
def team(portal):
    return SimpleNamespace(
        lead=person("lead-at", Role.Kind.LEAD_REPORTER, "AT"), reviewer=person("reviewer", Role.Kind.REVIEWER)
    )


def click(page, name, role="link"):
    page.get_by_role(role, name=name).first.click()


def see(page, text):
    expect(page.get_by_text(text).first).to_be_visible()


def open_envelope(page, title):
    click(page, "My dataflows")
    click(page, title)


def upload(page, dataflow, dataset, path, replace=False):
    open_envelope(page, dataflow)
    click(page, dataset)
    page.wait_for_load_state()
    page.get_by_label("Drop a file here").set_input_files(path)
    if replace:
        see(page, "This removes 1 row of")
        page.get_by_label("Replace everything").check()
        page.get_by_role("button", name="Upload", exact=True).click()
        see(page, "removed).")
    see(page, f"Imported {path.name}")
    see(page, "Validated.")


def declare(page, dataflow):
    open_envelope(page, dataflow)
    click(page, "Declare")
    page.get_by_label("What differs").fill("This delivery.")
    page.get_by_label("Why has it changed").fill("New figures became available.")
    click(page, "Save the declaration", "button")


def release(page, number):
    see(page, re.compile("No error or warning|They do not stop the release"))
    for confirmation in page.get_by_label("Release with").all():
        confirmation.check()
    page.get_by_role("button", name="Release", exact=True).click()
    see(page, f"Release {number} is made")


def decide(portal, page, team, decision, message):
    portal.sign_in(page, team.reviewer)
    page.goto("/")
    page.locator(f"a[href^='{envelope_of('df4_8').get_absolute_url()}']").first.click()
    page.get_by_label("Message to the reporters").fill(message)
    click(page, decision, "button")
    page.wait_for_url("**/feedback/")
    team.lead.refresh_from_db()  # signing in by the form has upgraded the password's hash
    portal.sign_in(page, team.lead)
    page.goto("/")


def tell(portal, page, team, sources, maps, mended_maps, check_report):
    """DF1_5 goes out first without its airport, which blocks DF4_8 until DF1_5 is released again."""
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto("/envelopes/")
    page.get_by_label("Username").fill("lead-at")
    page.get_by_label("Password").fill(PASSWORD)
    click(page, "Sign in", "button")
    see(page, "Release DF1_5 first")

    airports = sources.pop("Major airports")
    for dataset, path in sources.items():
        upload(page, "Noise sources", dataset, path)
    declare(page, "Noise sources")
    release(page, 1)

    upload(page, "Strategic noise maps", "Major airports", maps)
    declare(page, "Strategic noise maps")
    see(page, "The release is blocked")
    see(page, "is not in your released DF1_5")
    expect(page.get_by_role("button", name="Release", exact=True)).to_have_count(0)

    upload(page, "Noise sources", "Major airports", airports)
    declare(page, "Noise sources")
    release(page, 2)

    open_envelope(page, "Strategic noise maps")
    page.get_by_role("link", name="Report", exact=True).click()
    see(page, "acceptance checks are included")
    see(page, "Lden7074")
    check_report()
    click(page, "Go on to release")
    release(page, 1)
    with page.expect_download() as download:
        click(page, "Download the receipt")
    assert maps.name in PdfReader(io.BytesIO(download.value.path().read_bytes())).pages[0].extract_text()

    decide(portal, page, team, "Request a correction", "Please add the band Lden7074.")
    click(page, "Correct and release again")
    see(page, "Please add the band Lden7074.")
    upload(page, "Strategic noise maps", "Major airports", mended_maps, replace=True)
    declare(page, "Strategic noise maps")
    release(page, 2)

    decide(portal, page, team, "Accept", "Thank you.")
    open_envelope(page, "Strategic noise maps")
    see(page, "Release 2 is accepted")
    click(page, "History")
    for entry in ("Made release 1", "Requested a correction of release 1", "Accepted release 2"):
        see(page, entry)


def test_a_synthetic_country_goes_from_upload_to_acceptance(portal, page, team, tmp_path):
    sources = {
        title: write_file(tmp_path, f"df1_5/{title.lower().replace(' ', '-')}")
        for title in ("Agglomerations", "Major roads", "Major airports")
    }
    maps = write_file(tmp_path, "df4_8/major-airports", defects=[Defect.MISSING_BAND])
    maps = maps.rename(tmp_path / "airport.gpkg")

    def check_report():
        expect(page.locator(".finding.blocker")).to_have_count(0)
        expect(page.locator(".finding.error", has_text="exposure-band-missing")).to_contain_text("1 finding")

    tell(portal, page, team, sources, maps, write_file(tmp_path, "df4_8/major-airports"), check_report)


def test_vienna_goes_from_upload_to_acceptance(portal, page, team, test_data):
    samples = test_data / "samples"
    sources = {
        "Agglomerations": samples / "df1_5/AgglomerationSource.gpkg",
        "Major roads": samples / "df1_5/MajorRoadSource.gpkg",
        "Major airports": samples / "df1_5/MajorAirportSource.gpkg",
    }
    maps = samples / "df4_8/MajorAirports-StrategicNoiseMaps-AT-LOWW.gpkg"

    def check_report():
        expect(page.locator(".finding.blocker")).to_have_count(0)
        expect(page.locator(".finding.error", has_text="exposure-band-missing")).to_contain_text("1 finding")
        report = page.url
        page.goto(f"{envelope_of('df1_5').get_absolute_url()}releases/2/report/")
        expect(page.locator(".finding", has_text="below-threshold")).to_contain_text("187 findings")
        expect(page.locator(".finding", has_text="measure-differs")).to_contain_text("25 findings")
        page.goto(report)

    tell(portal, page, team, sources, maps, maps, check_report)


def test_the_errors_stay_in_sight_from_upload_through_declare_to_release(portal, page, team, tmp_path):
    sources = upload_synthetic(team.lead, "df1_5", tmp_path, "major-airports")
    workflow.release(team.lead, sources)
    maps = write_file(tmp_path, "df4_8/major-airports", defects=[Defect.MISSING_BAND])
    portal.sign_in(page, team.lead)
    page.goto("/")
    mend = page.locator(".steps a", has_text="Mend")

    def error_is_in_sight():
        expect(mend).to_contain_text("0 blockers, 1 error")
        expect(mend).not_to_have_class("done")
        expect(page.get_by_text("Ready to release")).to_have_count(0)

    upload(page, "Strategic noise maps", "Major airports", maps)
    see(page, "the envelope has 1 error")
    click(page, "ExposureValue")
    page.locator("tbody a").first.click()
    page.get_by_label("exposedSchools").fill("3")
    click(page, "Save", "button")
    open_envelope(page, "Strategic noise maps")
    error_is_in_sight()

    mend.click()
    expect(page.locator(".stat.error")).to_contain_text("1")
    expect(page.locator(".finding.blocker")).to_have_count(0)
    click(page, "Go on to declare")
    error_is_in_sight()
    click(page, "Save the declaration", "button")
    see(page, "The draft has 1 error.")
    error_is_in_sight()

    page.get_by_role("button", name="Release", exact=True).click()
    expect(page.locator("input[name=confirmed]:invalid")).to_be_focused()
    release(page, 1)
    click(page, "Look at the release")
    expect(page.locator(".stat.error")).to_contain_text("1")
