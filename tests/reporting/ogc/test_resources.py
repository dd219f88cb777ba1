"""What holds for every resource of the OGC service, above all where DRF would by itself do otherwise."""

import gzip

import pytest
from django.test import Client
from drf_spectacular.validation import validate_schema

from tests.support.api import key_of

LAYER = "/ogc/collections/lden-major-roads-2025-2030"
ITEMS = f"{LAYER}/items"

pytestmark = pytest.mark.django_db


def test_each_resource_has_its_own_type_whatever_the_client_accepts(austria, client):
    types = {
        "/ogc/": "application/json",
        "/ogc/api": "application/vnd.oai.openapi+json;version=3.0",
        ITEMS: "application/geo+json",
        f"{LAYER}/tiles/0/0/0.mvt": "application/vnd.mapbox-vector-tile",
    }
    for address, media_type in types.items():
        for accept in ("text/html", media_type, "nonsense"):
            response = client.get(address, headers={"Accept": accept})
            assert (response.status_code, response["Content-Type"]) == (200, media_type)


@pytest.mark.parametrize(
    ("address", "headers", "status", "code"),
    [
        ("/ogc/?format=json", {}, 400, "InvalidParameterValue"),
        ("/ogc/?format=json", {"Authorization": "ApiKey wrong"}, 401, "Unauthorized"),
        ("/ogc/collections/none", {}, 404, "NotFound"),
    ],
)
def test_an_error_has_the_standards_form_and_any_web_page_may_read_it(client, address, headers, status, code):
    response = client.get(address, headers=headers | {"Accept": "text/html"})
    assert response.status_code == status
    assert list(response.json()) == ["code", "description"] and response.json()["code"] == code
    assert (response["Access-Control-Allow-Origin"], response["Cache-Control"]) == ("*", "no-cache")


def test_a_blank_or_loosely_written_parameter_is_refused(client):
    blank = ("f=", "limit=", "offset=", "after=", "bbox=", "bbox-crs=", "datetime=", "crs=")
    for query in (*blank, "limit=1.0", "limit=%2B1", "limit=1_0", "limit=1&limit=x", "bbox_crs=x"):
        response = client.get(f"{ITEMS}?{query}")
        assert response.status_code == 400 and query.partition("=")[0] in response.json()["description"]
    assert client.get(f"{ITEMS}?country=").status_code == 400


def test_of_several_wrong_parameters_one_is_named(client):
    for query, named in {"limit=x&datetime=x": "datetime", "crs=x&bbox=0,50,1,40": "bbox"}.items():
        assert client.get(f"{ITEMS}?{query}").json()["description"].startswith(f"{named} must")


def test_no_cache_keeps_what_was_sent_to_a_key_or_a_session(people, client):
    def cache_control(key=None):
        headers = {"Authorization": f"ApiKey {key}"} if key else {}
        return client.get("/ogc/collections", headers=headers)["Cache-Control"]

    assert cache_control() == "no-cache"
    assert cache_control(key_of(people.reviewer)) == "private, no-store"
    client.force_login(people.reviewer)
    assert cache_control() == cache_control("wrong") == "private, no-store"


def test_only_get_and_head_are_answered(client):
    head, options = client.head("/ogc/"), client.options("/ogc/")
    assert (head.status_code, head.content, "Allow" in head) == (200, b"", False)
    assert (options.status_code, options["Allow"]) == (405, "GET, HEAD")
    assert Client(enforce_csrf_checks=True).post("/ogc/").status_code == 403


def test_an_answer_is_compressed_on_request(client):
    response = client.get("/ogc/api", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(response.content) == client.get("/ogc/api").content
    assert set(response["Vary"].split(", ")) == {"Accept-Encoding", "Cookie", "Authorization"}


def test_the_rest_apis_rate_limit_does_not_apply(client, settings):
    settings.API_REQUESTS_PER_MINUTE = 1
    assert {client.get("/ogc/").status_code for _ in range(4)} == {200}


def test_the_openapi_document_names_just_the_parameters_that_are_taken(client):
    document = client.get("/ogc/api").json()
    validate_schema(document)
    for path, methods in document["paths"].items():
        names = [each["name"] for each in methods["get"]["parameters"] if each["in"] == "query"]
        address = path.format(collectionId="none", featureId=1, z=0, x=0, y=0)
        assert client.get(f"/ogc{address}?other=1").json()["description"].endswith(f"Use {', '.join(names)}.")
