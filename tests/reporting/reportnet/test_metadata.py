import csv
import re

import pytest
from django.template import Context, Template

from dataflows.catalogue import DATASETS
from reporting.reportnet.schemas import CODE, code_lists_of, described, schema_of

HEX = re.compile(r"[0-9a-f]{24}")


def fields_of(schema):
    return [field for table in schema["tableSchemas"] for field in table["recordSchema"]["fieldSchema"]]


def code_lists(script):
    return script.get("/dataflow/v1/{f}")["referenceDatasets"][0]


@pytest.mark.parametrize("version", ["/v1", ""])
def test_a_reporter_sees_the_dataflow_with_only_the_own_datasets(lead, version):
    flow = lead.get(f"/dataflow{version}/{{f}}")
    assert (flow["id"], flow["type"], flow["status"], flow["bigData"]) == (
        lead.flow,
        "REPORTING",
        "DRAFT",
        True,
    )
    assert (
        flow["testDatasets"] == flow["designDatasets"] == flow["dataCollections"] == flow["euDatasets"] == []
    )
    assert {(d["dataProviderId"], d["dataSetName"], d["status"]) for d in flow["reportingDatasets"]} == {
        (2, "Austria", "PENDING")
    }
    airports = flow["reportingDatasets"][3]
    assert (airports["id"], airports["nameDatasetSchema"]) == (lead.dataset, "Major airports")
    assert airports["datasetSchema"] == lead.get(f"/dataschema{version}/datasetId/{{d}}")["idDataSetSchema"]
    (austria,) = lead.get(f"/representative{version}/dataflow/{{f}}")
    assert austria["dataProviderId"] == 2
    assert [each["email"] for each in austria["leadReporters"]] == ["lead-at@example.org"]


def test_a_custodian_sees_every_provider_or_the_one_asked_for(people, script_of):
    custodian = script_of(people.custodian)
    assert [each["dataProviderId"] for each in custodian.get("/representative/v1/dataflow/{f}")] == [2, 9]
    polish = custodian.get("/dataflow/v1/{f}", providerId=9)["reportingDatasets"]
    assert {dataset["dataSetName"] for dataset in polish} == {"Poland"}


def test_fme_lists_dataflows_tables_and_fields(lead):
    listed = lead.ok("POST", "/dataflow/getDataflows")["dataflows"]
    assert lead.flow in [flow["id"] for flow in listed] and all("DF1_5" in flow["name"] for flow in listed)
    for kind in ("business", "citizenScience", "reference"):
        assert lead.ok("POST", f"/dataflow/{kind}Dataflows")["dataflows"] == []
    simple = lead.get("/dataschema/v1/getSimpleSchema/dataset/{d}", providerId=2)
    (table,) = simple["tables"]
    assert (simple["datasetName"], table["tableName"]) == ("Major airports", "MajorAirportSource")
    assert {"fieldName": "annualTrafficFlow", "fieldType": "NUMBER_INTEGER"} in table["fields"]
    assert {"fieldName": "geometry", "fieldType": "POINT"} in table["fields"]


def test_ids_of_tables_never_change(lead):
    assert lead.table_id() == "f083114b526169320953c908"


@pytest.mark.parametrize("name", DATASETS)
def test_every_field_has_its_own_id_and_every_code_field_its_codes(name):
    schema = schema_of(name)
    fields = fields_of(described(schema))
    assert len({field["id"] for field in fields if HEX.fullmatch(field["id"])}) == len(fields)
    linked = {t.field_id(CODE): t.codelist.codes for t in code_lists_of(DATASETS[name].dataflow).tables}
    for field, column in zip(fields, [c for table in schema.tables for c in table.columns], strict=True):
        codes = (
            linked[field["referencedField"]["idPk"]] if field["type"] == "LINK" else field["codelistItems"]
        )
        assert codes == (column.codelist.codes if column.codelist else ())


def test_a_reporter_reads_a_fields_codes_from_the_reference_dataset(lead):
    reference = code_lists(lead)
    declaration = lead.get(f"/dataschema/v1/datasetId/{lead.id_of('declaration')}")
    link = next(f for f in fields_of(declaration) if f["name"] == "processStatus")["referencedField"]
    schema = lead.get(f"/dataschema/v1/datasetId/{reference['id']}")
    assert link["idDatasetSchema"] == schema["idDataSetSchema"] == reference["datasetSchema"]
    ((table, column),) = [
        (table["nameTableSchema"], field["name"])
        for table in schema["tableSchemas"]
        for field in table["recordSchema"]["fieldSchema"]
        if field["id"] == link["idPk"]
    ]
    content = lead.unzip(lead.get(f"/dataset/v4/etlExport/{reference['id']}"))[f"{table}.csv"]
    expected = DATASETS["df1_5/declaration"].tables[0].column("processStatus").codelist.codes
    assert tuple(row[column] for row in csv.DictReader(content.decode().splitlines())) == expected


def test_only_a_custodian_adds_codes_and_only_while_the_lists_are_unlocked(lead, people, script_of):
    custodian, lists = script_of(people.custodian), code_lists(lead)["id"]
    table = lead.table_id("NoiseSourceValue", lists)

    def add(script):
        path, file = f"/dataset/v2/importFileData/{lists}", ("upload.csv", b"code|label\nshipping|Ships")
        return script.call("POST", path, file=file, tableSchemaId=table)

    assert add(custodian).status_code == 403
    assert lead.call("PUT", f"/referenceDataset/{lists}", updatable="true").status_code == 403
    assert custodian.ok("PUT", f"/referenceDataset/{lists}", updatable="true") == b""
    assert code_lists(lead)["updatable"] and add(lead).status_code == 403
    assert custodian.wait(add(custodian).json()) == {"status": "FINISHED"}
    assert {"code": "shipping", "label": "Ships"} in lead.rows(lists, tableSchemaId=table)
    custodian.ok("PUT", f"/referenceDataset/{lists}", updatable="false")
    assert not code_lists(lead)["updatable"]
    assert lead.call("DELETE", f"/dataset/v1/{lists}/deleteDatasetData").status_code == 403


