import hashlib
from datetime import date, timedelta
from io import BytesIO

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.db import DatabaseError, transaction
from django.utils import timezone
from pypdf import PdfReader

from dataflows.errors import Conflict, Refused
from dataflows.importing import ImportOptions
from reporting.envelopes.models import AuditEntry, Envelope
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.runner import run_all
from reporting.workflow import cycles, declaring, editing, files, releasing
from reporting.workflow.receipt import receipt
from tests.support.workflow import ended, envelope_of, finished, release
from validation.findings import Stage

REPLACE = ImportOptions(mode="replace")


def blockers(envelope):
    run_all()
    return [group.code for group in Version(envelope).run(Stage.VALIDATION).groups.filter(level="BLOCKER")]


def set_deadline(people, dataflow, days):
    deadline = timezone.localdate() + timedelta(days=days)
    cycles.set_deadline(people.custodian, envelope_of(dataflow).obligation, deadline)


def test_a_map_is_released_sent_back_resubmitted_and_accepted(people, airports):
    release(people.lead, airports.sources(people.reporter, "LOWW"))
    maps = airports.maps(people.reporter, "LOWW")
    first = release(people.lead, maps)
    assert first.acceptance.groups.filter(code="exposure-band-missing")

    releasing.request_correction(people.reviewer, first, "Bands are missing.")
    assert envelope_of("df4_8").status == Envelope.Status.CORRECTION_REQUESTED
    second = release(people.lead, airports.maps(people.reporter, "LOWW", people=120, options=REPLACE))
    releasing.accept(people.reviewer, second)

    assert envelope_of("df4_8").status == Envelope.Status.ACCEPTED
    revision = Version.of(first).revision("major-airports")
    assert revision.rows(revision.dataset.schema.table("ExposureValue")).get().exposed_people == 100
    story = [entry.action for entry in AuditEntry.objects.visible_to(people.observer).filter(envelope=maps)]
    assert story[::-1] == ["release", "request_correction", "release", "accept"]


def test_an_airport_that_df1_5_lacks_blocks_the_release_until_it_is_released_there(people, airports):
    release(people.lead, airports.sources(people.lead, "LOWS"))
    maps = airports.maps(people.lead, "LOWW")
    declaring.prefill_declaration(people.lead, maps, reason="Synthetic.")
    job = ended(releasing.release(people.lead, maps))
    assert (job.status, maps.releases.count()) == (Job.Status.REFUSED, 0)
    assert "reference-unknown: The major airport LOWW is not in your released DF1_5." in job.message
    with pytest.raises(releasing.Blocked):
        releasing.release(people.lead, maps)

    release(people.lead, airports.sources(people.lead, "LOWW"))
    assert blockers(maps) == []


def test_only_the_lead_reporter_releases_and_only_a_reviewer_decides(people, airports):
    sources = airports.sources(people.reporter, "LOWW")
    for user in (people.reporter, people.foreigner, people.reviewer, people.custodian):
        with pytest.raises(PermissionDenied):
            releasing.release(user, sources)
    made = release(people.lead, sources)
    for user in (people.lead, people.custodian, people.observer):
        with pytest.raises(PermissionDenied):
            releasing.accept(user, made)


def test_a_decision_is_made_once_and_never_on_a_superseded_release(people, airports):
    first = release(people.lead, airports.sources(people.lead, "LOWW"))
    second = release(people.lead, airports.sources(people.lead, "LOWS"))
    with pytest.raises(Conflict, match="superseded"):
        releasing.accept(people.reviewer, first)
    with pytest.raises(Refused, match="Say what"):
        releasing.request_correction(people.reviewer, second, " ")
    releasing.accept(people.reviewer, second)
    with pytest.raises(Conflict, match="already decided"):
        releasing.request_correction(people.reviewer, second, "On second thoughts")


def test_a_second_click_makes_no_second_release(people, airports):
    sources = airports.sources(people.lead, "LOWW")
    declaring.prefill_declaration(people.lead, sources, reason="Synthetic.")
    jobs = [releasing.release(people.lead, sources) for _ in range(2)]
    assert [ended(job).status for job in jobs] == [Job.Status.FINISHED, Job.Status.REFUSED]


