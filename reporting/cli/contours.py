"""Make noise contours from a grid of levels, and compute the area exposed.

The grid is CSV with x, y and level, a GeoPackage of points, or a GeoTIFF. The exposed area, for which
points inside buildings take the quietest level nearby, is printed.
"""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from dataflows.cells import BadCell, Conventions, reader
from dataflows.errors import Refused
from dataflows.models import Dataset
from dataflows.profiles import contour_tables, noise_grid
from dataflows.readers.files import open_upload, read_all
from dataflows.readers.notes import TABLE_IGNORED
from dataflows.readers.options import ImportOptions
from dataflows.readers.sheets import Sheet, Upload
from dataflows.schema.datasets import DatasetSchema
from dataflows.writers import write_rows
from dataflows.writers.formats import check_target
from dataflows.writers.layout import Cells
from reporting.cli._files import services_to_write
from reporting.cli._options import explained
from vocabularies.bands import INDICATORS

DATASETS = {dataset.name: dataset for dataset in contour_tables.DATASET_OF.values()}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("grid", metavar="GRID", type=Path)
    add("--dataset", required=True, choices=DATASETS, metavar="D", help=f"one of {', '.join(DATASETS)}")
    add("--indicator", required=True, type=str.capitalize, choices=INDICATORS)
    add("--to", required=True, type=Path, metavar="OUT", help="a .gpkg, .xlsx or .zip (of CSV files)")
    add("--buildings", type=Path, metavar="FILE", help="their outlines, as a GeoPackage or shapefile")
    add("--isolines", action="store_const", const="yes", default="", help="make closed lines, not areas")
    add("--source", default="", help="for agglomerations, such as roadsInAgglomeration")
    add("--crs", default="", help="such as EPSG:3035, if the grid does not declare it")
    add("--nodata", default="", metavar="LEVELS", help="further levels that mean no result, such as '10;99'")
    add("--lowest-band", default="", metavar="DB", help="where contours begin, if below the mandatory bands")
    add("--country", help="accepted as by the other commands, but not needed")


def run(arguments: Namespace) -> None:
    chosen = ("indicator", "isolines", "source", "crs", "nodata", "lowest_band")
    options = ImportOptions(**{name: getattr(arguments, name) for name in chosen})
    try:
        check_target(arguments.to, inputs=filter(None, (arguments.grid, arguments.buildings)))
        with services_to_write(arguments.to), ExitStack() as stack:
            dataset = Dataset(name=arguments.dataset)
            upload = stack.enter_context(open_upload(arguments.grid, arguments.grid.name, options, dataset))
            buildings = _buildings(stack, arguments.buildings) if arguments.buildings else []
            rows = _rows(dataset.schema, options, _contours(upload, buildings))
            # The other tables would count as given and empty, and could replace filled ones.
            drawn = replace(dataset.schema, tables=tuple(map(dataset.schema.table, rows)))
            write_rows(drawn, rows, arguments.to)
    except (Refused, BadCell) as refusal:
        raise explained(refusal) from None
    for note in upload.notes.records():
        print(note.message, file=sys.stdout if note.rule == noise_grid.EXPOSED_AREA else sys.stderr)
    print(f"Wrote {arguments.to}.", file=sys.stderr)


def _buildings(stack: ExitStack, path: Path) -> list[Sheet]:
    upload = stack.enter_context(open_upload(path, path.name, ImportOptions()))
    if not (found := [sheet for sheet in read_all(upload) if sheet.geometry is not None]):
        raise Refused(f"{path.name} has no layer of building outlines. Give a GeoPackage or a shapefile.")
    return found


def _contours(upload: Upload, buildings: list[Sheet]) -> list[Sheet]:
    if (sheets := noise_grid.read_grid(upload, buildings)) is None:
        raise Refused(
            f"{upload.name} is not a grid. Give CSV with the columns x, y and level, "
            "a GeoPackage of points with a column level, or a GeoTIFF."
        )
    for sheet in sheets:
        if not sheet.dataset:
            upload.notes.add(TABLE_IGNORED, f"{sheet} is no grid, and was left out.")
    return [sheet for sheet in sheets if sheet.dataset]


def _rows(schema: DatasetSchema, options: ImportOptions, sheets: list[Sheet]) -> dict[str, list[Cells]]:
    """Return the contours by table, as an import would store them, but without a database."""
    rows: dict[str, list[Cells]] = {}
    for sheet in sheets:
        if sheet.dataset != schema.name or not sheet.name.endswith(options.indicator):
            raise Refused(
                f"By its name or columns, {sheet} is for {sheet.name}, which is not what was asked for."
            )
        column = schema.table(sheet.name).column("location_line" if options.isolines else "location_area")
        read = reader(column, Conventions(crs=sheet.crs))
        rows.setdefault(sheet.name, []).extend(
            {"category": category, "source": source, column.attname: read(shape)[0].ewkb}
            for _, (category, source, shape) in sheet.rows()
        )
    return rows
