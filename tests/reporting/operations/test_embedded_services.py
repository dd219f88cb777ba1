"""The private PostgreSQL and Redis, driven by real commands."""

import os
import stat
import sys

import pytest

from reporting.operations.embedded import sharing
from reporting.operations.embedded.home import Home
from reporting.operations.embedded.postgres import Postgres
from reporting.operations.embedded.redis import Redis
from reporting.operations.embedded.server import ServiceError
from tests.support.portal import Process, environment_for, run_command, wait_for

pytestmark = pytest.mark.processes

HOLD = """
import signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell has it ignored
from reporting.operations.embedded import home, postgres, redis, sharing
home = home.Home.from_environment()
with sharing.shared(home, [postgres.Postgres(home), redis.Redis(home)]):
    print("holding", flush=True)
    time.sleep(200)
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A home with every known trap: in a private folder, too long for a socket, and oddly spelt."""
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    return Home(private / ("Lärm & bruit, 100% " * 6) / "home")


@pytest.fixture
def holder(home, tmp_path):
    """Start a process that uses the services until it is stopped."""
    started = []

    def start():
        log = tmp_path / f"{len(started)}.log"
        started.append(Process("-c", HOLD, env=environment_for(home.path), log=log, program=[sys.executable]))
        return started[-1]

    yield start
    for process in started:
        process.stop()
    sharing.stop(home, [Postgres(home), Redis(home)])


def running(home):
    return [server.name for server in (Postgres(home), Redis(home)) if server.listening()]


def test_commands_that_start_together_share_the_services_and_the_last_stops_them(home, holder):
    first, second = holder(), holder()
    first.says("holding"), second.says("holding")

    first.stop()
    assert running(home) == ["PostgreSQL", "Redis"]
    second.stop()
    assert running(home) == []
    assert not home.sockets.exists()


def test_a_killed_command_does_not_keep_the_services_running(home, holder):
    killed, survivor = holder(), holder()
    killed.says("holding"), survivor.says("holding")

    killed.popen.kill()
    killed.popen.wait()
    assert running(home) == ["PostgreSQL", "Redis"]
    survivor.stop()
    assert running(home) == []


def test_the_services_open_no_port_and_only_their_user_reaches_them(home):
    postgres = Postgres(home)
    with sharing.shared(home, [postgres, Redis(home)]), postgres.connect() as server:
        assert server.execute("SHOW listen_addresses").fetchone() == ("",)
        assert stat.S_IMODE(home.sockets.stat().st_mode) == 0o700
        assert home.sockets.stat().st_uid == os.geteuid()
        assert stat.S_IMODE(home.path.parents[1].stat().st_mode) == 0o700


def test_crashed_services_come_back_with_their_data(home):
    servers = postgres, redis = Postgres(home), Redis(home)
    with sharing.shared(home, servers):
        with postgres.connect() as server:
            server.execute("CREATE TABLE kept AS SELECT 55 AS decibels")
        postgres.process.kill(), redis.process.kill()
        wait_for(lambda: running(home) == [])

        wait_for(lambda: sharing.revive(home, servers) or len(running(home)) == 2)
        with postgres.connect() as server:
            assert server.execute("SELECT * FROM kept").fetchall() == [(55,)]


def test_data_of_a_postgresql_that_is_not_installed_is_left_alone(tmp_path):
    (tmp_path / "postgres").mkdir()
    (tmp_path / "postgres/PG_VERSION").write_text("7\n")
    with pytest.raises(ServiceError, match="made by PostgreSQL 7, which is not installed"):
        Postgres(Home(tmp_path)).programs()


def test_a_home_that_is_a_file_is_named_as_the_cause(tmp_path):
    (tmp_path / "home").touch()
    result = run_command("status", env=environment_for(tmp_path / "home"))
    assert (result.returncode, result.stderr) == (
        2,
        f"noiseport: NOISEPORT_HOME ({tmp_path}/home) cannot be used: File exists.\n",
    )


def test_help_lists_the_commands_and_creates_nothing(tmp_path):
    result = run_command("--help", env=environment_for(tmp_path / "home"))
    assert "Run the web server for real use." in result.stdout
    assert list(tmp_path.iterdir()) == []
