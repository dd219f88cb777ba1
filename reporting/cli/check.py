"""Import, validate and run the acceptance checks on files, leaving nothing behind.

Files of one dataset add up, and files of other dataflows serve as the references.
The exit status is 0, or 1 on a blocker, or 2 if a file cannot be read.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.db import transaction

from dataflows.catalogue import DATAFLOWS
from dataflows.models import Dataset
from dataflows.pruning import scratch_datasets
from reporting.cli import _files, _findings_file, _report
from reporting.envelopes.models import Cycle
from reporting.operations.startup import keep_freed_memory
from validation import engine
from validation.delivery import Delivery
from validation.findings import Stage
from validation.measurements import measuring
from validation.report import Report


def add_arguments(parser: ArgumentParser) -> None:
    _files.add_file_arguments(parser)
    parser.add_argument("--format", choices=_report.FORMATS, default="text")
    _findings_file.add_option(parser)


def run(arguments: Namespace) -> int:
    keep_freed_memory()
    if arguments.geopackage:
        _findings_file.check_path(arguments.geopackage, arguments.files)
    with scratch_datasets(arguments.country) as datasets:
        _files.import_files(arguments, datasets, Cycle.newest().period)
        print("Checking", file=sys.stderr)
        try:
            result = check(datasets, arguments.country, arguments.geopackage)
        except engine.RuleCrashed as crash:
            raise CommandError(f"{crash} ({crash.__cause__!r})", returncode=3) from crash
    print(_report.FORMATS[arguments.format](result))
    return 0 if result["releasable"] else 1


def check(datasets: Mapping[str, Dataset], country: str, geopackage: Path | None = None) -> dict[str, Any]:
    revisions = {name: dataset.head() for name, dataset in datasets.items()}
    cycle = Cycle.newest()
    deliveries = [
        Delivery(
            dataflow,
            country,
            own,
            references={name: revision for name, revision in revisions.items() if name not in own},
            mapped_year=cycle.mapped_year,
            nuts_version=cycle.nuts_version,
            lau_version=cycle.lau_version,
            levels=cycle.rule_levels,
        )
        for dataflow in DATAFLOWS.values()
        if (own := {d.name: revisions[d.name] for d in dataflow.datasets if d.name in revisions})
    ]
    work = [(delivery, stage) for stage in Stage for delivery in deliveries]
    # The forks begin with the contours, while this process begins with their sources.
    contours_first = [(delivery, stage) for delivery in reversed(deliveries) for stage in Stage]
    with measuring.made_meanwhile(measuring.pending(contours_first)):
        judgements = [engine.judge(delivery, stage) for delivery, stage in work]
    with transaction.atomic():
        report = Report(map(engine.store, judgements))
        result = report.as_json()
        if geopackage:
            _findings_file.write(report, geopackage)
        transaction.set_rollback(True)
    return result
