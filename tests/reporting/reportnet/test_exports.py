import csv
import json
from io import BytesIO

import pytest
import shapely
from arro3.io import read_parquet
from openpyxl import load_workbook

from tests.support.workflow import release

CODES = ["LOWW", "LOWG", "LOWS", "LOWI", "LOWK"]


def table(content):
    return list(csv.DictReader(content.decode().splitlines()))


def test_version_4_is_csv_with_wkt_in_degrees_and_follows_an_import_that_still_waits(lead):
    lead.send(lead.airports("LOWW", name="=Wien"))
    files = lead.unzip(
        lead.get("/dataset/v4/etlExport/{d}", includeAttachments="false", dataProviderCodes="AT")
    )
    assert list(files) == ["MajorAirportSource.csv"]
    (row,) = table(files["MajorAirportSource.csv"])
    assert (row["ICAOCode"], row["airportName_localName"]) == ("LOWW", "'=Wien")
    assert shapely.from_wkt(row["geometry"]).coords[0] == pytest.approx((16.5, 48.1))


def test_an_export_can_be_imported_again_with_the_clients_defaults(lead):
    lead.load(lead.airports("LOWW", name="=Wien, Schwechat"))
    for version in (3, 4):
        lead.load(lead.download(lead.get(f"/dataset/v{version}/etlExport/{{d}}")), replace="true")
        assert [row["airportName_localName"] for row in lead.rows()] == ["=Wien, Schwechat"]


def test_version_3_is_one_json_file(lead):
    lead.load(lead.airports("LOWW"))
    (content,) = lead.unzip(lead.get("/dataset/v3/etlExport/{d}")).values()
    assert json.loads(content) == lead.get("/dataset/v1/{d}/etlExport")
    (airports,) = json.loads(content)["tables"]
    (record,) = airports["records"]
    assert (airports["tableName"], airports["totalRecords"], record["countryCode"]) == (
        "MajorAirportSource",
        1,
        "AT",
    )
    assert {"fieldName": "annualTrafficFlow", "value": "60000", "field_value_id": None} in record["fields"]


def test_version_5_is_parquet(lead):
    def names():
        content = lead.unzip(lead.get("/dataset/v5/etlExport/{d}"))["MajorAirportSource.parquet"]
        return read_parquet(BytesIO(content)).read_all()["airportName_localName"].to_pylist()

    assert names() == []
    lead.load(lead.airports("LOWW", name='"=Wien,\n""Süd"""'))
    assert names() == ['=Wien,\n"Süd"']


def test_one_table_of_many(people, script_of):
    lead = script_of(people.lead, "df4_8")
    job = lead.get("/dataset/v4/etlExport/{d}", tableSchemaId=lead.table_id("ExposureValue"))
    assert list(lead.unzip(job)) == ["ExposureValue.csv"]


def test_json_is_paged_by_rows_and_filtered(lead):
    lead.load(lead.airports(*CODES))
    assert lead.codes(limit=2, offset=1) == CODES[1:3]
    assert lead.codes(columnName="ICAOCode", filterValue="LOWS") == ["LOWS"]
    assert lead.codes(columnName="annualTrafficFlow", filterValue="many") == []
    page = lead.get("/dataset/{d}/etlExport", columnName="annualTrafficFlow", filterValue=60000, limit=1)
    assert (page["tables"][0]["totalRecords"], len(page["tables"][0]["records"])) == (5, 1)


def test_fmes_old_paging_counts_pages_after_asking_for_the_total(lead):
    lead.load(lead.airports(*CODES))
    assert lead.get("/dataset/v2/etlExport/{d}", limit=0, offset=0)["tables"][0]["totalRecords"] == 5
    assert [code for page in (1, 2, 3) for code in lead.codes(limit=2, offset=page)] == CODES
    assert [code for row in (0, 2, 4) for code in lead.codes(limit=2, offset=row)] == CODES


@pytest.mark.parametrize("route", ["exportDatasetFile", "exportDatasetFileDL"])
def test_the_dataset_as_a_file_on_the_clients_path_and_the_servers(lead, route):
    lead.load(lead.airports("LOWW"))
    files = lead.unzip(lead.get(f"/dataset/{route}", datasetId=lead.dataset, mimeType="zip"))
    assert table(files["MajorAirportSource.csv"])[0]["ICAOCode"] == "LOWW"
    book = load_workbook(BytesIO(lead.download(lead.get(f"/dataset/{{d}}/{route}", mimeType="xlsx"))))
    assert book["MajorAirportSource"]["B2"].value == "LOWW"


def test_a_table_as_a_file_with_filters(lead):
    lead.load(lead.airports("LOWW", "LOWG"))
    lead.load(lead.airports("LOWS", geometry=""))

    def codes(route="exportFile", **filters):
        query = {"datasetId": lead.dataset, "tableSchemaId": lead.table_id(), "mimeType": "csv"}
        return [
            row["ICAOCode"]
            for row in table(lead.download(lead.ok("POST", f"/dataset/{route}", filters, **query)))
        ]

    assert codes() == codes("exportFileDL") == ["LOWW", "LOWG", "LOWS"]
    assert codes(fieldValue="owg") == ["LOWG"]
    assert codes(levelError=["BLOCKER"]) == ["LOWS"]
    assert codes(levelError=["CORRECT", "INFO", "WARNING"]) == ["LOWW", "LOWG"]
    assert codes(qcCodes="no-such-rule") == []


def test_a_reviewer_reads_the_release_and_never_the_draft(lead, people, script_of):
    reviewer = script_of(people.reviewer)
    lead.load(lead.airports("LOWW"))
    assert reviewer.call("GET", "/dataset/v4/etlExport/{d}").status_code == 403
    release(lead.user, lead.envelope)
    lead.load(lead.airports("LOWG"))
    files = reviewer.unzip(reviewer.get("/dataset/v4/etlExport/{d}"))
    assert reviewer.codes() == [row["ICAOCode"] for row in table(files["MajorAirportSource.csv"])] == ["LOWW"]
    assert reviewer.get("/validation/listGroupValidations/{d}")["totalRecords"] == 1
