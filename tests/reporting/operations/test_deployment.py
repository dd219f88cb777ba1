"""The commands and settings of docker-compose.yml, as plain processes on loopback.

PostgreSQL and Redis are started apart from Noiseport, files go to a local S3 server, and every
process has a home of its own.
"""

import json
import re
import secrets
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import boto3
import pytest
import requests
import yaml
from django.db import connection, connections
from django.test import Client
from moto.server import ThreadedMotoServer

from reporting.accounts.models import Role
from reporting.envelopes.models import StoredFile
from reporting.jobs.models import Job
from reporting.operations.embedded.home import CHECKOUT, Home
from reporting.operations.embedded.postgres import Postgres, handed_over
from reporting.operations.embedded.redis import redis_program
from reporting.workflow import uploads
from tests.support.portal import PATIENCE, Process, environment_for, run_command, wait_for
from tests.support.workflow import envelope_of, person

pytestmark = pytest.mark.processes

SERVICES = yaml.safe_load((CHECKOUT / "docker-compose.yml").read_text())["services"]
DOT_ENV = {
    "PUBLIC_URL": "https://noise.example.org",
    "SECRET_KEY": secrets.token_hex(32),
    "POSTGRES_PASSWORD": secrets.token_hex(16),
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
def database_port(tmp_path):
    """PostgreSQL on TCP with a password, as in its container."""
    port, home = free_port(), Home(tmp_path / "database")
    home.path.mkdir(), home.sockets.mkdir()
    server = Postgres(home)
    server.initialise()
    (server.data / "pg_hba.conf").write_text("local all all trust\nhost all all 127.0.0.1/32 scram-sha-256\n")
    with handed_over(server.data, server.socket_path.parent) as ([data, sockets], options):
        program, *tuning = SERVICES["database"]["command"]
        address = ["-k", sockets, "-h", "127.0.0.1", "-p", str(port), "--fsync=off"]
        server.spawn([str(server.programs() / program), "-D", data, *tuning, *address], **options)
    try:
        psql = [
            server.programs() / "psql",
            "-h",
            server.socket_path.parent,
            "-p",
            str(port),
            "-U",
            "noiseport",
        ]
        psql += ["postgres", "-c", f"ALTER USER noiseport PASSWORD '{DOT_ENV['POSTGRES_PASSWORD']}'"]
        psql += ["-c", "CREATE DATABASE noiseport", "-c", "CREATE DATABASE restored"]
        wait_for(lambda: subprocess.run(psql, capture_output=True).returncode == 0, "PostgreSQL")
        yield port
    finally:
        server.process.send_signal(signal.SIGINT)
        server.process.wait()
        server.socket_path.parent.rmdir(), home.sockets.rmdir()


@pytest.fixture
def redis_port(tmp_path):
    port = free_port()
    command = [*SERVICES["redis"]["command"], "--bind", "127.0.0.1", "--port", str(port)]
    with subprocess.Popen(command, executable=redis_program(), cwd=tmp_path) as server:
        yield port
        server.terminate()


@pytest.fixture
def s3():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    store = boto3.resource("s3", endpoint_url=endpoint, region_name="us-east-1")
    yield store
    server.stop()


class Deployment(ExitStack):
    def __init__(self, folder, database_port, redis_port, s3):
        super().__init__()
        self.folder, self.web_port = folder, free_port()
        self.addresses = {
            "database:5432": f"127.0.0.1:{database_port}",
            "redis:6379": f"127.0.0.1:{redis_port}",
            "0.0.0.0": "127.0.0.1",
            "8000": str(self.web_port),
        }
        self.storage = {"S3_BUCKET": "noiseport", "S3_ENDPOINT_URL": s3.meta.client.meta.endpoint_url}

    def on_loopback(self, text):
        text = re.sub("|".join(map(re.escape, self.addresses)), lambda match: self.addresses[match[0]], text)
        return re.sub(r"\$\{(\w+).*?\}", lambda match: DOT_ENV[match[1]], text)

    def environment(self, service, home):
        variables = {
            name: self.on_loopback(value) for name, value in SERVICES[service]["environment"].items()
        }
        return environment_for(self.folder / home, **variables, **self.storage)

    def up(self, service, home):
        words = map(self.on_loopback, SERVICES[service]["command"])
        log = self.folder / home / "output.log"
        return self.enter_context(Process(*words, env=self.environment(service, home), log=log))

    def healthy(self, service, home):
        _, program, *words = map(self.on_loopback, SERVICES[service]["healthcheck"]["test"])
        how = {"program": [sys.executable]} if program == "python" else {}
        return run_command(*words, env=self.environment(service, home), **how).returncode == 0

    def sign_in(self, user):
        client = Client()
        client.force_login(user)
        token = "a" * 32
        self.headers = {  # as the proxy would send them
            "Host": "noise.example.org",
            "X-Forwarded-Proto": "https",
            "Origin": DOT_ENV["PUBLIC_URL"],
            "Cookie": f"sessionid={client.cookies['sessionid'].value}; csrftoken={token}",
            "X-CSRFToken": token,
        }

    def request(self, method, path, **options):
        url = f"http://127.0.0.1:{self.web_port}{path}"
        options = {"headers": self.headers, "allow_redirects": False, "timeout": PATIENCE} | options
        return requests.request(method, url, **options)


@pytest.fixture
def deployment(tmp_path, database_port, redis_port, s3, settings, django_db_blocker):
    """While it lasts, the test's own queries go to the deployment's database."""
    settings.SECRET_KEY = DOT_ENV["SECRET_KEY"]
    login = {"HOST": "127.0.0.1", "PORT": database_port, "PASSWORD": DOT_ENV["POSTGRES_PASSWORD"]}
    with django_db_blocker.unblock(), pytest.MonkeyPatch.context() as patch:
        connection.close()
        patch.setattr(
            connections["default"], "settings_dict", connection.settings_dict | login | {"NAME": "noiseport"}
        )
        with Deployment(tmp_path, database_port, redis_port, s3) as deployment:
            yield deployment
        connection.close()


def last_job(kind):
    wait_for(lambda: not Job.objects.unfinished().exists(), "the jobs")
    job = Job.objects.filter(kind=kind).first()
    assert job.status == Job.Status.FINISHED, job.message
    return job


def ids_in_log(process):
    lines = map(json.loads, process.output.splitlines())
    return {(line.get("request_id"), line.get("job_id")) for line in lines}


def content_of(bucket):
    return {entry.key: entry.get()["Body"].read() for entry in bucket.objects.all()}


def test_web_and_two_workers_share_only_the_database_the_queue_and_s3(deployment, s3, airports, tmp_path):
    bucket = s3.create_bucket(Bucket="noiseport")
    # All at once, on an empty database: they take turns to migrate it.
    web, first = deployment.up("web", "web"), deployment.up("worker", "first")
    scheduler = deployment.up("scheduler", "scheduler")
    web.address()
    assert deployment.healthy("web", "web") and deployment.healthy("worker", "first")

    deployment.sign_in(person("lead-at", Role.Kind.LEAD_REPORTER, "AT"))
    dataset = f"/envelopes/{envelope_of('df1_5').pk}/datasets/major-airports/"
    plain = deployment.request("GET", dataset, headers={"Host": "noise.example.org"})
    assert (plain.status_code, plain.headers["Location"]) == (301, DOT_ENV["PUBLIC_URL"] + dataset)

    def upload(code):
        file = {"file": ("airports.gpkg", airports.source_file(code).read_bytes())}
        response = deployment.request("POST", f"{dataset}upload/", files=file, data={"mode": "append"})
        assert response.status_code == 302
        return response.headers["X-Request-ID"]

    by_first = (upload("LOWW"), last_job("import").pk)
    assert first.stop(signal.SIGTERM) == 0
    request_id = upload("LOWG")  # waits, as no worker runs
    second = deployment.up("worker", "second")
    by_second = (request_id, last_job("import").pk)
    assert by_first in ids_in_log(first) and by_second in ids_in_log(second)
    assert (request_id, None) in ids_in_log(web)

    # What the second worker writes, with the rows that the first imported, the web server serves.
    deployment.request("POST", f"{dataset}export/", data={"format": "gpkg"})
    export = deployment.request("GET", f"/files/{last_job('export').result['file']}/").content
    assert b"LOWW" in export and b"LOWG" in export
    assert set(content_of(bucket)) == {stored.content.name for stored in StoredFile.objects.all()}
    for home in ("web", "first", "second"):
        assert list((Home(tmp_path / home).site / "files").rglob("*")) == []
    assert scheduler.popen.poll() is None

    # A browser's upload: the web server stores the parts, and a worker joins them.
    content = secrets.token_bytes(uploads.JOINED_AT_ONCE * uploads.PART_BYTES + 1)
    begin = f"{envelope_of('df1_5').get_absolute_url()}files/upload/begin/"
    file = {"name": "model.bin", "size": len(content), "stamp": "1"}
    while (state := deployment.request("POST", begin, data=file).json())["received"] < len(content):
        part = content[state["received"] :][: uploads.PART_BYTES]
        assert deployment.request("PUT", f"{state['url']}?offset={state['received']}", data=part).ok
    deployment.request("POST", state["url"])
    last_job("join")
    assert content_of(bucket)[StoredFile.objects.get(name="model.bin").content.name] == content
    wait_for(lambda: not list(bucket.objects.filter(Prefix=uploads.FOLDER)), "the parts to go")

    env = deployment.environment("web", "operator")
    assert run_command("backup", tmp_path / "backup.zip", env=env).stderr == ""
    env |= {
        "S3_BUCKET": "restored",
        "DATABASE_URL": env["DATABASE_URL"].removesuffix("noiseport") + "restored",
    }
    refused = run_command("restore", tmp_path / "backup.zip", env=env)
    assert refused.stderr.startswith("noiseport: The restore failed") and "NoSuchBucket" in refused.stderr
    copy = s3.create_bucket(Bucket="restored")
    assert run_command("restore", tmp_path / "backup.zip", env=env).stderr == ""
    assert content_of(copy) == content_of(bucket)


def test_a_database_that_cannot_be_reached_is_named_as_the_cause(tmp_path):
    env = environment_for(tmp_path, DATABASE_URL=f"postgres://noiseport:hidden@/{tmp_path}/noiseport")
    result = run_command("worker", env=env)
    assert result.returncode == 2
    assert result.stderr.startswith("noiseport: The database of DATABASE_URL cannot be used")
    assert "hidden" not in result.stderr
