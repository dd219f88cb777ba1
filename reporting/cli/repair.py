"""Mend the geometry of noise contours, and write them to a new file.

It mends invalid polygons, overlaps and slivers, stacked bands, duplicates and small gaps in isolines, and
prints the area at each level before and after. The dataset's other tables are written too. Files of other
dataflows, such as the sources of DF1_5, are passed over.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from django.core.management import CommandError

from dataflows.errors import Refused
from dataflows.models import Dataset, Revision
from dataflows.models.df4_8 import Contours
from dataflows.pruning import scratch_datasets
from dataflows.schema.datasets import DatasetSchema
from dataflows.writers import export
from dataflows.writers.formats import check_target
from reporting.cli._files import add_file_arguments, add_target_argument, import_files
from reporting.cli._written import tell_written
from reporting.envelopes.models import Cycle
from reporting.operations.startup import keep_freed_memory
from validation.measurements import measuring
from validation.repair.outcome import RepairOutcome
from validation.repair.presenting import TableOutcome, by_table, nothing_to_repair
from validation.repair.preview import preview
from validation.repair.readiness import missing_measurements
from validation.repair.repairing import repair_geometries
from vocabularies.cycles import Period

HEADER = ("Level", "Before", "After", "Change", "At or above, before", "At or above, after")

tell = partial(print, file=sys.stderr)


def add_arguments(parser: ArgumentParser) -> None:
    add_file_arguments(parser)
    add_target_argument(parser)


def run(arguments: Namespace) -> None:
    keep_freed_memory()
    try:
        check_target(arguments.to, inputs=arguments.files)
        with scratch_datasets(arguments.country) as datasets:
            period = Cycle.newest().period
            import_files(arguments, datasets, period)
            dataset = _chosen(datasets, arguments.dataset)
            outcome = _mend(dataset)
            _write(dataset.head(), arguments.to, period)
    except OSError as error:
        raise CommandError(str(error), returncode=2) from None
    print("\n".join(_lines(outcome)))


def _chosen(datasets: Mapping[str, Dataset], asked: DatasetSchema | None) -> Dataset:
    """Return the dataset to mend: the one asked for, or the one with contours, or else the only one."""
    if asked and asked.name not in datasets:
        raise Refused(f"The files hold {', '.join(datasets)}, but not {asked.name}.")
    with_contours = [name for name, dataset in datasets.items() if _has_contours(dataset.head())]
    names = [asked.name] if asked else with_contours or list(datasets)
    if not names:
        raise Refused("The files hold no dataset.")
    if len(names) > 1:
        raise Refused(
            f"The files hold several datasets: {', '.join(names)}. The output holds one, so give the files "
            "of one at a time. If one file holds several, choose with --dataset."
        )
    if others := [name for name in datasets if name not in names]:
        tell(f"Not repaired or written: {', '.join(others)}")
    return datasets[names[0]]


def _has_contours(revision: Revision) -> bool:
    tables = revision.dataset.schema.tables
    return any(revision.count(table) for table in tables if issubclass(table, Contours))


def _mend(dataset: Dataset) -> RepairOutcome:
    """Repair a dataset if there is anything to repair, and return the outcome."""
    tell("Measuring")
    revision = dataset.head()
    with measuring.made_meanwhile(missing_measurements(revision)):
        outcome = preview(revision)
    if not outcome.mendings:
        return outcome
    tell("Repairing")
    return repair_geometries(dataset).outcome


def _write(revision: Revision, path: Path, period: Period) -> None:
    # Written empty, a mandatory table that no file held would be a blocker that the files did not have.
    tables = [
        table
        for table in revision.dataset.schema.tables
        if not table.mandatory or table.table_name in revision.tables
    ]
    export(revision, path, period=period, tell=tell, tables=tables)
    tell_written(revision, path)


def _lines(outcome: RepairOutcome) -> Iterator[str]:
    """Yield what the command prints: each table's causes and areas, then what is left."""
    for table in by_table(outcome):
        yield table.name
        yield from (f"  {sentence}" for sentence in table.sentences)
        if table.levels:
            yield from _area_lines(table)
        yield ""
    if outcome.left:
        yield "Left to mend by hand"
        yield from (f"  {sentence}" for sentence in outcome.left)
        yield ""
    if outcome.mendings:
        yield "Repaired."
    else:
        yield f"{nothing_to_repair(outcome)} The rows were written as they were read."


def _area_lines(table: TableOutcome) -> Iterator[str]:
    rows = [HEADER, *table.levels]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    yield f"  Areas in {table.unit}:"
    for category, *figures in rows:
        yield "  ".join(["  ", category.ljust(first), *map(str.rjust, figures, widths, strict=True)])
