"""Keeps the database migrated, without the cost of loading the migrations on every command."""

import hashlib
import logging
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import psycopg
from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction
from psycopg import sql

from reporting.operations.embedded.postgres import Postgres
from reporting.operations.embedded.server import ServiceError
from reporting.operations.startup import setup_django

logger = logging.getLogger(__name__)

MIGRATION_LOCK = int.from_bytes(b"migrate")


def fingerprint() -> str:
    """Return a checksum of all migration files, without importing them."""
    digest = hashlib.sha256()
    for app in settings.ALL_APPS:
        top, *below = app.split(".")  # so that nothing is imported
        package = find_spec(top)
        assert package and package.origin
        for path in sorted(Path(package.origin).parent.joinpath(*below).glob("migrations/*.py")):
            digest.update(f"{app}/{path.name}".encode() + path.read_bytes())
    return digest.hexdigest()


def stamp_of(server: psycopg.Connection, database: str) -> str | None:
    """Return the fingerprint that a database was last migrated to, or None if it does not exist."""
    query = "SELECT coalesce(shobj_description(oid, 'pg_database'), '') FROM pg_database WHERE datname = %s"
    row = server.execute(query, [database]).fetchone()
    return row[0] if row else None


def apply_migrations() -> None:
    from django.db.migrations.executor import MigrationExecutor

    # Only a process with every app has every migration.
    if not all(map(apps.is_installed, settings.ALL_APPS)):
        if subprocess.run([sys.executable, "-m", __name__], stdout=sys.stderr).returncode:
            raise ServiceError("The database could not be migrated.")
        return
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        if logger.isEnabledFor(logging.INFO):
            logger.info("Applying migrations.")
        else:  # someone is waiting at a terminal
            print("Preparing the database...", file=sys.stderr)
        call_command("migrate", interactive=False, verbosity=0, skip_checks=True)


def ensure_external_database(*, migrate: bool, upgrade: bool) -> None:
    """Migrate the database of DATABASE_URL if it is empty, or on `upgrade`."""
    try:
        with connection.cursor() as cursor:
            # Processes that start together take turns. An error ends the command, and with it the lock.
            cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
            if migrate and (upgrade or "django_migrations" not in connection.introspection.table_names()):
                apply_migrations()
            cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])
    except DatabaseError as error:
        raise ServiceError(f"The database of DATABASE_URL cannot be used: {error}") from error


def ensure_database(postgres: Postgres, database: str, *, migrate: bool = True) -> None:
    """Create and migrate the database that Django's default connection names."""
    name = sql.Identifier(database)
    with postgres.connect() as server:
        stamp, wanted = stamp_of(server, database), fingerprint()
        if stamp is None:
            if not server.execute("SELECT FROM pg_available_extensions WHERE name = 'postgis'").rowcount:
                raise ServiceError("PostGIS is not installed. Install the package postgresql-postgis.")
            server.execute(sql.SQL("CREATE DATABASE {}").format(name))
        if migrate and stamp != wanted:
            apply_migrations()
            server.execute(sql.SQL("COMMENT ON DATABASE {} IS {}").format(name, wanted))


def drop_tables() -> None:
    """Remove all that the migrations have made, if they have run. The next command then runs them again."""
    if "django_migrations" not in connection.introspection.table_names():
        return
    apply_migrations()  # so that the tables have the names that today's models give them
    tables = [*connection.introspection.django_table_names(only_existing=True), "django_migrations"]
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql.SQL("DROP TABLE {}").format(sql.SQL(", ").join(map(sql.Identifier, tables))))
        cursor.execute("DROP FUNCTION refuse_audit_change")
        if not settings.NOISEPORT_HOME.external("DATABASE_URL"):
            name = sql.Identifier(connection.settings_dict["NAME"])
            cursor.execute(sql.SQL("COMMENT ON DATABASE {} IS NULL").format(name))


if __name__ == "__main__":
    setup_django()
    apply_migrations()
