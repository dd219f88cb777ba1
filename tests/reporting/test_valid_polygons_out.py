"""A valid polygon is valid in every form in which it leaves, as GEOS reads the text that a client gets."""

import json
import math
from types import SimpleNamespace

import pytest
import shapely

from dataflows.catalogue import DATASETS
from dataflows.errors import Refused
from dataflows.geometry import moving
from dataflows.writers import Layout
from reporting.ogc.parameters import STORAGE_CRS, SYSTEMS
from reporting.public import features
from reporting.reportnet.records import Records
from tests.support.api import Script
from tests.support.open_data import PLACES, ROADS
from tests.support.rows import filled
from tests.support.synthetic import rows_of
from tests.support.touching import valid_in_europe
from tests.support.workflow import envelope_of

LDEN = f"NoiseContours_{ROADS}_Lden"
ITEMS = "/ogc/collections/lden-major-roads-2025-2030/items"
SHAPES = valid_in_europe(1, 120)
X, Y = PLACES["AT"]


def read(found):
    return shapely.from_geojson([json.dumps(f["geometry"]) if f["geometry"] else None for f in found])


def publish(deliver, shapes):
    deliver("AT", "df4_8", major_roads={LDEN: [{"location_area": shape} for shape in shapes]})


def served(client, crs):
    return read(client.get(ITEMS, {"crs": crs, "limit": 10_000}).json()["features"])


@pytest.mark.parametrize("piece_vertices", [features.PIECE_VERTICES, 300], ids=["whole", "in pieces"])
def test_ogc_features_are_valid_in_each_crs(deliver, client, monkeypatch, piece_vertices):
    monkeypatch.setattr(features, "PIECE_VERTICES", piece_vertices)
    demo = rows_of("df4_8/agglomerations", "DE")["NoiseContours_roadsInAgglomeration_Lden"]
    shapes = [*(row["location_area"] for row in demo), *SHAPES]
    publish(deliver, shapes)
    for crs in SYSTEMS:
        found = served(client, crs)
        assert len(found) >= len(shapes) and shapely.is_valid(found).all()
    assert shapely.area(found).sum() == pytest.approx(shapely.area(shapes).sum(), rel=1e-6)


def test_the_ogc_service_repairs_what_was_published_invalid(deliver, client):
    bow_tie = shapely.Polygon([(X, Y), (X + 10, Y + 10), (X + 10, Y), (X, Y + 10)])
    publish(deliver, [bow_tie, shapely.Polygon([(X, Y), (X + 1, Y), (X + 2, Y)])])
    for crs in SYSTEMS:
        halves, flat = served(client, crs)
        assert halves.is_valid and halves.geom_type == "MultiPolygon" and flat is None
    assert served(client, STORAGE_CRS)[0].area == 50


def test_a_line_with_an_unusable_coordinate_does_not_fail_its_page(deliver, client):
    with pytest.warns(RuntimeWarning):
        lines = [shapely.LineString([(X, Y), (x, Y + 5), (X + 9, Y + 9)]) for x in (math.nan, X)]
    deliver("AT", "df4_8", major_roads={LDEN: [{"location_line": line} for line in lines]})
    assert [bool(f["geometry"]) for f in client.get(ITEMS).json()["features"]] == [False, True]


def test_the_rows_of_the_api_are_valid_in_degrees_and_exact_as_stored(people, client):
    envelope = envelope_of("df4_8")
    dataset = envelope.dataset("major-roads")
    filled(dataset.name, dataset=dataset, **{LDEN: [{"location_area": shape} for shape in SHAPES]})
    lead = Script(people.lead)
    rows = f"/api/v1/envelopes/{envelope.pk}/datasets/major-roads/tables/{LDEN}/rows/"
    assert shapely.is_valid(read(lead.all(rows))).sum() == len(SHAPES)
    assert shapely.equals_identical(read(lead.all(f"{rows}?geometry=EPSG:3035")), SHAPES).all()


def test_text_in_an_export_is_exact_as_stored():
    texts = [Layout().text(shape).removeprefix("SRID=3035;") for shape in SHAPES]
    assert shapely.equals_identical(shapely.from_wkt(texts), SHAPES).all()


@pytest.mark.parametrize("small_bytes", [moving.SMALL_BYTES, 0])
def test_reportnets_text_and_json_are_valid_in_degrees(monkeypatch, small_bytes):
    monkeypatch.setattr(moving, "SMALL_BYTES", small_bytes)
    model = DATASETS["df4_8/major-roads"].table(LDEN)
    records = Records(SimpleNamespace(model=model, columns=model.columns()), 1, [])
    slot = model.columns().index(model.column("location_area"))
    for shape in SHAPES:
        cells = {"pk": 1, "location_area": shape}
        assert shapely.from_wkt(records.texts(cells)[slot]).is_valid
        assert shapely.from_geojson(records.record(cells)["fields"][slot]["value"]).is_valid


def test_a_geometry_off_the_globe_is_refused_in_degrees():
    with pytest.raises(Refused, match="off the globe"):
        Layout(reportnet=True).text(shapely.Point(9e7, 9e7))
