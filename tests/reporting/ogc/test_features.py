"""OGC API - Features, vector tiles, and what the map tells of a point."""

import json
import subprocess

import pytest
import shapely
from django.contrib.gis.geos import Point
from django.db import connection

from reporting.envelopes.models import Envelope
from reporting.jobs import runner
from reporting.public import features
from tests.support.open_data import PLACES, ROADS, road_contours, square

LAYER = "/ogc/collections/lden-major-roads-2025-2030"
LDEN = f"NoiseContours_{ROADS}_Lden"
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
X, Y = PLACES["AT"]


def lon_lat(x, y):
    return Point(x, y, srid=3035).transform(4326, clone=True).coords


def categories(client, **query):
    found = client.get(f"{LAYER}/items", query).json()
    assert found["numberMatched"] == len(found["features"])
    return [feature["properties"]["category"] for feature in found["features"]]


def pages(client, address):
    while address:
        page = client.get(address).json()
        yield page["features"]
        address = next((link["href"] for link in page["links"] if link["rel"] == "next"), None)


def test_a_box_finds_the_shapes_that_it_touches_in_each_systems_order_of_axes(austria, client):
    lon, lat = lon_lat(X + 2000, Y)
    assert categories(client, bbox=f"{lon},{lat},{lon + 0.001},{lat + 0.001}") == ["Lden5559"]
    assert categories(client, bbox=f"{lat},{lon},{lat},{lon}", **{"bbox-crs": f"{EPSG}4326"}) == ["Lden5559"]
    in_the_hole = {"bbox": f"{Y},{X},{Y + 10},{X + 10}", "bbox-crs": f"{EPSG}3035"}
    assert categories(client, **in_the_hole) == ["Lden6569"]
    assert len(categories(client, bbox="-180,-90,0,180,90,100", datetime="2026-01-01T00:00:00Z/..")) == 2
    assert len(categories(client, bbox="10,40,-170,60")) == 2
    assert categories(client, bbox="170,40,10,60") == categories(client, country="DE") == []


def test_a_feature_comes_in_the_system_that_was_asked_for(austria, client):
    inner = client.get(f"{LAYER}/items?offset=1").json()["features"][0]
    assert shapely.geometry.shape(inner["geometry"]).centroid.coords[0] == pytest.approx(lon_lat(X, Y))
    response = client.get(f"{LAYER}/items/{inner['id']}", {"crs": f"{EPSG}3035"})
    assert response["Content-Crs"] == f"<{EPSG}3035>" and response["Content-Type"] == "application/geo+json"
    assert shapely.from_geojson(response.content).bounds == (Y - 1000, X - 1000, Y + 1000, X + 1000)


def test_bad_parameters_are_named(austria, client):
    wrong = "limit=0 limit=x offset=-1 bbox=1,2,3 bbox=nan,1,2,3 bbox=0,50,1,40 bbox=4e6,2e6,5e6,3e6 crs=x"
    for query in (*wrong.split(), "bbox-crs=x", "datetime=soon", "colour=red", "f=xml", "after=" + "9" * 30):
        response = client.get(f"{LAYER}/items?{query}")
        assert response.status_code == 400 and query.partition("=")[0] in response.json()["description"]
    for path in ("x", "/items/0", "/items/x", "/items/" + "9" * 30, "/tiles/1/2/0.mvt", "/tiles/99/0/0.mvt"):
        assert client.get(LAYER + path).json()["code"] == "NotFound"
    assert len(categories(client, limit=10**9)) == 2


def test_a_huge_shape_comes_in_pieces_and_pages_stay_small(deliver, client, monkeypatch):
    monkeypatch.setattr(features, "PIECE_VERTICES", 100)
    monkeypatch.setattr(features, "PAGE_VERTICES", 150)
    huge = shapely.MultiPolygon([shapely.Point(X, Y).buffer(5000, 100), square("AT", 100, east=9000)])
    bow_tie = shapely.Polygon([(X, Y), (X + 9, Y + 9), (X + 9, Y), (X, Y + 9)]).segmentize(0.2)
    astray = shapely.box(1e9, 1e9, 2e9, 2e9)
    deliver("AT", "df4_8", major_roads={LDEN: [{"location_area": each} for each in (huge, bow_tie, astray)]})
    found = list(pages(client, f"{LAYER}/items?crs={EPSG}3035"))
    *pieces, invalid, off_the_grid = [feature for page in found for feature in page]
    assert len(found) > 2 and all(piece["properties"]["isPiece"] for piece in pieces)
    assert sum(shapely.geometry.shape(p["geometry"]).area for p in pieces) == pytest.approx(huge.area, 1e-5)
    assert invalid["geometry"] and off_the_grid["geometry"] is None


