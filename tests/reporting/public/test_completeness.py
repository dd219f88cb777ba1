"""A total is complete only if the verdict and the data show it so, and counts nobody twice."""

import pytest
import shapely

from dataflows.entities import Entity, may_overlap_across_editions
from dataflows.exposure import ReportedExposure
from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.maps.exposure import charted
from reporting.public.database import PublishedCycle, revision_of
from reporting.public.exposure import Compilation, europe
from reporting.public.reasons import Reason
from reporting.public.totals import SOURCES
from reporting.reviews import verbs
from reporting.workflow import releasing
from tests.support.noise_maps import facade, load_unit, totals
from tests.support.open_data import PLACES, cities, roads, sources
from validation import engine
from validation.findings import Level, Stage
from validation.models import Run
from vocabularies.units import Units

LDEN, LNIGHT, LOW = ("people", "Lden"), ("people", "Lnight"), ("people", "Lden5559")
AREA = "km²", "LdenEqualHigher55"
INCLUDING = "majorAirportIncludingAgglomeration"
NOBODY = (0, 0, 0)


def total(source, code="AT"):
    compilation = Compilation(PublishedCycle.named(None, "2025-2030"), "AT")
    (place,) = (each for each in (compilation.whole(), *compilation.parts()) if each.code == code)
    return place.total(SOURCES[source])


def told(source, code="AT", key=LDEN):
    found = total(source, code)
    return found.rounded(key), found.completeness(key), found.reasons(key)


def is_complete(source, code="AT", key=LDEN):
    return total(source, code).completeness(key) == "complete"


def airports_at(**eastings):
    x, y = PLACES["AT"]
    rows = [{"icao_code": code, "geometry": shapely.Point(x + east, y)} for code, east in eastings.items()]
    return {"MajorAirportSource": rows}


def airport_maps(*entities):
    """Each is (ICAO code, LAU code, people by band). Agglomerations double those of 55-59 dB."""
    mapped, values = [], []
    for code, unit, people in entities:
        whose = {"icao_code": code, "unit_code": unit}
        mapped.append(whose | {"method": "CNOSSOS-EU"})
        values += facade(people, **whose) + totals((2 * people.get("Lden5559", 0), 0, 0), NOBODY, **whose)
    return {"ExposureMajorAirport": mapped, "ExposureValue": values}


def judged(release):
    """Give a release the verdict of the real rules."""
    runs = {stage.value: engine.validate(Version.of(release).delivery(stage), stage) for stage in Stage}
    Release.objects.filter(pk=release.pk).update(**runs)


def find(release, code, slug, table, field="exposedPeople", level=Level.ERROR, count=1, value=None, **cells):
    """Add a finding to a release's acceptance checks, at the first row that has these cells."""
    revision = revision_of(release, f"df4_8/{slug}")
    row = revision.rows(revision.dataset.schema.table(table)).filter(**cells).first() if cells else None
    group = release.acceptance.groups.create(
        code=code,
        level=level,
        dataset=f"df4_8/{slug}",
        table=table,
        field=field,
        count=count,
        fingerprint=code,
    )
    group.findings.create(row_id=row and row.pk, value=value)
    return group


@pytest.fixture
def two_airports(deliver):
    """Delivers airports 200 km apart, after `change` has had the rows."""
    deliver("AT", "df1_5", **sources("AT", 0), major_airports=airports_at(LOWW=0, LOWS=-200_000))

    def deliver_maps(change=len, **options):
        maps = airport_maps(("LOWW", None, {"Lden5559": 3000}), ("LOWS", None, {"Lden5559": 1000}))
        change(maps["ExposureValue"])
        return deliver("AT", "df4_8", major_airports=maps, **options)

    return deliver_maps


def test_one_airports_contradiction_leaves_the_other_complete(two_airports, client):
    judged(two_airports(lambda rows: rows[11].update(exposed_people=9000)))
    assert told("majorAirport", "LOWW") == (3000, "unknown", [Reason.FAULTY])
    assert told("majorAirport", "LOWS") == (1000, "complete", [])  # although it has no contours
    assert told("majorAirport") == (4000, "unknown", [Reason.FAULTY])
    assert Reason.FAULTY in europe(PublishedCycle.named(None, None)).total(SOURCES["air"]).reasons(LDEN)
    assert Reason.FAULTY.sentence in client.get("/explore/exposure/?country=AT&source=majorAirport").text


