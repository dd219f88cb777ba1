"""Uploads: whole, in parts, interrupted, refused, and read again."""

import hashlib
import os
from dataclasses import fields
from datetime import timedelta
from pathlib import Path

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from dataflows.catalogue import DATASETS
from dataflows.importing import ImportOptions
from reporting.accounts.models import Role
from reporting.envelopes.models import ResumableUpload
from reporting.jobs import runner
from reporting.pages.forms.imports import ImportForm
from reporting.workflow import uploads
from tests.support.files import old_workbook
from tests.support.workflow import envelope_of, person

CSV = b"ICAOCode,annualTrafficFlow\nLOWW,226811\nLOWS,60000\n"


@pytest.fixture
def dataset(lead):
    return f"{envelope_of('df1_5').get_absolute_url()}datasets/major-airports/"


def rows():
    return envelope_of("df1_5").dataset("major-airports").head().total


def begin(visitor, dataset, **changed):
    file = {"name": "airports.csv", "size": len(CSV), "stamp": "1"}
    return visitor.post(f"{dataset}upload/begin/", file | changed).json()


def put(visitor, upload, offset, part):
    return visitor.put(f"{upload['url']}?offset={offset}", part).json()["received"]


@pytest.mark.parametrize("part", [10, 20], ids=["joined by a worker", "joined at once"])
def test_an_interrupted_upload_resumes(lead, dataset, monkeypatch, part, django_capture_on_commit_callbacks):
    monkeypatch.setattr(uploads, "PART_BYTES", part)
    upload = begin(lead, dataset)
    assert put(lead, upload, 0, CSV[:part]) == part
    assert put(lead, upload, 0, CSV[:part]) == part  # sent twice
    assert put(lead, upload, part, CSV[part : part + 3]) == part  # cut short
    assert "has arrived" in lead.post(upload["url"]).json()["error"]
    assert "Choose the same file again" in lead.read(dataset)
    assert begin(lead, dataset) == upload | {"received": part}
    assert begin(lead, dataset, stamp="2")["received"] == 0  # the file has been saved anew

    for offset in range(part, len(CSV), part):
        put(lead, upload, offset, CSV[offset : offset + part])
    with django_capture_on_commit_callbacks(execute=True):
        assert [lead.post(upload["url"]).status_code for _ in range(2)] == [200, 200]
        runner.run_all()
    assert rows() == 2
    assert envelope_of("df1_5").files.get().sha256 == hashlib.sha256(CSV).hexdigest()
    assert default_storage.listdir(uploads.FOLDER)[1] == []


def test_joined_parts_are_moved_into_the_store_and_not_copied(lead, dataset, monkeypatch):
    joined, hand_over = [], uploads.hand_over

    def noting_the_file(user, envelope, slug, file, options):
        joined.append(os.fstat(file.fileno()))
        hand_over(user, envelope, slug, file, options)

    monkeypatch.setattr(uploads, "hand_over", noting_the_file)
    upload = begin(lead, dataset)
    put(lead, upload, 0, CSV)
    lead.post(upload["url"])
    stored = Path(envelope_of("df1_5").files.get().content.path)
    assert stored.read_bytes() == CSV
    assert os.path.samestat(stored.stat(), *joined)


def test_what_cannot_succeed_is_refused_before_it_is_sent(lead, visit, people, dataset):
    assert "is empty" in begin(lead, dataset, size=0)["error"]
    assert "The limit is" in begin(lead, dataset, size=10**11)["error"]
    assert "mode" in begin(lead, dataset, mode="merge")["error"]
    assert "Only this country's reporters" in begin(visit(people.custodian), dataset)["error"]
    assert visit(people.reporter).put(begin(lead, dataset)["url"]).status_code == 404


def test_abandoned_uploads_and_stray_parts_are_pruned(lead, dataset, monkeypatch):
    put(lead, begin(lead, dataset), 0, CSV)
    default_storage.save(f"{uploads.FOLDER}/stray", ContentFile(b"x"))
    uploads.prune()
    assert len(default_storage.listdir(uploads.FOLDER)[1]) == 2
    monkeypatch.setattr(uploads, "KEPT_FOR", timedelta(seconds=-5))
    uploads.prune()
    assert (ResumableUpload.objects.count(), default_storage.listdir(uploads.FOLDER)[1]) == (0, [])


