"""The map of a delivery: who gets its tiles, when they are drawn, and what stands beside it."""

import pytest
from shapely.geometry import shape

from dataflows.catalogue import DATASETS
from reporting.jobs import runner
from reporting.jobs.models import Job
from reporting.maps import drawing, grid, preparing
from reporting.maps.charts import band_chart
from reporting.maps.exposure import people_by_band
from reporting.maps.models import Tileset
from reporting.workflow import checking, releasing
from tests.support.contour_maps import AIRPORT, LDEN, OVERLAP, SLUG, square
from tests.support.noise_maps import city_maps, facade, road_maps, totals
from tests.support.rows import filled
from tests.support.workflow import envelope_of, person, release
from vocabularies.units import Units

pytestmark = pytest.mark.django_db

TILE = "12/{:.0f}/{:.0f}.mvt".format(*(value // 1 for value in grid.position(12, *AIRPORT)))
CONTOURS = f"tiles/df4_8/{SLUG}/{LDEN}/"


def test_tiles_are_for_those_who_may_see_the_version(client, people, contour_map):
    envelope = contour_map()
    released = release(people.lead, envelope)

    def answers(user):
        client.force_login(user) if user else client.logout()
        return [client.get(v.get_absolute_url() + CONTOURS + TILE).status_code for v in (envelope, released)]

    assert answers(None) == [302, 302]
    assert answers(people.foreigner) == [404, 404]
    assert answers(people.reviewer) == [403, 200]
    assert answers(people.reporter) == [200, 200]
    for missing in (
        CONTOURS + "13/0/0.mvt",
        CONTOURS + "1/2/0.mvt",
        f"tiles/df4_8/{SLUG}/ExposureValue/{TILE}",
    ):
        assert client.get(envelope.get_absolute_url() + missing).status_code == 404


def test_a_browser_keeps_a_tile_only_until_the_draft_changes(client, people, contour_map):
    url = contour_map().get_absolute_url() + CONTOURS + TILE
    client.force_login(people.lead)
    first = client.get(url)
    assert first["Cache-Control"] == "private, no-cache" and b"Lden6064" in first.content
    assert client.get(url, headers={"If-None-Match": first["ETag"]}).status_code == 304

    contour_map(overlap=False)
    assert client.get(url, headers={"If-None-Match": first["ETag"]}).status_code == 200


def test_tiles_are_drawn_after_validation_and_again_when_missing(client, people, contour_map):
    url = f"{contour_map().get_absolute_url()}map/{SLUG}/layers.json"
    assert list(Job.objects.values_list("kind", flat=True)[:2]) == ["map", "validate"]  # the latest first
    client.force_login(people.lead)
    Tileset.objects.all().delete()

    for _ in range(2):
        contents = client.get(url).json()
        assert (contents["layers"], contents["preparing"]) == ([], {"percent": 0})
    assert Job.objects.unfinished().count() == 2  # the sources and the contours, once each

    runner.run_all()
    contents = client.get(url).json()
    assert contents["preparing"] is None
    assert [(layer["look"], layer["indicator"]) for layer in contents["layers"]] == [
        ("airport", None),
        ("contours", "Lden"),
        ("contours", "Lnight"),
    ]
    assert contents["names"] == [{"name": "Synthetic", "at": list(AIRPORT), "look": "airport"}]
    assert client.get(contents["layers"][0]["url"] + TILE).content


def test_a_failure_to_draw_is_told_and_not_repeated_at_once(client, people, contour_map, monkeypatch):
    monkeypatch.setattr(drawing, "draw_batch", lambda *arguments: 1 / 0)
    url = f"{contour_map().get_absolute_url()}map/{SLUG}/layers.json"
    client.force_login(people.lead)

    assert client.get(url).json()["failed"] and not Job.objects.unfinished().exists()


def test_a_release_keeps_its_tiles_when_the_draft_moves_on(client, people, contour_map):
    released = release(people.lead, contour_map())
    contour_map(overlap=False)
    contour_map()
    client.force_login(people.reviewer)

    assert preparing.prune() == 2
    assert client.get(released.get_absolute_url() + CONTOURS + TILE).content


def test_findings_and_points_are_places(client, people, contour_map):
    url = f"{release(people.lead, contour_map()).get_absolute_url()}map/{SLUG}/"
    client.force_login(people.observer)

    (group,) = client.get(url + "findings.json").json()["groups"]
    (finding,) = group["findings"]
    assert group["indicator"] == "Lden" and finding["at"] == pytest.approx(OVERLAP, abs=30)
    assert "Polygon" in client.get(f"{url}finding-{finding['id']}.json").json()["extent"]["type"]

    view = dict(zip(("west", "south", "east", "north"), square(AIRPORT, 5000).bounds, strict=True))
    view |= {"resolution": 2, "groups": group["id"]}
    (patch,) = client.get(url + "patches.json", view).json()["patches"]
    assert patch["id"] == finding["id"] and shape(patch["parts"][0]).equals(square(OVERLAP, 60))
    assert client.get(url + "patches.json", view | {"groups": "0"}).json() == {"patches": []}
    for wrong in ({"resolution": 0}, {"west": "nan"}, {"groups": "1,a"}):
        assert client.get(url + "patches.json", view | wrong).status_code == 400

    point = {"x": AIRPORT[0] + 5, "y": AIRPORT[1], "reach": 10, "theme": group["theme"]}
    assert [(t["name"], t["value"]) for t in client.get(url + "point.json", point).json()["things"]] == [
        ("Lden", "60-64 dB"),
        ("Lnight", "50-54 dB"),
        ("Major airports", "LOWW Synthetic"),
    ]
    assert client.get(url + "point.json", point | {"x": "nan"}).status_code == 400
    other = url.replace(SLUG, "major-roads")
    assert client.get(f"{other}finding-{finding['id']}.json").status_code == 404
    assert client.get(other + "patches.json", view).json() == {"patches": []}


def test_after_a_request_for_correction_the_map_opens_on_the_findings(client, people, contour_map):
    envelope = contour_map()
    releasing.request_correction(people.reviewer, release(people.lead, envelope), "Mend the overlap.")
    runner.run_all()
    client.force_login(people.lead)
    url = f"{envelope.get_absolute_url()}map/"
    assert "Contours overlap" in client.get(f"{url}{SLUG}/findings.json").text

    many = facade({"Lden5559": 1}, unit_code="AT13") * 50
    filled("df4_8/major-roads", dataset=envelope.dataset("major-roads"), ExposureValue=many)
    assert client.get(url).url == f"{url}major-roads/"  # the fullest, while nothing is known of faults
    checking.validate(people.lead, envelope)
    runner.run_all()
    assert client.get(url).url == f"{url}{SLUG}/"


def test_the_chart_compares_with_the_previous_release(client, people, contour_map):
    release(people.lead, contour_map(exposed=1500))
    url = f"{contour_map(exposed=1200).get_absolute_url()}map/"
    client.force_login(people.lead)

    page = client.get(url, follow=True).text
    assert "<th>Draft</th><th>Release 1</th>" in page
    assert '<th scope="row">55-59 dB</th><td>1,200</td><td>1,500</td>' in page and "\N{MINUS SIGN}300" in page
    assert client.get(url + "declaration/").status_code == 404
    assert client.get(url + "major-roads/").status_code == 200  # though it is empty


def test_every_dataflow_with_geometry_has_a_map(client):
    spatial = [schema for schema in DATASETS.values() if schema.is_spatial and schema.dataflow != "df4_8"]
    client.force_login(person("everything", "lead-reporter", "AT", {schema.dataflow for schema in spatial}))

    for schema in spatial:
        envelope = envelope_of(schema.dataflow)
        table = next(table for table in schema.tables if table.geometry_columns())
        rows = {table.table_name: [{"geometry": square(AIRPORT, 100)}]}
        preparing.prepare(filled(schema.name, dataset=envelope.dataset(schema.slug), **rows))
        runner.run_all()
        url = f"{envelope.get_absolute_url()}map/{schema.slug}/"
        (layer,) = [each for each in client.get(url + "layers.json").json()["layers"] if each["theme"]]
        assert "1 row" in client.get(url).text and client.get(layer["url"] + TILE).content
        point = {"x": AIRPORT[0], "y": AIRPORT[1], "theme": layer["theme"]}
        assert schema.slug in client.get(url + "point.json", point).json()["things"][0]["url"]


def test_people_are_counted_once():
    def rows(people, unit, road=None):
        return facade({"Lden5559": people}, unit_code=unit, road_id=road)

    quiet_facade = [row | {"exposure_type": "withQuietFacade"} for row in rows(7, "AT13")]
    vienna = rows(1000, "AT13") + rows(600, "AT13", "RD_AT_00_1") + rows(1000, "AT130") + rows(1000, "AT13")
    tyrol = rows(20, "AT33", "RD_AT_00_2") + rows(3, "AT33", "RD_AT_00_3")
    roads = road_maps(ExposureValue=vienna + tyrol + quiet_facade + totals(unit_code="AT13"))
    assert people_by_band(roads, Units("AT"))[""]["Lden5559"] == 1023

    city = city_maps(
        facade(500, noise_source="agglomerationRoad"),
        facade(200, noise_source="agglomerationRoad", unit_code="90001"),
        facade(50, noise_source="agglomerationRoad", agglomeration_id="AG_AT_00_2"),
        facade(300, noise_source="agglomerationMajorRoad"),
        facade(80, noise_source="agglomerationAir"),
        facade(30, noise_source="agglomerationAir", icao_code="LOWW"),
    )
    by_source = {source: bands["Lden5559"] for source, bands in people_by_band(city, Units("AT")).items()}
    assert by_source == {"agglomerationRoad": 550, "agglomerationMajorRoad": 300, "agglomerationAir": 80}


def test_a_missing_band_is_not_zero():
    chart = band_chart("Roads", "Lden", {"Lden5054": 40, "Lden5559": 10, "Lden6064": 0, "Lnight5054": 99})

    assert [(bar.people, bar.width) for bar in chart.bars[:4]] == [
        (40, "100.0%"),
        (10, "25.0%"),
        (0, "0.0%"),
        (None, "0.0%"),
    ]
    assert chart.total == 50
