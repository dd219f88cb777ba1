"""The people in each 5 dB band of one dataset, each counted once."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from dataflows.models import Revision
from dataflows.models.df4_8 import ExposureValues
from reporting.caching import DAY, cached
from vocabularies.bands import Form, codes
from vocabularies.codelists.noise_maps import FACADE
from vocabularies.units import Units

People = dict[str, dict[str, int]]  # by noise source, which is "" for a major source, and by band code
# Agglomeration or major airport, an agglomeration's airport, territorial unit, and segment.
Entity = tuple[str, str, str, str]

KEPT_FOR = 7 * DAY


def people_by_band(revision: Revision, units: Units) -> People:
    """At the most exposed facade. Sources are never added up, since one person may hear several."""
    for table in revision.dataset.schema.tables:
        if issubclass(table, ExposureValues) and revision.count(table):
            key = ("people", revision.state(table), revision.dataset.created_at)
            return cached(key, partial(_add_up, revision, table, units), KEPT_FOR)
    return {}


def _add_up(revision: Revision, table: type[ExposureValues], units: Units) -> People:
    rows = revision.rows(table).filter(
        exposure_type=FACADE, noise_level__in=codes(Form.RANGE), exposed_people__gte=0
    )
    figures: dict[tuple[str, str], dict[Entity, int]] = defaultdict(dict)
    for row in rows.order_by("pk").values("noise_level", "exposed_people", *table.entity).iterator(10_000):
        given = figures[row.get("noise_source") or "", row["noise_level"]]
        given.setdefault(entity_of(row), row["exposed_people"])  # a repeated key counts once
    people: People = defaultdict(dict)
    for (source, band), given in figures.items():
        outermost = (e for e in given if not any(whole in given for whole in wholes(e, units)))
        people[source][band] = sum(given[entity] for entity in outermost)
    return dict(people)


def entity_of(row: dict[str, Any]) -> Entity:
    agglomeration, airport = row.get("agglomeration_id") or "", row.get("icao_code") or ""
    segment = row.get("road_id") or row.get("rail_id") or ""
    return agglomeration or airport, airport if agglomeration else "", row["unit_code"] or "", segment


def wholes(entity: Entity, units: Units) -> Iterator[Entity]:
    """The entities whose figures would already include this one's. What a figure does not name, it sums."""
    owner, airport, unit, segment = entity
    places = {unit, *units.holders(unit), ""} if unit else {""}
    for whole in product([owner], {airport, ""}, places, {segment, ""}):
        if whole != entity:
            yield whole
