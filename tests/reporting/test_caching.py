"""What is kept in Redis only saves time."""

import pytest

from reporting import caching
from reporting.workflow import releasing
from tests.support.airports import SLUG
from tests.support.workflow import release


@pytest.fixture
def without_redis(settings, tmp_path):
    """A real Redis client, with nothing behind its socket."""
    backend = "django.core.cache.backends.redis.RedisCache"
    settings.CACHES = {"default": {"BACKEND": backend, "LOCATION": f"unix://{tmp_path}/none"}}


def test_a_value_is_computed_once_for_each_key_and_version_of_the_code(monkeypatch):
    values = iter(range(1, 9))

    def ask(*key):
        return caching.cached(("test", *key), lambda: next(values), 60)

    assert [ask("a"), ask("a"), ask("b")] == [1, 1, 2]
    monkeypatch.setattr(caching, "code_version", lambda *packages: "upgraded")
    assert [ask("a"), ask("a")] == [3, 3]


def test_pages_that_use_the_cache_work_without_redis(people, airports, client, request):
    release(people.lead, airports.sources(people.lead, "LOWW"))
    first = release(people.lead, airports.maps(people.lead, "LOWW"))
    releasing.accept(people.reviewer, first)
    client.force_login(people.lead)
    draft = first.envelope.get_absolute_url()
    addresses = [
        f"{draft}map/{SLUG}/",
        f"{draft}changes/",
        "/explore/exposure/",
        f"/help/df4_8/{SLUG}/template.zip",
        f"/api/v1/dataflows/df4_8/{SLUG}/template.zip",
    ]
    request.getfixturevalue("without_redis")
    assert {address: client.get(address).status_code for address in addresses} == dict.fromkeys(
        addresses, 200
    )
