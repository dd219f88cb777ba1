"""Cutting rows into batches that are bounded in number and in size, so that memory is bounded too."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from django.db.models import BigIntegerField, Expression, Func, Value
from django.db.models.functions import Coalesce

from dataflows.schema.tables import Row


def batches[T](
    items: Iterable[T], size_of: Callable[[T], int], *, max_size: int, max_items: int | None = None
) -> Iterator[list[T]]:
    """Yield the items in order, in lists that stay within both limits.

    An item that is larger than `max_size` by itself gets a batch of its own. No batch is empty.
    """
    return map(list, streamed_batches(items, size_of, max_size=max_size, max_items=max_items))


def first_batch[T](
    items: Iterable[T], size_of: Callable[[T], int], *, max_size: int, max_items: int | None = None
) -> list[T]:
    """Return as many of the first items as fit in a batch or on a page."""
    return next(batches(items, size_of, max_size=max_size, max_items=max_items), [])


def streamed_batches[T](
    items: Iterable[T], size_of: Callable[[T], int], *, max_size: int, max_items: int | None = None
) -> Iterator[Iterator[T]]:
    """Cut as `batches` does, but pass each item on as it arrives.

    Each batch must be used up before the next is asked for.
    """
    remaining = iter(items)
    held_back = list(islice(remaining, 1))  # the item that begins the next batch, if there is one

    def batch(first: T) -> Iterator[T]:
        size = 0
        for count, item in enumerate(chain([first], remaining)):
            size += size_of(item)
            if count and (count == max_items or size > max_size):
                held_back.append(item)
                return
            yield item

    while held_back:
        yield batch(held_back.pop())


def stored_geometry_bytes(table: type[Row]) -> Expression:
    """Return an expression for the stored size of a row's geometry, which is known without unpacking it."""
    total: Expression = Value(0, BigIntegerField())
    for column in table.geometry_columns():
        total += Coalesce(Func(column.attname, function="pg_column_size", output_field=BigIntegerField()), 0)
    return total
