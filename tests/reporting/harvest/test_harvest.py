"""Nothing here connects to anything but the test's own servers on loopback."""

import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from threading import Thread

import pytest

from dataflows.errors import Refused
from reporting.envelopes.versions import Version
from reporting.harvest import download, verbs
from reporting.harvest.models import HarvestSource
from tests.support.airports import SLUG
from tests.support.workflow import ended, finished

APPEND, REPLACE, SKIP = HarvestSource.Operation


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.answers.get(self.path)
        if isinstance(answer, str):
            self.send_response(302)
            self.send_header("Location", answer)
        else:
            self.send_response(200 if answer else 404)
        if self.path == "/short":
            self.send_header("Content-Length", "1000")
        self.end_headers()
        with suppress(OSError):
            for _ in range(50 if self.path == "/drip" else isinstance(answer, bytes)):
                self.wfile.write(answer)
                time.sleep(0.05 * (self.path == "/drip"))

    def log_message(self, *args):
        pass


@contextmanager
def serving(host):
    with ThreadingHTTPServer((host, 0), Handler) as server:
        server.answers, server.asked, server.url = {}, [], f"http://{host}:{server.server_port}"
        Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def server(settings):
    settings.HARVEST_ALLOWED_NETWORKS = ["127.0.0.1/32"]
    with serving("127.0.0.1") as running:
        yield running


def codes(envelope):
    revision = Version(envelope).revision(SLUG)
    return sorted(row.icao_code for row in revision.rows(revision.dataset.schema.tables[0]))


def offer(server, people, envelope, path, content, operation):
    server.answers[path] = content
    verbs.add_source(people.lead, envelope, SLUG, server.url + path, operation)


@pytest.mark.parametrize(("operation", "kept"), [(APPEND, ["LOWW"]), (REPLACE, [])])
def test_services_append_replace_or_are_skipped(server, people, airports, operation, kept):
    sources = airports.sources(people.lead, "LOWW")
    for code, chosen in {"LOWI": APPEND, "LOWS": operation, "LOWG": SKIP}.items():
        offer(server, people, sources, f"/{code}.gpkg", airports.source_file(code).read_bytes(), chosen)
    finished(verbs.harvest(people.lead, sources, SLUG))
    assert codes(sources) == ["LOWI", "LOWS", *kept]
    assert "LOWS.gpkg" in sources.workflow_log.first().log_message


@pytest.mark.parametrize(("content", "cause"), [(None, "status 404"), (b"%PDF-1.7", "PDF")])
def test_one_failure_loses_no_data_even_when_deleting_first(server, people, airports, content, cause):
    sources = airports.sources(people.lead, "LOWW")
    offer(server, people, sources, "/good.gpkg", airports.source_file("LOWI").read_bytes(), REPLACE)
    offer(server, people, sources, "/bad.gpkg", content, APPEND)
    ended(verbs.harvest(people.lead, sources, SLUG))
    assert codes(sources) == ["LOWW"]
    last = sources.workflow_log.first()
    assert (last.log_type, cause in last.log_message) == ("Error", True)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]"])
def test_loopback_is_refused_under_any_name_unless_the_operator_allows_it(server, settings, tmp_path, host):
    settings.HARVEST_ALLOWED_NETWORKS = []
    with pytest.raises(Refused, match="not a public address"):
        download.download(f"http://{host}:{server.server_port}/", tmp_path / "file")
    assert not server.asked


def test_a_redirect_is_checked_like_the_first_address(server, tmp_path):
    with serving("127.0.0.2") as inner:
        server.answers |= {"/in": inner.url, "/ftp": server.url.replace("http", "ftp"), "/on": "/a%20b.gpkg"}
        server.answers["/a%20b.gpkg"] = b"data"
        assert download.download(f"{server.url}/on", tmp_path / "file") == "a b.gpkg"
        for path, cause in {"/in": "not a public address", "/ftp": "not an http"}.items():
            with pytest.raises(Refused, match=cause):
                download.download(server.url + path, tmp_path / "file")
        assert not inner.asked


@pytest.mark.parametrize(
    ("path", "answer", "cause"),
    [
        ("/large", b"x" * 5000, "larger than the limit"),
        ("/drip", b"x", "took more than"),
        ("/short", b"x", "broke off"),
        ("/loop", "/loop", "redirected more than"),
    ],
    ids=["large", "drip", "short", "loop"],
)
def test_a_download_is_bounded(server, monkeypatch, tmp_path, path, answer, cause):
    monkeypatch.setattr(download, "MAX_BYTES", 2000)
    monkeypatch.setattr(download, "MAX_SECONDS", 0.3 if path == "/drip" else 60)
    server.answers[path] = answer
    with pytest.raises(Refused, match=cause):
        download.download(server.url + path, tmp_path / "file")


def test_only_public_addresses_count_as_allowed():
    """A judgement of numbers: no socket is opened."""
    private = "10.0.0.1 192.168.0.1 169.254.0.1 100.64.0.1 0.0.0.0 224.0.0.1 ::1 fd00::1 fe80::1 fec0::1"
    disguised = "::ffff:10.0.0.1 64:ff9b::10.0.0.1 2002:a00:1::"
    assert not [text for text in f"{private} {disguised}".split() if download.is_allowed(ip_address(text))]
    assert all(download.is_allowed(ip_address(text)) for text in ("11.0.0.1", "2a00::1"))


def test_the_page_says_what_will_be_removed_and_shows_the_log(server, people, airports, client):
    sources = airports.sources(people.lead, "LOWW")
    server.answers["/new.gpkg"] = airports.source_file("LOWI").read_bytes()
    page = f"{sources.get_absolute_url()}datasets/{SLUG}/harvest/"
    client.force_login(people.reporter)
    form = {"action": "add", "operation": REPLACE}
    assert "is not an http" in client.post(page, form | {"service_url": "nowhere"}).text
    assert (
        "remove the dataset’s 1 row"
        in client.post(page, form | {"service_url": f"{server.url}/new.gpkg"}, follow=True).text
    )
    client.post(page, {"action": "harvest"})
    finished(sources.jobs.first())
    assert "Downloaded new.gpkg" in client.get(page).text
