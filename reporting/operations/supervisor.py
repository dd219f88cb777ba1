"""Runs several long-lived processes as one command: restarts one that dies, and stops them together."""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from django.db import connections

from reporting.operations.embedded.server import ServiceError

logger = logging.getLogger(__name__)

PR_SET_PDEATHSIG = 1
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# A process that keeps dying this soon is set up wrongly, and restarting it would only hide that.
EARLY_SECONDS, EARLY_DEATHS = 10, 3


def end_with_parent(by: signal.Signals) -> None:
    """Ask Linux for a signal when the parent dies, so that even `kill -9` leaves no orphan."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(by))


class Child:
    def __init__(self, name: str, work: Callable[[], None]) -> None:
        self.name, self.work = name, work
        self.early_deaths = 0
        self.start()

    def start(self) -> None:
        # Forked with Django loaded, which saves each child a second or two. No connection may be shared.
        connections.close_all()
        self.process = multiprocessing.get_context("fork").Process(target=self.enter, name=self.name)
        self.process.start()
        logger.info("Started the %s as process %s.", self.name, self.process.pid)
        self.started = time.monotonic()

    def enter(self) -> None:
        os.setpgid(0, 0)  # Ctrl-C is for the supervisor, which passes it on in good order
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        end_with_parent(signal.SIGTERM)
        logging.captureWarnings(True)
        self.work()

    def restart_if_dead(self) -> None:
        if self.process.is_alive():
            return
        self.kill()
        self.early_deaths = self.early_deaths + 1 if time.monotonic() - self.started < EARLY_SECONDS else 0
        if self.early_deaths >= EARLY_DEATHS:
            raise ServiceError(f"The {self.name} keeps stopping. The log above says why.")
        logger.warning("The %s ended with status %s and is started again.", self.name, self.process.exitcode)
        self.start()

    def kill(self) -> None:
        """End the process and all that it started."""
        assert self.process.pid
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.join()


def supervise(work: dict[str, Callable[[], None]], *, watch: Callable[[], None], grace: float) -> None:
    """Run until a signal comes, calling `watch` twice a second.

    The children then get `grace` seconds to finish what they are doing. A second signal cuts that short.
    """
    received: list[int] = []
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda number, frame: received.append(number))
    children: list[Child] = []
    try:
        children.extend(Child(name, function) for name, function in work.items())
        while not received:
            watch()
            for child in children:
                child.restart_if_dead()
            time.sleep(0.5)
    finally:
        for child in children:
            child.process.terminate()
        deadline = time.monotonic() + grace
        while time.monotonic() < deadline and len(received) < 2:
            if not any(child.process.is_alive() for child in children):
                break
            time.sleep(0.05)
        for child in children:
            child.kill()
