"""Convert files to the official layout, as a GeoPackage, an Excel workbook or a ZIP of CSV files.

Anything that can be imported can be converted. The files must add up to one dataset. With --layout 2024,
those of datasets that have no such layout are passed over.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from django.core.management import CommandError

from dataflows.errors import Refused
from dataflows.models import Dataset
from dataflows.profiles.identifiers import mapping_csv
from dataflows.pruning import scratch_datasets
from dataflows.schema.datasets import LAYOUTS
from dataflows.writers import check_layout, export
from dataflows.writers.formats import check_target
from reporting.cli._files import add_file_arguments, add_target_argument, import_files
from reporting.cli._options import add_layout_option
from reporting.cli._written import tell_written
from reporting.envelopes.models import Cycle


def add_arguments(parser: ArgumentParser) -> None:
    add_file_arguments(parser)
    add_target_argument(parser)
    parser.add_argument(
        "--reportnet", action="store_true", help="in CSV and Excel, geometry as plain WKT in EPSG:4326"
    )
    add_layout_option(parser, list(LAYOUTS))
    parser.add_argument(
        "--mapping",
        type=Path,
        metavar="CSV",
        help="where to list old and new identifiers, if they are converted",
    )


def run(arguments: Namespace) -> None:
    try:
        check_target(arguments.to, inputs=arguments.files)
        if arguments.dataset:
            check_layout(arguments.dataset, arguments.layout)
        with scratch_datasets(arguments.country) as datasets:
            period = Cycle.newest().period
            import_files(arguments, datasets, period)
            revision = _chosen(arguments, datasets).head()
            tell = partial(print, file=sys.stderr)
            export(
                revision,
                arguments.to,
                reportnet=arguments.reportnet,
                period=period,
                layout=arguments.layout,
                tell=tell,
            )
            if arguments.mapping:
                arguments.mapping.write_text(mapping_csv(revision), "utf-8", newline="")
            tell_written(revision, arguments.to)
    except (Refused, OSError) as refusal:
        raise CommandError(str(refusal), returncode=2) from None


def _chosen(arguments: Namespace, datasets: Mapping[str, Dataset]) -> Dataset:
    held = ", ".join(datasets)
    if arguments.dataset:
        name, why = arguments.dataset.name, "was asked for"
    else:
        name, why = _only_one(datasets, arguments.layout), f"has a {arguments.layout} layout"
    if name not in datasets:
        raise Refused(f"The files hold {held}, but not {name}.")
    if others := [other for other in datasets if other != name]:
        print(f"Not written, as only {name} {why}: {', '.join(others)}", file=sys.stderr)
    return datasets[name]


def _only_one(datasets: Mapping[str, Dataset], layout: str) -> str:
    """Return the name of the one dataset that can be written in this layout."""
    names = [name for name, dataset in datasets.items() if layout in dataset.schema.layouts]
    if len(names) > 1:
        raise Refused(f"The files hold several datasets: {', '.join(names)}. Choose one with --dataset.")
    if not names:
        for dataset in datasets.values():
            check_layout(dataset.schema, layout)
    return "".join(names)  # empty if no file held a dataset
