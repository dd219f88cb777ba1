"""Finishing the polygons that an import converts from another CRS, many rows at a time.

One search then serves thousands of small rows, and sees the borders that they share.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from dataflows.batches import batches
from dataflows.cells.geometry import Geometry, with_contacts
from dataflows.geometry.moving import BATCH_FEATURES

BATCH_BYTES = 16_000_000  # a million vertices, whose search takes about 150 MB

type ParsedRow = tuple[Any, ...]  # ends with the list of its values


def rows_with_contacts[R: ParsedRow](rows: Iterator[R], slots: list[int]) -> Iterator[R]:
    """Yield the rows with each Geometry in these slots replaced by its final EWKB.

    Rows are held back only from the first that has one.
    """
    for row in rows:
        for slot in slots:
            if type(row[-1][slot]) is Geometry:
                yield from _in_batches(chain([row], rows), slots)
                return
        yield row


def _in_batches[R: ParsedRow](rows: Iterator[R], slots: list[int]) -> Iterator[R]:
    def size(row: ParsedRow) -> int:
        cells = (row[-1][slot] for slot in slots)
        return sum(len(cell.ewkb if type(cell) is Geometry else cell or b"") for cell in cells)

    for batch in batches(rows, size, max_size=BATCH_BYTES, max_items=BATCH_FEATURES):
        waiting = [(row[-1], slot) for row in batch for slot in slots if type(row[-1][slot]) is Geometry]
        finished = with_contacts([values[slot] for values, slot in waiting])
        for (values, slot), geometry in zip(waiting, finished, strict=True):
            values[slot] = geometry.ewkb
        yield from batch
