"""The findings that have a place, as a GeoPackage to open over the data in a GIS."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from django.contrib.gis.db.models.functions import AsWKB

from dataflows.errors import Refused
from dataflows.writers import geopackage_standard as standard
from dataflows.writers.formats import check_target, drafted
from dataflows.writers.geopackage_tables import Colour, PlainTable, add_styles
from validation.findings import CAP, Level
from validation.models import Finding, FindingGroup
from validation.report import NOT_CHECKED, NOT_LISTED, Report, not_listed

POINTS = "finding_points"
FETCHED_TOGETHER = 100  # findings, whose extents take a few megabytes at most
COLOURS: dict[str, Colour] = {
    Level.BLOCKER.value: (168, 24, 31),
    Level.ERROR.value: (240, 90, 0),
    Level.WARNING.value: (230, 180, 0),
    Level.INFO.value: (0, 118, 214),
}
# By name: the SQL type and the value. The names are those of the JSON report.
ATTRIBUTES: dict[str, tuple[str, Callable[[Finding], Any]]] = {
    "level": ("TEXT", lambda finding: finding.group.level),
    "rule": ("TEXT", lambda finding: finding.group.code),
    "title": ("TEXT", lambda finding: finding.group.rule.title),
    "message": ("TEXT", lambda finding: finding.message),
    "value": ("TEXT", lambda finding: finding.value),
    "dataset": ("TEXT", lambda finding: finding.group.dataset or None),
    "table": ("TEXT", lambda finding: finding.group.table or None),
    "field": ("TEXT", lambda finding: finding.group.field or None),
    "file": ("TEXT", lambda finding: finding.source_identifier or None),
    "sheet": ("TEXT", lambda finding: finding.sheet or None),
    "row": ("INTEGER", lambda finding: finding.row_number),
    "count": ("INTEGER", lambda finding: finding.group.count),
    "remedy": ("TEXT", lambda finding: finding.group.rule.remedy),
}
# `finding` numbers the findings in the report's order, and is the same in every layer.
COLUMNS = {"finding": "INTEGER"} | {name: sql_type for name, (sql_type, _) in ATTRIBUTES.items()}
REMARK_COLUMNS = dict.fromkeys(("remark", "rule", "dataset", "table", "message"), "TEXT")


class ExtentLayer(NamedTuple):
    name: str
    description: str
    geometry_type: str
    collect: Callable[[Any], Any]  # makes that type of single parts


EXTENT_LAYERS = (  # by dimension
    ExtentLayer(
        "finding_spots", "Each spot of a finding that has several.", "MULTIPOINT", shapely.multipoints
    ),
    ExtentLayer(
        "finding_lines", "Gaps and uncovered stretches.", "MULTILINESTRING", shapely.multilinestrings
    ),
    ExtentLayer("finding_areas", "Overlaps, slivers and other areas.", "MULTIPOLYGON", shapely.multipolygons),
)


def findings_geopackage(report: Report, path: Path) -> int:
    """Write the report's placed findings in its order, and return their number.

    The layer of points is always there. Any other layer or table is there only if it has rows.
    """
    groups = report.groups(pk__in=report.placed_findings().values("group"))
    with drafted(path) as draft, standard.created(draft) as db:
        points = PlainTable(db, POINTS, "A point for each finding that has a place.", COLUMNS, "POINT")
        extents: dict[ExtentLayer, PlainTable] = {}
        for number, (finding, extent) in enumerate(_with_extents(report, groups), 1):
            values = [number, *(value_of(finding) for _, value_of in ATTRIBUTES.values())]
            assert finding.location
            points.add(values, shapely.Point(finding.location.coords))
            for layer, geometry in _by_layer(extent):
                if layer not in extents:
                    extents[layer] = PlainTable(
                        db, layer.name, layer.description, COLUMNS, layer.geometry_type
                    )
                extents[layer].add(values, geometry)
        layers = [points, *extents.values()]
        for table in layers:
            table.finish()
        _add_remarks(db, report, groups)
        add_styles(db, layers, "level", COLOURS)
    return points.count


def check_findings_target(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or whose file holds anything but earlier findings."""
    if path.suffix.lower() != ".gpkg":
        raise Refused(f"Cannot write {path.name}: the name must end in .gpkg.")
    check_target(path, inputs)
    if path.exists() and path.stat().st_size and not _holds_only_findings(path):
        raise Refused(f"Cannot write {path.name}: it holds other data than findings. Choose another name.")


def _holds_only_findings(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
            layers = {name for (name,) in db.execute("SELECT table_name FROM gpkg_geometry_columns")}
    except sqlite3.Error:
        return False
    return layers - {layer.name for layer in EXTENT_LAYERS} == {POINTS}


def _with_extents(report: Report, groups: list[FindingGroup]) -> Iterator[tuple[Finding, Any]]:
    """Yield each placed finding of the groups with its extent, which may be None."""
    for group in groups:
        findings = report.placed_findings(pk=group.pk).defer("extent").annotate(wkb=AsWKB("extent"))
        for finding in findings.iterator(FETCHED_TOGETHER):
            finding.group = group
            yield finding, shapely.from_wkb(bytes(finding.wkb), on_invalid="ignore") if finding.wkb else None


def _by_layer(extent: shapely.Geometry | None) -> Iterator[tuple[ExtentLayer, shapely.Geometry]]:
    """Yield an extent's parts of each dimension, as the one geometry type that their layer holds."""
    parts = shapely.get_parts(shapely.get_parts(extent))  # twice, for multi forms in a collection
    parts = parts[np.isfinite(shapely.bounds(parts)).all(axis=1)]  # which an empty part's are not
    dimensions = shapely.get_dimensions(parts)
    for dimension, layer in enumerate(EXTENT_LAYERS):
        if len(own := parts[dimensions == dimension]):
            yield layer, layer.collect(own)


def _add_remarks(db: sqlite3.Connection, report: Report, groups: list[FindingGroup]) -> None:
    """Say what the layers lack: the findings over the cap, and those of rules that did not run."""
    remarks: list[tuple[str | None, ...]] = [
        (NOT_LISTED, group.code, group.dataset, group.table, not_listed(group))
        for group in groups
        if group.count > CAP
    ]
    remarks += [(NOT_CHECKED, entry["rule"], None, None, entry["why"]) for entry in report.without_result]
    if remarks:
        table = PlainTable(db, "remarks", "What the layers of findings lack.", REMARK_COLUMNS)
        for remark in remarks:
            table.add(remark)
