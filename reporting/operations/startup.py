"""Making a process ready: Django, and its use of memory."""

import ctypes
import gc
import os

import django

from reporting.operations.environment import check_environment


def setup_django(*, core: bool = False) -> None:
    """Check the environment and set Django up, with `core` for the core apps alone."""
    check_environment()
    os.environ["DJANGO_SETTINGS_MODULE"] = "reporting.settings_core" if core else "reporting.settings"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's threads would only spin
    # Loading makes many objects and no garbage, and looking for some takes a third of the start.
    gc.disable()
    try:
        django.setup()
    finally:
        collect_garbage_rarely()


def collect_garbage_rarely() -> None:
    """Have the garbage collector pass over all that is loaded by now, and run less often."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    gc.enable()


def keep_freed_memory() -> None:
    """Have the allocator keep freed memory, in a process that measures geometry.

    Mapping each large array anew takes a tenth of its time.
    """
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        trim_threshold, mmap_threshold, most_arenas = -1, -3, -8  # glibc's names and numbers
        mallopt(trim_threshold, 192 * 2**20)
        mallopt(mmap_threshold, 32 * 2**20)
        mallopt(most_arenas, 1)  # or each thread of a repair would keep a heap of its own
