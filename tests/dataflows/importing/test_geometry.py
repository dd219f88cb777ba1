"""Layers: GeoPackage, shapefile and GeoJSON, in any CRS."""

import math
import struct
from itertools import pairwise

import numpy as np
import pytest
import shapely
from django.contrib.gis.gdal import SpatialReference

from dataflows.errors import UnreadableFile
from dataflows.importing import OptionNeeded
from tests.support.files import cells, geojson, geopackage, notes, recognised, shapefile, upload, zipped

pytestmark = pytest.mark.django_db

MAPS, AIRPORTS = "df4_8/major-airports", "df1_5/major-airports"
LDEN = "NoiseContours_majorAirportsIncludingAgglomeration_Lden"
X, Y = 4_800_000, 2_800_000
SQUARE = shapely.box(X, Y, X + 100, Y + 100)
ORIGIN = pytest.approx((4321000, 3210000), abs=0.01)  # 10° E, 52° N
UTM_ORIGIN = shapely.Point(568649.705, 5761510.316)  # the same in EPSG:25832


def contour(geom=SQUARE, **other):
    return {"category": "Lden5559", "source": "majorAirportsIncludingAgglomeration", "geom": geom, **other}


def airport(geom, **other):
    return {"ICAOCode": "LOWW", "annualTrafficFlow": 60000, "geom": geom, **other}


def place(revision):
    return cells(revision, "MajorAirportSource", "geometry")[0].coords[0]


def test_one_geometry_column_feeds_the_area_or_the_line_column():
    revision = upload(
        MAPS, geopackage({LDEN: [contour(fid=4), contour(SQUARE.exterior, fid=9)]}), "a (1).gpkg"
    )

    assert cells(revision, LDEN, "feature_id", "row_number", "location_area", "location_line") == [
        (4, 4, SQUARE, None),
        (9, 9, None, shapely.LineString(SQUARE.exterior)),
    ]
    assert cells(revision, LDEN, "source_identifier", "sheet", "unparsed") == [("a (1).gpkg", "", None)] * 2
    assert notes(revision) == []


def test_z_and_m_values_and_byte_order_make_no_difference():
    ring = ", ".join(f"{x} {y} 0 7" for x, y in SQUARE.exterior.coords)
    forms = [
        shapely.force_3d(SQUARE),
        shapely.from_wkt(f"POLYGON ZM (({ring}))"),
        shapely.to_wkb(SQUARE, byte_order=0),
    ]

    revision = upload(MAPS, geopackage({LDEN: [contour(form) for form in forms]}), "a.gpkg")

    assert cells(revision, LDEN, "location_area") == [SQUARE] * 3
    assert notes(revision) == [("Z values were left out.", 1), ("Z and M values were left out.", 1)]


def test_curves_become_segments():
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, X - 100, Y, X + 100, Y, X - 100, Y)
    arc = f"CIRCULARSTRING({X - 100} {Y},{X + 100} {Y},{X - 100} {Y})"
    text = f'category,wkt\nLden5559,"SRID=3035;CURVEPOLYGON({arc})"'

    for content in (geopackage({LDEN: [contour(circle)]}), text):
        revision = upload(MAPS, content, LDEN)
        assert cells(revision, LDEN, "location_area")[0].area == pytest.approx(math.pi * 100**2, rel=0.002)
        assert notes(revision) == [("Curves were converted to straight segments.", 1)]


def test_geometry_that_postgis_would_refuse_does_not_stop_the_import():
    open_ring = struct.pack("<BIII6d", 1, 3, 1, 3, X, Y, X + 10, Y, X, Y + 10)
    two_points = struct.pack("<BIII4d", 1, 3, 1, 2, X, Y, X + 10, Y)
    rows = [contour(open_ring), contour(two_points), contour(SQUARE.wkb[:30])]

    revision = upload(MAPS, geopackage({LDEN: rows}), "a.gpkg")

    closed, degenerate, cut = cells(revision, LDEN, "location_area")
    assert (closed.area, degenerate.is_valid, cut) == (50, False, None)
    assert cells(revision, LDEN, "unparsed") == [None, None, {"location_area": SQUARE.wkb[:30].hex()}]


def test_a_layer_is_read_in_the_crs_that_it_declares():
    by_code = upload(AIRPORTS, geopackage({"MajorAirportSource": [airport(UTM_ORIGIN)]}, 25832), "a.gpkg")
    esri = SpatialReference(25832)
    esri.to_esri()
    by_text = upload(
        AIRPORTS, geopackage({"MajorAirportSource": [airport(UTM_ORIGIN)]}, 99, esri.wkt), "a.gpkg"
    )

    assert place(by_code) == ORIGIN
    assert place(by_text) == ORIGIN
    assert notes(by_code) == [("Coordinates were converted from EPSG:25832 to EPSG:3035.", 1)]


@pytest.mark.parametrize(
    ("srid", "cause"), [(-1, "has no coordinate ref"), (4326, "not degrees"), (98765, "not known")]
)
def test_a_missing_or_wrong_crs_is_asked_for(srid, cause):
    content = geopackage({"MajorAirportSource": [airport(UTM_ORIGIN)]}, srid)

    with pytest.raises(OptionNeeded, match=cause) as question:
        upload(AIRPORTS, content, "a.gpkg")

    assert question.value.option == "crs"
    assert place(upload(AIRPORTS, content, "a.gpkg", crs="25832")) == ORIGIN


