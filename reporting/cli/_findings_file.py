"""The option of `check` that writes the findings as a GeoPackage.

The writers are imported only when it is given, so that a plain check starts sooner.
"""

import sqlite3
import sys
from argparse import ArgumentParser
from pathlib import Path

from dataflows.errors import Refused
from dataflows.plurals import counted
from validation.findings import CAP
from validation.report import Report
lazy from validation.findings_geopackage import check_findings_target, findings_geopackage


def add_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--geopackage",
        type=Path,
        metavar="OUT",
        help="also write the findings that have a place to this .gpkg, to open over the data in a GIS",
    )


def check_path(path: Path, inputs: list[Path]) -> None:
    """Refuse a path that will not do, before the long work."""
    check_findings_target(path, inputs)


def write(report: Report, path: Path) -> None:
    """Write the file, and say what it holds."""
    try:
        count = findings_geopackage(report, path)
    except (OSError, sqlite3.Error) as error:
        raise Refused(f"Cannot write {path.name}: {error}.") from error
    is_capped = report.placed_findings(count__gt=CAP).exists()
    limit = f" It holds the first {CAP:,} of each kind, and counts the others." if is_capped else ""
    print(f"Wrote {path}: {counted(count, 'finding')} with a place.{limit}", file=sys.stderr)
