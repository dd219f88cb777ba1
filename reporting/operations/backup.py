"""A backup is one ZIP file: a PostgreSQL dump, every stored file, and a manifest with their checksums."""

import json
import os
import shutil
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import IO

from botocore.exceptions import BotoCoreError, ClientError
from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_user_model
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import DatabaseError, connection
from django.utils import timezone
from psycopg import sql
from psycopg.conninfo import make_conninfo

from dataflows.checksums import sha256_of
from reporting.operations.embedded.postgres import installed_versions
from reporting.operations.embedded.server import ServiceError
from reporting.operations.health import PROBES
from reporting.operations.schema import apply_migrations, drop_tables

MANIFEST, DUMP, FILES = "manifest.json", "database.dump", "files/"
CHUNK = 2**20


class BackupError(ServiceError):
    """A backup cannot be made or restored."""


@contextmanager
def failures_of(work: str) -> Iterator[None]:
    """Turn an error of the disk, the database or the file store into a BackupError."""
    try:
        yield
    except (OSError, DatabaseError, BotoCoreError, ClientError) as error:
        raise BackupError(f"{work} failed: {getattr(error, 'strerror', None) or error}") from error


@dataclass
class Manifest:
    site: str
    made_at: str
    extensions: list[str]
    sha256: dict[str, str] = field(default_factory=dict)

    @property
    def files(self) -> list[str]:
        return [name.removeprefix(FILES) for name in self.sha256 if name.startswith(FILES)]


@contextmanager
def postgres_tool(name: str, *options: str) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """Run pg_dump or pg_restore on our database, and give its input and output."""
    versions = installed_versions(name)
    server = connection.pg_version // 10000  # type: ignore[attr-defined]
    usable = sorted(version for version in versions if version >= server)
    if not usable:
        raise BackupError(f"This needs {name} {server} or later, from the package postgresql-client.")
    parameters = {
        key: str(value)
        for key, value in connection.get_connection_params().items()
        if isinstance(value, str | int)
    }
    password = {"PGPASSWORD": parameters.pop("password")} if "password" in parameters else {}
    command = [str(versions[usable[0]] / name), "--dbname", make_conninfo(**parameters), "--no-password"]
    command += ["--schema=public", "--no-owner", "--no-privileges", *options]
    pipe = subprocess.PIPE
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, env=os.environ | password)
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError), process:  # if it stopped reading, its own message says why
            yield process.stdin, process.stdout
        if process.wait():
            errors.seek(0)
            raise BackupError(f"{name} failed: {errors.read().strip()}")


def stored_files(folder: str = "") -> Iterator[str]:
    """Yield the name of every file in the file store, but for those of the health check."""
    try:
        folders, files = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + name for name in sorted(files))
    for name in sorted(folders):
        if folder + name != PROBES:
            yield from stored_files(f"{folder}{name}/")


def _write(archive: zipfile.ZipFile) -> Manifest:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT extname FROM pg_extension WHERE extnamespace = 'public'::regnamespace ORDER BY oid"
        )
        extensions = [name for (name,) in cursor.fetchall()]
    manifest = Manifest(
        settings.NOISEPORT_HOME.site_name, timezone.now().isoformat("T", "seconds"), extensions
    )

    def add(name: str, source: IO[bytes] | File) -> None:
        with archive.open(name, "w", force_zip64=True) as entry:
            manifest.sha256[name] = sha256_of(source, copy_to=entry)

    # The dump is one snapshot. A file is stored before the row that names it and never changes, so the
    # files that are there afterwards cover that snapshot, and the portal can stay in use.
    options = ("--format=custom", "--compress=1", "--exclude-table=spatial_ref_sys")
    with postgres_tool("pg_dump", *options) as (_, dump):
        add(DUMP, dump)
    for name in stored_files():
        try:
            file = default_storage.open(name)
        except FileNotFoundError:  # pruned since it was listed
            continue
        with file:
            add(FILES + name, file)
    archive.writestr(MANIFEST, json.dumps(asdict(manifest), indent=1))
    return manifest


def back_up(target: Path) -> Manifest:
    """Write a backup. The target appears only when it is whole, and only its owner can read it."""
    if os.path.lexists(target):
        raise BackupError(f"{target} exists already. Give the backup a new name.")
    with (
        failures_of(f"The backup to {target}"),
        tempfile.TemporaryDirectory(dir=target.parent, prefix=".noiseport-") as folder,
    ):
        draft = Path(folder) / "backup.zip"
        with zipfile.ZipFile(draft, "w") as archive:
            manifest = _write(archive)
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.chmod(0o600)
        draft.rename(target)
    return manifest


def left_out(manifest: Manifest, began: datetime) -> list[str]:
    """Return the files that the database named before the backup began, and that it lacks."""
    recorded = apps.get_model("envelopes", "StoredFile").objects.filter(created_at__lt=began)
    return sorted(set(recorded.values_list("content", flat=True)) - set(manifest.files))


def verify(source: Path) -> Manifest:
    """Read a backup from end to end, and compare every checksum."""
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = Manifest(**json.loads(archive.read(MANIFEST)))
            for name in {DUMP, *manifest.sha256}:
                with archive.open(name) as entry:
                    found = sha256_of(entry)
                if found != manifest.sha256[name]:
                    raise BackupError(f"{source} is damaged: the checksum of {name} is wrong.")
    except OSError as error:
        raise BackupError(f"{source} cannot be read: {error.strerror}.") from error
    except (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        raise BackupError(f"{source} is not a Noiseport backup, or is damaged: {error}") from error
    return manifest


@failures_of("The restore")
def restore(source: Path, manifest: Manifest) -> None:
    """Fill an installation that has no accounts from a verified backup.

    The database comes last and in one transaction, so a restore that fails can simply be run again.
    """
    users = get_user_model()
    if users._meta.db_table in connection.introspection.table_names() and users.objects.exists():
        raise BackupError("This installation has data already. Restore into an empty home or database.")
    with zipfile.ZipFile(source) as archive:
        for name in manifest.files:
            default_storage.delete(name)  # left by an earlier attempt
            with archive.open(FILES + name) as entry:
                default_storage.save(name, File(entry))
        with connection.cursor() as cursor:
            for name in manifest.extensions:
                cursor.execute(sql.SQL("CREATE EXTENSION IF NOT EXISTS {}").format(sql.Identifier(name)))
        drop_tables()  # pg_restore would leave those that a backup of another version does not have
        options = ("--single-transaction", "--clean", "--if-exists")
        with archive.open(DUMP) as dump, postgres_tool("pg_restore", *options) as (feed, _):
            shutil.copyfileobj(dump, feed, CHUNK)
    apply_migrations()  # the backup may be of an older version
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