def test_a_custodians_key_for_one_dataflow_unlocks_its_code_lists_but_adds_no_codes(people, lead, script_of):
    custodian, lists = script_of(people.custodian), code_lists(lead)["id"]
    people.custodian.api_keys.update(dataflow="df1_5", country="AT")

    custodian.ok("PUT", f"/referenceDataset/{lists}", updatable="true")
    assert code_lists(lead)["updatable"]
    refusal = custodian.call("POST", f"/dataset/v2/importFileData/{lists}", file=("upload.csv", b"code\nx"))
    assert (refusal.status_code, "key for all dataflows" in refusal.json()["message"]) == (403, True)


BAD_CALLS = [
    ("GET", "/dataflow/v1/{f}", {"providerId": 9}, 403, "not for the provider 9"),
    ("GET", "/dataflow/v1/{f}", {"providerId": "AT"}, 400, "providerId must be a whole number"),
    ("GET", "/dataflow/v1/99999999999999999999", {}, 403, "no access to dataflow"),
    ("GET", "/dataschema/v1/datasetId/987654", {}, 403, "no access to dataset 987654"),
    ("GET", "/dataschema/v1/datasetId/{d}", {"dataflowId": 987654}, 403, "belongs to dataflow"),
    ("GET", "/dataflow/v1/{f}/", {}, 404, "no trailing slash"),
    ("POST", "/dataflow/v1/{f}", {}, 405, "takes GET"),
    ("GET", "/snapshot/v1/historicReleases", {}, 400, "datasetId is missing"),
    ("POST", "/dataset/v2/importFileData/{d}", {}, 400, "the part “file”"),
    ("POST", "/dataset/v2/importFileData/{d}", {"replace": "yes"}, 400, "true or false"),
    (
        "POST",
        "/dataset/v1/{d}/importFileData",
        {"delimiter": ";;", "file": ("a", b"a")},
        400,
        "one character",
    ),
    ("POST", "/dataset/v1/{d}/etlImport", {}, 400, "is empty"),
    ("DELETE", "/dataset/v1/{d}/deleteTableData/abc", {}, 404, "MajorAirportSource is"),
    ("GET", "/dataset/v2/etlExport/{d}", {"filterValue": "\0"}, 400, "NUL"),
    ("GET", "/dataset/v2/etlExport/{d}", {"filterValue": "x", "columnName": "y"}, 400, "“y” is none"),
    ("GET", "/dataset/v4/etlExport/{d}", {"dataProviderCodes": "PL"}, 403, "is of AT"),
    ("GET", "/dataset/{d}/exportDatasetFile", {"mimeType": "pdf"}, 400, "mimeType is one of"),
    ("PUT", "/datasetmetabase/updateDatasetStatus", {}, 400, "datasetId: This field is required"),
]


def test_a_bad_call_gets_reportnets_error_body_with_the_cause(lead):
    for method, path, query, status, says in BAD_CALLS:
        response = lead.call(method, path, **query)
        body = response.json()
        assert says in body.pop("message")
        assert (response.status_code, body) == (status, {"status": status, "error": response.reason_phrase})


def test_either_of_the_own_provider_ids_is_accepted(lead):
    assert lead.get("/dataflow/v1/{f}", providerId=2) == lead.get("/dataflow/v1/{f}", providerId=44)


@pytest.mark.parametrize("header", ["", "ApiKey nonsense", "Basic {key}"])
def test_nothing_but_a_key_signs_in(lead, client, header):
    client.force_login(lead.user)
    response = client.get(f"/dataflow/v1/{lead.flow}", headers={"Authorization": header.format(key=lead.key)})
    assert (response.status_code, response.json()["error"]) == (401, "Unauthorized")


def test_too_many_calls_get_429(lead, settings):
    settings.API_REQUESTS_PER_MINUTE = 1
    responses = [lead.call("GET", "/dataflow/v1/{f}") for _ in range(3)]  # a new minute may begin
    refused = next(response for response in responses if response.status_code == 429)
    assert refused.json()["error"] == "Too Many Requests" and int(refused["Retry-After"]) <= 60


def test_another_country_and_another_dataflows_key_reach_nothing(lead, people, script_of):
    export = lead.get("/dataset/v4/etlExport/{d}")
    download = lead.wait(export)["downloadUrl"].partition("?")[0]
    for stranger in (script_of(people.foreigner, country="PL"), script_of(people.lead, "df4_8")):
        assert stranger.call("GET", f"/dataset/v2/etlExport/{lead.dataset}").status_code == 403
        assert stranger.get(export["pollingUrl"].partition("?")[0]).keys() == {"error"}
        assert stranger.call("GET", download).status_code == 404


def test_the_page_shows_every_id_that_a_script_needs(lead):
    page = Template("{% load reportnet %}{% reportnet_ids it %}").render(Context({"it": lead.envelope}))
    for number in (lead.flow, 2, lead.dataset, lead.table_id(), code_lists(lead)["id"]):
        assert f"<code>{number}</code>" in page
