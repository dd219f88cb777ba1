"""The product as people install it: outside the checkout, and with a home of its own."""

import json
import os
import re
import signal
import site
import socket
import subprocess
import sys
import venv
from pathlib import Path

import pytest
import requests

from reporting.operations.embedded.home import CHECKOUT, Home
from reporting.operations.embedded.postgres import Postgres
from tests.support.portal import Process, environment_for, family_of, is_running, run_command, wait_for

pytestmark = pytest.mark.processes


def call(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install(source, folder):
    """Make a virtual environment with Noiseport in it, and return its site-packages.

    CI fetches the declared dependencies, to show that none is missing. Elsewhere they are borrowed
    from the environment of the tests, which needs no network.
    """
    venv.create(folder, symlinks=True)
    [packages] = folder.glob("lib/python*/site-packages")
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "--quiet"]
    if os.environ.get("CI") and isinstance(source, Path):
        call(*pip, "--constraint", CHECKOUT / "requirements.lock", source)
    else:
        (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
        call(*pip, "--no-deps", "--no-build-isolation", "--ignore-installed", source)
    return packages


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, CHECKOUT)
    return install(next(folder.glob("*.whl")), folder / "venv")


@pytest.fixture(scope="module")
def command(installed, tmp_path_factory):
    """How to run the installed `noiseport`."""
    env = environment_for(tmp_path_factory.mktemp("home"))
    del env["PYTHONPATH"]
    return {"program": [installed.parents[2] / "bin/noiseport"], "env": env}


def sign_in(url, username, password):
    session = requests.Session()
    session.get(f"{url}/accounts/login/")
    form = {"login": username, "password": password, "csrfmiddlewaretoken": session.cookies["csrftoken"]}
    return session, session.post(f"{url}/accounts/login/", form)


def still_signed_in(session, url):
    return "/accounts/login/" not in session.get(f"{url}/envelopes/").url


def password_of(demo):
    return demo.says(r"Password: (\S+)")[1]


def test_the_demo_runs_stops_and_keeps_its_data_apart_from_real_use(command, tmp_path):
    home = Home(Path(command["env"]["NOISEPORT_HOME"]))
    with Process("demo", "--port=0", log=tmp_path / "demo.log", **command) as demo:
        url, password = demo.address(), password_of(demo)
        for account in ("lead-at", "reporter-at", "reviewer", "custodian"):
            session, landing = sign_in(url, account, password)
            assert account in demo.output
            assert (landing.status_code, "sessionid" in session.cookies) == (200, True)
        assets = re.findall(r'"(/static/[^"]+)"', landing.text)
        assert any(asset.endswith(".css") for asset in assets)
        assert {session.get(url + asset).status_code for asset in assets} == {200}

        key = run_command("apikey", "lead-at", "df4_8", "AT", cwd=tmp_path, **command)
        assert key.returncode == 0, key.stderr
        assert "This acts on the demo" in run_command("custodian", "me@example.org", **command).stderr

        started = [*family_of(demo.popen.pid), int(Postgres(home).pid_file.read_text().split()[0])]
        assert demo.stop(signal.SIGINT) == 0
    assert [pid for pid in started if is_running(pid)] == []
    assert "Traceback" not in demo.output

    with Process("demo", "--port=0", log=tmp_path / "demo.log", **command) as again:
        assert password_of(again) == password
        assert still_signed_in(session, again.address())

        with Process("serve", "--port=0", log=tmp_path / "serve.log", **command) as real:
            assert "sessionid" not in sign_in(real.address(), "custodian", password)[0].cookies
            assert not still_signed_in(session, real.address())


def test_check_works_outside_the_checkout(command, airports, tmp_path):
    words = ("check", airports.source_file("LOWW"), "--country=AT", "--format=json")
    result = run_command(*words, cwd=tmp_path, **command)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["datasets"][0]["tables"] == {"MajorAirportSource": 1}


def test_a_git_url_installs_the_same_files_as_the_wheel(installed, tmp_path):
    # A commit of the working tree as it is, so that uncommitted work does not count as a difference.
    call("git", "init", "--quiet", "--bare", tmp_path / "noiseport.git")
    git = ["git", "-C", CHECKOUT, f"--git-dir={tmp_path}/noiseport.git", f"--work-tree={CHECKOUT}"]
    call(*git, "add", "--all")
    call(*git, "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "--message=Test")

    def files(packages):
        record = next(packages.glob("noiseport-*/RECORD")).read_text().splitlines()
        return {line for line in record if not re.match(r"noiseport-|\.\./|.*\.pyc,", line)}

    from_git = install(f"git+file://{tmp_path}/noiseport.git", tmp_path / "venv")
    assert files(from_git) == files(installed)
    assert (from_git / "reporting/_assets/templates/base.html").exists()


def test_a_port_that_is_taken_is_reported_before_anything_starts(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = run_command("demo", "--port", port, env=environment_for(tmp_path / "home"))
    assert result.returncode == 2
    assert result.stderr.startswith(f"noiseport: Cannot listen on 127.0.0.1, port {port}")
    assert not (tmp_path / "home").exists()


def test_a_worker_that_is_killed_is_replaced_and_none_outlives_its_command(command, tmp_path):
    with Process("worker", "--heavy=0", "--no-scheduler", log=tmp_path / "worker.log", **command) as worker:
        os.kill(int(worker.says(r"Started the quick worker as process (\d+)")[1]), signal.SIGKILL)
        worker.says("The quick worker ended with status -9 and is started again")
        replaced = worker.says(r"(?s)again.*Started the quick worker as process (\d+)")[1]

        worker.popen.kill()
        wait_for(lambda: not is_running(replaced), "the orphaned worker to end")
    # The killed command could not stop the services, so the next one does.
    run_command("apikey", "nobody", "df4_8", "AT", cwd=tmp_path, **command)
    assert not Postgres(Home(Path(command["env"]["NOISEPORT_HOME"]))).listening()
