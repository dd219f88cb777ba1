"""Cycles are compared on what each of them has."""

from django.utils.html import strip_tags

from tests.support.open_data import cities, roads

NOBODY = (0, 0, 0)


def network(country, people):
    return roads(("country", country, None, {"Lden5559": people}, NOBODY))


def regions(**people):
    return roads(*(("NUTS2", code, None, {"Lden5559": count}, NOBODY) for code, count in people.items()))


def towns(**people):
    return cities(*((name, "agglomerationRoad", {"Lden5559": count}) for name, count in people.items()))


def compared(client, query=""):
    """Return the people in each cycle of the page's table, and the page's text."""
    page = client.get(f"/explore/exposure/?cycle=2025-2030&{query}")
    people = {line.name: line.total.rounded(("people", "Lden")) for line in page.context["by_cycle"].lines}
    return people, " ".join(strip_tags(page.text).split())


def test_europe_falls_if_the_only_country_in_both_cycles_falls(deliver, client):
    deliver("AT", "df4_8", cycle=2020, major_roads=network("AT", 1000))
    deliver("PL", "df4_8", cycle=2020, major_roads=network("PL", 300))
    deliver("AT", "df4_8", major_roads=network("AT", 800))
    deliver("DE", "df4_8", major_roads=network("DE", 5000))
    people, text = compared(client, "source=majorRoad")
    assert people == {"2020-2025": 1000, "2025-2030": 800}
    assert "fell by 200 (20.0%)" in text
    assert "the one country that has figures in each cycle: Austria." in text
    assert "the same figures: Germany, Poland." in text
    assert "5,800" in text  # the cycle's own total keeps all its countries


def test_a_country_is_compared_on_the_same_places_and_sources(deliver, client):
    deliver("AT", "df4_8", cycle=2020, agglomerations=towns(Wien=1000))
    deliver("AT", "df4_8", agglomerations=towns(Wien=900, Graz=400), major_roads=network("AT", 2000))
    people, text = compared(client, "country=AT")
    assert people == {"2020-2025": 1000, "2025-2030": 900}
    assert "the same figures: Graz, major roads." in text
    assert compared(client, "country=AT&agglomeration=Wien")[0] == people
    assert "the same figures: Graz (Austria), major roads (Austria)." in compared(client)[1]


def test_some_regions_are_compared_with_the_same_regions(deliver, client):
    deliver("AT", "df4_8", cycle=2020, major_roads=regions(AT13=1000))
    deliver("AT", "df4_8", major_roads=regions(AT13=1100, AT22=700))
    people, text = compared(client, "country=AT&source=majorRoad")
    assert people == {"2020-2025": 1000, "2025-2030": 1100}
    assert "rose by 100" in text and "the same figures: Steiermark." in text


def test_cycles_with_nothing_in_common_are_not_compared(deliver, client):
    deliver("AT", "df4_8", cycle=2020, major_roads=network("AT", 1000))
    assert compared(client)[0] == {"2020-2025": 1000, "2025-2030": None}
    deliver("DE", "df4_8", major_roads=network("DE", 5000))
    people, text = compared(client)
    assert people == {} and "the cycles cannot be compared" in text


def test_no_fall_is_stated_where_a_band_is_missing(deliver, client):
    deliver("AT", "df4_8", cycle=2020, major_roads=network("AT", 1000))
    maps = network("AT", 800)
    del maps["ExposureValue"][1]
    deliver("AT", "df4_8", major_roads=maps)
    _, text = compared(client, "source=majorRoad")
    assert "fell by" not in text and "their difference need not be a change" in text
