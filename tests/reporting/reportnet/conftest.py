"""A script that talks to the portal as it would to Reportnet."""

import json
from io import BytesIO
from urllib.parse import urlencode
from zipfile import ZipFile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from reporting.accounts.models import ApiKey
from reporting.jobs import runner
from reporting.reportnet import waiting
from tests.support.workflow import envelope_of

NAMES = "airportName_localName|airportName_localNameLanguage|airportName_nameEng"
HEADER = f"ICAOCode|{NAMES}|annualTrafficFlow|geometry"


class Script:
    def __init__(self, user, dataflow="df1_5", country="AT"):
        self.user = user
        self.key = ApiKey.issue(user, *(("", "") if user.spans_countries else (dataflow, country)))[1]
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"ApiKey {self.key}"})
        self.envelope = envelope_of(dataflow)
        self.flow = self.envelope.obligation_id
        self.dataset = self.id_of("major-airports")

    def id_of(self, slug):
        return self.envelope.dataset(slug).pk

    def call(self, method, path, body=None, file=None, **query):
        """In a path, {d} is the dataset of airports and {f} the dataflow."""
        path = path.format(d=self.dataset, f=self.flow)
        url = path if "?" in path else f"{path}?{urlencode({'dataflowId': self.flow} | query)}"
        if file:
            content = encode_multipart(BOUNDARY, {"file": SimpleUploadedFile(*file, "text/csv")})
            return self.client.generic(method, url, content, MULTIPART_CONTENT)
        return self.client.generic(method, url, "" if body is None else json.dumps(body), "application/json")

    def ok(self, *arguments, **query):
        """The JSON of a call that succeeds, or else its bytes."""
        response = self.call(*arguments, **query)
        content = response.getvalue()
        assert response.status_code == 200, content
        return json.loads(content) if response["Content-Type"] == "application/json" else content

    def get(self, path, **query):
        return self.ok("GET", path, **query)

    def wait(self, job):
        runner.run_all()
        return self.get(job["pollingUrl"])

    def table_id(self, name="MajorAirportSource", dataset="{d}"):
        tables = self.get(f"/dataschema/v1/getTableSchemasIds/{dataset}")
        return next(table["idTableSchema"] for table in tables if table["nameTableSchema"] == name)

    @staticmethod
    def airports(*codes, name="Synthetic", traffic=60_000, geometry="POINT (16.5 48.1)"):
        rows = [f"{code}|{name}|deu|Synthetic|{traffic}|{geometry}" for code in codes]
        return "\n".join([HEADER, *rows]).encode()

    def send(self, content, name="upload.csv", dataset="{d}", **query):
        path = f"/dataset/v2/importFileData/{dataset}"
        return self.ok("POST", path, file=(name, content), **{"delimiter": "|", "replace": "false"} | query)

    def load(self, *arguments, **query):
        job = self.send(*arguments, **query)
        assert self.wait(job) == {"status": "FINISHED"}
        return job

    def rows(self, dataset="{d}", **query):
        tables = self.get(f"/dataset/v2/etlExport/{dataset}", **query)["tables"]
        return [{f["fieldName"]: f["value"] for f in r["fields"]} for t in tables for r in t["records"]]

    def codes(self, **query):
        return [row["ICAOCode"] for row in self.rows(**query)]

    def download(self, job):
        assert job.keys() == {"pollingUrl", "status"} and job["status"] == "Preparing file"
        return self.get(self.wait(job)["downloadUrl"])

    def unzip(self, job):
        with ZipFile(BytesIO(self.download(job))) as archive:
            return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def script_of():
    return Script


@pytest.fixture
def lead(people):
    return Script(people.lead)


@pytest.fixture(autouse=True)
def no_worker(monkeypatch):
    """Calls give up at once on jobs, which here run only when a test says so."""
    monkeypatch.setattr(waiting, "MAX_WAIT_SECONDS", 0)


@pytest.fixture
def worker(monkeypatch):
    """Jobs run while a call waits for them."""
    monkeypatch.setattr(waiting, "MAX_WAIT_SECONDS", 60)
    monkeypatch.setattr(waiting, "sleep", lambda seconds: runner.run_all())
