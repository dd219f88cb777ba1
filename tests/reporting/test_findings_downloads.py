"""The GeoPackage of findings, from the pages, the API and the command line."""

import json

from django.contrib.gis.gdal import DataSource

from dataflows.catalogue import DATASETS
from dataflows.writers import write_rows
from reporting.envelopes.versions import Version
from tests.support.api import key_of
from tests.support.contour_maps import LDEN, OVERLAP, SLUG, contour, square
from tests.support.workflow import release


def overlap_boxes(path):
    layers = {layer.name: layer for layer in DataSource(path)}
    assert "finding_points" in layers
    return [
        area.geom.extent for area in layers.get("finding_areas", ()) if area.get("rule") == "contours-overlap"
    ]


def test_a_draft_and_a_release_each_give_their_own(client, people, contour_map, tmp_path):
    released = release(people.lead, contour_map()).get_absolute_url()
    draft = contour_map(overlap=False).get_absolute_url()
    client.force_login(people.lead)
    key = {"Authorization": f"ApiKey {key_of(people.lead, 'df4_8', 'AT')}"}

    for version, name, boxes in [(released, "release-1", [square(OVERLAP, 60).bounds]), (draft, "draft", [])]:
        for answer in (
            client.get(f"{version}report/findings.gpkg"),
            client.get(f"/api/v1{version}findings.gpkg", headers=key),
        ):
            assert answer["Content-Disposition"] == f'attachment; filename="findings-AT-df4_8-{name}.gpkg"'
            assert answer["Content-Type"] == "application/geopackage+sqlite3"
            (tmp_path / f"{name}.gpkg").write_bytes(answer.getvalue())
            assert overlap_boxes(tmp_path / f"{name}.gpkg") == boxes


def test_the_link_is_offered_only_where_a_finding_has_a_place(client, people, contour_map):
    envelope = contour_map()
    client.force_login(people.lead)

    def offered():
        pages = (f"{envelope.get_absolute_url()}{page}" for page in ("report/", "map/"))
        return ["findings.gpkg" in client.get(page, follow=True).text for page in pages]

    assert offered() == [True, True]
    Version(envelope).report().findings().update(location=None)
    assert offered() == [False, False]


def test_check_writes_it_beside_the_report(noiseport, tmp_path):
    rows = [contour("Lden5559", square(OVERLAP, 500)), contour("Lden6064", square(OVERLAP, 60))]
    write_rows(DATASETS[f"df4_8/{SLUG}"], {LDEN: rows}, tmp_path / "map.gpkg")

    done = noiseport("check", "map.gpkg", "--country=AT", "--format=json", "--geopackage=found.gpkg")
    assert "contours-overlap" in [group["rule"] for group in json.loads(done.stdout)["findings"]]
    assert overlap_boxes(tmp_path / "found.gpkg") == [square(OVERLAP, 60).bounds]
    assert "Wrote found.gpkg" in done.stderr
