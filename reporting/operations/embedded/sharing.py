"""Shares the embedded servers between commands: the first starts them and the last stops them.

Each user holds a shared lock on one file. The kernel drops the lock of a process that is killed, so
whoever can lock the file exclusively on the way out is the last.
"""

import fcntl
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from reporting.operations.embedded.home import Home
from reporting.operations.embedded.server import Server, ServiceError, locked

logger = logging.getLogger(__name__)


def require_own(path: Path) -> None:
    if os.path.lexists(path) and path.lstat().st_uid != os.geteuid():
        raise ServiceError(f"{path} belongs to another user. Run as that user, or set NOISEPORT_HOME.")


def make_private_folder(path: Path) -> None:
    path.mkdir(mode=0o700, exist_ok=True)
    require_own(path)
    path.chmod(0o700)


def in_use(users: Path) -> bool:
    """Tell whether any process still holds the lock of the servers' users."""
    with users.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


@contextmanager
def shared(home: Home, servers: Sequence[Server]) -> Iterator[None]:
    """Run the servers for as long as this or any other command uses them."""
    home.create()
    turn, users = home.path / "services.lock", home.path / "users.lock"
    require_own(users)  # or one `sudo` would take the database away from its user
    owner = os.getpid()
    membership = users.open("a")
    try:
        with locked(turn):
            make_private_folder(home.sockets)
            fcntl.flock(membership, fcntl.LOCK_SH)
            for server in servers:
                server.start()
        yield
    finally:
        if os.getpid() == owner:  # a forked child, such as a web worker, also leaves through here
            with locked(turn):
                fcntl.flock(membership, fcntl.LOCK_UN)
                membership.close()
                if not in_use(users):
                    stop(home, servers)


def revive(home: Home, servers: Sequence[Server]) -> None:
    """Start again any of the servers that has stopped."""
    for server in servers:
        if not server.listening():
            try:
                with locked(home.path / "services.lock"):
                    server.start()
            except ServiceError as error:  # what is left of the old one may take a moment to go
                logger.warning("%s", error)


def stop(home: Home, servers: Sequence[Server]) -> None:
    for server in servers:
        server.stop()
    for folder in (home.sockets / "postgres", home.sockets):
        with suppress(OSError):
            folder.rmdir()