def test_a_closed_obligation_takes_no_release(people, airports):
    cycles.set_deadline(people.custodian, envelope_of("df1_5").obligation, date(2025, 6, 30), is_open=False)
    with pytest.raises(Refused, match="closed"):
        releasing.release(people.lead, airports.sources(people.lead, "LOWW"))


def test_the_declaration_must_fit_the_date_and_the_data(people, airports):
    set_deadline(people, "df1_5", days=0)
    sources = airports.sources(people.lead, "LOWW")
    assert blockers(sources) == ["table-empty"]
    declaring.prefill_declaration(people.lead, sources)
    assert blockers(sources) == []
    declaring.declare(people.lead, sources, {"majorRoadSource": "includedInSubmission"})
    assert blockers(sources) == ["declaration-inconsistent"]

    set_deadline(people, "df1_5", days=-1)
    sources = envelope_of("df1_5")
    assert Version(sources).run(Stage.VALIDATION) is None
    declaring.prefill_declaration(people.lead, sources)
    assert blockers(sources) == ["declaration-unexplained"]


def test_a_late_resubmission_is_prefilled_from_what_changed(people, airports):
    set_deadline(people, "df1_5", days=-1)
    release(people.lead, airports.sources(people.lead, "LOWW"))
    same = declaring.suggested_declaration(Version(envelope_of("df1_5")))
    assert (same["process_status"], same["major_airports"]) == (
        "resubmission",
        "includedInResubmissionNoChange",
    )
    more = declaring.suggested_declaration(Version(airports.sources(people.lead, "LOWS")))
    assert (more["major_airports"], more["major_roads"]) == ("includedInResubmissionUpdate", "notIncluded")
    assert "LOWS" in more["difference"]
    assert "reason" not in more


def test_prefilling_keeps_a_reason_only_until_it_has_been_released(people, airports):
    set_deadline(people, "df1_5", days=-1)
    sources = airports.sources(people.lead, "LOWW")
    declaring.prefill_declaration(people.lead, sources, reason="The count came late.")
    assert declaring.prefill_declaration(people.lead, sources).reason == "The count came late."
    finished(releasing.release(people.lead, sources))

    sources = airports.sources(people.lead, "LOWS")
    assert declaring.prefill_declaration(people.lead, sources).reason is None
    assert blockers(sources) == ["declaration-unexplained"]


def test_the_receipt_names_rows_checksums_and_time_in_any_alphabet(people, airports):
    sources = airports.sources(people.lead, "LOWW", "LOWS")
    files.add_file(people.lead, sources, ContentFile(b"notes", "Θόρυβος <b>Шум Łódź.txt"))
    made = release(people.lead, sources, restricted=True)
    text = " ".join(PdfReader(BytesIO(receipt(made))).pages[0].extract_text().split())
    uploaded = next(airports.folder.glob("*.gpkg"))
    for expected in (
        "MajorAirportSource 2",
        hashlib.sha256(uploaded.read_bytes()).hexdigest(),
        "Θόρυβος <b>Шум Łódź.txt",
        f"{made.created_at:%Y-%m-%d %H:%M:%S}",
        "Restricted",
    ):
        assert expected in text


def test_a_release_keeps_its_rows_and_files_when_the_draft_loses_them(people, airports):
    sources = airports.sources(people.lead, "LOWW")
    note = files.add_file(people.lead, sources, ContentFile(b"notes", "notes.txt"))
    made = release(people.lead, sources)
    editing.clear(people.lead, sources, "major-airports")
    files.remove_file(people.lead, note)
    assert Version.of(made).revision("major-airports").total == 1
    assert list(Version.of(made).supporting_files()) == [note]


def test_the_history_cannot_be_rewritten(people, airports):
    airports.sources(people.lead, "LOWW")
    for change in (lambda: AuditEntry.objects.update(summary=""), AuditEntry.objects.all().delete):
        with pytest.raises(DatabaseError, match="cannot be changed"), transaction.atomic():
            change()
