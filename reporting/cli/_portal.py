"""A client of the REST API that waits out a restart of the portal. It needs neither Django nor a database."""

import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
from django.core.management import CommandError
from tqdm import tqdm
from tqdm.utils import CallbackIOWrapper

PAUSES = (1, 2, 4, 8, 15, 30)  # seconds before each further attempt
TIMEOUT = 30, 3600  # to connect, and for an answer: the portal first stores what may be gigabytes
UNAVAILABLE = (429, 502, 503, 504)
BLOCKED, REFUSED, FAULT = 1, 2, 3  # exit statuses


class PortalClient:
    def __init__(self, url: str, key: str) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise CommandError(f"The address {url} must begin with https:// or http://.", returncode=REFUSED)
        self.root = f"{url.rstrip('/').removesuffix('/api/v1')}/api/v1/"
        self.key = key
        self.reached = False  # whether the portal has ever answered
        self.session = requests.Session()
        self.session.auth = self._sign  # as a header, it would give way to ~/.netrc

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"ApiKey {self.key}"
        return request

    def get(self, route: str, **query: Any) -> Any:
        return self._call("GET", route, params=query)

    def post(self, route: str, file: Path | None = None, /, **fields: Any) -> Any:
        """Send the fields, or a file with them. Each attempt has the same idempotency key."""
        headers = {"Idempotency-Key": str(uuid.uuid4())}
        if file:
            return self._call("POST", route, file, headers=headers, params=fields)
        return self._call("POST", route, headers=headers, json=fields)

    def wait(self, job: dict[str, Any]) -> dict[str, Any]:
        """Show a job's progress until it has ended, and return it."""
        pause, layout = 0.1, "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        with tqdm(desc=job["title"], total=1, bar_format=layout, leave=False, disable=None) as bar:
            while not job["ended"]:
                pause = min(pause * 1.3, 2)
                time.sleep(pause)
                job = self.get(f"jobs/{job['id']}/")
                bar.n = job["progress"]
                bar.set_postfix_str(job["step"] or job["status"])
        return job

    def _call(self, method: str, route: str, file: Path | None = None, **options: Any) -> Any:
        # Links name the portal as it sees itself, which behind a proxy may not be as we reach it.
        url = self.root + route.rpartition("/api/v1/")[2]
        for pause in (*PAUSES, None):
            try:
                with _streamed(file) as body:
                    response = self.session.request(
                        method, url, data=body, timeout=TIMEOUT, allow_redirects=False, **options
                    )
            except requests.RequestException as error:
                problem = f"{urlsplit(url).netloc or url} cannot be reached ({type(error).__name__})."
            else:
                self.reached = True
                if response.status_code not in UNAVAILABLE:
                    return _answer(response)
                problem = _message(response)
            if pause is None or not self.reached:  # a wrong address is not worth a minute
                break
            print(f"{problem} Trying again in {pause} s.", file=sys.stderr)
            time.sleep(pause)
        raise CommandError(problem, returncode=FAULT if self.reached else REFUSED)


@contextmanager
def _streamed(file: Path | None) -> Iterator[Any]:
    if file is None:
        yield None
        return
    with (
        file.open("rb") as content,
        tqdm(desc=file.name, total=file.stat().st_size, unit="B", unit_scale=True, mininterval=0.5) as bar,
    ):
        yield CallbackIOWrapper(bar.update, content, "read")


def _answer(response: requests.Response) -> Any:
    is_json = response.headers.get("Content-Type") == "application/json"
    if response.headers.get("Content-Type") == "application/pdf" and response.status_code < 300:
        return response.content
    if is_json and response.status_code < 300:
        return response.json()
    if is_json and response.json().get("code") == "blocked":
        raise CommandError(_message(response), returncode=BLOCKED)
    raise CommandError(_message(response), returncode=FAULT if response.status_code >= 500 else REFUSED)


def _message(response: requests.Response) -> str:
    try:
        return str(response.json()["message"])
    except ValueError, KeyError, TypeError:
        moved = f", and points to {response.headers['Location']}" if response.is_redirect else ""
        return f"{response.url} does not answer as a Noiseport portal does ({response.status_code}){moved}."
