"""The database and the queue that a command needs: the real servers, or else the embedded ones."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from django.conf import settings
from django.db import connections

from reporting.operations import schema
from reporting.operations.embedded import sharing
from reporting.operations.embedded.postgres import Postgres
from reporting.operations.embedded.redis import Redis
from reporting.operations.embedded.server import Server, locked


@contextmanager
def running(*, migrate: bool = True, upgrade: bool = False) -> Iterator[Callable[[], None]]:
    """Have a database and a queue for as long as the block lasts. Django must be set up.

    An embedded or empty database is migrated. One on a real server is upgraded only on request, since
    other machines may still run the old version. Yields a function that restarts a crashed service.
    """
    home = settings.NOISEPORT_HOME
    postgres = Postgres(home)
    wanted: dict[str, Server] = {"DATABASE_URL": postgres, "REDIS_URL": Redis(home)}
    servers = [server for variable, server in wanted.items() if not home.external(variable)]
    with sharing.shared(home, servers) if servers else nullcontext():
        try:
            if postgres in servers:
                with locked(home.path / "schema.lock"):
                    schema.ensure_database(postgres, home.site_name, migrate=migrate)
            else:
                schema.ensure_external_database(migrate=migrate, upgrade=upgrade)
            yield lambda: sharing.revive(home, servers)
        finally:
            connections.close_all()
