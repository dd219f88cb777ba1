"""Counts in messages."""

from django.template.defaultfilters import pluralize


def counted(count: int, singular: str, plural: str = "") -> str:
    """Return the count with its noun, such as "1 row" or "1,200 rows"."""
    plural = plural or f"{singular}s"
    return f"{count:,} {pluralize(count, f'{singular},{plural}')}"
