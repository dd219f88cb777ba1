"""Write a blank template for a dataset."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dataflows.catalogue import DATASETS
from dataflows.writers import template
from reporting.cli._files import dataset_schema, services_to_write


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "dataset", type=dataset_schema, metavar="DATASET", help=f"one of {', '.join(DATASETS)}"
    )
    parser.add_argument(
        "--to", required=True, type=Path, metavar="OUT", help="a .gpkg, .xlsx or .zip (of CSV files)"
    )
    parser.add_argument("--lines", action="store_true", help="GeoPackage layers for isolines, not for areas")


def run(arguments: Namespace) -> None:
    with services_to_write(arguments.to):
        template(arguments.dataset, arguments.to, lines=arguments.lines)
