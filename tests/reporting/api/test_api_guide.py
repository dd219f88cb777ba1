"""The examples of docs/api.md, and `noiseport push`, against a running portal."""

import json
import os
import re
import subprocess
import sys

import pytest
from pypdf import PdfReader

from reporting.accounts.models import ApiKey
from reporting.cli import _portal, main
from reporting.operations.embedded.home import CHECKOUT
from tests.support.api import key_of
from tests.support.portal import environment_for
from tests.support.workflow import envelope_of

EXAMPLES = re.findall(r"```(sh|python)\n(.*?)```", (CHECKOUT / "docs/api.md").read_text(), re.DOTALL)
PRELUDE = 'noiseport() { python3 -m reporting "$@"; }\n'


@pytest.mark.parametrize(("language", "code"), EXAMPLES, ids=["push", "curl", "python"])
def test_an_example_leads_from_key_to_receipt(portal, people, airports, tmp_path, language, code):
    airports.source_file("LOWW").rename(tmp_path / "airports.gpkg")
    env = environment_for(
        tmp_path / "home",
        NOISEPORT_URL=portal.url,
        NOISEPORT_API_KEY=key_of(people.lead, "df1_5", "AT"),
        PATH=os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]),  # noqa: PTH120
    )
    command = ["bash", "-c", PRELUDE + code] if language == "sh" else [sys.executable, "-c", code]

    done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=200)

    assert done.returncode == 0, done.stdout + done.stderr
    assert [file.name for file in envelope_of("df1_5").latest_release().files.all()] == ["airports.gpkg"]
    assert "airports.gpkg" in PdfReader(tmp_path / "receipt.pdf").pages[0].extract_text()
    if "noiseport push" in code:
        assert "airports.gpkg: 100%" in done.stderr
        assert "Can be released" in done.stdout
        assert not list((tmp_path / "home").rglob("PG_VERSION"))


def test_apikey_makes_a_key_for_everything_only_for_those_who_span_countries(noiseport, people):
    assert ApiKey.user_for(noiseport("apikey", people.custodian.username).stdout.strip()).is_custodian
    assert "Give a dataflow and a country" in noiseport("apikey", people.lead.username).stderr


@pytest.fixture
def push(portal, people, capsys, monkeypatch):
    monkeypatch.setattr("reporting.cli.push.setup_django", lambda: None)
    monkeypatch.setattr("signal.signal", lambda *arguments: None)
    key = key_of(people.lead)

    def run(*words):
        return main(["push", "--url", portal.url, "--key", key, *map(str, words)]), *capsys.readouterr()

    return run


def test_push_reports_and_exits_as_check_does(push, people, airports, tmp_path):
    status, report, _ = push(airports.source_file("LOWW"), airports.source_file("LOWS"), "--format=json")
    assert (status, json.loads(report)["releasable"]) == (0, True)
    assert envelope_of("df1_5").dataset("major-airports").head().total == 2

    status, report, _ = push(airports.map_file("LOWW"), "--release", "--reason=Synthetic.")
    assert (status, envelope_of("df4_8").latest_release()) == (1, None)
    assert "Cannot be released" in report

    (paper := tmp_path / "paper.gpkg").write_bytes(b"%PDF-1.7\n")
    for words, cause in [
        ([paper], "PDF"),
        ([paper, "--dataset=df1_5/major-airports", "--replace"], "PDF"),
        ([paper, "--dataset=df1_5/airports"], "is not one of df1_5/agglomerations"),
        ([paper, "--dataset=df2/x"], "This key cannot report for df2. It acts as lead-reporter df"),
        ([paper, "--dataset=df1_5/x", "--cycle=2025"], "Its cycles are 20"),
        ([paper, "--dataset=major-airports"], "with its dataflow"),
        ([paper, "--dataset=df1_5/major-airports"], "already holds rows"),
        ([paper, "--url=127.0.0.1"], "must begin with https://"),
        ([paper, "--release", "--receipt", tmp_path / "missing/receipt.pdf"], "cannot be written"),
        ([paper, "--dataset=df1_5/major-airports", "--key=wrong"], "This API key is unknown"),
        ([tmp_path / "missing.gpkg"], "does not exist"),
        ([airports.source_file("LOWW"), airports.map_file("LOWW")], "one dataflow at a time"),
    ]:
        status, _, said = push(*words)
        assert (status, cause in said) == (2, True), said
    assert envelope_of("df1_5").dataset("major-airports").head().total == 2


def test_push_sends_a_shapefile_whole_and_only_once_if_an_answer_is_lost(
    push, airports, tmp_path, monkeypatch
):
    shape = tmp_path / "MajorAirportSource.shp"
    copying = ["ogr2ogr", shape, airports.source_file("LOWW"), "MajorAirportSource"]
    subprocess.run(copying, check=True, capture_output=True)
    send, lost = _portal.requests.Session.request, []

    def lose_the_first_answer(session, method, url, **options):
        response = send(session, method, url, **options)
        if method == "POST" and not lost:
            lost.append(response)
            raise _portal.requests.ConnectionError
        return response

    monkeypatch.setattr(_portal.requests.Session, "request", lose_the_first_answer)
    monkeypatch.setattr(_portal, "PAUSES", (0,))
    _, _, said = push(*tmp_path.glob("MajorAirportSource.*"), "--dataset=df1_5/major-airports")

    assert "Trying again" in said
    assert [file.name for file in envelope_of("df1_5").files.all()] == ["MajorAirportSource.zip"]
    assert envelope_of("df1_5").dataset("major-airports").head().total == 1


def test_push_recognises_and_releases_the_real_samples(push, test_data):
    for dataflow in ("df1_5", "df4_8"):
        files = sorted((test_data / "samples" / dataflow).glob("*.gpkg"))
        status, report, said = push(*files, "--release", "--reason=A trial.")

        assert status == 0, said + report
        assert envelope_of(dataflow).latest_release().files.count() == len(files)
