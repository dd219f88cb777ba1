"""Only a country's latest accepted release is shown, and a restricted one only to reviewers."""

import io
import math

from django.test import Client
from openpyxl import load_workbook

from reporting.accounts.models import ApiKey
from reporting.jobs import runner
from reporting.workflow import releasing
from tests.support.open_data import PLACES, road_contours, roads

LAYER = "/ogc/collections/lden-major-roads-2025-2030"


def polish(deliver, people=7700, **options):
    figures = ("country", "PL", None, {"Lden5559": people}, (0, 0, 0))
    return deliver("PL", "df4_8", major_roads=roads(figures, **road_contours("PL")), **options)


def traces(client, release):
    """Each way in which Poland's release could show, and whether it does."""
    x, y = PLACES["PL"]
    link = f"/explore/releases/{release.pk}/"
    file = "/explore/downloads/2025-2030/europe/df4_8-major-roads.xlsx"
    client.get(file)
    runner.run_all()
    sheet = load_workbook(io.BytesIO(client.get(file).getvalue()))["ExposureValue"]
    tile = "/".join(str(math.floor(n / 4096)) for n in (x + 2**22, 3 * 2**22 - y))
    pages = ("", "exposure/", "exposure/?country=PL", "deliveries/", "downloads/", f"point.json?x={x}&y={y}")
    return {page: link in client.get(f"/explore/{page}").text for page in pages} | {
        "total": "9,000" in client.get("/explore/").text,  # with Austria's 1,260
        "layers": "PL" in client.get("/explore/layers.json").json()["boxes"],
        "release": client.get(link).status_code == 200,
        "metadata": client.get(f"{link}major-roads/metadata.xml").status_code == 200,
        "own file": client.get(file.replace("europe", "PL")).status_code != 404,
        "Europe's file": "PL" in {row[0] for row in sheet.values},
        "tile": bool(client.get(f"/explore/tiles/2025-2030/road-Lden/12/{tile}.mvt").content),
        "Mercator tile": bool(client.get(f"{LAYER}/tiles/6/35/21.mvt").content),
        "features": link in client.get(f"{LAYER}/items").text,
        "extent": client.get(LAYER).json()["extent"]["spatial"]["bbox"][0][3] > 50,
    }


def shown(client, release):
    found = traces(client, release)
    assert len(set(found.values())) == 1, found
    return found["total"]


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


def test_a_release_shows_once_accepted_and_a_restricted_one_to_reviewers_alone(
    austria, deliver, people, client
):
    release, reviewer = polish(deliver, accept=False, restricted=True), signed_in(people.reviewer)
    assert not shown(reviewer, release)

    releasing.accept(people.reviewer, release)
    assert shown(reviewer, release)  # first, so that every cache holds it
    assert not shown(client, release)
    feature = reviewer.get(f"{LAYER}/items?country=PL")
    assert feature["Cache-Control"] == "private, no-store"
    assert client.get(f"{LAYER}/items/{feature.json()['features'][0]['id']}").status_code == 404
    key = {"Authorization": f"ApiKey {ApiKey.issue(people.reviewer, '', '')[1]}"}
    by_key = client.get(f"{LAYER}/items?country=PL", headers=key)
    assert (by_key.json(), by_key["Cache-Control"]) == (feature.json(), "private, no-store")
    assert "not what the public sees" in reviewer.get("/explore/").text
    for user, status in ((people.custodian, 200), (people.observer, 404), (people.foreigner, 404)):
        assert signed_in(user).get(f"/explore/releases/{release.pk}/").status_code == status

    releasing.lift_restriction(people.foreigner, release)
    assert shown(client, release)
    assert client.get("/explore/")["Cache-Control"] == "no-cache"


def test_an_accepted_release_stays_until_a_newer_one_is_accepted(deliver, people, client):
    def figures():
        page = client.get("/explore/exposure/?country=PL").text
        return [figure for figure in ("1,100", "2,200", "3,300", "4,400") if figure in page]

    first = polish(deliver, 1100)
    second = polish(deliver, 2200, accept=False)
    assert figures() == ["1,100"]
    releasing.request_correction(people.reviewer, second, "Too many.")
    third = polish(deliver, 3300, accept=False)
    assert figures() == ["1,100"]
    releasing.accept(people.reviewer, third)
    assert figures() == ["3,300"]
    old_link = client.get(f"/explore/releases/{first.pk}/")
    assert old_link.context["release"] == third and "an earlier release" in old_link.text
    assert "an earlier release" not in client.get(f"/explore/releases/{third.pk}/").text
    assert client.get(f"/explore/releases/{second.pk}/").status_code == 404
    polish(deliver, 4400, restricted=True)
    assert figures() == []  # the third is outdated, and does not come back
    assert {client.get(f"/explore/releases/{each.pk}/").status_code for each in (first, third)} == {404}


def test_cycles_are_kept_apart_and_the_latest_with_noise_maps_comes_first(deliver, client):
    polish(deliver, 1100, cycle=2020)
    deliver("AT", "df1_5")
    assert "1,100" in client.get("/explore/").text
    assert "1,100" not in client.get("/explore/?cycle=2025-2030").text
    assert "1,100" in client.get("/explore/exposure/?cycle=2025-2030").text.partition("By reporting cycle")[2]


def test_an_empty_database_says_so(client, db):
    assert "No country has an accepted figure" in client.get("/explore/").text
    assert "Nothing available" in client.get("/explore/deliveries/").text
    for page in ("exposure", "plans", "downloads"):
        assert "No accepted" in client.get(f"/explore/{page}/").text
    assert client.get("/ogc/collections").json()["collections"] == []
    assert client.get("/").url == "/explore/"
