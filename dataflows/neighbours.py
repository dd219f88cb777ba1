"""Which major airports may expose the same people."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations

from dataflows.entities import Neighbours, Pair
from dataflows.models import Revision
from dataflows.models.df1_5_sources import MajorAirportSource
from dataflows.models.df4_8_exposure import ExposureValueInAgglomeration

# Metres between two airports. The 55 dB Lden contour of a major airport seldom reaches farther.
NEAR = 15_000


def neighbours_in(revisions: Mapping[str, Revision]) -> Neighbours:
    """Find the neighbours among a country's airports, from those datasets of DF1_5 and DF4_8 at hand."""
    airports, agglomerations = revisions.get("df1_5/major-airports"), revisions.get("df4_8/agglomerations")
    return Neighbours(
        _near(airports) if airports and airports.count(MajorAirportSource) > 1 else (),
        _in_one_agglomeration(agglomerations) if agglomerations and agglomerations.total else (),
    )


def _near(sources: Revision) -> tuple[Pair, ...]:
    rows = sources.rows(MajorAirportSource).exclude(icao_code=None).exclude(geometry=None)
    points = {code: point for code, point in rows.values_list("icao_code", "geometry") if not point.empty}
    pairs = combinations(sorted(points), 2)
    return tuple((one, other) for one, other in pairs if points[one].distance(points[other]) <= NEAR)


def _in_one_agglomeration(maps: Revision) -> tuple[Pair, ...]:
    rows = maps.rows(ExposureValueInAgglomeration).filter(exposed_people__gt=0).exclude(icao_code=None)
    heard = defaultdict(list)
    for agglomeration, airport in rows.values_list("agglomeration_id", "icao_code").distinct():
        heard[agglomeration].append(airport)
    return tuple(sorted({pair for airports in heard.values() for pair in combinations(sorted(airports), 2)}))
