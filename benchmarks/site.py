"""A portal of the benchmark's own, with real worker processes whose memory is watched."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.db import connections
from psycopg import sql

from benchmarks.delivery import COUNTRY, SLUG
from benchmarks.watching import MemoryWatch
from reporting.accounts.models import Role, User
from reporting.envelopes.models import Envelope
from reporting.jobs.models import Job
from reporting.operations.embedded.postgres import Postgres
from reporting.operations.schema import stamp_of
from reporting.workflow import checking, declaring, importing, releasing, roles

NOISEPORT = [sys.executable, "-m", "reporting"]
EMPTY = "empty_portal"  # a database to copy, so that every trial starts from the same state


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def reset() -> None:
    """Put the database and the file store back to those of an empty portal."""
    home = settings.NOISEPORT_HOME
    connections.close_all()
    with Postgres(home).connect() as admin:
        if not admin.execute("SELECT 1 FROM pg_database WHERE datname = %s", [EMPTY]).fetchone():
            admin.execute(f"CREATE DATABASE {EMPTY} TEMPLATE {home.site_name}")
        stamp = stamp_of(admin, home.site_name)
        admin.execute(f"DROP DATABASE {home.site_name} WITH (FORCE)")
        admin.execute(f"CREATE DATABASE {home.site_name} TEMPLATE {EMPTY}")
        # A copy lacks the stamp, without which the next command goes through all migrations.
        admin.execute(sql.SQL("COMMENT ON DATABASE {} IS {}").format(sql.Identifier(home.site_name), stamp))
        admin.execute("CHECKPOINT")
    shutil.rmtree(settings.MEDIA_ROOT, ignore_errors=True)


class Service(MemoryWatch):
    """A long-running `noiseport` command, and the most memory that any one of its processes has held."""

    def __init__(self, *words: str) -> None:
        self.log = settings.NOISEPORT_HOME.path / f"{words[0]}.log"
        with self.log.open("w") as output:
            self.process = subprocess.Popen([*NOISEPORT, *words], stdout=output, stderr=output)
        super().__init__(self.process.pid)

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self.process.terminate()
        self.process.wait()

    def require_running(self) -> None:
        if self.process.poll() is not None:
            raise SystemExit(f"A service has ended:\n{self.log.read_text()}")


class Portal:
    """What a lead reporter does, each step returning once the workers have finished."""

    def __init__(self, worker: Service) -> None:
        self.worker = worker
        self.user = User.objects.create_user("benchmark", "benchmark@example.org")
        for dataflow in ("df1_5", "df4_8"):
            for country in (COUNTRY, "AT"):
                roles.nominate(None, self.user, Role.Kind.LEAD_REPORTER, dataflow, country)
        self.sources, self.maps = self.envelope("df1_5"), self.envelope("df4_8")

    def envelope(self, dataflow: str, country: str = COUNTRY) -> Envelope:
        return Envelope.objects.filter(dataflow=dataflow, country=country).earliest("pk")

    def wait(self, job: Job | None = None, *, maps: bool = False) -> None:
        """Wait for this job, or for all. Maps are drawn after the verdict, so they count on request."""
        jobs = Job.objects.filter(pk=job.pk) if job else Job.objects.exclude(kind="" if maps else "map")
        while jobs.unfinished().exists():
            self.worker.require_running()
            time.sleep(0.02)
        if failed := jobs.exclude(status=Job.Status.FINISHED).first():
            raise SystemExit(f"{failed.title}: {failed.message}\n{self.worker.log.read_text()}")

    def upload(self, envelope: Envelope, path: Path) -> Job:
        with path.open("rb") as content:
            return importing.import_file(self.user, envelope, SLUG, File(content, path.name))

    def check(self) -> None:
        checking.validate(self.user, self.maps)
        self.wait()

    def release(self, envelope: Envelope) -> float:
        """Declare, validate and release, and return the seconds that the release itself takes."""
        declaring.prefill_declaration(self.user, envelope, reason="Synthetic delivery.")
        self.wait(maps=True)
        seconds = timed(lambda: self.wait(releasing.release(self.user, envelope)))
        self.wait(maps=True)
        return seconds


@contextmanager
def portal(sources: Path, workers: int) -> Iterator[Portal]:
    """Run a portal that holds only the released sources, with so many processes for heavy jobs."""
    reset()
    with Service("worker", f"--heavy={workers}", "--quick=1", "--no-scheduler") as worker:
        site = Portal(worker)
        site.wait(site.upload(site.sources, sources))
        site.release(site.sources)
        yield site
