"""A browser, GDAL and OWSLib against a running portal."""

import re
import sqlite3
import subprocess

import schemathesis
from owslib.ogcapi.features import Features
from playwright.sync_api import expect

from tests.support.open_data import PLACES, ROADS, road_contours

LAYER = "lden-major-roads-2025-2030"


def test_a_visitor_goes_from_the_map_to_a_download(portal, page, austria):
    page.goto("/")
    the_map = page.get_by_role("application", name="Map")
    expect(the_map).to_have_attribute("data-centre", re.compile(r"\d"))
    expect(page.locator(".map-status")).to_be_empty()  # once the worker has drawn the tiles
    page.locator(".map-legend").evaluate("legend => legend.open = false")
    page.get_by_role("button", name="Austria").click()
    x, y = (metres // 1000 for metres in PLACES["AT"])
    expect(the_map).to_have_attribute("data-centre", re.compile(rf"({x - 1}|{x})\d\d\d ({y - 1}|{y})\d\d\d"))
    the_map.click()
    expect(page.locator(".map-callout")).to_contain_text(re.compile(r"Road traffic\s*65-69 dB\s*50-54 dB"))

    page.get_by_text("Lnight", exact=True).first.click()
    centre = the_map.get_attribute("data-centre")
    page.reload()  # as for someone who is sent the address
    expect(the_map).to_have_attribute("data-centre", centre)
    expect(page.get_by_role("radio", name="Lnight")).to_be_checked()
    page.set_viewport_size({"width": 390, "height": 600})
    the_map.click()
    expect(page.get_by_role("link", name="65-69 dB")).to_be_in_viewport()

    page.get_by_role("link", name="65-69 dB").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Strategic noise maps, release 1")
    expect(page.get_by_text("Excel has no contours.")).to_have_count(1)
    with page.expect_download(timeout=90_000) as download:
        page.get_by_role("link", name="Major roads as GeoPackage").click()
    assert download.value.suggested_filename == "df4_8-major-roads-AT-2025-2030.gpkg"
    rows = sqlite3.connect(download.value.path()).execute(f"SELECT category FROM NoiseContours_{ROADS}_Lden")
    assert rows.fetchall() == [("Lden5559",), ("Lden6569",)]


def test_gdal_and_owslib_read_the_service(portal, austria, deliver):
    deliver("DE", "df4_8", major_roads=road_contours("DE"))

    def ogrinfo(*options):
        command = ["ogrinfo", "-ro", "-oo", "PAGE_SIZE=3", f"OAPIF:{portal.url}/ogc/", *options]
        result = subprocess.run(command, capture_output=True, text=True, check=True)
        assert not result.stderr
        return result.stdout

    assert f"{LAYER} (title: Lden: Major roads, 2025-2030) (Multi Polygon)" in ogrinfo()
    assert re.findall(r"countryCode \(String\) = (..)", ogrinfo(LAYER)) == ["AT", "AT", "DE", "DE"]
    assert "Feature Count: 2" in ogrinfo(LAYER, "-spat", "16", "48", "17", "49")

    service = Features(f"{portal.url}/ogc/")
    assert LAYER in service.feature_collections()
    assert "http://www.opengis.net/spec/ogcapi-features-2/1.0/conf/crs" in service.conformance()["conformsTo"]
    schemathesis.openapi.from_dict(service.api()).validate()
    found = service.collection_items(LAYER, bbox=[5, 50, 15, 55], limit=1)
    assert (found["numberMatched"], found["numberReturned"]) == (2, 1)
    assert service.collection_item(LAYER, found["features"][0]["id"])["properties"]["countryCode"] == "DE"
