"""Choose the writer by the file's extension, and leave either a whole file or none."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dataflows.errors import Refused
from dataflows.schema.datasets import DEFAULT_LAYOUT, LAYOUT_2024, LAYOUTS, DatasetSchema
from dataflows.writers.arranging import in_default_layout
from dataflows.writers.csv_zip import write_csv_zip
from dataflows.writers.geopackage import write_geopackage
from dataflows.writers.layout import Layout, Period, Rows
from dataflows.writers.plans_2024 import add_property_tables, in_2024_layout
from dataflows.writers.workbook import write_workbook

FORMATS = {".gpkg": "GeoPackage", ".xlsx": "Excel workbook", ".zip": "ZIP of CSV files"}
_WRITERS = {".gpkg": write_geopackage, ".xlsx": write_workbook, ".zip": write_csv_zip}


def write_rows(schema: DatasetSchema, rows: Rows, path: Path, layout: Layout | None = None) -> Path:
    """Write every table of the dataset, in the format that the path's extension names.

    Geometry is shapely, GEOS or WKB, in EPSG:3035. Only a workbook needs the database: its drop-down lists
    include the codes that a custodian loaded.
    """
    write_with_remarks(schema, rows, path, layout or Layout())
    return path


def write_with_remarks(schema: DatasetSchema, rows: Rows, path: Path, layout: Layout) -> list[str]:
    """Write as `write_rows` does, and return what to tell the user about rows that do not fit the layout."""
    check_target(path)
    check_layout(schema, layout.name)
    write = _WRITERS[path.suffix.lower()]
    by_official_name = {schema.table(name).table_name: cells for name, cells in rows.items()}
    if layout.name == LAYOUT_2024:
        arrangement = in_2024_layout(schema, by_official_name, layout.country)
        if write is not write_geopackage:  # which has them in every layout
            add_property_tables(arrangement)
    else:
        arrangement = in_default_layout(schema, by_official_name)
    with drafted(path) as draft:
        write(arrangement.schema, arrangement.rows, draft, layout)
    return arrangement.remarks


def template(
    schema: DatasetSchema,
    path: Path,
    lines: bool = False,
    period: Period | None = None,
    *,
    layout: str = DEFAULT_LAYOUT,
) -> Path:
    """Write a file with all the tables of a dataset, and no rows."""
    return write_rows(schema, {}, path, Layout(lines=lines, period=period, name=layout))


def check_layout(schema: DatasetSchema, layout: str) -> None:
    """Refuse a layout in which the dataset cannot be written."""
    if layout not in LAYOUTS:
        raise Refused(f"There is no layout “{layout[:80]}”. Choose one of {', '.join(LAYOUTS)}.")
    if layout not in schema.layouts:
        raise Refused(
            f"{schema.name} has no {layout} layout. Only action plans, their coverage areas and quiet areas "
            "have one."
        )


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot be written, before any long work is spent on it."""
    if path.suffix.lower() not in FORMATS:
        raise Refused(f"Cannot write {path.name}: the name must end in .gpkg, .xlsx or .zip (of CSV files).")
    if not path.parent.is_dir():
        raise Refused(f"Cannot write {path.name}: the folder {path.parent} does not exist.")
    if path.is_dir():
        raise Refused(f"Cannot write {path.name}: it is a folder.")
    if any(path.resolve() == given.resolve() for given in inputs):
        raise Refused(f"Cannot write {path.name}: it is one of the files to read. Choose another name.")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Yield a path in a folder of its own, whose file takes the place of `path` once it is complete."""
    try:
        folder = TemporaryDirectory(dir=path.parent, prefix=".writing-")
    except OSError as error:
        raise Refused(f"Cannot write {path.name}: {error.strerror}.") from error
    with folder:
        draft = Path(folder.name, f"draft{path.suffix}")
        yield draft
        draft.replace(path)
