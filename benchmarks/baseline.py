"""The same job with stock tools: ogr2ogr, then ST_IsValid and pairwise ST_Intersection in PostGIS."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import psycopg
from django.conf import settings

from benchmarks.delivery import TABLES
from reporting.operations.embedded.postgres import Postgres

DATABASE = "baseline"
QUERIES = {
    "validity": "SELECT id FROM {table} WHERE NOT ST_IsValid(location)",
    "overlap": """
        SELECT one.id, other.id FROM {table} one JOIN {table} other ON one.location && other.location
        WHERE one.id < other.id AND ST_Area(ST_Intersection(one.location, other.location)) > 1""",
}


class StockRun(NamedTuple):
    seconds: dict[str, float]  # by step
    gave_up: bool  # GEOS refuses to intersect some invalid polygons, which ends the query on that table

    @property
    def total(self) -> float:
        return sum(self.seconds.values())


@contextmanager
def _scratch_database() -> Iterator[psycopg.Connection]:
    """On the portal's own server with its tuning, but with the compression that PostgreSQL comes with."""
    server = Postgres(settings.NOISEPORT_HOME)
    with server.connect() as admin:
        admin.execute(f"CREATE DATABASE {DATABASE}")
        admin.execute(f"ALTER DATABASE {DATABASE} SET default_toast_compression = pglz")
        try:
            with server.connect(DATABASE) as database:
                database.execute("CREATE EXTENSION postgis")
                yield database
        finally:
            admin.execute(f"DROP DATABASE {DATABASE} WITH (FORCE)")


def stock_run(maps: Path, *, checks: bool = True) -> StockRun:
    """Time each step of the stock tools.

    They use the portal's own server with its tuning, but with the compression that PostgreSQL comes with.
    """
    with _scratch_database() as database:
        info = database.info
        target = f"PG:host={info.host} port={info.port} user={info.user} dbname={DATABASE}"
        started = time.perf_counter()
        subprocess.run(
            ["ogr2ogr", "--config", "PG_USE_COPY", "YES", "-gt", "unlimited", target, maps], check=True
        )
        seconds = {"load": time.perf_counter() - started}
        gave_up = False
        for step, query in QUERIES.items() if checks else ():
            started = time.perf_counter()
            for table in TABLES:
                try:
                    database.execute(query.format(table=table.table_name))
                except psycopg.errors.InternalError_:
                    gave_up = True
            seconds[step] = time.perf_counter() - started
        return StockRun(seconds, gave_up)
