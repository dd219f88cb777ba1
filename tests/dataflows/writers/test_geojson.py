"""Features and collections around geometry that is already text."""

import json
from datetime import date
from decimal import Decimal

from dataflows.writers import geojson

POINT = '{"type":"Point","coordinates":[16.50,48.10]}'


def test_the_geometry_is_passed_on_as_it_was_written():
    assert geojson.feature(POINT) == f'{{"type": "Feature", "geometry": {POINT}}}'
    assert json.loads(geojson.feature(None)) == {"type": "Feature", "geometry": None}


def test_members_stand_on_their_side_of_the_geometry():
    written = geojson.feature(POINT, before={"id": 1}, after={"properties": {"srid": "4326"}}, compact=True)
    assert written == f'{{"type":"Feature","id":1,"geometry":{POINT},"properties":{{"srid":"4326"}}}}'


def test_a_collection_is_json_whatever_its_cells_hold():
    cells = {"name": '}"{', "from": date(2026, 1, 2), "size": Decimal("1.50")}
    features = (geojson.feature(POINT, before={"properties": cells}) for _ in range(2))
    read = json.loads(geojson.collection(features, before={"numberReturned": 2}, after={"next": None}))

    assert list(read) == ["type", "numberReturned", "features", "next"]
    expected = {"name": '}"{', "from": "2026-01-02", "size": "1.50"}
    assert [feature["properties"] for feature in read["features"]] == [expected, expected]
    assert json.loads(geojson.collection([])) == {"type": "FeatureCollection", "features": []}
