"""Three small countries. Releases are made directly from rows, so that a test can give any figures."""

import pytest
import shapely
from django.utils import timezone

from dataflows.revisions import clear
from reporting.envelopes.models import Envelope, Obligation
from reporting.envelopes.versions import Version
from reporting.workflow import releasing
from tests.support.noise_maps import facade, totals
from tests.support.rows import filled
from validation.findings import Stage
from validation.models import Run

PLACES = {"AT": (4_794_000, 2_808_000), "DE": (4_400_000, 3_100_000), "PL": (5_070_000, 3_290_000)}
ROADS = "majorRoadsIncludingAgglomeration"


def square(country, side, east=0):
    x, y = PLACES[country]
    return shapely.Point(x + east, y).buffer(side / 2, cap_style="square")


def road_contours(country):
    inner, outer = square(country, 2000), square(country, 6000)
    bands = {"Lden": {"Lden5559": outer - inner, "Lden6569": inner}, "Lnight": {"Lnight5054": inner}}
    return {
        f"NoiseContours_{ROADS}_{indicator}": [
            {"category": code, "source": ROADS, "location_area": area} for code, area in areas.items()
        ]
        for indicator, areas in bands.items()
    }


def roads(*entities, **tables):
    """Each entity is (level, unit, segment, people by band, people with agglomerations included)."""
    mapped, values = [], []
    for level, unit, segment, people, including in entities:
        whose = {"unit_code": unit, "road_id": segment}
        mapped.append(whose | {"reporting_level": level, "method": "CNOSSOS-EU"})
        values += facade(people, **whose) + totals(including, **whose)
    return {"ExposureMajorRoad": mapped, "ExposureValue": values} | tables


def cities(*rows):
    """Each is (agglomeration, source, people by band)."""
    values = [facade(people, agglomeration_id=city, noise_source=source) for city, source, people in rows]
    return {"ExposureValueInAgglomeration": [row for each in values for row in each]}


def sources(country, segments, *agglomerations):
    x, y = PLACES[country]
    line = shapely.LineString([(x - 900, y), (x + 900, y)])
    segments = [{"road_id": f"RD_{n}", "geometry": line} for n in range(1, segments + 1)]
    towns = [
        {"agglomeration_id": name, "english_name": name, "applicable_sources": heard}
        | {"geometry": square(country, 3000)}
        for name, heard in agglomerations
    ]
    declared = {"agglomerations": "notApplicable", "major_railways": "notApplicable"}
    return {
        "major_roads": {"MajorRoadSource": segments},
        "agglomerations": {"AgglomerationSource": towns},
        "declaration": {"SubmissionDeclaration": [declared]},
    }


@pytest.fixture
def deliver(people):
    def deliver(country, dataflow, accept=True, restricted=False, cycle=2025, **datasets):
        obligation = Obligation.objects.get(dataflow=dataflow, cycle__first_year=cycle)
        envelope = Envelope.open(obligation, country)
        for slug, tables in datasets.items():
            dataset = envelope.dataset(slug.replace("_", "-"))
            if dataset.head().total:
                clear(dataset)
            filled(dataset.name, dataset=dataset, **tables)
        run, acceptance = (
            Run.objects.create(judged={}, tables={}, totals={}, not_checked=[], seconds=0) for _ in Stage
        )
        release = envelope.releases.create(
            number=envelope.releases.count() + 1,
            restricted=restricted,
            user=people.lead,
            created_at=timezone.now(),
            validation=run,
            acceptance=acceptance,
        )
        release.revisions.set(Version(envelope).revisions.values())
        if accept:
            releasing.accept(people.reviewer, release)
        return release

    return deliver


@pytest.fixture
def austria(deliver):
    """Noise maps of its major roads: 1,260 people in the lowest band, and contours."""
    deliver("AT", "df1_5", **sources("AT", 1))
    figures = ("country", "AT", None, {"Lden5559": 1260}, (5000, 900, 40))
    return deliver("AT", "df4_8", major_roads=roads(figures, **road_contours("AT")))
