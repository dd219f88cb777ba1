"""Each line of every_route.txt is tried as each role, as another country and as nobody."""

import json
import re
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from django.contrib.gis.geos import Point
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import get_resolver

from reporting.envelopes.models import AuditEntry
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.reportnet import schemas
from reporting.reportnet.urls import ROUTES as REPORTNET
from reporting.workflow import declaring, exporting, files, releasing, uploads
from tests.support.airports import SLUG
from tests.support.api import key_of
from tests.support.workflow import finished, release
from validation.models import Finding

GROUPS = {"none": set(), "reporters": {"lead", "reporter"}, "staff": {"reviewer", "custodian", "observer"}}
GROUPS["drafters"] = GROUPS["reporters"] | {"custodian"}
GROUPS["involved"] = GROUPS["reporters"] | GROUPS["staff"]
GROUPS["signed-in"] = GROUPS["involved"] | {"foreigner"}
GROUPS["anyone"] = GROUPS["signed-in"] | {"nobody"}

# Texts that only these may ever be sent.
SECRETS = {"never-released": "drafters", "attached.txt": "involved", "reporter-at": "involved"}

SHORT = {
    "/R/": "/E/releases/<number>/",
    "/E/": "/envelopes/<envelope_id>/",
    "/D/": "/datasets/<slug>/",
    "/T/": "/tables/<table>/",
}
LINE = re.compile(r"(\w+) +(\S+) +([\w+-]+) *(\?\S+)? *(\{.*\})? *(?:with=(\w+))?")


class Line(NamedTuple):
    method: str
    route: str
    allowed: set
    query: str
    body: str
    other: str


def plain(route):
    return "/" + re.sub(r"<\w+:", "<", route)


KEY_ONLY = {plain(str(route.pattern)) for route in REPORTNET}


def table():
    for text in Path(__file__).with_name("every_route.txt").read_text().splitlines():
        if not text or text.startswith("#"):
            continue
        method, route, who, *rest = LINE.fullmatch(text).groups("")
        variants = {route.replace("/V/", "/R/"): "involved", route.replace("/V/", "/E/"): "drafters"}
        if route in KEY_ONLY:
            variants[route.replace("/v1/", "/")] = ""
        for each, readers in variants.items():
            for short, full in SHORT.items():
                each = each.replace(short, full)
            names = who.replace("readers", readers).split("+")
            yield Line(method, each, set().union(*(GROUPS.get(name, {name}) for name in names)), *rest)


def served(patterns=None, prefix=""):
    """Each route with its view, but for those that answer 404 to whatever no other took."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if hasattr(pattern, "url_patterns"):
            yield from served(pattern.url_patterns, prefix + str(pattern.pattern))
        elif pattern.name != "unknown":
            yield plain(prefix + str(pattern.pattern)), pattern.callback


def test_the_table_has_every_route_and_no_other():
    listed = {(line.method, line.route) for line in table()}
    ours = {route: view for route, view in served() if not route.startswith("/accounts/")}  # allauth's own
    assert ours.keys() == {route for _, route in listed} - {"/accounts/email/"}
    for route, view in ours.items():
        methods = view.cls().allowed_methods if route.startswith("/api/v1/") and hasattr(view, "cls") else []
        assert {(method, route) for method in methods if method != "OPTIONS"} <= listed


@pytest.fixture
def values(world, airports):
    """By the parameter's name, or by that and the word before it. `with=` chooses other ones."""
    lead, envelope = world.people.lead, world.envelope
    mapped = airports.maps(lead, "LOWW")
    attached = files.add_file(lead, mapped, SimpleUploadedFile("why.txt", b"Synthetic"))
    declared = declaring.declare(lead, mapped, {"explanatory_file": attached.name})
    cell = schemas.schema_of("df4_8/declaration").tables[0].field_id(declared.column("explanatory_file"))
    maps = release(lead, mapped, restricted=True)
    releasing.accept(world.people.reviewer, maps)
    export = finished(exporting.export(lead, Version(envelope), SLUG, "zip"))
    refused = envelope.jobs.filter(kind="import").first()
    Job.objects.filter(pk=refused.pk).update(status=Job.Status.REFUSED)
    Finding.objects.update(location=Point(4811780, 2803580, srid=3035))
    dataset, cycle = envelope.dataset(SLUG), envelope.obligation.cycle

    def finding(version):
        return (
            Finding.objects.filter(group__run__in=version.report().runs, group__dataset=dataset.name)
            .first()
            .pk
        )

    of_the_api = "{envelope_id}{number}{slug}{table}{revision}{group}{first_year}{dataflow}{rule}{extension}"
    common = world.parameters(of_the_api) | {
        **{"copies": world.copy.pk, "files": world.file.pk, "jobs": world.job.pk, "keys": world.key.pk},
        **{"roles": world.role.pk, "rows": world.row.pk, "sources": world.source.pk},
        **{"<name>": world.row.pk, "tables": world.row.table_name, "report": world.group.pk},
        **{"source_id": world.source.pk, "job": refused.pk, "upload": world.imported.file_id},
        **{"uploads": uploads.begin(lead, envelope, SLUG, "half.gpkg", 9, "").pk, "code": "df1_5"},
        **{"notice_id": lead.notices.first().pk, "codelists": "NoiseSourceTypeValue"},
        **{"zoom": 0, "z": 0, "x": 0, "y": 0, "row": 1, "feature": 1, "releases": maps.pk},
        **{"cycle": cycle.name, "scope": "AT", "product": f"df4_8-{SLUG}", "format": "gpkg"},
        **{"collections": f"lden-{SLUG}-{cycle}", "dataflow_id": envelope.obligation_id, "provider": 2},
        **{"dataset_id": dataset.pk, "table_id": schemas.schema_of(dataset.name).tables[0].id},
        **{"job_id": export.pk, "release_id": world.release.pk},
        **{"finding": finding(Version(envelope)), "released finding": finding(Version.of(world.release))},
    }
    others = {
        "maps": {"envelope_id": maps.envelope_id, "number": maps.number},
        "layer": {"name": "air-Lden"},
        "codes": {"dataset_id": schemas.CODE_LISTS_FROM + envelope.obligation_id},
        "attachment": {
            "dataflow": "df4_8",
            "dataset_id": declared.dataset_id,
            "field_id": f"{cell}{declared.pk}",
        },
    }
    return {"": common} | {name: common | changed for name, changed in others.items()}


