"""What the portal offers over HTTP. It is asked as a client asks, so views and URL names are free to move."""

import csv
import io
import re
import sys
from contextlib import contextmanager
from unittest.mock import patch
from urllib.parse import urlencode
from zipfile import ZipFile

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.http import QueryDict
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import Resolver404, resolve

from reporting.jobs import runner
from reporting.jobs.models import Job
from tests.released.pinned import key_paths
from tests.support.airports import SLUG
from tests.support.api import key_of
from tests.support.open_data import road_contours, roads
from tests.support.workflow import envelope_of

PLACEHOLDER = re.compile(r"<(\w+)>")
REPORTNET = re.compile(
    r"/(dataflow|dataschema|dataset|datasetmetabase|downloadValidation|orchestrator|referenceDataset"
    r"|representative|snapshot|validation)/"
)
DRAFT = "/envelopes/<envelope_id>/"
RELEASE = f"{DRAFT}releases/<number>/"

# Addresses that people link to or script against, each with a query that reaches all its parameters.
LINKED = {
    "/explore/": "",
    "/explore/deliveries/": "",
    "/explore/downloads/": "",
    "/explore/exposure/": "",
    "/explore/layers.json": "",
    "/explore/plans/": "",
    "/explore/point.json": "x=4400000&y=3100000",
    "/help/<code>/<slug>/template.<extension>": "",
    "/envelopes/<maps_id>/datasets/<slug>/exposure.xlsx": "",
    "/ogc/collections/<collection>/items": "bbox=9,50,11,53&country=DE&datetime=2026-01-01T00:00:00Z",
}
CSV_DOWNLOADS = (
    f"{DRAFT}report/findings.csv",
    f"{DRAFT}datasets/<slug>/identifiers.csv",
    f"/api/v1{DRAFT}findings.csv",
    f"/api/v1{DRAFT}datasets/<slug>/identifiers.csv",
    "/downloadValidation/<release_id>?datasetId=<dataset_id>",
    "/explore/downloads/<cycle>/europe/exposure-totals.zip",
)


def filled(route, values):
    """0 fits every kind of placeholder, and names nothing."""
    return PLACEHOLDER.sub(lambda match: str(values.get(match[1], 0)), route)


def pattern_for(path):
    try:
        return resolve(path).route
    except Resolver404:
        return None


def is_routed(route):
    """Whether it has a pattern of its own. One that also takes a made-up address has merely caught it."""
    path = filled(route, {})
    misspelt = re.sub(r"[A-Za-z]+(?=[^A-Za-z]*$)", "madeup", path) if path != "/" else "/madeup"
    return pattern_for(path) not in (None, pattern_for(misspelt), pattern_for(f"{path}/made/up/address"))


@contextmanager
def query_lookups():
    """The names that anything looks up in a query, be it a view, a form or a serializer."""
    names = set()

    def watched(method):
        original = getattr(QueryDict, method)

        def lookup(self, name, *rest, **options):
            # Django itself looks names up as it parses a query, and as it writes one into a link.
            if sys._getframe(1).f_code.co_name not in ("setlistdefault", "querystring"):
                names.add(name)
            return original(self, name, *rest, **options)

        return lookup

    methods = {method: watched(method) for method in ("__getitem__", "__contains__", "getlist")}
    with patch.multiple(QueryDict, **methods):
        yield names


