"""Write a blank template for a dataset."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dataflows.catalogue import DATASETS
from dataflows.schema.datasets import LAYOUTS
from dataflows.writers import check_layout, template
from reporting.cli._files import dataset_schema, services_to_write
from reporting.cli._options import add_layout_option


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "dataset", type=dataset_schema, metavar="DATASET", help=f"one of {', '.join(DATASETS)}"
    )
    parser.add_argument(
        "--to", required=True, type=Path, metavar="OUT", help="a .gpkg, .xlsx or .zip (of CSV files)"
    )
    parser.add_argument("--lines", action="store_true", help="GeoPackage layers for isolines, not for areas")
    add_layout_option(parser, list(LAYOUTS))


def run(arguments: Namespace) -> None:
    check_layout(arguments.dataset, arguments.layout)
    with services_to_write(arguments.to):
        template(arguments.dataset, arguments.to, lines=arguments.lines, layout=arguments.layout)
