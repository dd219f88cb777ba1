"""What the embedded PostgreSQL and Redis have in common: a background process behind a Unix socket."""

import fcntl
import os
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

PATIENCE_SECONDS = 300  # recovery after a crash during a large import is slow
POLL_SECONDS = 0.01


class ServiceError(Exception):
    """A service cannot be used. The message tells the operator why."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Take turns with other processes. The kernel frees the lock of one that is killed."""
    with path.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


class Server(ABC):
    name: str
    socket_path: Path
    pid_file: Path
    log: Path
    process: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def launch(self) -> None:
        """Start the process with `spawn`."""

    def ready(self) -> bool:
        return self.listening()

    def listening(self) -> bool:
        # A pid file proves nothing: after a reboot its number may belong to any process.
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket_path)) == 0

    def spawn(self, command: list[str], **options: Any) -> None:
        if self.log.exists():
            self.log.replace(self.log.with_suffix(".previous.log"))
        # In its own session, so that Ctrl-C in one command leaves the server to the others.
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **options
            )

    def start(self) -> None:
        if self.process and self.process.poll() is not None:  # also frees its pid, which a restart checks
            self.process = None
        if not self.listening():
            self.launch()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.ready():
            if (self.process and self.process.poll() is not None) or time.monotonic() > deadline:
                last_lines = "\n".join(self.log.read_text(errors="replace").splitlines()[-8:])
                raise ServiceError(f"{self.name} did not start. The end of {self.log}:\n{last_lines}")
            time.sleep(POLL_SECONDS)

    def stop(self) -> None:
        if not self.listening():
            return
        with suppress(FileNotFoundError, ProcessLookupError):
            os.kill(int(self.pid_file.read_text().split()[0]), signal.SIGINT)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.pid_file.exists() and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
        if self.process:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
            self.process = None
