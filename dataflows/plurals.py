"""Counts in messages."""

from django.utils.translation import ngettext


def counted(count: int, singular: str, plural: str = "") -> str:
    """Return the count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {ngettext(singular, plural or f'{singular}s', count)}"