def test_a_shape_of_many_parts_is_not_read_again_for_each_of_them(deliver, client, monkeypatch):
    def reads():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_stat_get_xact_numscans(indexrelid) FROM pg_index "
                "JOIN pg_class ON indrelid = reltoastrelid WHERE relname = 'dataflows_majorroadlden'"
            )
            return cursor.fetchone()[0]

    monkeypatch.setattr(features, "PIECE_VERTICES", 100)
    parts = shapely.MultiPolygon([shapely.Point(X + 100 * n, Y).buffer(9 + n / 99) for n in range(300)])
    deliver("AT", "df4_8", major_roads={LDEN: [{"location_area": parts}]})
    before = reads()
    assert client.get(f"{LAYER}/items?limit=1").json()["numberMatched"] == 300
    assert 0 < reads() - before < 10


def test_a_large_delivery_is_indexed_by_the_worker_alone(austria, client, monkeypatch):
    monkeypatch.setattr(Envelope, "is_heavy", lambda envelope: True)
    assert client.get(f"{LAYER}/items").status_code == 503
    runner.run_all()
    assert len(categories(client)) == 2


def test_a_mercator_tile_has_each_band_in_its_place(austria, client, tmp_path):
    runner.run_all()
    x, y = Point(X, Y, srid=3035).transform(3857, clone=True).coords
    for zoom in (7, 11, 16):
        column, row = (int((0.5 + metres / 40_075_016.686) * 2**zoom) for metres in (x, -y))
        tile = tmp_path / f"{zoom}-{column}-{row}.pbf"  # GDAL takes its place from the name
        response = client.get(f"{LAYER}/tiles/{zoom}/{column}/{row}.mvt")
        tile.write_bytes(response.content)
        read = subprocess.run(["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", tile], capture_output=True)
        drawn = [
            (f["properties"], shapely.geometry.shape(f["geometry"]))
            for f in json.loads(read.stdout)["features"]
        ]
        here = {
            properties["category"] for properties, shape in drawn if shape.intersects(shapely.Point(x, y))
        }
        assert here == {"Lden6569"}
    assert (
        client.get(response.request["PATH_INFO"], headers={"If-None-Match": response["ETag"]}).status_code
        == 304
    )
    assert client.get(f"{LAYER}/tiles/0/0/0.mvt").status_code == 200
    assert client.get(f"{LAYER}/tiles/10/0/0.mvt").content == b""
    (source,) = client.get(f"{LAYER}/style.json").json()["sources"].values()
    assert source["tiles"] == [f"http://testserver{LAYER}/tiles/{{z}}/{{x}}/{{y}}.mvt"]


def test_a_point_tells_both_bands_from_areas_or_from_lines(austria, deliver, client):
    def heard(country, east):
        x, y = PLACES[country]
        found = client.get("/explore/point.json", {"x": x + east, "y": y, "reach": 5}).json()
        bands = [each[name]["band"] for each in found["bands"] for name in ("Lden", "Lnight") if name in each]
        return bands, [thing["value"] for thing in found["things"]]

    rings = [("Lden55", 6000), ("Lden60", 4000), ("Lden60", 1000)]  # the last goes round a quieter yard
    lines = [
        {"category": code, "location_line": shapely.LineString(square("DE", side).exterior)}
        for code, side in rings
    ]
    deliver("DE", "df4_8", major_roads=road_contours("DE") | {LDEN: lines})
    runner.run_all()
    assert heard("AT", 0) == (["Lden6569", "Lnight5054"], ["RD_1"])
    assert heard("AT", 2000) == (["Lden5559"], [])
    assert heard("AT", 9000) == ([], [])
    assert [heard("DE", east)[0][0] for east in (0, 1500, 2500)] == ["Lden5559", "Lden6064", "Lden5559"]
