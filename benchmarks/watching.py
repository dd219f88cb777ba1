"""Watching the memory of processes and the disk use of a home, and telling how a run goes."""

import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from reporting.operations.embedded.home import Home
from reporting.operations.embedded.postgres import Postgres

BLOCK_BYTES = 512  # the unit of st_blocks


def tell(text: str) -> None:
    """Print progress beside the table of figures."""
    print(time.strftime("%X"), text, file=sys.stderr, flush=True)


class Watch:
    """Takes a look at intervals, for as long as its block lasts."""

    seconds: float

    def look(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._over.set()
        self._thread.join()
        self.look()

    def _keep_looking(self) -> None:
        while not self._over.wait(self.seconds):
            self.look()


class MemoryWatch(Watch):
    """The most memory that a process, or any one of its descendants, has held."""

    seconds = 0.1

    def __init__(self, pid: int) -> None:
        self.pid, self.peak_bytes = pid, 0

    def look(self) -> None:
        self.peak_bytes = max([self.peak_bytes, *_peaks(self.pid)])


def _peaks(pid: int) -> Iterator[int]:
    """Yield the kernel's high-water marks of a process and its children, which miss no earlier peak."""
    with suppress(OSError):
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
        yield from (1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                yield from _peaks(int(child))


class DiskWatch(Watch):
    """The bytes of the file store, the database and its write-ahead log, when their sum was highest."""

    seconds = 2

    def __init__(self, home: Home) -> None:
        self.store, self.database = home.site, Postgres(home).data
        self.peak: Counter[str] = Counter()

    def look(self) -> None:
        log = _bytes_in(self.database / "pg_wal")
        used = Counter(store=_bytes_in(self.store), database=_bytes_in(self.database) - log, WAL=log)
        self.peak = max(self.peak, used, key=Counter.total)


def _bytes_in(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += BLOCK_BYTES * Path(parent, name).lstat().st_blocks
    return total
