"""Real processes for tests: the `noiseport` command, a running `portal`, and a Chromium `page`.

    def test_story(portal, page):
        portal.sign_in(page, user)
        page.goto(portal.url + "/")

The portal shares the test's database and file store. What the test writes is committed, and the
database is emptied afterwards.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
import redis
import requests
from django.conf import settings as django_settings
from django.db import connection
from django.test import Client

from reporting.celery import QUEUES, app, broker_url
from reporting.jobs.models import Job
from reporting.operations.embedded import sharing
from reporting.operations.embedded.home import CHECKOUT, Home
from reporting.operations.embedded.redis import Redis

PATIENCE = 90  # seconds; generous, since only a failing test waits this long
NOISEPORT = [sys.executable, "-m", "reporting"]


def wait_for(condition, what="the condition", seconds=PATIENCE):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return result


def environment_for(home, **variables):
    """The environment of a command with its own home, and the embedded services unless told otherwise."""
    inherited = {name: value for name, value in os.environ.items() if name != "NOISEPORT_SITE"}
    return inherited | {"NOISEPORT_HOME": str(home), "PYTHONPATH": str(CHECKOUT)} | variables


def database_in_use():
    return django_settings.NOISEPORT_HOME.database_url(connection.settings_dict["NAME"])


def run_command(*words, env, program=NOISEPORT, **options):
    command = [*program, *map(str, words)]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=300, **options)


def family_of(pid):
    """A process and all its descendants."""
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children += listing.read_text().split()
    return [pid, *(member for child in children for member in family_of(int(child)))]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


class Process:
    """A long-running `noiseport` command. As a context manager it is stopped at the end."""

    def __init__(self, *words, env, log, program=NOISEPORT):
        self.log = log
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a") as output:
            self.offset = output.tell()
            self.popen = subprocess.Popen(
                [*program, *map(str, words)], env=env, cwd=log.parent, stdout=output, stderr=output
            )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()

    @property
    def output(self):
        return self.log.read_bytes()[self.offset :].decode(errors="replace")

    def says(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, f"The command ended:\n{self.output}"
            return match

        return wait_for(found, f"{pattern!r} in {self.log}", seconds=5 * PATIENCE)  # a first start is slow

    def address(self):
        """Wait until the web server answers, and return its URL."""
        url = self.says(r"http://127\.0\.0\.1:\d+")[0]
        requests.get(f"{url}/healthz", timeout=PATIENCE)
        return url

    def stop(self, by=signal.SIGINT):
        self.popen.send_signal(by)
        return self.popen.wait(PATIENCE)

    def kill(self):
        """As a power cut would: every process at once, with no chance to clean up."""
        if self.popen.poll() is None:
            family = family_of(self.popen.pid)
            for pid in family:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            self.popen.wait()
            wait_for(lambda: not any(map(is_running, family)), "the killed processes to go")


class Portal:
    """`noiseport serve` and `noiseport worker`, with a Redis of their own."""

    def __init__(self, home):
        self.home = home
        self.redis = Redis(home)  # has stop() and start()
        self.env = environment_for(
            home.path,
            DATABASE_URL=database_in_use(),
            REDIS_URL=home.redis_url(),
            SECRET_KEY=django_settings.SECRET_KEY,
        )
        self.web = self.worker = self.url = None
        self.worker_is_special = False

    def start(self):
        self.web = Process("serve", "--port=0", "--processes=1", env=self.env, log=self.home.path / "web.log")
        self.start_worker()
        self.url = self.env["PUBLIC_URL"] = self.web.address()

    def start_worker(self, scheduler=False, **variables):
        """Replace the worker. Periodic work is off by default, as it would disturb other tests."""
        self.kill_worker()
        self.worker_is_special = bool(scheduler or variables)
        words = ["worker", "--quick=2", "--heavy=2"] + ([] if scheduler else ["--no-scheduler"])
        self.worker = Process(*words, env=self.env | variables, log=self.home.path / "worker.log")

    def kill_worker(self):
        if self.worker:
            self.worker.kill()
            self.worker = None

    def sign_in(self, page, user):
        """Give the browser this user's session, without going through the form."""
        client = Client()
        client.force_login(user)
        name = django_settings.SESSION_COOKIE_NAME
        page.context.add_cookies([{"name": name, "value": client.cookies[name].value, "url": self.url}])

    def mail(self):
        """The e-mails that the web server and the worker have sent."""
        return [path.read_text() for path in sorted((self.home.site / "mail").glob("*"))]

    def reset(self):
        """Leave no message, rate limit or running job for the next test."""
        self.redis.start()
        with redis.Redis.from_url(self.home.redis_url()) as client:
            client.delete(*QUEUES, *client.keys(":1:*"))
        if self.worker_is_special or self.busy():
            self.kill_worker()
        shutil.rmtree(self.home.site / "mail", ignore_errors=True)

    def busy(self):
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT FROM pg_locks WHERE pid <> pg_backend_pid()"
                " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
            )
            return cursor.rowcount > 0 or Job.objects.unfinished().exists()


def send_tasks_to(url):
    app.conf.broker_url = broker_url(url)
    app._pool = app.amqp._producer_pool = None  # Celery has no public way to change brokers


@pytest.fixture(scope="session")
def portal_processes(django_db_setup, tmp_path_factory):
    portal = Portal(Home(tmp_path_factory.mktemp("portal")))
    with sharing.shared(portal.home, [portal.redis]), ExitStack() as stack:
        stack.callback(portal.kill_worker)
        stack.callback(lambda: portal.web and portal.web.kill())
        portal.start()
        yield portal


@pytest.fixture
def portal(portal_processes, transactional_db, isolated_files_and_cache, settings):
    """A real web server at `portal.url`, and a real worker. Their logs are shown when a test fails."""
    portal = portal_processes
    settings.MEDIA_ROOT = portal.home.site / "files"
    settings.PUBLIC_URL = portal.url
    if not portal.worker:
        portal.start_worker()
    logs = {path: path.stat().st_size for path in (portal.web.log, portal.worker.log)}
    send_tasks_to(portal.home.redis_url())
    yield portal
    send_tasks_to(settings.REDIS_URL)
    portal.reset()
    for path, start in logs.items():
        print(f"--- {path.name}\n{path.read_bytes()[start:].decode(errors='replace')}")


@pytest.fixture
def noiseport(transactional_db, isolated_files_and_cache, settings, tmp_path):
    """`noiseport("apikey", ...)` runs the real command on the test's database, and returns the result."""
    home = Home(tmp_path / "home")
    home.create()
    (home.site / "files").symlink_to(settings.MEDIA_ROOT)
    env = environment_for(home.path, DATABASE_URL=database_in_use(), SECRET_KEY=settings.SECRET_KEY)
    return lambda *words, **variables: run_command(*words, env=env | variables, cwd=tmp_path)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000 / 3)
    # Playwright's event loop makes Django think that it is called from asynchronous code.
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),  # if there is none, Playwright's own
            args=["--disable-background-networking", "--disable-component-update", "--disable-quic"],
        )
        yield chromium
        chromium.close()


@pytest.fixture
def page(portal, browser):
    """A browser tab on the portal. A script error, CSP violation or failed request fails the test.

    A test that provokes one on purpose looks at `page.errors` and clears it.
    """
    context = browser.new_context(base_url=portal.url, viewport={"width": 1280, "height": 900})
    page = context.new_page()
    page.errors = []

    def note(message):
        if message.type == "error" and not message.location["url"].endswith("/favicon.ico"):
            page.errors.append(f"{message.text} ({message.location['url']})")

    page.on("console", note)
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    yield page
    context.close()
    assert not page.errors
