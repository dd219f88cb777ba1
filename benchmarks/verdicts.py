"""The right verdict on each delivery. A time counts only with it."""

import math
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from benchmarks.delivery import TABLES, Files, at_or_above, kept
from benchmarks.forms import converted
from dataflows.geometry.paths import Place
from dataflows.schema.columns import SRID
from validation.findings import Level

FOUND_WITHIN = 50  # metres of a planted defect
AREA_TOLERANCE = 1e-4  # the share by which a repair may change the area at or above a level
PAIRS_OF_BANDS = 10
ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # in a GeoPackage's geometry, by its flags
GRAVE = (Level.BLOCKER, Level.ERROR)


class Allowed(NamedTuple):
    """How many findings of a rule each table of contours has."""

    least: int
    most: int
    more_for_each_block: int = 0


# What the forms without planted defects get. Any other blocker, error or warning is wrong.
# Rounded to centimetres, a block's Lden rings touch themselves in 14 spots.
EXPECTED = {
    "national": {"geometry-invalid": Allowed(0, 0, 20), "contour-slivers": Allowed(0, PAIRS_OF_BANDS)},
    "simplified": {
        "contour-slivers": Allowed(1, PAIRS_OF_BANDS),
        "contours-overlap": Allowed(0, 0, 10),
        "geometry-invalid": Allowed(0, 0, 10),
    },
    "stairs": {"geometry-invalid": Allowed(1, 1)},
    "stacked": {"contour-bands-stacked": Allowed(1, 1)},
}

Json = dict[str, Any]  # what `noiseport check --format json` prints


class WrongVerdict(Exception):
    """Noiseport failed, or said something else than is true of the delivery."""


def confirm_planted(files: Files, errors: list[tuple[str, Place | None]]) -> None:
    """Require that the errors, as (rule, place), are the planted defects and nothing else."""
    for defect in files.defects:
        places = [place for rule, place in errors if rule == defect.rule and place]
        if not any(math.dist(place, defect.place) <= FOUND_WITHIN for place in places):
            raise WrongVerdict(f"The planted {defect.rule} at {defect.place} was not found.")
    if len(errors) != len(files.defects):
        found = dict(Counter(rule for rule, _ in errors))
        raise WrongVerdict(f"{len(files.defects)} defects were planted, but found were {found}.")


def confirm_report(files: Files, report: Json) -> None:
    """Require the planted defects or, without any, the findings that the delivery's form must get."""
    if files.defects:
        groups = [group for group in report["findings"] if group["level"] in GRAVE]
        confirm_planted(files, [(g["rule"], case["location"]) for g in groups for case in g["examples"]])
    else:
        _confirm_counts(report, EXPECTED.get(files.form, {}), files.blocks)


def confirm_repair(files: Files, repaired: Path, report: Json) -> None:
    """Require that a repaired file has no finding, and covers the same area from each level up."""
    _confirm_counts(report, {}, files.blocks)
    after = at_or_above(band_areas(repaired))
    for category, before in areas_covered(files).items():
        if abs(after.get(category, 0) - before) > AREA_TOLERANCE * before:
            raise WrongVerdict(
                f"From {category} up, the repair made {after.get(category, 0):,.0f} m² of {before:,.0f} m²."
            )


def _confirm_counts(report: Json, expected: dict[str, Allowed], blocks: int) -> None:
    found: Counter[tuple[str, str]] = Counter()
    for group in report["findings"]:
        if group["level"] != Level.INFO:
            found[group["rule"], group["table"]] += group["count"]
    allowed = {(rule, table.table_name): each for rule, each in expected.items() for table in TABLES}
    wrong = []
    for rule, table in dict.fromkeys([*found, *allowed]):
        least, most, more = allowed.get((rule, table), Allowed(0, 0))
        if not least <= found[rule, table] <= most + more * blocks:
            wrong.append(f"{found[rule, table]:,} of {rule} in {table or 'the delivery'}")
    if wrong:
        raise WrongVerdict(f"Found {', '.join(wrong)}.")


def areas_covered(files: Files) -> dict[str, float]:
    """Return the square metres that a delivery covers at or above the level of each category."""
    added = at_or_above(kept(files.folder / "areas.pickle", lambda: band_areas(files.maps)))
    return {category: area - files.counted_twice[category] for category, area in added.items()}


def band_areas(path: Path) -> dict[str, float]:
    """Add up the areas of a GeoPackage's contours by category, as GEOS measures them in EPSG:3035."""
    areas: Counter[str] = Counter()
    with closing(sqlite3.connect(path)) as db:
        for table in TABLES:
            declared = "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
            (srid,) = db.execute(declared, [table.table_name]).fetchone()
            rows = f'SELECT category, location FROM "{table.table_name}" WHERE location NOT NULL'
            for category, blob in db.execute(rows):
                geometry = shapely.from_wkb(blob[8 + ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
                areas[category] += (geometry if srid == SRID else converted(geometry, srid, SRID)).area
    return dict(areas)
