"""Reading and changing rows."""

import pytest

from reporting.api.views import rows as views
from tests.support.api import Script
from tests.support.workflow import envelope_of

SQUARE = {"type": "Polygon", "coordinates": [[[16, 48], [16.1, 48], [16.1, 48.1], [16, 48.1], [16, 48]]]}


@pytest.fixture
def lead(people):
    return Script(people.lead)


def rows_of(dataflow, table):
    return f"envelopes/{envelope_of(dataflow).pk}/datasets/major-airports/tables/{table}/rows/"


def test_a_spatial_table_is_geojson_and_a_row_can_be_sent_back(people, lead, airports):
    airports.sources(people.lead, "LOWW")
    rows = rows_of("df1_5", "MajorAirportSource")

    page = lead.get(rows)
    [feature] = page["features"]
    assert (page["type"], feature["properties"]["ICAOCode"]) == ("FeatureCollection", "LOWW")
    assert feature["geometry"]["coordinates"] == pytest.approx([16.6, 48.1], abs=0.1)
    assert lead.get(f"{rows}?geometry=none")["features"][0]["geometry"] is None

    feature["properties"]["annualTrafficFlow"] = "many"
    changed = lead("PATCH", f"{rows}{feature['id']}/", feature)
    assert (changed["properties"]["annualTrafficFlow"], changed["unparsed"]) == (
        None,
        {"annualTrafficFlow": "many"},
    )
    stored = lead.get(f"{rows}{changed['id']}/?geometry=EPSG:3035")["geometry"]
    assert stored["coordinates"] == pytest.approx([4811780, 2803580], abs=0.01)
    assert lead("PATCH", f"{rows}{feature['id']}/", feature, status=409)["code"] == "conflict"


def test_a_stale_verdict_is_not_served_and_a_fresh_one_finds_the_faulty_row(people, lead, airports):
    airports.sources(people.lead, "LOWW", "LOWS")
    links, rows = lead.envelope("df1_5")["links"], rows_of("df1_5", "MajorAirportSource")
    first = lead.all(rows)[0]
    changed = lead("PATCH", f"{rows}{first['id']}/", {"properties": {"annualTrafficFlow": "many"}})

    for route in (links["report"], links["findings"], links["findings"][:-1] + ".csv", f"{rows}?faulty=true"):
        assert lead.get(route, status=409)["code"] == "not-validated"
    lead.finished(lead.all("jobs/?status=queued")[0])

    [finding] = lead.all(f"{links['findings']}?field=annualTrafficFlow")
    assert (finding["row_id"], finding["value"]) == (changed["id"], "many")
    assert [row["id"] for row in lead.all(f"{rows}?faulty=true")] == [changed["id"]]
    assert finding in lead.all(f"{links['findings']}?rule=value-type&dataset=df1_5/major-airports")
    for misspelt, right in {"rule=value_type": "value-type", "dataset=major-airports": "df1_5/major"}.items():
        assert right in lead.get(f"{links['findings']}?{misspelt}", status=400)["message"]


def test_a_box_selects_the_rows_that_touch_it_even_if_they_are_invalid(lead):
    rows = rows_of("df4_8", "NoiseContours_majorAirportsIncludingAgglomeration_Lden")
    shapes = ["POLYGON ((0 0, 900 900, 900 0, 0 900, 0 0))", "LINESTRING (0 0, 900 0)"]
    bow_tie, line = (lead.post(rows, {"geometry": f"SRID=3035;{shape}"})["id"] for shape in shapes)

    for bbox, expected in {
        "800,400,800,400": [bow_tie],
        "400,-10,500,10": [line],
        "400,800,500,850": [],
        "-1000,-1000,1000,1000": [bow_tie, line],
    }.items():
        assert [row["id"] for row in lead.all(f"{rows}?geometry=none&bbox={bbox}")] == expected, bbox
    for bbox in ("16,48,17,49", "1000,2000"):
        assert "EPSG:3035" in lead.get(f"{rows}?bbox={bbox}", status=400)["message"]
    lead.get(f"{rows_of('df4_8', 'ExposureValue')}?bbox=0,0,900,900", status=422)


def test_pages_neither_skip_nor_repeat_a_row_in_any_order(lead):
    rows = rows_of("df4_8", "ExposureValue")
    cells = [("B", 5), ("A", None), ("A", 5), ("B", 9), ("A", 5), ("B", None)]
    ids = [lead.post(rows, {"properties": {"ICAOCode": c, "exposedPeople": n}})["id"] for c, n in cells]

    for query, expected in {
        "": [0, 1, 2, 3, 4, 5],
        "sort=exposedPeople": [0, 2, 4, 3, 1, 5],
        "sort=-exposedPeople": [1, 5, 3, 0, 2, 4],
        "sort=-ICAOCode,exposedPeople": [0, 3, 5, 2, 4, 1],
        "exposedPeople__lte=5&ICAOCode=A": [2, 4],
        "empty=exposedPeople": [1, 5],
    }.items():
        assert [ids.index(row["id"]) for row in lead.all(f"{rows}?limit=1&{query}")] == expected, query
    assert "exposedPeople" in lead.get(f"{rows}?people=5", status=400)["message"]

    following = lead.get(f"{rows}?limit=1&sort=exposedPeople")["next"]
    lead.post(rows.replace("rows/", "deletions/"), {"ids": ids[:4]})
    lead.get(following, status=409)
    lead("DELETE", f"{rows}{ids[4]}/")
    assert [row["id"] for row in lead.all(rows)] == ids[5:]
    lead("DELETE", rows.removesuffix("rows/"))
    assert lead.get(rows) == {"results": [], "next": None}


def test_a_contour_is_an_area_or_a_line_and_large_ones_end_a_page(lead, monkeypatch):
    rows = rows_of("df4_8", "NoiseContours_majorAirportsIncludingAgglomeration_Lden")
    area = lead.post(rows, {"geometry": SQUARE})
    lead.post(rows, {"geometry": SQUARE})
    lead("PATCH", f"{rows}{area['id']}/", {"geometry": "LINESTRING (16 48, 16.1 48)"})
    monkeypatch.setattr(views, "PAGE_BYTES", 1)

    assert len(lead.get(rows)["features"]) == 1
    assert [row["geometry"]["type"] for row in lead.all(rows)] == ["Polygon", "LineString"]


def test_a_geometry_off_the_globe_is_given_as_stored(lead):
    rows = rows_of("df1_5", "MajorAirportSource")
    lead.post(rows, {"geometry": "SRID=3035;POINT (90000000 90000000)"})

    assert "geometry=EPSG:3035" in lead.get(rows, status=422)["message"]
    assert lead.all(f"{rows}?geometry=EPSG:3035")[0]["geometry"]["coordinates"] == [9e7, 9e7]
