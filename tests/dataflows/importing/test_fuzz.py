"""Damaged input is imported or refused with a message, and never crashes the import.

NOISEPORT_FUZZ_CASES (damaged files for each format) and NOISEPORT_FUZZ_SEED make it a longer or another run.
"""

import io
import os
import random
import zipfile
from contextlib import suppress

import pytest
import shapely

from dataflows.cells import BadCell, parse
from dataflows.cells.wkb import WkbStructure, labelled, plain_polygons
from dataflows.errors import UnreadableFile
from dataflows.models import Dataset
from dataflows.schema.columns import OPTIONAL, Column, Kind
from tests.support.files import geojson, geopackage, old_workbook, shapefile, upload, workbook, zipped

FILE_CASES = int(os.environ.get("NOISEPORT_FUZZ_CASES", "35"))
CELL_CASES = 250 * FILE_CASES  # a cell is read that much faster than a file is imported
SEED = int(os.environ.get("NOISEPORT_FUZZ_SEED", "1"))

LDEN = "NoiseContours_majorAirportsIncludingAgglomeration_Lden"
AREA = shapely.MultiPolygon([shapely.box(16, 48, 17, 49).difference(shapely.box(16.2, 48.2, 16.4, 48.4))])
ROW = {"id": 1, "category": "Lden5559", "measureTime_beginPosition": "31/12/2021 10:00", "remark": "Łódź"}
TABLE = [[*ROW, "wkt"], *[[*ROW.values(), AREA.wkt]] * 3]
TOKENS = [
    b'"',
    b",",
    b"\n",
    b"\0",
    b"(",
    b"[",
    b"{",
    b"-",
    b"e999",
    b"null",
    b"\\ud800",
    b"\xff" * 4,
    b"9" * 25,
]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice((1, 1, 2, 5))):
        at, length = rng.randrange(len(content) + 1), rng.choice((0, 1, 1, 4, 30))
        if filled := [n for n in rng.sample(range(len(content)), min(50, len(content))) if content[n]]:
            at = filled[0]  # most of a small database is unused
        content[at : at + length] = rng.choice(
            (rng.randbytes(length), rng.randbytes(length), rng.choice(TOKENS), b"")
        )
    return bytes(content)


def mutated_member(members, rng):
    name = rng.choice(sorted(members))
    return zipped(members | {name: mutated(members[name], rng)})


def country_layers_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def undated_zip(members):
    """An archive that has the same bytes whenever it is made, so that a seed always gives the same cases."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


TARGETS = {
    "csv": (mutated, lambda: "\n".join(";".join(map(str, row)) for row in TABLE).encode()),
    "geojson": (mutated, lambda: geojson([ROW | {"geom": AREA}] * 2)),
    "geopackage": (mutated, lambda: geopackage({LDEN: [ROW | {"geom": AREA}] * 9}, 4326)),
    "wkb": (
        lambda wkb, rng: geopackage({LDEN: [{"geom": mutated(wkb, rng)} for _ in range(50)]}),
        lambda: AREA.wkb,
    ),
    "shapefile": (mutated_member, lambda: shapefile(LDEN, [ROW | {"geom": AREA}] * 2, "EPSG:4326")),
    "xlsx": (mutated_member, lambda: country_layers_of(workbook(Contours=TABLE))),
    "xls": (mutated, lambda: old_workbook(Contours=TABLE)),
    "zip": (
        mutated,
        lambda: undated_zip({"a.zip": undated_zip({"b.json": geojson([ROW | {"geom": AREA}])})}),
    ),
}


@pytest.mark.django_db
@pytest.mark.parametrize("target", TARGETS)
def test_files(target):
    damage, make = TARGETS[target]
    whole, dataset = make(), Dataset.start("df4_8/major-airports", "PL")
    table = dataset.schema.table(LDEN)
    rng = random.Random(SEED)
    for _ in range(FILE_CASES):
        with suppress(UnreadableFile):
            upload(dataset, damage(whole, rng), LDEN, mode="replace")
        head = dataset.head()
        assert head.rows(table).count() == head.count(table)


def test_the_shortcut_for_polygons_agrees_with_the_full_walk():
    assert plain_polygons(AREA.wkb, 3035) == labelled(AREA.wkb, 3035)
    rng = random.Random(SEED)
    for _ in range(CELL_CASES):
        wkb = mutated(rng.choice((AREA, AREA.geoms[0])).wkb, rng)
        if ewkb := plain_polygons(wkb, 3035):
            assert (labelled(wkb, 3035), WkbStructure(wkb).mended()) == (ewkb, None)


@pytest.mark.parametrize(
    ("kind", "whole"),
    [
        (Kind.DECIMAL, "-1.234,5e1"),
        (Kind.INTEGER, "1 234 567"),
        (Kind.DATETIME, "31.12.2024 10:00:00+01:00"),
        (Kind.DATE, "Tuesday, December 31st, 2024"),
        (Kind.GEOMETRY, f"SRID=4326;{AREA.wkt}"),
        (Kind.GEOMETRY, shapely.to_geojson(AREA)),
    ],
)
def test_cells(kind, whole):
    column = Column("cell", kind, OPTIONAL, "")
    rng = random.Random(SEED)
    for _ in range(CELL_CASES):
        with suppress(BadCell):
            value = parse(column, mutated(whole.encode(), rng).decode("latin-1"))
            assert value is None or parse(column, value) == value
