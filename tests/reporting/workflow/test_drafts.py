from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.http import Http404
from django.utils import timezone

from dataflows.errors import Refused
from dataflows.importing import ImportOptions
from reporting.envelopes.models import Envelope, StoredFile
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.workflow import copies, cycles, exporting, files, housekeeping, importing
from tests.support.airports import SLUG
from tests.support.workflow import ended, envelope_of, finished, release
from validation.findings import Stage

REPLACE = ImportOptions(mode="replace")


def codes(envelope):
    revision = Version(envelope).revision(SLUG)
    return sorted(row.icao_code for row in revision.rows(revision.dataset.schema.tables[0]))


def test_validation_follows_an_import_by_itself(people, airports):
    sources = airports.sources(people.reporter, "LOWW", traffic=10)
    assert Version(sources).run(Stage.VALIDATION).groups.filter(code="below-threshold")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda airports: airports.source_file("LOWS").read_bytes()[:9000], "truncated"),
        (lambda airports: airports.map_file("LOWS").read_bytes(), "df4_8/major-airports"),
        (lambda airports: b"%PDF-1.7\n...", "PDF"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause_and_replaces_nothing(people, airports, content, cause):
    sources = airports.sources(people.lead, "LOWW")
    file = ContentFile(content(airports), "airports.gpkg")
    job = ended(importing.import_file(people.lead, sources, SLUG, file, REPLACE))
    assert job.status == Job.Status.REFUSED
    assert cause in job.message
    assert codes(sources) == ["LOWW"]


def test_an_empty_upload_is_refused_at_once(people):
    with pytest.raises(Refused, match="is empty"):
        importing.import_file(people.lead, envelope_of("df1_5"), SLUG, ContentFile(b"", "airports.gpkg"))


def test_one_import_is_undone_and_the_others_stay(people, airports):
    for code in ("LOWW", "LOWS", "LOWI"):
        sources = airports.sources(people.lead, code)
    middle = Version(sources).imports()[1]
    finished(importing.undo_import(people.lead, sources, SLUG, middle.revision.number))
    assert codes(sources) == ["LOWI", "LOWW"]
    assert middle not in Version(sources).imports()


def test_restoring_a_copy_brings_back_rows_and_files_and_saves_what_was_there(people, airports):
    sources = airports.sources(people.lead, "LOWW")
    note = files.add_file(people.lead, sources, ContentFile(b"1", "note.txt"))
    saved = copies.save_copy(people.lead, sources, "Vienna only")
    airports.sources(people.lead, "LOWS", options=REPLACE)
    assert files.add_file(people.lead, sources, ContentFile(b"2", "../note.txt")).name == "note (2).txt"

    finished(copies.restore_copy(people.lead, saved))
    assert (codes(sources), list(Version(sources).supporting_files())) == (["LOWW"], [note])
    finished(copies.restore_copy(people.lead, sources.copies.first()))
    assert codes(sources) == ["LOWS"]


def test_a_new_cycle_starts_from_the_release_before_and_looks_references_up_there(people, airports):
    with pytest.raises(Refused, match="no release"):
        copies.start_from_previous_cycle(people.lead, envelope_of("df1_5"))
    earlier = release(people.lead, airports.sources(people.lead, "LOWW"))
    cycles.start_cycle(people.custodian, 2030)
    assert Version(envelope_of("df4_8")).references == {"df1_5": earlier}

    sources = envelope_of("df1_5")
    finished(copies.start_from_previous_cycle(people.lead, sources))
    assert (sources.obligation.cycle.name, codes(sources)) == ("2030-2035", ["LOWW"])


def test_drafts_and_their_files_are_for_the_country_and_releases_for_reviewers_too(people, airports):
    sources = airports.sources(people.lead, "LOWW")
    assert sources not in Envelope.objects.visible_to(people.foreigner)
    with pytest.raises(Http404):
        Version.visible_to(people.foreigner, sources.pk)
    with pytest.raises(PermissionDenied):
        Version.visible_to(people.reviewer, sources.pk)
    assert not StoredFile.objects.visible_to(people.reviewer)

    release(people.lead, sources)
    assert Version.visible_to(people.reviewer, sources.pk, 1).revision(SLUG).total == 1
    assert StoredFile.objects.visible_to(people.reviewer).count() == 1
    assert not StoredFile.objects.visible_to(people.foreigner)
    assert not Job.objects.visible_to(people.foreigner)


@pytest.mark.parametrize("format", exporting.FORMATS)
def test_an_observer_exports_a_release(people, airports, format):
    made = release(people.lead, airports.sources(people.lead, "LOWW"))
    job = finished(exporting.export(people.observer, Version.of(made), SLUG, format))
    exported = StoredFile.objects.visible_to(people.observer).get(pk=job.result["file"])
    assert exported.name.startswith("MajorAirportSource-AT-release-1")
    assert exported.content.size == exported.size > 0


def test_pruning_takes_what_is_abandoned_and_spares_what_is_pinned(
    people, airports, settings, tmp_path_factory
):
    settings.FILE_UPLOAD_TEMP_DIR = tmp_path_factory.mktemp("scratch")  # other tests are using the usual one
    made = release(people.lead, airports.sources(people.lead, "LOWW"))
    airports.sources(people.lead, "LOWS", options=REPLACE)
    sources = airports.sources(people.lead, "LOWI", options=REPLACE)
    ended(importing.import_file(people.lead, sources, SLUG, ContentFile(b"%PDF-1.7", "refused.gpkg")))
    refused = sources.files.get(name="refused.gpkg")
    assert housekeeping.prune() == {"rows": 0, "runs": 0, "files": 0}

    pruned = housekeeping.prune(timezone.now() + timedelta(days=31))
    assert (pruned["rows"], pruned["files"]) == (1, 1)
    assert not default_storage.exists(refused.content.name)
    assert default_storage.exists(made.files.get().content.name)
    revision = Version.of(made).revision(SLUG)
    assert (revision.rows(revision.dataset.schema.tables[0]).get().icao_code, codes(sources)) == (
        "LOWW",
        ["LOWI"],
    )
