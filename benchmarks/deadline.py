"""Deadline day: many countries deliver at once through the API, while others browse."""

import re
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import requests
from django.conf import settings
from django.test import Client

from benchmarks.figures import Bench, Figure
from benchmarks.site import Service, reset
from reporting.accounts.models import Role, User
from reporting.demo.files import write_file
from reporting.envelopes.models import Envelope, Release
from reporting.jobs.models import Job
from reporting.workflow import roles
from vocabularies.countries import COUNTRIES

DELIVERING = 30
DATAFLOWS, SLUG = ("df1_5", "df4_8"), "major-roads"
BROWSERS = 4
PAGES = ("/board/", "/review/", "/explore/", "/help/df4_8/", "/notices/")
POLL_SECONDS = THINK_SECONDS = 1
PATIENCE_SECONDS = 900  # everything stops by itself after this


class Day:
    def __init__(self, url: str) -> None:
        self.url, self.ends = url, time.monotonic() + PATIENCE_SECONDS
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.errors: list[str] = []
        self.over = Event()

    def ask(self, kind: str, method: str, path: str, **options: Any) -> requests.Response:
        started = time.perf_counter()
        response = requests.request(method, self.url + path, timeout=120, allow_redirects=False, **options)
        self.seconds[kind].append(time.perf_counter() - started)
        if response.status_code >= 300:
            self.errors.append(f"{response.status_code} {path}")
        return response

    def deliver(self, work: list[tuple[int, str, Path]]) -> None:
        """Upload, declare, validate and release one country's sources, and then its maps."""
        started = time.perf_counter()
        for envelope, key, path in work:
            base, headers = f"/api/v1/envelopes/{envelope}/", {"Authorization": f"ApiKey {key}"}
            file = {"file": (path.name, path.read_bytes())}
            self._job(
                self.ask("Upload", "POST", f"{base}datasets/{SLUG}/imports/", files=file, headers=headers)
            )
            self.ask(
                "Other API call",
                "POST",
                f"{base}declaration/",
                json={"reason": "Synthetic."},
                headers=headers,
            )
            self._job(self.ask("Other API call", "POST", f"{base}validation/", json={}, headers=headers))
            self._job(self.ask("Other API call", "POST", f"{base}releases/", json={}, headers=headers))
        self.seconds["A country's two deliveries"].append(time.perf_counter() - started)

    def _job(self, response: requests.Response) -> None:
        headers = {"Authorization": response.request.headers["Authorization"]}
        while (
            response.ok
            and response.json()["status"] in ("queued", "running")
            and time.monotonic() < self.ends
        ):
            time.sleep(POLL_SECONDS)
            response = self.ask(
                "Poll of a job", "GET", f"/api/v1/jobs/{response.json()['id']}/", headers=headers
            )

    def browse(self, cookies: dict[str, str]) -> None:
        for path in cycle(PAGES):
            self.ask("Page", "GET", path, cookies=cookies)
            if self.over.wait(THINK_SECONDS) or time.monotonic() > self.ends:
                return


def deadline(bench: Bench) -> Iterator[Figure]:
    """30 countries upload, validate and release at once, while reviewers browse."""
    reset()
    countries = [_country(code, bench.cache) for code in list(COUNTRIES)[:DELIVERING]]
    with Service("worker") as worker, Service("serve", "--port=0") as web:
        while not (address := re.search(r"http://127\.0\.0\.1:\d+", web.log.read_text())):
            web.require_running()
            time.sleep(0.1)
        day = Day(address[0])
        requests.get(f"{day.url}/healthz", timeout=120)
        started = time.perf_counter()
        with ThreadPoolExecutor(DELIVERING + BROWSERS) as pool:
            browsers = [pool.submit(day.browse, _reviewer(number)) for number in range(BROWSERS)]
            try:
                list(pool.map(day.deliver, countries))
            finally:
                day.over.set()
        for browser in browsers:
            browser.result()
        while Job.objects.unfinished().exists() and time.monotonic() < day.ends:
            worker.require_running()
            time.sleep(0.2)
        elapsed = time.perf_counter() - started
    lost, releases = Job.objects.exclude(status=Job.Status.FINISHED).count(), Release.objects.count()
    asked = sum(len(seconds) for seconds in day.seconds.values()) - DELIVERING
    yield Figure(
        f"Deadline day, {DELIVERING} countries",
        f"{releases} releases in {elapsed:.0f} s; {len(day.errors)} errors in {asked:,} requests; "
        f"{lost} of {Job.objects.count()} jobs lost{''.join(f'; {error}' for error in day.errors[:3])}",
        "no error, no lost job",
        not day.errors and not lost and releases == DELIVERING * len(DATAFLOWS),
    )
    for kind, seconds in day.seconds.items():
        median, slow = np.percentile(seconds, [50, 95])
        yield Figure(f"{kind}, on deadline day", f"median {median:.2f} s, 95th percentile {slow:.2f} s")


def _country(code: str, folder: Path) -> list[tuple[int, str, Path]]:
    """For each dataflow: the envelope, an API key and the file."""
    user = User.objects.create_user(f"lead-{code.lower()}")
    for dataflow in DATAFLOWS:
        roles.nominate(None, user, Role.Kind.LEAD_REPORTER, dataflow, code)
    return [
        (
            Envelope.objects.get(dataflow=dataflow, country=code).pk,
            roles.issue_key(User.objects.get(pk=user.pk), dataflow, code)[1],
            write_file(folder, f"{dataflow}/{SLUG}", code),
        )
        for dataflow in DATAFLOWS
    ]


def _reviewer(number: int) -> dict[str, str]:
    """The cookie of a reviewer who has signed in."""
    client = Client()
    client.force_login(
        roles.nominate(None, User.objects.create_user(f"reviewer-{number}"), Role.Kind.REVIEWER).user
    )
    return {settings.SESSION_COOKIE_NAME: client.cookies[settings.SESSION_COOKIE_NAME].value}
