import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from io import BytesIO
from threading import Event
from zipfile import ZipFile

import pytest
from django.db import connection
from django.utils import timezone

from reporting.jobs.models import Job
from reporting.jobs.verbs import cancel
from reporting.workflow import importing
from tests.support.portal import wait_for

POINT = {"type": "Point", "coordinates": [16.5, 48.1]}
FEATURE = {"type": "Feature", "geometry": POINT, "properties": {"srid": "4326"}}


def zipped(**tables):
    with ZipFile(content := BytesIO(), "w") as archive:
        for name, text in tables.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


def test_an_import_is_a_job_to_poll(lead):
    job = lead.send(lead.airports("LOWW"), tableSchemaId=lead.table_id())
    ids = f"datasetId={lead.dataset}&dataflowId={lead.flow}"
    assert job["pollingUrl"] == f"/orchestrator/jobs/pollForJobStatus/{job['jobId']}?{ids}"
    assert lead.get(job["pollingUrl"] + "&providerId=2") == {"status": "QUEUED"}
    assert lead.get("/dataset/checkImportProcess/{d}")["importInProgress"]
    assert not lead.get(f"/dataset/checkImportProcess/{lead.id_of('major-roads')}")["importInProgress"]
    assert lead.wait(job) == {"status": "FINISHED"}
    assert lead.get("/dataset/checkImportProcess/{d}") == {"importInProgress": False, "message": "Idle"}
    assert lead.codes() == ["LOWW"]
    statistics = lead.get("/dataset/getImportRelatedStatistics/{d}")[lead.table_id()]
    assert (statistics["numberOfRecordsImported"], statistics["fileExtension"]) == (1, "csv")


def test_every_status_of_a_job_is_one_of_reportnets(lead):
    job, seen = lead.send(lead.airports("LOWW")), set()
    for status in Job.Status:
        Job.objects.filter(pk=job["jobId"]).update(status=status)
        seen.add(lead.get(job["pollingUrl"])["status"])
    assert seen == {"QUEUED", "IN_PROGRESS", "FINISHED", "CANCELED", "FAILED"}
    assert lead.get("/orchestrator/jobs/pollForJobStatus/987654").keys() == {"error"}


@pytest.mark.parametrize(
    "cell",
    ["POINT (16.5 48.1)", *('"{}"'.format(json.dumps(each).replace('"', '""')) for each in (POINT, FEATURE))],
)
def test_geometry_comes_in_three_forms_and_is_in_degrees(lead, cell):
    lead.load(lead.airports("LOWW", geometry=cell))
    exported = json.loads(lead.rows()[0]["geometry"])
    assert exported == FEATURE | {"geometry": POINT | {"coordinates": pytest.approx([16.5, 48.1])}}


def test_replace_empties_the_named_table_or_else_every_table(people, script_of):
    lead = script_of(people.lead, "df4_8")
    lead.load(zipped(ExposureMajorAirport="ICAOCode\nLOWW", ExposureValue="ICAOCode|exposedPeople\nLOWW|100"))
    lead.load(b"ICAOCode\nLOWG", tableSchemaId=lead.table_id("ExposureMajorAirport"), replace="true")
    assert sorted(lead.codes()) == ["LOWG", "LOWW"]
    lead.load(b"ICAOCode\nLOWS", "ExposureMajorAirport.csv", replace="true")
    assert lead.codes() == ["LOWS"]


def test_delimiters_unknown_columns_and_many_values(lead):
    cities = lead.id_of("agglomerations")
    header = ["agglomerationId_identifier", "applicableSource", "colour"]
    for number, (delimiter, said, between) in enumerate(["||,", ",|;", ";;,"]):
        row = [f"AG_AT_00_{number}", f'"agglomerationRoad{between}agglomerationAir"', "red"]
        content = f"{delimiter.join(header)}\n{delimiter.join(row)}".encode()
        lead.load(content, "AgglomerationSource.csv", cities, delimiter=said)
    assert [row["applicableSource"] for row in lead.rows(cities)] == [
        "agglomerationRoad;agglomerationAir"
    ] * 3


def test_commas_in_a_single_column_are_text(lead):
    lead.load(b"airportName_localName\nWien, Schwechat", tableSchemaId=lead.table_id())
    assert lead.rows()[0]["airportName_localName"] == "Wien, Schwechat"


def test_a_file_at_fault_cancels_the_job_and_leaves_the_rows(lead):
    lead.load(lead.airports("LOWW"))
    misnamed = lead.wait(lead.send(lead.airports("LOWG"), "Harbours.csv", replace="true"))
    assert misnamed["status"] == "CANCELED" and "MajorAirportSource.csv" in misnamed["info"]
    foreign = lead.wait(lead.send(b"a|b\n1|2", tableSchemaId=lead.table_id(), replace="true"))
    assert foreign["status"] == "CANCELED" and "none of the columns" in foreign["info"]
    assert lead.codes() == ["LOWW"]


def test_a_geopackage_needs_no_converter_and_the_first_route_answers_nothing(lead, airports):
    file = ("airports.gpkg", airports.source_file("LOWW").read_bytes())
    assert lead.ok("POST", "/dataset/v1/{d}/importFileData", file=file, integrationId=7) == b""
    lead.load(lead.airports("LOWG"))
    assert lead.codes() == ["LOWW", "LOWG"]


