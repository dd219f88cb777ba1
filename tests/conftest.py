"""The database and file store of every test. Each module in support/ adds its fixtures to all tests."""

import os
from collections import Counter
from pathlib import Path

import pytest
from django.conf import settings as django_settings
from django.core.cache import cache
from django.db import connection, connections

from reporting.operations import schema
from reporting.operations.embedded import sharing
from reporting.operations.embedded.postgres import Postgres
from reporting.operations.embedded.redis import Redis
from reporting.operations.embedded.server import locked
from reporting.operations.startup import collect_garbage_rarely

pytest.register_assert_rewrite("tests.support")
pytest_plugins = [
    f"tests.support.{path.stem}" for path in sorted((Path(__file__).parent / "support").glob("[!_]*.py"))
]

TEMPLATE = "migrated"
MARKS_BY_FIXTURE = {"browser": "browser", "portal": "processes", "noiseport": "processes"}


@pytest.hookimpl(wrapper=True)  # to mark before `-m` chooses, and to sort after pytest-django has
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture in MARKS_BY_FIXTURE.keys() & set(item.fixturenames):
            item.add_marker(MARKS_BY_FIXTURE[fixture])
    yield
    # The files with most long tests go first, so that no worker is left alone with one at the end.
    long = Counter(item.path for item in items if any(map(item.get_closest_marker, ("processes", "slow"))))
    items.sort(key=lambda item: -long[item.path])


def pytest_collection_finish():
    collect_garbage_rarely()


@pytest.fixture(scope="session")
def postgres():
    """The embedded PostgreSQL of the tests, running beside its Redis."""
    home = django_settings.NOISEPORT_HOME
    server = Postgres(home)
    with sharing.shared(home, [server, Redis(home)]):
        with server.connect() as admin:
            admin.execute("ALTER SYSTEM SET fsync = off")
            admin.execute("SELECT pg_reload_conf()")
        yield server


def use_database(name):
    connections.close_all()
    django_settings.DATABASES["default"]["NAME"] = connection.settings_dict["NAME"] = name


@pytest.fixture(scope="session")
def django_db_setup(postgres, django_db_blocker):
    """Give this process its own copy of a database that is migrated only when the migrations change."""
    name = f"test_{os.getpid()}"
    turn = locked(django_settings.NOISEPORT_HOME.path / "schema.lock")
    with turn, django_db_blocker.unblock(), postgres.connect() as admin:
        if schema.stamp_of(admin, TEMPLATE) != schema.fingerprint():
            admin.execute(f"DROP DATABASE IF EXISTS {TEMPLATE} WITH (FORCE)")
            use_database(TEMPLATE)
            schema.ensure_database(postgres, TEMPLATE)
        use_database(name)
        admin.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {TEMPLATE}")
    yield
    with django_db_blocker.unblock(), postgres.connect() as admin:
        connections.close_all()
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(autouse=True)
def isolated_files_and_cache(settings, tmp_path_factory):
    settings.MEDIA_ROOT = tmp_path_factory.mktemp("files")
    cache.clear()


@pytest.fixture(scope="session")
def test_data():
    """The folder that holds samples/ and reference/, which are not part of the repository."""
    if not (named := os.environ.get("NOISEPORT_TEST_DATA")):
        pytest.skip("NOISEPORT_TEST_DATA is not set")
    folder = Path(named).resolve()
    # CI always names the folder, so there a missing one cannot pass as a skip.
    if missing := [part for part in ("samples", "reference") if not any((folder / part).glob("*"))]:
        pytest.fail(f"NOISEPORT_TEST_DATA ({folder}) has no {' and no '.join(missing)}.", pytrace=False)
    return folder