@pytest.mark.parametrize("change", [lambda rows: rows.pop(3), lambda rows: rows[3].update(exposed_people=-5)])
def test_a_missing_or_faulty_band_concerns_only_its_own_figures(two_airports, change):
    judged(two_airports(change))
    assert total("majorAirport").completeness(LDEN) == "partial"
    assert is_complete("majorAirport", key=LOW) and is_complete("majorAirport", key=LNIGHT)
    assert is_complete(INCLUDING)


@pytest.mark.parametrize(
    ("finding", "in_doubt"),
    [
        ({"icao_code": "LOWW"}, {"AT", "LOWW"}),
        ({"value": "LOWS"}, {"AT", "LOWS"}),
        ({"value": "4000"}, {"AT", "LOWW", "LOWS"}),
        ({"icao_code": "LOWW", "count": 1001}, {"AT", "LOWW", "LOWS"}),
        ({"icao_code": "LOWW", "level": Level.WARNING}, set()),
        ({"icao_code": "LOWW", "field": "exposedSchools"}, set()),
        ({"icao_code": "LOWW", "field": "exposedArea"}, set()),
    ],
)
def test_an_error_of_any_rule_reaches_as_far_as_its_finding_says(two_airports, finding, in_doubt):
    find(two_airports(), "a-rule-to-come", "major-airports", "ExposureValue", **finding)
    assert {code for code in ("AT", "LOWW", "LOWS") if not is_complete(INCLUDING, code)} == in_doubt
    assert is_complete(INCLUDING, key=AREA) == (not in_doubt and finding.get("field") != "exposedArea")


def test_a_waiver_lifts_a_doubt_but_fills_no_gap(two_airports, people):
    release = two_airports(accept=False)
    groups = [
        find(release, "exposure-incoherent", "major-airports", "ExposureValue", icao_code="LOWW"),
        find(release, "entity-missing", "major-airports", "ExposureMajorAirport", "ICAOCode", value="LOWG"),
    ]
    for group in groups:
        verbs.assess(people.reviewer, release, group, "waived", "Explained.")
    releasing.accept(people.reviewer, release)
    assert is_complete("majorAirport", "LOWW")
    assert told("majorAirport") == (4000, "partial", [Reason.LEFT_OUT])


def test_a_verdict_that_comes_after_the_review_shows(two_airports):
    release = two_airports()
    Release.objects.filter(pk=release.pk).update(acceptance=None)
    assert told("majorAirport", "LOWW") == (3000, "unknown", [Reason.NOT_CHECKED])
    Release.objects.filter(pk=release.pk).update(acceptance=release.acceptance)
    assert is_complete("majorAirport", "LOWW")


def test_checks_that_lacked_the_sources_show_no_country_complete(two_airports):
    release = two_airports()
    Run.objects.filter(pk=release.acceptance_id).update(not_checked=[{"rule": "entity-missing", "why": ""}])
    assert told("majorAirport") == (4000, "unknown", [Reason.NO_SOURCES])
    assert is_complete("majorAirport", "LOWW")


@pytest.mark.parametrize(
    ("unit", "reasons"), [(("NUTS2", "AT13"), [Reason.NO_BOUNDARIES]), (("country", "AT"), [])]
)
def test_boundaries_are_needed_only_below_the_country(deliver, unit, reasons):
    deliver("AT", "df1_5", **sources("AT", 1))
    judged(deliver("AT", "df4_8", major_roads=roads((*unit, "RD_1", {"Lden5559": 100}, (900, 500, 200)))))
    assert total("majorRoad").reasons(LDEN) == reasons


def test_a_contradiction_between_two_sources_concerns_both_and_no_third(deliver):
    people = {"agglomerationRoad": 100, "agglomerationMajorRoad": 900, "agglomerationRailway": 100}
    deliver("AT", "df1_5", **sources("AT", 0, ("Wien", ";".join(people))))
    maps = cities(*(("Wien", source, {"Lden5559": count}) for source, count in people.items()))
    maps["ExposureAgglomeration"] = [{"agglomeration_id": "Wien", "noise_source": each} for each in people]
    judged(deliver("AT", "df4_8", agglomerations=maps))
    assert [source for source in people if is_complete(source, "Wien")] == ["agglomerationRailway"]