def filled(text, values):
    def value(match):
        before, name = text[: match.start()].rstrip("/-").rpartition("/")[2], match[1]
        if before == "finding" and "<number>" in text:
            before = "released finding"
        return str(values[name if name in values else before])

    return re.sub(r"<(\w+)>", value, text)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def send(line, values, client, keys):
    address, body = filled(line.route + line.query, values), json.loads(filled(line.body, values) or "{}")
    key = keys.get(values["dataflow"] if line.route in KEY_ONLY else line.route[:8])
    headers = {"Authorization": f"ApiKey {key}"} if key else {}
    if body.get("file") == "@":
        body["file"] = SimpleUploadedFile("MajorAirportSource.csv", b"ICAOCode\nLOWG\n")
    elif line.route in KEY_ONLY or line.route.startswith("/api/") or line.method == "GET":
        content = json.dumps(body) if body else ""
        return client.generic(line.method, address, content, "application/json", headers=headers)
    form = encode_multipart(BOUNDARY, body)
    return client.generic(line.method, address, form, MULTIPART_CONTENT, headers=headers)


def is_let_in(response, content):
    to_sign_in = response.get("Location", "").startswith("/accounts/login/?next=")
    unknown_job = content.startswith(b'{"error"') and response.status_code == 200  # as Reportnet answers
    return not (response.status_code in (401, 403, 404, 405) or to_sign_in or unknown_job)


@pytest.mark.slow
def test_each_route_lets_in_just_those_that_the_table_names(world, values, settings, monkeypatch):
    settings.API_REQUESTS_PER_MINUTE = 0
    monkeypatch.setattr("reporting.reportnet.waiting.MAX_WAIT_SECONDS", 0)
    monkeypatch.setattr("reporting.operations.urls.readiness", dict)  # it would wait for a worker
    lines, faults = list(table()), []
    for name in sorted(GROUPS["anyone"]):
        client, keys = Client(raise_request_exception=False), {}
        if user := getattr(world.people, name, None):
            client.force_login(user)
            country = user.roles.first().country
            keys = {code: key_of(user, code if country else "", country) for code in ("df1_5", "df4_8")}
            keys["/api/v1/"] = key_of(user)
        entries = AuditEntry.objects.count()
        for line in lines:
            with undone():
                response = send(line, values[line.other], client, keys)
                content = response.getvalue()
                let_in = is_let_in(response, content)
                changed = not let_in and line.method != "GET" and AuditEntry.objects.count() != entries
            client.cookies.pop("messages", None)
            leaks = [s for s, who in SECRETS.items() if name not in GROUPS[who] and s.encode() in content]
            if response.status_code >= 500 or let_in != (name in line.allowed) or changed or leaks:
                faults.append(f"{line.method} {line.route} as {name}: {response.status_code} {leaks or ''}")

    assert not faults, "\n".join(sorted(faults))
