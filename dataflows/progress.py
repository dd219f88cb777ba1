"""How long work tells its caller where it is."""

from collections.abc import Callable

# Called with the share done (0 to 1) and the step under way. It may raise to cancel the work.
Progress = Callable[[float, str], None]


def silent(share: float, step: str) -> None:
    """Ignore progress."""
    pass


def portion(progress: Progress, start: float, end: float) -> Progress:
    """Return the progress function of a step that fills `start` to `end` of the whole."""
    return lambda share, step: progress(start + share * (end - start), step)
