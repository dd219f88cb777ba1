"""What the long-running commands have in common."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager

from reporting.operations import services
from reporting.operations.startup import setup_django

# Shorter than the 30 seconds after which container platforms kill a process.
GRACE_SECONDS = 25


def live_site() -> AbstractContextManager[Callable[[], None]]:
    """Set Django up for real use, whatever ran in this home before, and run its services."""
    os.environ["NOISEPORT_SITE"] = "live"
    os.environ.setdefault("LOG_FORMAT", "json")
    os.environ.setdefault("LOG_LEVEL", "INFO")
    setup_django()
    return services.running(upgrade=True)
