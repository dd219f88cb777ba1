"""The same rows give the same people on the chart, in the public totals, in the rules and in Changes."""

import pytest
from django.utils.html import strip_tags
from shapely import box

from dataflows.comparison import compare
from reporting.maps.exposure import people_by_band
from reporting.public.database import PublishedCycle, revision_of
from reporting.public.exposure import Compilation
from reporting.public.totals import SOURCES
from tests.support.api import Script
from tests.support.noise_maps import facade, totals
from tests.support.spatial import messages, road_map
from vocabularies.units import Units

DATASET = "df4_8/major-roads"


def unit(code, people, segment=None):
    return facade({"Lden5559": people}, unit_code=code, road_id=segment)


def roads(*entities):
    return {"ExposureValue": [row for rows in entities for row in rows]}


@pytest.mark.parametrize(
    "entities",
    [
        [unit("AT", 1000), unit("AT1", 600), unit("AT2", 400)],
        [unit("AT1", 600), unit("AT1", 600, "RD_1"), unit("AT2", 400), unit("AT2", 400, "RD_2")],
        [unit("AT1", 600), unit("AT2", 400)] * 2,
    ],
    ids=["regions beside their country", "segments beside their regions", "a file appended twice"],
)
def test_a_thousand_people_are_a_thousand_everywhere(deliver, people, client, entities):
    before = revision_of(deliver("AT", "df4_8", major_roads=roads(unit("AT", 100))), DATASET)
    release = deliver("AT", "df4_8", major_roads=roads(*entities))
    after = revision_of(release, DATASET)

    assert people_by_band(after, Units("AT"))[""]["Lden5559"] == 1000

    country = Compilation(PublishedCycle.named(None, "2025-2030"), "AT").whole()
    assert country.total(SOURCES["majorRoad"]).figures["people", "Lden5559"] == 1000

    assert messages("large-change", after, previous=[before]) == [
        "Since the previous release: 100 people from 55 dB Lden outside agglomerations became 1,000."
    ]

    assert [total.after for total in compare(before, after).exposure if total.band == "Lden5559"] == [1000]
    client.force_login(people.reviewer)
    page = client.get(f"{release.get_absolute_url()}changes/").text
    counted_once, plain_sums = " ".join(strip_tags(page.replace("<", " <")).split()).split("Plain sum", 1)
    assert "55-59 dB 100 1,000 +900" in counted_once and "2,000" not in counted_once
    assert "55-59 dB 100 2,000 +1,900" in plain_sums

    [answered] = Script(people.reviewer).get(f"{release.get_absolute_url()[1:]}comparison/")["datasets"]
    for key, expected in {"exposure": 1000, "plain_sums": 2000}.items():
        assert [total["after"] for total in answered[key] if total["band"] == "Lden5559"] == [expected]


def test_a_countrys_figure_under_a_level_that_does_not_fit_replaces_no_region(deliver):
    misfiled = [unit("AT", 1000)[0] | {"noise_level": "LdenEqualHigher55", "exposed_people": 1000}]
    release = deliver("AT", "df4_8", major_roads=roads(misfiled, unit("AT1", 600)))

    assert people_by_band(revision_of(release, DATASET), Units("AT"))[""]["Lden5559"] == 600
    country = Compilation(PublishedCycle.named(None, "2025-2030"), "AT").whole()
    assert country.total(SOURCES["majorRoad"]).figures["people", "Lden5559"] == 600


def test_the_stated_area_of_a_country_is_not_added_to_that_of_its_regions(db):
    areas = {"AT": 1.0, "AT1": 0.6, "AT2": 0.4}
    revision = road_map(
        ("Lden5559", box(0, 0, 1000, 1000)),
        ExposureValue=[totals(area=(km2, 0, 0), unit_code=code)[0] for code, km2 in areas.items()],
    )
    assert messages("area-differs-from-contours", revision) == []
