"""A synthetic Polish delivery of major roads and their noise maps: shifted copies of one block."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from benchmarks.contours import GRID, POINTS, Block
from benchmarks.copies import EncodedRow, Stencil, dissolve, fill_layer
from benchmarks.forms import FORMS, ContourForm, converted
from dataflows.catalogue import DATASETS
from dataflows.geometry.paths import Floats, Geometries, Place
from dataflows.models.df4_8_contours import MajorRoadLden, MajorRoadLnight
from dataflows.schema.columns import SRID
from dataflows.writers import write_rows
from vocabularies.bands import BANDS, LDEN, Band, Form, bands
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS

COUNTRY, SLUG = "PL", "major-roads"
SOUTH_WEST = (4_720_000, 3_100_000)
COLUMNS, ROWS = 24, 18  # of blocks that lie inside Poland
MOST_BLOCKS = COLUMNS * ROWS
BLOCKS_IN_A_ROW = 8  # of a dissolved table: its largest geometry then has about 50 MB
TABLES = (MajorRoadLden, MajorRoadLnight)

Cells = dict[str, Any]


class PlantedDefect(NamedTuple):
    rule: str
    place: Place


@dataclass(frozen=True)
class Pattern:
    """The first block in one form."""

    roads: Geometries
    rows: dict[str, Geometries]  # by category
    above: dict[str, float]  # by category, the square metres at its level and above
    overlap: Place  # where each defect can be planted
    bow_tie: Place
    bare_road: Place


@dataclass(frozen=True)
class Files:
    """A generated delivery, and what is known to be true of it."""

    folder: Path
    form: str
    blocks: int
    defects: list[PlantedDefect]
    # By category, how much the areas of the rows at its level and above exceed the ground that they cover.
    counted_twice: dict[str, float]

    @property
    def sources(self) -> Path:
        return self.folder / "sources.gpkg"

    @property
    def maps(self) -> Path:
        return self.folder / "maps.gpkg"


def kept[T](path: Path, make: Callable[[], T]) -> T:
    """Return what is stored at this path, making it first if nothing is."""
    if not path.exists():
        draft = path.with_suffix(".draft")
        draft.write_bytes(pickle.dumps(make()))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def at_or_above(areas: dict[str, float]) -> dict[str, float]:
    """Add to the area of each category those of the louder ones of its indicator."""

    def total(band: Band) -> float:
        same = [BANDS[code] for code in areas if BANDS[code].indicator == band.indicator]
        return sum(areas[other.code] for other in same if other.low >= band.low)

    return {code: total(BANDS[code]) for code in areas}


def generate(
    cache: Path, blocks: int, form: str, *, planted: Sequence[int] = (), points: int = POINTS
) -> Files:
    """Write a delivery with defects in the `planted` blocks, unless the cache has it.

    The same arguments always give the same delivery.
    """
    if not 0 < blocks <= MOST_BLOCKS:
        raise ValueError(f"Poland has room for 1 to {MOST_BLOCKS} blocks.")
    if planted and FORMS[form].srid != SRID:
        raise ValueError(f"Defects can only be planted in EPSG:{SRID}.")
    folder = cache / f"{form}-{blocks}x{points}-{'_'.join(map(str, planted)) or 'clean'}"
    folder.mkdir(parents=True, exist_ok=True)
    facts = folder / "facts.pickle"
    if not (folder / "maps.gpkg").exists():
        facts.unlink(missing_ok=True)

    def write() -> tuple[list[PlantedDefect], dict[str, float]]:
        pattern = kept(cache / f"{form}-{points}.pickle", lambda: _pattern(FORMS[form], points))
        shifts = GRID * points * np.column_stack(np.divmod(np.arange(blocks), COLUMNS)[::-1])
        _write_sources(folder / "sources.gpkg", pattern, shifts, planted)
        _write_maps(folder / "maps.gpkg", FORMS[form], pattern, shifts, planted)
        added = at_or_above({code: shapely.area(rows).sum() for code, rows in pattern.rows.items()})
        twice = {code: blocks * (added[code] - pattern.above[code]) for code in added}
        return [defect for number in planted for defect in _defects(pattern, shifts[number])], twice

    return Files(folder, form, blocks, *kept(facts, write))


def _pattern(form: ContourForm, points: int) -> Pattern:
    block = Block(SOUTH_WEST, np.random.default_rng(0), points)
    roads = shapely.linestrings(np.add(block.roads, block.corner))
    rows, above = {}, {}
    for table in TABLES:
        own = {
            band.code: form.rows(block, band) for band in bands(Form.RANGE, table.indicator, mandatory=True)
        }
        loudest_first = list(reversed(own))
        above.update(zip(loudest_first, form.areas([own[code] for code in loudest_first]), strict=True))
        rows.update(own)
    spots = block.plain_spot(55, 60), block.plain_spot(5, 50), block.plain_spot(5, 45)
    return Pattern(roads, rows, above, *spots)


def _defects(pattern: Pattern, shift: Floats) -> list[PlantedDefect]:
    places = {
        "contours-overlap": pattern.overlap,
        "geometry-invalid": pattern.bow_tie,
        "source-not-covered": pattern.bare_road,
    }
    return [PlantedDefect(rule, tuple((place + shift).tolist())) for rule, place in places.items()]


def _write_sources(path: Path, pattern: Pattern, shifts: Floats, planted: Sequence[int]) -> None:
    bare_road = shapely.LineString(np.add([(-15, 0), (15, 0)], pattern.bare_road))
    roads = []
    for number, shift in enumerate(shifts):
        own = [*pattern.roads, bare_road] if number in planted else pattern.roads
        roads.extend(shapely.transform(own, shift.__add__))
    write_rows(DATASETS[f"df1_5/{SLUG}"], {"MajorRoadSource": _road_rows(roads)}, path)


def _write_maps(
    path: Path, form: ContourForm, pattern: Pattern, shifts: Floats, planted: Sequence[int]
) -> None:
    write_rows(DATASETS[f"df4_8/{SLUG}"], _exposure_rows(pattern.above, len(shifts)), path)
    if form.srid != SRID:  # each copy then lies within metres of its roads
        middle = shapely.get_coordinates(pattern.roads).mean(axis=0)
        middles = shapely.get_coordinates(converted(shapely.multipoints(middle + shifts), SRID, form.srid))
        shifts = np.round(middles - middles[0])
    for table in TABLES:
        fill_layer(path, table, _contour_rows(table.indicator, form, pattern, shifts, planted), form.srid)


def _contour_rows(
    indicator: str, form: ContourForm, pattern: Pattern, shifts: Floats, planted: Sequence[int]
) -> Iterator[EncodedRow]:
    own = {code: rows for code, rows in pattern.rows.items() if BANDS[code].indicator == indicator}
    sound = [Stencil(code, rows, form.decimals) for code, rows in own.items()]
    faulty = sound + _faulty_contours(pattern) if indicator == LDEN else sound
    for _, numbers in groupby(range(len(shifts)), lambda number: number // BLOCKS_IN_A_ROW):
        rows = (
            row
            for number in numbers
            for stencil in (faulty if number in planted else sound)
            for row in stencil.shifted(shifts[number])
        )
        yield from dissolve(rows) if form.is_dissolved else rows


def _faulty_contours(pattern: Pattern) -> list[Stencil]:
    polygons = {
        "Lden7074": shapely.Point(pattern.overlap).buffer(8),
        "Lden6569": shapely.Polygon(np.add([(-9, -6), (9, 6), (9, -6), (-9, 6)], pattern.bow_tie)),
    }
    return [Stencil(code, np.array([shapely.MultiPolygon([each])])) for code, each in polygons.items()]


def _road_rows(roads: list[shapely.LineString]) -> Iterator[Cells]:
    for number, road in enumerate(roads, 1):
        yield {
            "road_id": f"RD_PL_00_{number}",
            "inspire_local_id": str(number),
            "inspire_namespace": "synthetic",
            "annual_traffic": 8_000_000,
            "length": round(road.length),
            "geometry": road,
        }


def _exposure_rows(above: dict[str, float], blocks: int) -> dict[str, list[Cells]]:
    def people(band: Band) -> int:
        lden = (band.low or 0) + (0 if band.indicator == LDEN else 8)  # nights are quieter
        return blocks * 101 * (80 - lden)

    rows: list[Cells] = [
        {"exposure_type": FACADE, "noise_level": band.code, "exposed_people": people(band)}
        for band in bands(Form.RANGE, mandatory=True)
    ]
    for level in bands(Form.CUMULATIVE):
        louder = [band for band in bands(Form.RANGE, LDEN, mandatory=True) if band.low >= level.low]
        total = sum(people(band) for band in louder)
        figures = {"exposed_people": total, "exposed_dwellings": total // 3}
        figures["exposed_area"] = round(blocks * above[louder[0].code] / 1e6, 2)
        rows.append({"exposure_type": INCLUDING_AGGLOMERATIONS, "noise_level": level.code, **figures})
    unit = {"unit_code": COUNTRY}
    return {
        "ExposureMajorRoad": [unit | {"reporting_level": "country", "method": "CNOSSOS-EU"}],
        "ExposureValue": [unit | row for row in rows],
    }
