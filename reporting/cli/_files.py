"""What the commands that read loose files share: their arguments, and importing the files."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from dataflows.catalogue import DATASETS
from dataflows.errors import Refused
from dataflows.importing import ImportOptions, import_file, recognise, without_sidecars
from dataflows.models import Dataset
from dataflows.schema.datasets import DatasetSchema
from reporting.cli._options import add_reading_options, explained, reading_options, require_file
from reporting.operations import services
from vocabularies.countries import COUNTRIES, country
from vocabularies.cycles import Period


def country_code(text: str) -> str:
    try:
        return country(text).code
    except KeyError, ValueError:
        raise ArgumentTypeError(f"“{text}” is not one of {', '.join(COUNTRIES)}") from None


def dataset_schema(name: str) -> DatasetSchema:
    if name.lower() not in DATASETS:
        near = [known for known in DATASETS if known.startswith(name.lower().partition("/")[0])]
        raise ArgumentTypeError(f"“{name}” is not one of {', '.join(near or DATASETS)}")
    return DATASETS[name.lower()]


def add_file_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
    parser.add_argument("--country", required=True, type=country_code, help="such as AT")
    parser.add_argument(
        "--dataset",
        metavar="D",
        type=dataset_schema,
        help="such as df4_8/major-airports, for files whose content and name do not tell",
    )
    add_reading_options(parser)


def add_target_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--to", required=True, type=Path, metavar="OUT", help="a .gpkg, .xlsx or .zip (of CSV files)"
    )


def services_to_write(path: Path) -> AbstractContextManager[object]:
    """Run the services if writing this file needs them.

    Only a workbook does: it lists codes, also those that a custodian has loaded.
    """
    return services.running() if path.suffix.lower() == ".xlsx" else nullcontext()


def import_files(arguments: Namespace, datasets: Mapping[str, Dataset], period: Period) -> None:
    """Import each file into its dataset. One that cannot be read ends the command with status 2."""
    options = ImportOptions(**reading_options(arguments))
    for path in arguments.files:
        require_file(path)
    for path in without_sidecars(arguments.files):
        try:
            for schema in _datasets_of(path, arguments, options):
                print(f"Reading {path.name} as {schema.name}", file=sys.stderr)
                import_file(datasets[schema.name], path, path.name, options, period=period)
        except (Refused, OSError) as refusal:
            raise explained(refusal) from None


def _datasets_of(path: Path, arguments: Namespace, options: ImportOptions) -> list[DatasetSchema]:
    """Return the datasets to read a file into.

    With --dataset, files that are plainly of another dataflow still serve as references.
    """
    chosen: DatasetSchema | None = arguments.dataset
    if chosen and len(arguments.files) == 1:
        return [chosen]
    try:
        recognised = recognise(path, path.name, options)
    except Refused:
        if chosen is None:
            raise
        return [chosen]
    if chosen and any(schema.dataflow == chosen.dataflow for schema in recognised):
        return [chosen]
    return recognised
