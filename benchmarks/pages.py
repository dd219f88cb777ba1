"""How long table pages, the report and map tiles take to answer, over HTTP from a real web server."""

import re
import time
from collections.abc import Iterator

import numpy as np
import requests
from django.conf import settings
from django.db.models import Sum
from django.db.models.functions import Length
from django.test import Client

from benchmarks.delivery import SLUG, TABLES
from benchmarks.figures import Bench, Figure, memory
from benchmarks.forms import TIDY
from benchmarks.site import Portal, Service, portal
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.maps import grid
from reporting.maps.models import Piece
from reporting.pages.helpers import PAGE_SIZE

TARGET_MS = 300
REQUESTS = 40  # for each kind of page, and for each zoom


def pages(bench: Bench) -> Iterator[Figure]:
    """The 95th percentile of table pages, the report, and the tiles of each zoom."""
    for shape in TIDY:
        files, size = bench.files(bench.medium, shape), f"{bench.medium} blocks, {shape}"
        with portal(files.sources, bench.workers) as site, Service("serve", "--port=0") as web:
            site.wait(site.upload(site.maps, files.maps))
            site.check()
            drawing = _drawing_seconds(site)
            stored = Piece.objects.aggregate(size=Sum(Length("shape")))["size"] / 1e6
            yield Figure(f"Drawing the tiles, {size}", f"{drawing:.1f} s, {stored:.0f} MB")
            yield memory(f"checks and tiles, {size}", site.worker.peak_bytes)

            browser = Browser(site, web)
            yield _latency(f"Table pages, {size}", browser.percentile(_table_pages(site)))
            yield _latency(f"Filtered and sorted pages, {size}", browser.percentile(_filtered_pages()))
            yield _latency(f"Report, {size}", browser.percentile(["report/"] * REQUESTS))
            tiles = {zoom: _tiles(site, zoom) for zoom in range(grid.FINEST + 1)}
            zooms = {zoom: browser.percentile(paths) for zoom, paths in tiles.items() if paths}
            each = ", ".join(f"{zoom}: {milliseconds:.0f}" for zoom, milliseconds in zooms.items())
            yield _latency(f"Tiles at the slowest zoom, {size}", max(zooms.values()), f" (by zoom, {each})")


class Browser:
    """Signed in, asking for one address of the draft at a time, and keeping nothing."""

    def __init__(self, site: Portal, web: Service) -> None:
        while not (address := re.search(r"http://127\.0\.0\.1:\d+", web.log.read_text())):
            web.require_running()
            time.sleep(0.1)
        self.draft, self.session = address[0] + site.maps.get_absolute_url(), requests.Session()
        client = Client()
        client.force_login(site.user)
        name = settings.SESSION_COOKIE_NAME
        self.session.cookies[name] = client.cookies[name].value
        self._milliseconds("")  # waits for the server to start

    def percentile(self, paths: list[str]) -> float:
        return float(np.percentile([self._milliseconds(path) for path in paths], 95))

    def _milliseconds(self, path: str) -> float:
        started = time.perf_counter()
        response = self.session.get(self.draft + path, allow_redirects=False)
        if response.status_code != 200 or not response.content:
            raise SystemExit(
                f"{response.url} answered {response.status_code}, {len(response.content)} bytes."
            )
        return 1000 * (time.perf_counter() - started)


def _latency(name: str, milliseconds: float, detail: str = "") -> Figure:
    return Figure(name, f"{milliseconds:.0f} ms{detail}", f"{TARGET_MS} ms", milliseconds < TARGET_MS)


def _drawing_seconds(site: Portal) -> float:
    jobs = Job.objects.filter(kind="map", lane__endswith=f" {site.maps.dataset(SLUG).pk}")
    while jobs.unfinished().exists():
        site.worker.require_running()
        time.sleep(0.2)
    return sum((job.ended_at - job.started_at).total_seconds() for job in jobs)


def _table_pages(site: Portal) -> list[str]:
    """Of both contour tables, evenly from the first page to the last."""
    revision = Version(site.maps).revision(SLUG)
    return [
        f"datasets/{SLUG}/tables/{table.table_name}/?page={page:.0f}"
        for table in TABLES
        for page in np.linspace(1, revision.count(table) // PAGE_SIZE + 1, REQUESTS // len(TABLES))
    ]


def _filtered_pages() -> list[str]:
    """The search matches every row, which is its worst case."""
    queries = ("category=Lden5559", "sort=-category", "empty=source", "search=roads")
    paths = [f"datasets/{SLUG}/tables/{TABLES[0].table_name}/?{query}" for query in queries]
    return paths * (REQUESTS // len(paths))


def _tiles(site: Portal, zoom: int) -> list[str]:
    """The fullest tiles of the zoom, over again if it has few."""
    revision = Version(site.maps).revision(SLUG)
    tables = {revision.state(table): table.table_name for table in TABLES}
    pieces = Piece.objects.filter(tileset__state__in=tables, zoom=zoom)
    fullest = pieces.values_list("tileset__state", "x", "y").annotate(size=Sum(Length("shape")))
    paths = [
        f"tiles/{revision.dataset.name}/{tables[state]}/{zoom}/{x}/{y}.mvt"
        for state, x, y, _ in fullest.order_by("-size")[:REQUESTS]
    ]
    return [paths[number % len(paths)] for number in range(REQUESTS)] if paths else []
