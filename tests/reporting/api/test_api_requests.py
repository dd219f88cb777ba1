"""What holds for every request: keys, errors, rate limits, uploads and idempotency keys."""

import hashlib
import io
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from reporting.accounts.models import ApiKey
from reporting.envelopes import storage
from reporting.jobs.models import Job
from tests.support.api import Script, key_of
from tests.support.workflow import envelope_of


@pytest.fixture
def lead(people):
    return Script(people.lead, "df1_5", "AT")


@pytest.fixture
def sources(lead):
    return lead.envelope("df1_5")


@pytest.fixture
def imports(sources):
    return f"{sources['url']}datasets/major-airports/imports/"


def test_the_root_leads_on_without_a_key(client, lead):
    for link in client.get("/api/v1/").json()["links"].values():
        assert lead.send("GET", link).status_code == 200, link
    refusal = client.get("/api/v1/envelopes/")
    assert (refusal.status_code, refusal["WWW-Authenticate"]) == (401, "ApiKey")
    assert "Authorization: ApiKey" in refusal.json()["message"]


def test_a_key_works_within_its_scope_until_it_expires_or_is_revoked(people, lead):
    assert {envelope["dataflow"] for envelope in lead.all("envelopes/")} == {"df1_5"}
    lead.get(f"envelopes/{envelope_of('df4_8').pk}/", status=404)
    me = lead.get("me/", headers={"Authorization": f"Bearer {lead.key}"})
    key_of(people.lead, "df4_8", "AT")
    assert lead.all("keys/") == [lead.get("me/")["key"]]

    lead("DELETE", f"keys/{me['key']['id']}/")
    lead.get("me/", status=401)
    expired = Script(people.lead)
    ApiKey.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    expired.get("me/", status=401)


def test_errors_have_one_form_and_name_their_cause(lead, sources, imports):
    copies = sources["links"]["copies"]
    for method, route, body, status, code, cause in [
        ("POST", "no/such/thing/", None, 404, "not-found", "no such address"),
        ("PUT", "envelopes/", None, 405, "method-not-allowed", "This address takes GET"),
        ("GET", "envelopes/987654/", None, 404, "not-found", "This key sees no such envelope."),
        ("GET", "envelopes/?status=open", None, 400, "invalid", "Choose from draft, released"),
        ("POST", f"{copies}?name=a", None, 400, "invalid", "name: It belongs in the JSON body."),
        ("GET", "envelopes/?country=Austria", None, 400, "invalid", "country: Select a valid choice"),
        ("GET", "envelopes/?limit=0", None, 400, "invalid", "limit"),
        ("POST", copies, b"{name", 400, "invalid", "not JSON"),
        ("POST", copies, b'{"name": "\\ud800"}', 400, "invalid", "not JSON"),
        ("POST", copies, b"[]", 400, "invalid", "JSON object"),
        ("POST", copies, {"name": "x" * 3_000_000}, 413, "too-large", "as a file"),
        ("POST", f"{imports}?mod=replace", b"x", 400, "invalid", "mod: Unknown"),
        ("POST", f"{imports}?decimal=x", b"x", 422, "refused", "decimal"),
        ("POST", f"{imports}?name=a.gpkg", b"", 422, "refused", "a.gpkg is empty"),
        ("GET", sources["links"]["report"], None, 409, "not-validated", "validation/"),
        ("GET", "audit/", None, 403, "forbidden", "custodian"),
    ]:
        error = lead(method, route, body, status=status)
        assert (error["code"], cause in error["message"]) == (code, True), error


def test_the_last_slash_may_be_left_out(lead, imports, airports):
    file = airports.source_file("LOWW").read_bytes()
    lead.finished(lead.post(f"{imports[:-1]}?name=a.gpkg", file, status=202))

    assert [each["file"]["name"] for each in lead.all(imports[:-1])] == ["a.gpkg"]
    lead.get(imports[:-1], headers={"Authorization": ""}, status=401)