def test_fme_writes_batches_of_json_and_reads_back_without_polling(lead, worker):
    def batch(code):
        fields = [
            {"fieldName": "ICAOCode", "value": code},
            {"fieldName": "geometry", "value": json.dumps(FEATURE)},
        ]
        return {
            "tables": [
                {"tableName": "MajorAirportSource", "records": [{"countryCode": None, "fields": fields}]}
            ]
        }

    for code in ("LOWW", "LOWG", "LOWG"):
        lead.ok("POST", "/dataset/{d}/etlImport", batch(code), providerId=2)
    assert lead.codes() == ["LOWW", "LOWG"]
    job = lead.ok("POST", "/dataset/v1/{d}/etlImport", batch("LOWS"), replaceData="true")
    assert (lead.wait(job), lead.codes()) == ({"status": "FINISHED"}, ["LOWS"])


def test_a_repeated_upload_gets_the_first_job_before_and_after_it_has_run(lead):
    content = lead.airports("LOWW")
    first = lead.send(content)
    assert lead.load(content) == lead.load(content) == first
    assert lead.codes() == ["LOWW"]


def test_the_same_file_is_imported_again_after_a_change_a_cancellation_or_an_hour(lead):
    content = lead.airports("LOWW")
    cancel(lead.user, Job.objects.get(pk=lead.send(content)["jobId"]))
    lead.load(content)
    lead.ok("DELETE", "/dataset/v1/{d}/deleteDatasetData")
    lead.send(content)
    lead.send(lead.airports("LOWG"), replace="true")
    last = lead.load(content)
    assert lead.codes() == ["LOWG", "LOWW"]
    Job.objects.filter(pk=last["jobId"]).update(ended_at=timezone.now() - timedelta(minutes=61))
    lead.load(content)
    assert lead.codes() == ["LOWG", "LOWW", "LOWW"]


def test_a_repeat_waits_for_the_first_upload_to_be_stored(transactional_db, lead, monkeypatch):
    storing, go_on, store = Event(), Event(), importing.store

    def slow_store(*arguments):
        storing.set()
        go_on.wait(60)
        return store(*arguments)

    def send():
        try:
            return lead.send(lead.airports("LOWW"))
        finally:
            connection.close()

    def repeat_waits():
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
            return cursor.fetchone()

    monkeypatch.setattr(importing, "store", slow_store)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(send)
        storing.wait(60)
        repeat = pool.submit(send)
        wait_for(repeat_waits)
        go_on.set()
    assert first.result() == repeat.result() and Job.objects.count() == 1


@pytest.mark.parametrize(
    "path", ["v1/{d}/deleteDatasetData", "v1/{d}/deleteTableData/TABLE", "{d}/deleteImportTable/TABLE"]
)
def test_a_delete_follows_earlier_imports_and_is_done_before_the_answer(lead, worker, path):
    lead.send(lead.airports("LOWW"))
    job = lead.ok(
        "DELETE", f"/dataset/{path}".replace("TABLE", lead.table_id()), deletePrefilledTables="true"
    )
    head = lead.envelope.dataset("major-airports").head()
    assert (head.number, head.total) == (2, 0)
    assert lead.get(job["pollingUrl"]) == {"status": "FINISHED"}


def test_a_delete_that_gets_no_turn_is_locked_out_and_stored_as_refused(lead):
    lead.send(lead.airports("LOWW"))
    assert lead.call("DELETE", "/dataset/v1/{d}/deleteDatasetData").json()["error"] == "Locked"
    assert lead.get(f"/orchestrator/jobs/pollForJobStatus/{Job.objects.first().pk}")["status"] == "REFUSED"


def test_an_attachment_is_put_replaced_exported_and_deleted_under_one_id(lead):
    dataset = lead.id_of("declaration")
    lead.load(b"reason\nSynthetic", "SubmissionDeclaration.csv", dataset)
    (record,) = lead.get(f"/dataset/v1/{dataset}/etlExport")["tables"][0]["records"]
    (field_id,) = filter(None, (field["field_value_id"] for field in record["fields"]))
    path = f"/dataset/v1/{dataset}/field/{field_id}/attachment"
    assert lead.call("GET", path).status_code == 404
    lead.ok("PUT", path, file=("notes.csv", b"old"))
    lead.ok("PUT", path, file=("notes.csv", b"new"))
    assert lead.call("PUT", path, file=("notes.csv", b"")).status_code == 400
    response = lead.call("GET", path)
    assert (response["Content-Disposition"], response.getvalue()) == (
        "attachment; filename=notes.csv",
        b"new",
    )
    named = {"tableSchemaName": "SubmissionDeclaration", "fieldName": "explanatoryFile"}
    assert lead.get(path.replace(field_id, "0"), recordId=record["id_record"], **named) == b"new"
    files = lead.unzip(lead.get(f"/dataset/v4/etlExport/{dataset}", includeAttachments="true"))
    assert files["attachments/SubmissionDeclaration/explanatoryFile/notes.csv.attachment"] == b"new"
    lead.ok("DELETE", path)
    assert lead.rows(dataset)[0]["explanatoryFile"] == "" and not lead.envelope.files.filter(in_draft=True)


def test_a_poll_waits_a_moment_for_its_job(lead, worker):
    assert lead.get(lead.send(lead.airports("LOWW"))["pollingUrl"]) == {"status": "FINISHED"}


def test_wkt_in_metres_is_refused_with_advice_that_a_script_can_follow(lead):
    ended = lead.wait(lead.send(lead.airports("LOWW", geometry="POINT (4811780 2803580)")))
    assert (ended["status"], "begin each cell with SRID=3035;" in ended["info"]) == ("CANCELED", True)
    lead.load(lead.airports("LOWW", geometry="SRID=3035;POINT (4811780 2803580)"))
