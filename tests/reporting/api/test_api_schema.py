"""The OpenAPI schema is sound, the API keeps to it, and its page works under the content security policy."""

import os
from urllib.parse import urlsplit

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from playwright.sync_api import expect
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from reporting.accounts.models import Role
from reporting.workflow import roles
from tests.support.api import key_of

EXAMPLES = int(os.environ.get("NOISEPORT_FUZZ_EXAMPLES", 4))  # for each operation
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def test_the_schema_is_valid_and_describes_the_tables(client, db):
    GENERATOR_STATS.reset()
    schema = client.get("/api/v1/schema/").json()

    validate_schema(schema)
    assert not GENERATOR_STATS
    exposure = schema["components"]["schemas"]["df4_8.major-airports.ExposureValue"]
    assert exposure["properties"]["exposedPeople"]["type"] == "integer"
    rows = schema["paths"]["/api/v1/envelopes/{envelope_id}/datasets/{slug}/tables/{table}/rows/"]
    assert all(each["description"] for each in rows["get"]["parameters"] if each["in"] == "path")


@pytest.fixture
def application(db, settings):
    """As for Django's own test client, a request must not close the test's connection."""
    settings.API_REQUESTS_PER_MINUTE = 0
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield get_wsgi_application()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


@pytest.mark.slow
def test_generated_requests_get_no_server_error_and_answers_as_described(world, application):
    """No job that they queue is run, so nothing is fetched from the addresses that they make up."""
    everybody = world.people.lead
    for kind in (Role.Kind.REVIEWER, Role.Kind.CUSTODIAN):
        roles.nominate(None, everybody, kind)
    headers = {"Authorization": f"ApiKey {key_of(everybody)}", "Host": "localhost"}
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", application)
    succeeded = set()

    for operation in (result.ok() for result in schema.get_all_operations()):
        # Made-up ids would get no further than 404.
        real = world.parameters(operation.path)
        cases = [operation.as_strategy(mode, path_parameters=real) for mode in schemathesis.GenerationMode]

        @seed(2002)
        @settings(
            max_examples=EXAMPLES,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(st.one_of(*cases, operation.as_strategy()))
        def keeps_to_the_schema(case):
            with transaction.atomic():
                response = case.call(headers=headers)
                transaction.set_rollback(True)
            case.validate_response(response, checks=CHECKS)
            if response.status_code < 300:
                succeeded.add(case.operation.label)

        keeps_to_the_schema()

    assert len(succeeded) > 70


def test_the_docs_page_needs_no_other_host(portal, page):
    hosts = set()
    page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
    page.goto("/api/v1/docs/")
    page.get_by_text("Get the links, and the steps of a delivery").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()

    expect(page.locator(".live-responses-table")).to_contain_text("/api/v1/envelopes/")
    assert hosts - {""} == {urlsplit(portal.url).netloc}