class Site:
    """The `world`, and Germany's public noise maps, as a lead reporter and a custodian reach them."""

    def __init__(self, world, deliver):
        figures = ("country", "DE", None, {"Lden5559": 1260}, (5000, 900, 40))
        deliver("DE", "df4_8", major_roads=roads(figures, **road_contours("DE")))
        runner.run_all()
        self.lead = self._client(world.people.lead, "df1_5", "AT")
        self.custodian = self._client(world.people.custodian)
        envelope = world.envelope
        dataset, cycle = envelope.dataset(SLUG), envelope.obligation.cycle.name
        self.values = {
            "envelope_id": envelope.pk,
            "number": world.release.number,
            "maps_id": envelope_of("df4_8").pk,
            "slug": SLUG,
            "code": "df1_5",
            "extension": "zip",
            "cycle": cycle,
            "collection": f"lden-major-roads-{cycle}",
            "dataflow_id": envelope.obligation_id,
            "dataset_id": dataset.pk,
            "provider": 2,
            "job_id": world.job.pk,
            "release_id": world.release.pk,
        }
        tables = self.get("/dataschema/v1/getTableSchemasIds/<dataset_id>").json()
        self.values["table_id"] = tables[0]["idTableSchema"]

    @staticmethod
    def _client(user, *scope):
        client = Client(raise_request_exception=False)
        client.force_login(user)
        return client, {"Authorization": f"ApiKey {key_of(user, *scope)}"}

    def send(self, caller, method, address, body="{}", content_type="application/json"):
        """Whatever the request changes is undone."""
        client, key = caller
        takes_key = address.startswith("/api/") or REPORTNET.match(address)
        with transaction.atomic():
            response = client.generic(method, address, body, content_type, headers=key if takes_key else {})
            transaction.set_rollback(True)
        return response

    def get(self, route):
        response = self.send(self.custodian, "GET", filled(route, self.values), "")
        assert response.status_code == 200, f"GET {route} answers {response.status_code}"
        return response

    def surface(self, routes):
        """Today's lines of each kind. Of routes, only the given ones are tried."""
        return {
            "routes": (answered := self.routes(routes)),
            "api": self.api(),
            "ogc": self.ogc(),
            "page-parameters": self.linked_parameters(),
            "reportnet-parameters": self.reportnet_parameters(answered),
            "api-report": self.report_keys(),
            "csv-headers": self.csv_headers(),
            "stored-jobs": self.stored_jobs(),
        }

    def routes(self, candidates):
        """Those of the lines "ROUTE METHOD" that are answered."""
        # Pages find their envelope and release before they look at the method.
        values = {name: self.values[name] for name in ("envelope_id", "number")}

        def is_answered(route, method):
            if not is_routed(route):
                return False
            # A stranger, since one of the account pages would sign the custodian out.
            caller = (Client(), {}) if route.startswith("/accounts/") else self.custodian
            return self.send(caller, method, filled(route, values)).status_code != 405

        return {line for line in candidates if is_answered(*line.split())}

    def api(self):
        return set(operations(self.get("/api/v1/schema/").json()))

    def ogc(self):
        return set(operations(self.get("/ogc/api").json(), "/ogc"))

    def linked_parameters(self):
        found = set()
        for route, query in LINKED.items():
            with query_lookups() as names:
                self.send(self.custodian, "GET", f"{filled(route, self.values)}?{query}", "")
            found |= {f"{route} ?{name}" for name in names}
        return found

    def reportnet_parameters(self, routes):
        """Reportnet's routes publish no schema, so each is called and watched."""
        found = set()
        for route, method in (line.split() for line in routes if REPORTNET.match(line)):
            with query_lookups() as names:
                self._call_reportnet(route, method)
            # DRF looks up `format` on its own account.
            found |= {f"{route} {method} ?{name}" for name in names - {"format"}}
        return found

    def _call_reportnet(self, route, method):
        values = self.values
        if route.startswith("/referenceDataset/"):
            (code_lists,) = self.get("/dataflow/v1/<dataflow_id>").json()["referenceDatasets"]
            values = values | {"dataset_id": code_lists["id"]}
        # Enough for each route to get as far as its last parameter.
        query = {
            "datasetId": values["dataset_id"],
            "tableSchemaId": values["table_id"],
            "mimeType": "csv",
            "updatable": "true",
            "headers": "shortCode",
            "fieldName": "ICAOCode",
        }
        body = ()
        if route.endswith(("importFileData", "importFileData/<dataset_id>", "attachment")):
            del query["tableSchemaId"]  # with it, integrationId is not needed
            file = SimpleUploadedFile("MajorAirportSource.csv", b"ICAOCode\nLOWG\n")
            body = encode_multipart(BOUNDARY, {"file": file}), MULTIPART_CONTENT
        address = f"{filled(route, values)}?{urlencode(query)}"
        if self.send(self.lead, method, address, *body).status_code == 403:
            self.send(self.custodian, method, address, *body)

    def report_keys(self):
        return set(key_paths(self.get(f"/api/v1{RELEASE}report/").json()))

    def csv_headers(self):
        found = set()
        for route in CSV_DOWNLOADS:
            files = {route: (content := self.get(route).getvalue())}
            if route.endswith(".zip"):
                with ZipFile(io.BytesIO(content)) as archive:
                    names = [name for name in archive.namelist() if name.endswith(".csv")]
                    files = {f"{route} {name}": archive.read(name) for name in names}
            for name, content in files.items():
                header = next(csv.reader(io.StringIO(content.decode("utf-8-sig"))))
                found |= {f"{name} {column}" for column in header}
        return found

    def stored_jobs(self):
        """Kinds and arguments as they are stored, which shows nested keys and jobs that need no worker."""
        client, key = self.lead
        with transaction.atomic():
            client.delete(filled("/dataset/v1/<dataset_id>/deleteDatasetData", self.values), headers=key)
            client.get(filled("/dataset/v4/etlExport/<dataset_id>", self.values), headers=key)
            jobs = list(Job.objects.values_list("kind", "arguments"))
            transaction.set_rollback(True)
        keys = {f"{kind} {path}" for kind, arguments in jobs for path in key_paths(arguments)}
        return keys | {kind for kind, _ in jobs}


def operations(document, prefix=""):
    """An OpenAPI document's operations, with their parameters, body fields and response keys."""

    def fields(schema, path="", within=()):
        if reference := schema.get("$ref"):
            if reference not in within:
                named = document["components"]["schemas"][reference.rpartition("/")[2]]
                yield from fields(named, path, (*within, reference))
            return
        for part in (*schema.get("allOf", ()), *schema.get("oneOf", ()), *schema.get("anyOf", ())):
            yield from fields(part, path, within)
        if "items" in schema:
            yield from fields(schema["items"], f"{path}[]", within)
        for name, part in schema.get("properties", {}).items():
            yield (inner := f"{path}.{name}".removeprefix("."))
            yield from fields(part, inner, within)

    def content_of(message):
        for media in message.get("content", {}).values():
            yield from fields(media.get("schema", {}))

    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield (name := f"{prefix}{path} {method.upper()}")
            yield from (f"{name} {each['in']} {each['name']}" for each in operation.get("parameters", ()))
            yield from (f"{name} body {field}" for field in content_of(operation.get("requestBody", {})))
            for status, response in operation["responses"].items():
                # All operations share the shape of an error, so it is listed once.
                owner = f"{name} answer {status}" if status.startswith("2") else "error"
                yield from (f"{owner} {key}" for key in content_of(response))
