"""An installation with a home of its own, reached only as its operator and its users' scripts reach it."""

from contextlib import ExitStack

import requests

from tests.support.portal import PATIENCE, Process, environment_for, run_command, wait_for

API = "/api/v1/"


class Installation(ExitStack):
    """As a context manager, it stops what it has started."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.env = environment_for(folder / "home", API_REQUESTS_PER_MINUTE="0")
        self.url = None

    def run(self, *words):
        result = run_command(*words, env=self.env)
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    def serve(self):
        self.url = self.env["PUBLIC_URL"] = self._start("serve", "--port=0", "--processes=1").address()

    def start_worker(self):
        """Without the scheduler, which would prune and send reminders by today's date."""
        return self._start("worker", "--quick=1", "--heavy=1", "--no-scheduler")

    def client(self, key=None):
        return Client(self.url, key)

    def _start(self, *words):
        return self.enter_context(Process(*words, env=self.env, log=self.folder / f"{words[0]}.log"))


class Client:
    """Addresses are paths, in requests and in answers, since the port differs from run to run."""

    def __init__(self, url, key):
        self.url = url
        self.headers = {"Authorization": f"ApiKey {key}"} if key else {}

    def request(self, method, path, **options):
        return requests.request(method, self.url + path, headers=self.headers, timeout=PATIENCE, **options)

    def send(self, method, path, **options):
        response = self.request(method, path, **options)
        assert response.ok, f"{method} {path}: {response.status_code} {response.text[:1000]}"
        return response

    def call(self, method, path, **options):
        response = self.send(method, path, **options)
        return response.json(object_hook=self.without_host) if response.content else None

    def get(self, path, **query):
        return self.call("GET", path, params=query)

    def post(self, path, **body):
        return self.call("POST", path, json=body)

    def put(self, path, **body):
        return self.call("PUT", path, json=body)

    def all(self, path, **query):
        """The items of every page of a list."""
        items = []
        while path:
            page = self.get(path, **query)
            items += page["features"] if "features" in page else page["results"]
            path, query = page["next"], {}
        return items

    def download(self, path):
        """Waits while the file is being built."""
        wait_for(lambda: self.send("GET", path).status_code == 200, path)
        return self.send("GET", path).content

    def finish(self, job):
        wait_for(lambda: self.get(job["url"])["ended"], job["title"])
        job = self.get(job["url"])
        assert job["status"] == "finished", job["message"]
        return job

    def without_host(self, fields):
        return {
            name: value.removeprefix(self.url) if isinstance(value, str) else value
            for name, value in fields.items()
        }
