"""A polygon has the same faults after its conversion to EPSG:3035 as in the reporter's CRS."""

import math
import struct

import pytest
import shapely

from dataflows.catalogue import DATASETS
from dataflows.cells import BadCell, crs, parse
from dataflows.importing import contacts
from tests.support import files
from tests.support.touching import SYSTEMS, touching

LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
AREA = DATASETS["df4_8/major-roads"].table(LDEN).column("location_area")


def imported(shapes, code):
    content = files.geopackage({LDEN: [{"category": "Lden5559", "geom": shape} for shape in shapes]}, code)
    return files.cells(files.upload("df4_8/major-roads", content, "maps.gpkg"), LDEN, "location_area")


@pytest.mark.parametrize("code", [2154, 4326])
def test_each_row_of_a_layer_keeps_its_verdict(db, code, monkeypatch):
    monkeypatch.setattr(contacts, "BATCH_FEATURES", 40)
    monkeypatch.setattr(crs, "_LARGE_BYTES", 150)
    shapes = touching(1, 100, *SYSTEMS[code])
    shapes += [None, shapes[-1], *shapely.force_3d(shapes[:10])]
    assert shapely.is_valid(imported(shapes, code)).tolist() == shapely.is_valid(shapes).tolist()


def test_rows_that_meet_in_a_t_junction_do_not_overlap(db):
    south, sheet, north = imported(
        [
            shapely.box(16.02, 47.9, 16.05, 48),
            shapely.box(16, 48, 16.1, 48.1),
            shapely.box(16.05, 48.1, 17, 49),
        ],
        4326,
    )
    assert sheet.touches(south) and sheet.touches(north)


def test_a_cell_of_a_form_keeps_its_verdict():
    shapes = touching(2, 30, *SYSTEMS[4326])
    parsed = [parse(AREA, shapely.to_geojson(shape)) for shape in shapes]
    assert [shapely.from_wkb(bytes(each.wkb)).is_valid for each in parsed] == shapely.is_valid(
        shapes
    ).tolist()


@pytest.mark.parametrize("number", [math.nan, math.inf, 1e300])
def test_a_coordinate_that_cannot_be_converted_is_named(number):
    ring = (420_000, 6_420_000, 420_100, 6_420_000, number, 6_420_100, 420_000, 6_420_100, 420_000, 6_420_000)
    with pytest.raises(BadCell, match="not possible in EPSG:2180"):
        parse(AREA, struct.pack("<BIIII10d", 1, 0x20000003, 2180, 1, 5, *ring))
