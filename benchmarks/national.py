"""A delivery the size of the largest real country's, sent over HTTP as a browser sends it."""

import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

from django.conf import settings

from benchmarks.delivery import SLUG, Files, generate
from benchmarks.figures import Bench, Figure, memory
from benchmarks.forms import TILED
from benchmarks.pages import Browser
from benchmarks.site import Portal, Service, portal, timed
from benchmarks.trials import confirmed_findings
from benchmarks.watching import DiskWatch, MemoryWatch, tell
from dataflows import limits
from dataflows.models.df4_8_contours import MajorRoadLden
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.operations.embedded.postgres import Postgres

TARGET_MINUTES = 30
MEMORY_TARGET = 2000  # MB
PLANTED_BLOCKS = 4
# The home holds the stored file and its rows, or before them the upload's parts and the joined file.
HOME_TO_FILE = 2.3
WAL_BYTES = 5e9  # a little over max_wal_size
POLL_SECONDS, TELL_SECONDS = 0.5, 30
STEPS = {"join": "Joining the parts", "import": "Import", "validate": "Checks"}  # by kind of job


def national(bench: Bench) -> Iterator[Figure]:
    """Time, memory and disk for 12.6 GB, from upload to verdict. It needs 35 GB of disk."""
    files = _files(bench)
    size = files.maps.stat().st_size
    name = f"{files.blocks} blocks, {limits.size(size)}"
    home = settings.NOISEPORT_HOME
    lacking = HOME_TO_FILE * size + min(WAL_BYTES, 2 * size) - shutil.disk_usage(home.path).free
    if lacking > (size if files.maps.stat().st_dev == home.path.stat().st_dev else 0):
        raise SystemExit(f"{home.path} needs more room: {lacking / 1e9:.0f} GB. TMPDIR says where it is.")
    with (
        portal(files.sources, bench.workers) as site,
        Service("serve", "--port=0") as web,
        MemoryWatch(int(Postgres(home).pid_file.read_text().split()[0])) as database,
        DiskWatch(home) as disk,
    ):

        def usage() -> str:
            peaks = {"worker": site.worker, "web server": web, "PostgreSQL": database}
            largest = ", ".join(f"{who} {watch.peak_bytes / 1e6:,.0f} MB" for who, watch in peaks.items())
            return f"so far at most: {largest}, disk {disk.peak.total() / 1e9:.1f} GB"

        browser = Browser(site, web)
        started = time.perf_counter()
        yield Figure(f"Upload, {name}", f"{timed(lambda: _upload(browser, files.maps)):.0f} s")
        if lacking > 0:
            tell("Deleting the generated file, to make room")
            files.maps.unlink()
        for job in _ended_jobs(site, usage):
            yield Figure(
                f"{STEPS[job.kind]}, {name}", f"{(job.ended_at - job.started_at).total_seconds():.0f} s"
            )
        minutes = (time.perf_counter() - started) / 60
        disk.look()
        yield memory(f"workers, {name}", site.worker.peak_bytes, MEMORY_TARGET)
        yield memory(f"web server, {name}", web.peak_bytes, MEMORY_TARGET)
        yield memory(f"PostgreSQL with its shared buffers, {name}", database.peak_bytes, MEMORY_TARGET)
        shares = ", ".join(f"{part} {used / 1e9:.1f}" for part, used in disk.peak.items())
        yield Figure(f"Most disk in use, {name}", f"{disk.peak.total() / 1e9:.1f} GB: {shares}")
        tell(f"The verdict came after {minutes:.1f} minutes")
        confirmed_findings(site, files)
        rows = Version(site.maps).revision(SLUG).count(MajorRoadLden)
        yield Figure(
            f"From upload to verdict, {name}, {rows:,} Lden rows",
            f"{minutes:.1f} minutes, and the {len(files.defects)} planted defects found",
            f"{TARGET_MINUTES} minutes",
            minutes <= TARGET_MINUTES,
        )


def prepare_national(bench: Bench) -> Iterator[Figure]:
    """Only write the delivery of `national` to the cache."""
    files = _files(bench)
    yield Figure(f"File, {files.blocks} blocks", limits.size(files.maps.stat().st_size))


def _files(bench: Bench) -> Files:
    last = bench.national - 1
    planted = sorted({number * last // (PLANTED_BLOCKS - 1) for number in range(PLANTED_BLOCKS)})
    tell(f"Writing {bench.national} blocks, unless the cache has them")
    return generate(bench.cache, bench.national, TILED, planted=planted, points=bench.points)


def _ended_jobs(site: Portal, usage: Callable[[], str]) -> Iterator[Job]:
    """Yield each job of the delivery as it ends, and tell how far it is meanwhile.

    A job queues the next one before it ends.
    """
    job = site.maps.jobs.earliest("pk")
    while job:
        told = time.monotonic()
        while not job.has_ended:
            site.worker.require_running()
            time.sleep(POLL_SECONDS)
            job.refresh_from_db()
            if time.monotonic() > told + TELL_SECONDS:
                told = time.monotonic()
                tell(f"{job.title}, attempt {job.attempts}: {job.progress:.0%} {job.step}; {usage()}")
        site.wait(job)  # stops the run if the job failed
        yield job
        job = site.maps.jobs.filter(pk__gt=job.pk, kind__in=STEPS).order_by("pk").first()


def _upload(browser: Browser, path: Path) -> None:
    token = browser.session.cookies[settings.CSRF_COOKIE_NAME]

    def send(method: str, url: str, data: Any) -> dict[str, Any]:
        response = browser.session.request(
            method, urljoin(browser.draft, url), data=data, headers={"X-CSRFToken": token}
        )
        if not response.ok:
            raise SystemExit(f"{response.url} answered {response.status_code}: {response.text[:300]}")
        return response.json()

    size = path.stat().st_size
    state = send(
        "POST", f"datasets/{SLUG}/upload/begin/", {"name": path.name, "size": size, "stamp": "benchmark"}
    )
    tell(f"Uploading {limits.size(size)}")
    with path.open("rb") as file:
        while state["received"] < size:
            file.seek(state["received"])
            state = send("PUT", f"{state['url']}?offset={state['received']}", file.read(state["part"]))
    send("POST", state["url"], {})