def test_an_upload_that_is_too_large_broken_off_or_not_stored_leaves_no_job(
    lead, imports, client, monkeypatch
):
    def send(length):
        stream = {"wsgi.input": io.BytesIO(b"half"), "CONTENT_LENGTH": str(length)}
        return client.generic("POST", imports, headers={"Authorization": f"ApiKey {lead.key}"}, **stream)

    def full(*arguments):
        raise OSError(28, "No space left on device")

    assert send(storage.MAX_FILE_BYTES + 1).status_code == 413
    assert "broke off" in send(8).json()["message"]
    monkeypatch.setattr("django.core.files.storage.FileSystemStorage._save", full)
    assert "No space left" in lead.post(imports, b"x", status=503)["message"]
    assert not Job.objects.exists()


def test_a_body_goes_to_disk_and_not_into_memory(lead, sources, client, tmp_path):
    (path := tmp_path / "large").write_bytes(content := bytes(40_000_000))
    headers = {"Authorization": f"ApiKey {lead.key}", "Content-Disposition": 'attachment; filename="a/b.bin"'}
    with path.open("rb") as body:
        chunks = {"wsgi.input": body, "wsgi.input_terminated": True}
        tracemalloc.start()
        stored = client.generic("POST", sources["links"]["files"], headers=headers, **chunks).json()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()

    assert (stored["name"], stored["sha256"]) == ("b.bin", hashlib.sha256(content).hexdigest())
    assert peak < len(content) / 2


def test_a_form_brings_a_file_with_its_options(lead, imports, airports, client):
    file = SimpleUploadedFile("Łódź.gpkg", airports.source_file("LOWW").read_bytes())
    headers = {"Authorization": f"ApiKey {lead.key}"}
    lead.finished(client.post(imports, {"file": file, "mode": "replace"}, headers=headers).json())

    [imported] = lead.all(imports)
    assert (imported["file"]["name"], imported["options"]["mode"]) == ("Łódź.gpkg", "replace")


def test_requests_are_limited_for_each_key_unless_redis_is_down(
    people, lead, settings, monkeypatch, tmp_path
):
    settings.API_REQUESTS_PER_MINUTE = 2
    monkeypatch.setattr("time.time", lambda: 60_045.0)
    answers = [lead.send("GET", "me/") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert (answers[2].json()["code"], answers[2]["Retry-After"]) == ("rate-limited", "15")
    Script(people.reporter).get("me/")

    backend = "django.core.cache.backends.redis.RedisCache"
    settings.CACHES = {"default": {"BACKEND": backend, "LOCATION": f"unix://{tmp_path}/no.sock"}}
    assert [lead.send("GET", "me/").status_code for _ in range(3)] == [200] * 3


def test_an_idempotency_key_is_for_one_request_and_is_not_spent_on_an_error(lead, imports):
    headers = {"Idempotency-Key": "monday"}
    lead.post(imports, b"", headers=headers, status=422)
    job = lead.post(imports, b"one", headers=headers)

    again = lead.send("POST", imports, b"one", headers=headers)
    assert (again.json(), again["Idempotent-Replayed"], again["Location"]) == (job, "true", job["url"])
    assert "another request" in lead.post(imports, b"two", headers=headers, status=422)["message"]
    assert Job.objects.count() == 1


def test_concurrent_retries_of_an_upload_and_a_release_take_effect_once(portal, people, airports):
    lead, file = Script(people.lead, url=portal.url), airports.source_file("LOWW")
    sources = lead.envelope("df1_5")

    def at_once(send, key):
        with ThreadPoolExecutor(6) as pool:
            jobs = list(pool.map(lambda _: send(headers={"Idempotency-Key": key}), range(6)))
        assert len({job["id"] for job in jobs}) == 1
        lead.finished(jobs[0])

    at_once(lambda **key: lead.upload(sources, file, **key), "upload")
    lead.post(sources["links"]["declaration"], {"reason": "Synthetic."})
    at_once(lambda **key: lead.post(sources["links"]["releases"], **key), "release")

    assert [release["number"] for release in lead.all(sources["links"]["releases"])] == [1]
    assert len(lead.all(f"{sources['url']}datasets/major-airports/tables/MajorAirportSource/rows/")) == 1
