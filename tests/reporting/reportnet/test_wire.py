"""What scripts rely on, and DRF would do otherwise by default."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from reporting.envelopes.storage import local_path
from reporting.jobs.models import Job
from reporting.workflow import checking

CONTENT_TYPES = ["", "text/plain", "application/x-www-form-urlencoded", "application/json; charset=latin-1"]


def test_neither_accept_nor_format_changes_an_answer(lead):
    path = f"/dataschema/v1/getTableSchemasIds/{lead.dataset}"
    plain = lead.client.get(path)
    for accept in ("text/html", "application/pdf", "application/json; indent=4", ";"):
        response = lead.client.get(f"{path}?format=xml", headers={"Accept": accept})
        assert (response.status_code, response["Content-Type"]) == (200, "application/json")
        assert response.content == plain.content
        assert "Allow" not in response and "Accept" not in response.get("Vary", "")


def test_json_is_ascii(lead):
    response = lead.call("GET", "/dataflow/v1/{f}", providerId="Ö")
    assert response.content.isascii() and "“Ö”" in response.json()["message"]


def test_a_wrong_method_gets_405_with_or_without_a_key_and_starts_nothing(lead):
    for client in (lead.client, Client(enforce_csrf_checks=True)):
        for method in ("HEAD", "OPTIONS", "PATCH", "POST"):
            response = client.generic(method, f"/dataset/v4/etlExport/{lead.dataset}")
            assert (response.status_code, response["Allow"]) == (405, "GET")
    assert not Job.objects.exists()


def test_an_unknown_route_gets_404_whatever_the_method_and_key():
    client = Client(enforce_csrf_checks=True, headers={"Authorization": "ApiKey nonsense"})
    for method in ("GET", "POST", "OPTIONS"):
        assert client.generic(method, "/dataset/nothing").json()["status"] == 404


def test_a_call_without_a_key_is_told_how_to_send_one(client):
    response = client.get("/dataflow/getDataflows")
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "ApiKey")
    assert "Authorization: ApiKey" in response.json()["message"]


def test_a_json_body_is_read_whatever_its_content_type(lead):
    path = f"/dataset/exportFile?datasetId={lead.dataset}&tableSchemaId={lead.table_id()}&mimeType=csv"
    for content_type in CONTENT_TYPES:
        body = json.dumps({"fieldValue": f"Ö {content_type}."}, ensure_ascii=False).encode()
        assert lead.client.generic("POST", path, body, content_type).status_code == 200
        assert Job.objects.first().arguments["order"]["containing"] == f"Ö {content_type}."
        assert lead.client.generic("POST", path, CONTENT_TYPE=content_type).status_code == 200


def test_a_json_body_that_is_broken_or_too_long_gets_400(lead, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 100
    for body in (b"{", b"\xff", b" " * 100 + b"{}"):
        response = lead.client.put("/datasetmetabase/updateDatasetStatus", body, "application/json")
        assert response.status_code == 400
        assert response.json()["message"] == "The body is not valid JSON, or is too long."


def test_the_body_of_a_json_import_is_neither_parsed_nor_held_in_memory(lead, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 10
    for content_type in (*CONTENT_TYPES, "application/json"):
        body = f"Not JSON, and sent as {content_type}".encode()
        response = lead.client.generic("POST", f"/dataset/v1/{lead.dataset}/etlImport", body, content_type)
        job = Job.objects.get(pk=response.json()["jobId"])
        with local_path(lead.envelope.files.get(pk=job.arguments["file"])) as path:
            assert path.read_bytes() == body


def test_an_upload_is_refused_before_it_is_read(lead, people, script_of):
    form = encode_multipart(BOUNDARY, {"file": SimpleUploadedFile("upload.csv", lead.airports("LOWW"))})
    client = script_of(people.custodian).client
    for method, route in (("POST", "importFileData"), ("POST", "etlImport"), ("PUT", "field/0/attachment")):
        response = client.generic(method, f"/dataset/v1/{lead.dataset}/{route}", form, MULTIPART_CONTENT)
        assert (response.status_code, response.wsgi_request.read()) == (403, form)


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ({"limit": ""}, 200),
        ({"limit": "007"}, 200),
        ({"limit": "1.0"}, 400),
        ({"limit": " 1"}, 400),
        ({"limit": "-1"}, 400),
        ({"limit": "1" * 19}, 400),
        ({"replace": "nonsense", "pageSize": "nonsense"}, 200),
    ],
)
def test_a_number_is_digits_only_and_an_empty_or_unused_parameter_is_ignored(lead, query, status):
    assert lead.call("GET", "/dataset/v2/etlExport/{d}", **query).status_code == status


def test_a_crash_gets_the_error_body_and_is_logged(lead, monkeypatch, caplog):
    monkeypatch.setattr(checking, "validate", lambda user, envelope: 1 / 0)
    response = lead.call("PUT", "/orchestrator/jobs/addValidationJob/{d}")
    assert (response.status_code, response.json()["error"]) == (500, "Internal Server Error")
    assert "ZeroDivisionError" in caplog.text and b"division" not in response.content
