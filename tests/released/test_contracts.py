"""Nothing that a release offered may go missing. Additions never fail. pin.py writes a release's lists."""

import pytest

from tests.released import commands, names
from tests.released.pinned import pinned
from tests.released.web import Site


def assert_kept(today):
    """`today` has the lines of each kind."""
    missing = []
    for kind, lines in today.items():
        assert (promised := pinned(kind)), f"No release has a list of {kind}."
        missing += [f"{kind} of release {promised[line]}: {line}" for line in sorted(promised.keys() - lines)]
    if missing:
        pytest.fail("\n".join(["Released, and missing now:", *missing]), pytrace=False)


def test_routes_parameters_reports_and_downloads(world, deliver, settings):
    settings.API_REQUESTS_PER_MINUTE = 0
    assert_kept(Site(world, deliver).surface(pinned("routes")))


def test_commands_and_flags():
    assert_kept({"commands": commands.commands()})


@pytest.mark.processes
def test_exit_statuses_and_report_of_check(db, airports):
    assert_kept({"check": commands.check_results(airports)})


def test_rule_codes():
    assert_kept({"rules": names.rules()})


def test_job_kinds_tasks_and_queues():
    assert_kept({"jobs": names.job_kinds(), "tasks": names.tasks()})


def test_environment_variables():
    assert_kept({"variables": names.variables()})


def test_documented_python_names(monkeypatch):
    monkeypatch.setattr("django.setup", lambda **options: None)  # the WSGI module would set logging up anew
    assert_kept({"python": set(filter(names.still_works, pinned("python")))})
