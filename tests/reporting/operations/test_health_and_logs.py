import io
import json
import logging
import secrets
import sys

import pytest

from reporting.celery import app
from reporting.operations import logs
from reporting.operations.embedded.home import CHECKOUT
from reporting.workflow import housekeeping, uploads
from tests.support.portal import environment_for, run_command


@pytest.fixture
def logged(caplog):
    """The JSON lines that are logged during the test."""
    handler = logging.StreamHandler(io.StringIO())
    handler.setFormatter(logs.JsonFormatter())
    caplog.set_level("INFO", "reporting")
    logging.root.addHandler(handler)
    yield lambda: [json.loads(line) for line in handler.stream.getvalue().splitlines()]
    logging.root.removeHandler(handler)


def test_a_process_is_alive_without_its_database(client):
    assert client.get("/healthz").json() == {"alive": True}


def test_readiness_names_the_part_that_fails_and_keeps_the_cause_for_the_log(db, client, settings, logged):
    assert client.get("/readyz").json() == {"ready": True, "database": True, "queue": True, "files": True}

    blocked = settings.MEDIA_ROOT / "not-a-folder"
    blocked.touch()
    settings.MEDIA_ROOT = blocked
    response = client.get("/readyz")
    assert response.status_code == 503
    assert response.json() == {"ready": False, "database": True, "queue": True, "files": False}
    assert "not-a-folder" in logged()[0]["message"]


def test_a_request_keeps_the_id_that_the_proxy_gave_it(db, client, logged):
    response = client.get("/no-such-page?secret=1", headers={"X-Request-ID": "proxy-17"})
    [line] = logged()
    assert (line["message"], line["status"], line["request_id"]) == ("GET /no-such-page", 404, "proxy-17")
    assert response["X-Request-ID"] == "proxy-17"


def test_an_odd_request_id_is_replaced(client):
    assert len(client.get("/healthz", headers={"X-Request-ID": 'two "words"'})["X-Request-ID"]) == 32


def test_the_secret_of_a_password_link_is_not_logged(db, client, logged):
    client.get("/accounts/password/reset/key/1-verysecret/")
    [line] = logged()
    assert line["message"].startswith("GET /accounts/")
    assert "verysecret" not in line["message"]


def check_deployment(home, **variables):
    words = (CHECKOUT / "manage.py", "check", "--deploy", "--fail-level=WARNING")
    real_servers = {
        "DATABASE_URL": "postgres://127.0.0.1/unused",
        "EMAIL_URL": "smtp://127.0.0.1",
        "PUBLIC_URL": "https://noise.example.org",
    }
    return run_command(
        *words, env=environment_for(home, **real_servers, **variables), program=[sys.executable]
    )


@pytest.mark.processes
def test_production_settings_pass_the_deployment_checks(tmp_path):
    result = check_deployment(tmp_path, SECRET_KEY=secrets.token_urlsafe(50))
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.processes
def test_several_machines_are_told_to_share_a_secret_key(tmp_path):
    assert "Set the same SECRET_KEY" in check_deployment(tmp_path).stderr


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PUBLIC_URL", "noise.example.org"),
        ("PUBLIC_URL", "https://example.org/noise"),
        ("DATABASE_URL", "user:hidden@127.0.0.1/name"),
        ("REDIS_URL", "127.0.0.1"),
        ("EMAIL_URL", "127.0.0.1"),
        ("TRUSTED_PROXIES", "yes"),
        ("LOG_LEVEL", "verbose"),
    ],
)
@pytest.mark.processes
def test_a_variable_that_is_set_wrongly_is_named(tmp_path, name, value):
    result = run_command("rules", env=environment_for(tmp_path, **{name: value}))
    assert result.returncode == 2
    assert result.stderr.startswith(f"noiseport: {name} must be ") and "hidden" not in result.stderr


@pytest.mark.processes
def test_an_empty_variable_counts_as_not_set(tmp_path):
    assert run_command("rules", env=environment_for(tmp_path, TRUSTED_PROXIES="", LOG_LEVEL="")).stderr == ""


def test_pruning_is_on_the_schedule():
    app.loader.import_default_modules()
    app.finalize()
    scheduled = {app.tasks[entry["task"]].run for entry in app.conf.beat_schedule.values()}
    assert {housekeeping.prune, uploads.prune} <= scheduled


def test_pages_allow_no_inline_code_and_no_other_host(db, client):
    policy = client.get("/accounts/login/")["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy and "http" not in policy
