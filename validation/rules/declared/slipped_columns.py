"""A slip that runs through a whole column, which is one finding and not one for each row."""

from collections import Counter
from collections.abc import Iterable

NEARLY_ALL = 0.8  # of the rows: a few always have another fault, or were mended by hand


def column_slip(slips: Iterable[str | None], rows: int) -> str | None:
    """Return the slip that nearly all of a table's `rows` share, given the slip of each faulty one."""
    for slip, count in Counter(filter(None, slips)).most_common(1):
        if count > 1 and count >= NEARLY_ALL * rows:
            return slip
    return None


def in_rows(count: int, rows: int) -> str:
    """Word how far a slip reaches, as "in all 500 rows" or "in 480 of 500 rows"."""
    return f"in all {rows:,} rows" if count == rows else f"in {count:,} of {rows:,} rows"