def test_a_source_that_lacks_a_municipality_is_partial_without_any_finding(deliver):
    deliver("AT", "df1_5", **sources("AT", 0, ("Wien", "agglomerationRoad;agglomerationRailway")))
    given = [("agglomerationRoad", "1"), ("agglomerationRailway", "1"), ("agglomerationRailway", "2")]
    rows = [
        row
        for source, unit in given
        for row in facade(agglomeration_id="Wien", noise_source=source, unit_code=unit)
    ]
    deliver("AT", "df4_8", agglomerations={"ExposureValueInAgglomeration": rows})
    assert told("agglomerationRoad") == told("road", "Wien") == (500, "partial", [Reason.MUNICIPALITY])
    assert told("rail") == (1000, "complete", [])


def test_a_municipality_of_unknown_region_may_overlap_a_region(deliver):
    deliver("AT", "df1_5", **sources("AT", 1))
    units = [("NUTS1", "AT1"), ("NUTS1", "AT2"), ("NUTS1", "AT3"), ("LAU", "50101")]
    deliver("AT", "df4_8", major_roads=roads(*((*unit, None, {"Lden5559": 100}, NOBODY) for unit in units)))
    assert told("majorRoad") == (400, "unknown", [Reason.UNPLACED])


def test_regions_of_two_nuts_editions_may_overlap(db):
    def overlap(*codes):
        return may_overlap_across_editions([Entity("", "", code, "") for code in codes], Units("PT", 2024))

    assert overlap("PT11", "PT170", "PT1A0")
    assert not overlap("PT11", "PT1A0", "PT20")
    assert not overlap("PT11", "PT170", "PT20")


def test_a_region_is_not_added_to_the_segments_that_may_run_through_it(deliver):
    load_unit("90001", parent="AT130")
    deliver("AT", "df1_5", **sources("AT", 2))
    given = [("country", "AT", "RD_1", 400), ("NUTS1", "AT3", None, 700), ("LAU", "90001", "RD_2", 200)]
    maps = roads(*((*whose, {"Lden5559": people}, NOBODY) for *whose, people in given))
    revision = revision_of(deliver("AT", "df4_8", major_roads=maps), "df4_8/major-roads")
    assert told("majorRoad") == (900, "partial", [Reason.OVERLAPPING_UNITS])
    assert total("majorRoad", "AT3").rounded(LDEN) == 700
    people, lower_bounds = charted(revision, Units("AT"))
    assert (people[""]["Lden5559"], lower_bounds) == (900, {("", "Lden")})


def test_of_airports_in_one_municipality_the_larger_counts_by_day_and_by_night(deliver):
    deliver("AT", "df1_5", **sources("AT", 0), major_airports=airports_at(LOWW=0, LOAN=10_000))
    maps = airport_maps(
        ("LOWW", "1", {"Lden5559": 1000, "Lnight5054": 100}),
        ("LOAN", "1", {"Lden6064": 800, "Lnight5054": 300}),
        ("LOAN", "2", {"Lden5559": 200}),
    )
    revision = revision_of(deliver("AT", "df4_8", major_airports=maps), "df4_8/major-airports")
    assert told("majorAirport") == (1200, "partial", [Reason.SHARED_AIRPORTS])
    assert total("majorAirport").rounded(LNIGHT) == 300
    assert told("majorAirport", "LOAN") == (1000, "complete", [])
    figures = ReportedExposure(revision, Units("AT")).totals()["", "mostExposedFacade"]
    assert {level: people for (_, level), people in figures.items() if people} == {
        "Lden5559": 1200,
        "Lnight5054": 300,
    }


@pytest.mark.parametrize(
    ("apart", "in_town", "outside", "including"),
    [(14_000, 0, 3000, 6000), (16_000, 0, 4000, 8000), (16_000, 500, 4000, 6000)],
)
def test_airports_are_added_up_only_if_they_are_apart(deliver, apart, in_town, outside, including):
    deliver("AT", "df1_5", **sources("AT", 0), major_airports=airports_at(LOWW=0, LOAN=apart))
    whose = {"agglomeration_id": "Wien", "noise_source": "agglomerationMajorAirport"}
    town = facade({"Lden5559": 900}, **whose, icao_code="LOWW")
    town += facade({"Lden5559": in_town}, **whose, icao_code="LOAN")
    maps = airport_maps(("LOWW", None, {"Lden5559": 3000}), ("LOAN", None, {"Lden5559": 1000}))
    deliver("AT", "df4_8", major_airports=maps, agglomerations={"ExposureValueInAgglomeration": town})
    assert told("majorAirport")[:2] == (outside, "complete" if outside == 4000 else "partial")
    assert told(INCLUDING)[:2] == (including, "complete" if including == 8000 else "partial")
    assert told("agglomerationMajorAirport", "Wien")[:2] == (900, "partial" if in_town else "complete")
