"""Locks that PostgreSQL holds for a connection, so that they end with the process that took them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import Error, connection


@contextmanager
def advisory_lock(name: str, *, wait: bool = False) -> Iterator[bool]:
    """Take the lock of this name, and yield whether it is held.

    With `wait`, it always is. Inside a transaction it lasts until that ends.
    """
    scope = "xact_" if connection.in_atomic_block else ""
    if wait:
        _call(f"pg_advisory_{scope}lock", name)
        held = True
    else:
        held = bool(_call(f"pg_try_advisory_{scope}lock", name))
    try:
        yield held
    finally:
        if held and not scope:
            with suppress(Error):  # a lost connection has released it already
                _call("pg_advisory_unlock", name)


def _call(function: str, name: str) -> object:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])
        return cursor.fetchone()[0]
