"""The embedded PostgreSQL with PostGIS."""

import os
import pwd
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psycopg

from reporting.operations.embedded.home import Home
from reporting.operations.embedded.server import Server, ServiceError

# For bulk loads of large geometries and whole-table checks on a machine with 4 GB or more.
TUNING = {
    "shared_buffers": "512MB",
    "work_mem": "64MB",
    "maintenance_work_mem": "256MB",
    "max_wal_size": "4GB",
    "wal_level": "minimal",
    "max_wal_senders": "0",
    "default_toast_compression": "lz4",
    "random_page_cost": "1.1",
    "max_connections": "200",
    "jit": "off",
    "dynamic_shared_memory_type": "sysv",  # containers have only 64 MB in /dev/shm
    "timezone": "UTC",
}


def installed_versions(program: str = "initdb") -> dict[int, Path]:
    """Return the folders that hold one of PostgreSQL's programs, by major version."""
    patterns = (f"lib/postgresql/[0-9]*/bin/{program}", f"pgsql-[0-9]*/bin/{program}")
    packaged = [path for pattern in patterns for path in Path("/usr").glob(pattern)]
    found = {int(re.findall(r"\d+", path.parts[-3])[0]): path.parent for path in packaged}
    if not found and (on_path := shutil.which(program)):
        version = subprocess.run([on_path, "--version"], capture_output=True, text=True).stdout
        found = {int(major): Path(on_path).resolve().parent for major in re.findall(r"\d+", version)[:1]}
    return found


def has_postgis(version: int) -> bool:
    return Path(f"/usr/share/postgresql/{version}/extension/postgis.control").exists()


def unprivileged_account() -> pwd.struct_passwd:
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


@contextmanager
def handed_over(*folders: Path) -> Iterator[tuple[list[str], dict[str, Any]]]:
    """Give the paths by which the server reaches these folders, and the options to run it with.

    PostgreSQL refuses to run as root, and no other account can walk into /root. So root opens the
    folders and passes them on as descriptors, which needs no change to any permission above them.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    options: dict[str, Any] = {"cwd": "/", "env": environment | {"LC_ALL": "C"}}
    for folder in folders:
        folder.mkdir(mode=0o700, exist_ok=True)
    if os.geteuid() != 0:
        yield [str(folder) for folder in folders], options
        return
    account = unprivileged_account()
    with ExitStack() as stack:
        descriptors = [os.open(folder, os.O_RDONLY) for folder in folders]
        for descriptor in descriptors:
            stack.callback(os.close, descriptor)
            os.fchown(descriptor, account.pw_uid, account.pw_gid)
        options |= {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
        yield [f"/proc/self/fd/{number}" for number in descriptors], options | {"pass_fds": descriptors}


class Postgres(Server):
    name = "PostgreSQL"

    def __init__(self, home: Home) -> None:
        self.data = home.path / "postgres"
        self.socket_path = home.sockets / "postgres" / ".s.PGSQL.5432"  # only a name: no port is opened
        self.pid_file = self.data / "postmaster.pid"
        self.log = home.path / "postgres.log"

    def connect(self, database: str = "postgres") -> psycopg.Connection:
        host = str(self.socket_path.parent)
        return psycopg.connect(host=host, port=5432, user="noiseport", dbname=database, autocommit=True)

    def programs(self) -> Path:
        versions = installed_versions()
        if self.data.exists():
            needed = int((self.data / "PG_VERSION").read_text())
            if needed not in versions:
                raise ServiceError(f"{self.data} was made by PostgreSQL {needed}, which is not installed.")
            return versions[needed]
        if not versions:
            raise ServiceError(
                "PostgreSQL is not installed. Install the packages postgresql and postgresql-postgis, "
                "or set DATABASE_URL."
            )
        return versions[max(versions, key=lambda version: (has_postgis(version), version))]

    def initialise(self) -> None:
        # Made under another name, so that an interrupted first start leaves no half of a cluster.
        draft = self.data.with_suffix(".new")
        shutil.rmtree(draft, ignore_errors=True)
        with handed_over(draft) as ([data], options):
            # Trust is safe here: the only way in is a socket in a private folder.
            command = [str(self.programs() / "initdb"), "-D", data, "--username=noiseport", "--no-sync"]
            command += ["--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C.UTF-8"]
            result = subprocess.run(command, capture_output=True, text=True, **options)
        if result.returncode:
            raise ServiceError(f"PostgreSQL could not create its files in {draft}:\n{result.stderr}")
        with (draft / "postgresql.conf").open("a") as configuration:
            configuration.writelines(f"{name} = '{value}'\n" for name, value in TUNING.items())
        draft.rename(self.data)

    def launch(self) -> None:
        if not self.data.exists():
            self.initialise()
        with handed_over(self.data, self.socket_path.parent) as ([data, sockets], options):
            command = [str(self.programs() / "postgres"), "-D", data, "-k", sockets, "-p", "5432"]
            self.spawn([*command, "-c", "listen_addresses=", "-c", "unix_socket_permissions=0700"], **options)

    def ready(self) -> bool:
        try:
            self.connect().close()
        except psycopg.OperationalError:
            return False
        return True
