"""The published boxes in degrees, for a country whose contours lie on three continents."""

import pytest
import shapely
from django.contrib.gis.geos import GEOSGeometry
from lxml import etree
from owslib.iso import MD_Metadata

from tests.support.open_data import ROADS

LAYER = "/ogc/collections/lden-major-roads-2025-2030"
PLACES = {"Paris": (2.5, 49), "Réunion": (55.5, -20.9), "Martinique": (-61, 14.6)}
AREAS = [shapely.Point(place).buffer(0.05) for place in PLACES.values()]
WHOLE = shapely.total_bounds(AREAS)


def publish(deliver, areas):
    rows = [
        {"category": "Lden5559", "location_area": GEOSGeometry(area.wkt, 4326).transform(3035, clone=True)}
        for area in areas
    ]
    tables = {f"NoiseContours_{ROADS}_Lden": rows, "ExposureMajorRoad": [{"method": "CNOSSOS-EU"}]}
    return deliver("FR", "df4_8", major_roads=tables)


def inspire_box(client, release):
    response = client.get(f"/explore/releases/{release.pk}/major-roads/metadata.xml")
    (about,) = MD_Metadata(etree.fromstring(response.content)).identification
    return [float(getattr(about.bbox, side)) for side in ("minx", "miny", "maxx", "maxy")]


@pytest.mark.parametrize("areas", [AREAS, [shapely.MultiPolygon(AREAS)]], ids=["a row each", "one row"])
def test_boxes_hold_all_contours_and_little_more(deliver, client, areas):
    release = publish(deliver, areas)

    for box in (inspire_box(client, release), client.get(LAYER).json()["extent"]["spatial"]["bbox"][0]):
        assert shapely.box(*box).covers(shapely.box(*WHOLE))
        assert box == pytest.approx(WHOLE, abs=0.1)
    for lon, lat in PLACES.values():
        assert (
            len(client.get(f"{LAYER}/items?bbox={lon},{lat},{lon + 0.01},{lat + 0.01}").json()["features"])
            == 1
        )
    assert client.get(f"{LAYER}/items?bbox=0,0,10,10").json()["features"] == []


def test_without_contours_the_box_holds_the_whole_country(deliver, client):
    assert inspire_box(client, publish(deliver, [])) == pytest.approx([-63.15, -21.37, 55.85, 51.09], abs=0.1)
