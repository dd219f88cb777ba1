"""Heavy measurements of geometry, made once per state of the tables that they read.

Rules ask for a measurement's result and get it from the cache or by running it. To use more cores, a caller
first shares out `pending()` among workers or forked processes. That only warms the cache, so a lost worker
costs time and never a result.
"""

import multiprocessing
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

from django.db import connection, connections

from dataflows.checksums import code_version
from dataflows.locks import advisory_lock
from validation.delivery import Delivery, Table
from validation.findings import Stage
from validation.models import MeasurementResult

MAX_PROCESSES = 4  # each holds one window of a table in memory
# Without the rules, since measuring a large country again after each reworded finding would take long.
MEASURING_PACKAGES = (
    "validation.measurements",
    "dataflows.geometry",
    "dataflows.models",
    "dataflows.schema",
    "vocabularies",
)


class Measurement(ABC):
    """A costly computation on geometry, whose result is stored."""

    @property
    @abstractmethod
    def table(self) -> Table:
        """The table that is measured. The result is deleted with its dataset."""

    @abstractmethod
    def subject(self) -> tuple[object, ...]:
        """Return the piece that is measured, and the state of every table that is read."""

    @property
    def key(self) -> str:
        """The name of the stored result. An upgrade that could change it leaves the earlier one unused."""
        version = code_version(*MEASURING_PACKAGES)[:12]
        return " ".join(map(str, (type(self).__name__, *self.subject(), version)))

    @property
    def partition(self) -> str:
        """The geometry that is read. One process had better make all the measurements that share it."""
        return self.key

    @abstractmethod
    def run(self) -> Any:
        """Compute the result, as plain JSON values."""

    def result(self) -> Any:
        """Return the stored result, computing it first if there is none."""
        memo = self.table.delivery.memo
        if self.key not in memo:
            stored = MeasurementResult.objects.filter(key=self.key).values_list("result", flat=True)
            if (result := stored.first()) is None:
                self.make(wait=True)
                result = stored.get()
            memo[self.key] = result
        return memo[self.key]

    def make(self, *, wait: bool = False) -> None:
        """Compute and store the result, unless it is stored or, without `wait`, another process is at it."""
        with advisory_lock(f"measurement {self.key}", wait=wait) as held:
            if held and not MeasurementResult.objects.filter(key=self.key).exists():
                made = MeasurementResult(
                    dataset_id=self.table.revision.dataset_id, key=self.key, result=self.run()
                )
                MeasurementResult.objects.bulk_create([made], ignore_conflicts=True)


Planner = Callable[[Delivery], Iterable[Measurement]]
_PLANNERS: dict[Stage, list[Planner]] = {stage: [] for stage in Stage}


def plans_measurements(stage: Stage) -> Callable[[Planner], Planner]:
    """Register a function that lists what a stage's rules will have measured, the largest first."""

    def register(planner: Planner) -> Planner:
        _PLANNERS[stage].append(planner)
        return planner

    return register


def pending(work: Iterable[tuple[Delivery, Stage]]) -> list[Measurement]:
    """List the measurements that these deliveries and stages need and that have no stored result."""
    return unmade(
        measurement
        for delivery, stage in work
        for planner in _PLANNERS[stage]
        for measurement in planner(delivery)
    )


def unmade(measurements: Iterable[Measurement]) -> list[Measurement]:
    """List those of the measurements that have no stored result, each once."""
    planned = {measurement.key: measurement for measurement in measurements}
    made = set(MeasurementResult.objects.filter(key__in=planned).values_list("key", flat=True))
    return [measurement for key, measurement in planned.items() if key not in made]


def claim(measurements: Sequence[Measurement]) -> Iterator[Measurement]:
    """Yield one process's share of the measurements: each partition that is free, then whatever is left."""
    partitions: dict[str, list[Measurement]] = {}
    for measurement in measurements:
        partitions.setdefault(measurement.partition, []).append(measurement)
    left = []
    for partition, together in partitions.items():
        with advisory_lock(f"partition {partition}") as held:
            if held:
                yield from together
            else:
                left += together
    yield from left


@contextmanager
def made_meanwhile(measurements: Sequence[Measurement]) -> Iterator[None]:
    """Make the measurements in forked processes while the block runs.

    It is for the command line, which has no workers. Threads would queue for the interpreter's lock. The
    block must ask for results outside a transaction, or the processes would wait for its end.
    """
    partitions = {measurement.partition for measurement in measurements}
    count = min(os.cpu_count() or 1, MAX_PROCESSES, len(partitions))
    if connection.in_atomic_block or not count:  # other connections could not see the rows
        yield
        return
    connections.close_all()  # a fork must not share one
    fork = multiprocessing.get_context("fork")
    processes = [fork.Process(target=_make_share, args=[measurements], daemon=True) for _ in range(count)]
    for process in processes:
        process.start()
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.join()


def _make_share(measurements: Sequence[Measurement]) -> None:
    # A measurement that fails is run again by its rule, which then fails the run under its own name.
    with closing(connection), suppress(Exception, KeyboardInterrupt):
        for measurement in claim(measurements):
            measurement.make()
