"""Delete rows that no revision worth keeping can see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime

from django.db import connection, transaction
from django.db.models import Exists, OuterRef

from dataflows.models import Dataset


@transaction.atomic
def prune(dataset: Dataset, pinned: Iterable[int], keep_since: datetime) -> int:
    """Delete the rows that only old revisions see, and return how many.

    The pinned revision numbers are kept, and each revision that was the head at or after `keep_since`.
    """
    Dataset.objects.select_for_update(no_key=True).get(pk=dataset.pk)
    older = dataset.revisions.filter(created_at__lt=keep_since).order_by("-number").first()
    if older is None:
        return 0
    unwanted = dataset.revisions.filter(number__lt=older.number, pruned=False).exclude(number__in=pinned)
    newly_pruned = unwanted.update(pruned=True)
    if not newly_pruned:
        return 0
    seen = dataset.revisions.filter(
        pruned=False, number__gte=OuterRef("added"), number__lt=OuterRef("removed")
    )
    return sum(
        model.objects.filter(~Exists(seen), dataset=dataset, removed__isnull=False).delete()[0]
        for model in dataset.stamped_models
    )


@transaction.atomic
def discard(dataset: Dataset) -> None:
    """Delete a dataset with all its rows and revisions."""
    for model in dataset.stamped_models:
        model.objects.filter(dataset=dataset).delete()
    dataset.delete()


@contextmanager
def scratch_datasets(country: str) -> Iterator[dict[str, Dataset]]:
    """Yield datasets by name, each started on first use, and all discarded at the end."""

    class Scratch(dict[str, Dataset]):
        def __missing__(self, name: str) -> Dataset:
            self[name] = Dataset.start(name, country, scratch=True)
            return self[name]

    datasets = Scratch()
    with connection.cursor() as cursor:  # nothing here has to outlast a crash
        cursor.execute("SET synchronous_commit = off")
    try:
        yield datasets
    finally:
        for dataset in datasets.values():
            discard(dataset)
        with connection.cursor() as cursor:
            cursor.execute("RESET synchronous_commit")
