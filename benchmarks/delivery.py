"""A synthetic Polish delivery of major roads and their noise maps, with known defects."""

import json
import pickle
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.contours import SIDE, Block
from dataflows.catalogue import DATASETS
from dataflows.models.df4_8_contours import Contours, MajorRoadLden, MajorRoadLnight
from dataflows.writers import write_rows
from vocabularies.bands import BANDS, LDEN, Band, Form, bands
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS

COUNTRY, SLUG = "PL", "major-roads"
SOUTH_WEST = (4_900_000, 3_160_000)
COLUMNS = 10
DISSOLVED, SPLIT = SHAPES = ("dissolved", "split")
BLOCKS_IN_A_ROW = 8  # of a dissolved table: its largest geometry then has about 60 MB
TABLES = (MajorRoadLden, MajorRoadLnight)
FOUND_WITHIN = 50  # metres

Cells = dict[str, Any]


@dataclass(frozen=True)
class Files:
    folder: Path

    @property
    def sources(self) -> Path:
        return self.folder / "sources.gpkg"

    @property
    def maps(self) -> Path:
        return self.folder / "maps.gpkg"

    @property
    def defects(self) -> Path:
        return self.folder / "defects.json"

    def confirm(self, errors: list[tuple[str, tuple[float, float] | None]]) -> None:
        """Stop unless the errors, as (rule, place), are the planted defects and nothing else."""
        planted = json.loads(self.defects.read_text())
        for defect in planted:
            places = [place for rule, place in errors if rule == defect["rule"] and place]
            if not any(np.hypot(*np.subtract(place, defect["at"])) <= FOUND_WITHIN for place in places):
                raise SystemExit(f"A planted defect was not found: {defect}")
        if len(errors) != len(planted):
            raise SystemExit(
                f"{len(planted)} defects were planted, but found were {Counter(r for r, _ in errors)}"
            )


def generate(cache: Path, blocks: int, shape: str, *, clean: bool = False) -> Files:
    """Write a delivery, unless the cache has it: the same arguments always give the same one."""
    files = Files(cache / f"{blocks}-{shape}{'-clean' if clean else ''}")
    if files.defects.exists():
        return files
    spool = files.folder / "spool"
    spool.mkdir(parents=True, exist_ok=True)
    roads, defects, areas = [], [], Counter[str]()
    for number in range(blocks):
        row, column = divmod(number, COLUMNS)
        block = Block(
            (SOUTH_WEST[0] + column * SIDE, SOUTH_WEST[1] + row * SIDE), np.random.default_rng(number)
        )
        roads += [shapely.LineString(road + block.corner) for road in block.roads]
        for table in TABLES:
            polygons = block.polygons(table.indicator)
            if table.indicator == LDEN:
                areas.update({band: shapely.area(parts).sum() for band, parts in polygons.items()})
                defects += [] if clean else _plant(block, polygons, roads)
            blobs = {band: shapely.to_wkb(parts) for band, parts in polygons.items()}
            (spool / f"{table.indicator}-{number}").write_bytes(pickle.dumps(blobs))
    contours = {table.table_name: _contour_rows(table, spool, blocks, shape) for table in TABLES}
    write_rows(DATASETS[f"df1_5/{SLUG}"], {"MajorRoadSource": _road_rows(roads)}, files.sources)
    write_rows(DATASETS[f"df4_8/{SLUG}"], contours | _exposure_rows(areas), files.maps)
    shutil.rmtree(spool)
    files.defects.write_text(json.dumps(defects, indent=1))
    return files


def _plant(
    block: Block, lden: dict[str, list[shapely.Polygon]], roads: list[shapely.LineString]
) -> list[Cells]:
    overlap, crossing, road = block.plain_spot(55, 60), block.plain_spot(5, 50), block.plain_spot(5, 45)
    lden["Lden7074"].append(shapely.Point(overlap).buffer(8))
    lden["Lden6569"].append(shapely.Polygon(np.add([(-9, -6), (9, 6), (9, -6), (-9, 6)], crossing)))
    roads.append(shapely.LineString(np.add([(-15, 0), (15, 0)], road)))
    places = {"contours-overlap": overlap, "geometry-invalid": crossing, "source-not-covered": road}
    return [{"rule": rule, "at": place} for rule, place in places.items()]


def _contour_rows(table: type[Contours], spool: Path, blocks: int, shape: str) -> Iterator[Cells]:
    for _, numbers in groupby(range(blocks), lambda number: number // BLOCKS_IN_A_ROW):
        stored = [pickle.loads((spool / f"{table.indicator}-{number}").read_bytes()) for number in numbers]
        for band in stored[0]:
            parts = shapely.from_wkb(np.concatenate([blobs[band] for blobs in stored]))
            rows = np.arange(len(parts)) if shape == SPLIT else np.zeros(len(parts), int)
            for geometry in shapely.multipolygons(parts, indices=rows):
                yield {"category": band, "source": table.source_code, "location_area": geometry}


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


def _exposure_rows(areas: Counter[str]) -> dict[str, list[Cells]]:
    def people(band: Band) -> int:
        lden = (band.low or 0) + (0 if band.indicator == LDEN else 8)  # nights are quieter
        return 101 * (80 - lden)

    rows: list[Cells] = [
        {"exposure_type": FACADE, "noise_level": band.code, "exposed_people": people(band)}
        for band in bands(Form.RANGE, mandatory=True)
    ]
    for level in bands(Form.CUMULATIVE):
        above = [BANDS[code] for code in areas if (BANDS[code].low or 0) >= (level.low or 0)]
        total = sum(people(band) for band in above)
        figures = {"exposed_people": total, "exposed_dwellings": total // 3}
        figures["exposed_area"] = round(sum(areas[band.code] for band in above) / 1e6, 2)
        rows.append({"exposure_type": INCLUDING_AGGLOMERATIONS, "noise_level": level.code, **figures})
    unit = {"unit_code": COUNTRY}
    return {
        "ExposureMajorRoad": [unit | {"reporting_level": "country", "method": "CNOSSOS-EU"}],
        "ExposureValue": [unit | row for row in rows],
    }