def test_text_without_a_crs_is_in_degrees_or_else_asked_about():
    feature = (
        '{"type":"Feature","geometry":{"type":"Point","coordinates":[10,52]},"properties":{"srid":"4258"}}'
    )
    for cell in ("POINT (10 52)", feature):
        assert place(upload(AIRPORTS, f"ICAOCode|geometry\nLOWW|{cell}\n", "upload.csv")) == ORIGIN

    with pytest.raises(OptionNeeded, match="row 2, geometry: The geometry has no coordinate"):
        upload(AIRPORTS, "ICAOCode,geometry\nLOWW,POINT (4321000 3210000)\n", "upload.csv")


def test_geojson_is_in_degrees_unless_it_names_a_crs():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}

    assert place(upload(AIRPORTS, geojson([airport(shapely.Point(10, 52))]), "a.json")) == ORIGIN
    assert place(upload(AIRPORTS, geojson([airport(UTM_ORIGIN)], crs=crs), "a.json")) == ORIGIN


def test_geojson_longer_than_its_buffer_is_read_whole():
    rows = [
        contour(shapely.Point(10, 52).buffer(1, quad_segs=8000)),
        *[contour(shapely.box(1, 50, 2, 51))] * 3,
    ]

    revision = upload(MAPS, geojson(rows), f"{LDEN}.geojson")

    assert shapely.get_num_coordinates(cells(revision, LDEN, "location_area")).tolist() == [32001, 5, 5, 5]


@pytest.fixture(scope="module")
def airport_shapefile():
    names = {
        "airportName_localName": "Łódź",
        "airportName_localNameLanguage": "pol",
        "airportName_nameEng": "Lodz",
    }
    return shapefile("lotniska", [airport(UTM_ORIGIN, **names)], "EPSG:25832", "CP1250")


@pytest.mark.parametrize("lacking", ["", ".shx", ".cpg"])
def test_a_shapefile_is_read_despite_its_short_names_and_code_page(airport_shapefile, lacking):
    content = zipped({name: part for name, part in airport_shapefile.items() if name != f"lotniska{lacking}"})

    revision = upload(AIRPORTS, content, "a.zip", "PL")

    assert recognised(content, "a.zip") == [AIRPORTS]
    columns = ("local_name", "language", "english_name", "annual_traffic")
    assert cells(revision, "MajorAirportSource", *columns) == [("Łódź", "pol", "Lodz", 60000)]
    assert place(revision) == ORIGIN


@pytest.mark.parametrize(
    ("suffix", "length", "cause"),
    [
        (".prj", None, "no coordinate"),
        (".dbf", None, "without its .dbf"),
        (".shp", 110, "truncated"),
        (".dbf", 300, "truncated"),
    ],
)
def test_an_incomplete_shapefile_says_what_it_lacks(airport_shapefile, suffix, length, cause):
    parts = dict(airport_shapefile)
    whole = parts.pop(f"lotniska{suffix}")
    if length:
        parts[f"lotniska{suffix}"] = whole[:length]

    with pytest.raises(UnreadableFile, match=cause):
        upload(AIRPORTS, zipped(parts), "a.zip", "PL")


def test_contours_under_any_name_are_placed_by_their_source_and_category():
    ring = SQUARE.difference(SQUARE.centroid.buffer(10))
    content = zipped(shapefile("export", [contour(ring), contour(None)]))

    revision = upload(MAPS, content, "a.zip")

    assert recognised(content, "a.zip") == [MAPS]
    found, missing = cells(revision, LDEN, "location_area")
    assert found.equals(ring)
    assert missing is None
    assert notes(revision) == [(f"“export” was read as the table {LDEN}.", 1)]


def with_rings_turned(shp, is_turned):
    """Reverse some rings of a .shp's only polygon record."""
    parts, points = struct.unpack_from("<2i", shp, 144)
    first = 152 + 4 * parts
    starts = [*struct.unpack_from(f"<{parts}i", shp, 152), points]
    vertices = np.frombuffer(shp, "<f8", 2 * points, first).reshape(-1, 2)
    rings = [vertices[start:end] for start, end in pairwise(starts)]
    turned = [ring[::-1] if is_turned(shapely.LinearRing(ring)) else ring for ring in rings]
    return shp[:first] + np.concatenate(turned).tobytes() + shp[first + 16 * points :]


@pytest.mark.parametrize("is_turned", [bool, shapely.is_ccw], ids=["all reversed", "all clockwise"])
@pytest.mark.parametrize("island", [0, 5], ids=["one hole", "an island in it"])
def test_a_shapefile_keeps_its_holes_whichever_way_its_rings_run(is_turned, island):
    area = SQUARE.difference(SQUARE.centroid.buffer(20)).union(SQUARE.centroid.buffer(island))
    files = shapefile(LDEN, [contour(area)])
    files[f"{LDEN}.shp"] = with_rings_turned(files[f"{LDEN}.shp"], is_turned)

    revision = upload(MAPS, zipped(files), "a.zip")

    (found,) = cells(revision, LDEN, "location_area")
    assert found.is_valid and found.equals(area)
    assert notes(revision) == [
        ("Rings run the wrong way round for a shapefile, so holes were told by where they lie.", 1)
    ]