def test_a_replace_is_announced_and_can_be_undone(lead, dataset):
    page = lead.press(f"{dataset}upload/", file=SimpleUploadedFile("first.csv", CSV))
    assert "This removes 2 rows of MajorAirportSource" in page
    lead.press(f"{dataset}upload/", file=SimpleUploadedFile("second.csv", CSV[:39]), mode="replace")
    assert rows() == 1
    assert "Undo the import of first.csv" in lead.press(f"{dataset}undo/2/")
    assert rows() == 2


def test_a_renamed_pdf_is_refused_with_its_cause(lead, dataset):
    page = lead.press(f"{dataset}upload/", file=SimpleUploadedFile("airports.gpkg", b"%PDF-1.7\n"))
    assert "job refused" in page and "PDF" in envelope_of("df1_5").jobs.get().message
    assert "The dataset is as it was." in page and rows() == 0

    page = lead.press(f"{dataset}upload/", file=SimpleUploadedFile("airports.csv", CSV))
    assert "Refused earlier: Import of airports.gpkg</summary>" in page and "Validated." in page


def test_a_job_that_was_watched_to_its_end_leaves_no_unread_notice(lead, people, dataset):
    lead.press(f"{dataset}upload/", file=SimpleUploadedFile("airports.csv", CSV))
    lead.read(f"/jobs/{envelope_of('df1_5').jobs.get(kind='import').pk}/")
    assert [notice.topic for notice in people.lead.notices.unread()] == ["validate"]


def test_an_ambiguous_file_is_read_again_with_the_answer(lead, dataset):
    content = b"ICAOCode,geometry\nLOWW,POINT (641000 472000)\n"
    page = lead.press(f"{dataset}upload/", file=SimpleUploadedFile("airports.csv", content))
    job = envelope_of("df1_5").jobs.get()
    assert f'id="job-{job.pk}-crs"' in page
    page = lead.press(f"{dataset}read-again/{job.pk}/", crs="EPSG:31287")
    assert "job refused" not in page
    assert (rows(), envelope_of("df1_5").files.count()) == (1, 1)


def test_converted_identifiers_come_with_their_mapping(lead):
    roads = f"{envelope_of('df1_5').get_absolute_url()}datasets/major-roads/"
    header = ["ReportingEntityUniqueCode", "UniqueRoadId", "AnnualTrafficFlow", "Length"]
    book = SimpleUploadedFile(
        "AT_a_DF1_5_2015_del.xls", old_workbook(DF_1_5_MRoad=[header, ["a", "AT_a_rd00001", 4e6, 1000]])
    )
    assert "identifiers.csv" in lead.press(f"{roads}upload/", file=book, convert_identifiers="yes")
    assert lead.get(f"{roads}identifiers.csv").getvalue().endswith(b"AT_a_rd00001,RD_AT_00_1\r\n")


def test_every_import_option_is_offered_somewhere():
    offered = {name for schema in DATASETS.values() for name in ImportForm(schema).fields}
    assert offered | {"mode"} == {field.name for field in fields(ImportOptions)}


def test_a_browser_resumes_after_a_lost_connection_and_takes_a_dropped_file(portal, page, tmp_path):
    portal.sign_in(page, person("lead-at", Role.Kind.LEAD_REPORTER, "AT"))
    envelope, large, offsets = envelope_of("df1_5"), tmp_path / "model.bin", []
    large.write_bytes(bytes(range(256)) * (uploads.PART_BYTES // 256) + b"the rest")
    page.goto(envelope.get_absolute_url())
    page.route("**/?offset=8*", lambda route: route.abort())
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_label("Drop a supporting file").set_input_files(large)
    expect(page.get_by_text("The connection is lost. Trying again")).to_be_visible()

    page.reload()
    page.unroute("**/?offset=8*")
    page.on("request", lambda request: request.method == "PUT" and offsets.append(request.url.split("=")[1]))
    expect(page.get_by_text("99% of model.bin has arrived")).to_be_visible()
    page.get_by_label("Drop a supporting file").set_input_files(large)
    expect(page.get_by_role("link", name="model.bin")).to_be_visible()
    assert offsets == [str(uploads.PART_BYTES)]
    assert envelope.files.get().sha256 == hashlib.sha256(large.read_bytes()).hexdigest()
    assert all("ERR_FAILED" in error for error in page.errors)
    page.errors.clear()

    page.goto(f"{envelope.get_absolute_url()}datasets/major-airports/")
    dropped = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'airports.csv')); return d; }",
        CSV.decode(),
    )
    page.locator(".dropzone").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_text("The dataset has 2 rows")).to_be_visible()
