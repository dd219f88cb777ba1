"""The chart and Changes mark lower bounds, and the file of totals follows the verdict."""

from django.utils.html import strip_tags

from reporting.envelopes.models import Release
from reporting.public.database import PublishedCycle
from reporting.public.downloads import Download
from tests.reporting.public.test_completeness import airport_maps, airports_at
from tests.support.api import Script


def test_airports_close_together_are_a_lower_bound_on_the_chart_and_in_changes(deliver, people, client):
    deliver("AT", "df1_5", major_airports=airports_at(LOWW=0, LOAN=8000))
    first = ("LOWW", None, {"Lden5559": 3000})
    deliver("AT", "df4_8", major_airports=airport_maps(first))
    release = deliver("AT", "df4_8", major_airports=airport_maps(first, ("LOAN", None, {"Lden5559": 3500})))
    client.force_login(people.reviewer)

    def text(page):
        return " ".join(
            strip_tags(client.get(release.get_absolute_url() + page).text.replace("<", " <")).split()
        )

    assert "At least 3,500 in these bands" in text("map/major-airports/")
    counted_once, _ = text("changes/").split("Plain sum", 1)
    assert "only the largest is counted" in counted_once and "55-59 dB 3,000 3,500 +500" in counted_once
    [answered] = Script(people.reviewer).get(f"{release.get_absolute_url()[1:]}comparison/")["datasets"]
    for key, expected in {"exposure": (3500, True), "plain_sums": (6500, False)}.items():
        assert [(t["after"], t["is_lower_bound"]) for t in answered[key] if t["band"] == "Lden5559"] == [
            expected
        ]


def test_only_the_file_of_totals_is_built_anew_for_a_verdict_that_comes_later(austria):
    def keys():
        cycle = PublishedCycle.named(None, "2025-2030")
        return [
            Download(cycle, "AT", product, "zip").key for product in ("exposure-totals", "df4_8-major-roads")
        ]

    with_verdict = keys()
    Release.objects.filter(pk=austria.pk).update(acceptance=None)
    assert [one == other for one, other in zip(keys(), with_verdict, strict=True)] == [False, True]
