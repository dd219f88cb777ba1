"""Keeping in Redis what is slow to compute. Without Redis it is computed each time."""

import logging
from collections.abc import Callable

from django.core.cache import cache
from redis import RedisError

from dataflows.checksums import code_version, digest

logger = logging.getLogger(__name__)

DAY = 24 * 3600  # seconds


def cached[T](key: tuple[object, ...], compute: Callable[[], T], seconds: int) -> T:
    """Return what is kept under the key, or else compute it and keep it for so long.

    The key must name all data that the value depends on. An upgrade starts afresh, since what is kept
    is pickled objects of the code that made them.
    """
    name = f"{key[0]}-{digest([key, code_version('reporting', 'dataflows', 'vocabularies')])}"
    try:
        if (kept := cache.get(name)) is not None:
            return kept
    except RedisError as error:
        logger.warning("The cache cannot be read, so pages are slower: %s", error)
        return compute()
    value = compute()
    try:
        cache.set(name, value, seconds)
    except RedisError as error:
        logger.warning("The cache cannot be written, so pages are slower: %s", error)
    return value
