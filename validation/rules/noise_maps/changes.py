"""Totals that have moved far since the previous release or cycle."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Count, Q, Sum

from dataflows.models.df1_5_sources import Source
from dataflows.models.df4_8_exposure import ExposureValues, MajorExposureValues
from dataflows.schema.tables import Row
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, Stage
from validation.rule import Rule
from vocabularies.bands import MANDATORY_FROM, Form, codes
from vocabularies.codelists.common import AGGLOMERATION_SOURCES_OR_ALL
from vocabularies.codelists.noise_maps import FACADE

TOLERANCE = 0.5

LARGE_CHANGE = Rule(
    "large-change",
    Level.WARNING,
    "A total has changed a great deal",
    f"A national total differs by more than {TOLERANCE:.0%} from the previous release, or from the last "
    "release of the cycle before. That can be right, but often comes from a missing or doubled file, or "
    "from people counted in hundreds.",
    "Check the data. If the change is real, explain it to the reviewer.",
    "DF4_8 reporting guidelines, section 3.2: the data must be credible",
    Stage.ACCEPTANCE,
)

SOURCE_TOTALS = {"inhabitants": "inhabitants", "size": "km²", "length": "metres of length"}


def _totals(model: type[Row]) -> dict[str, Any]:
    """What to add up, by how a message names it."""
    if issubclass(model, Source):
        sums = {
            SOURCE_TOTALS[c.attname]: Sum(c.attname) for c in model.columns() if c.attname in SOURCE_TOTALS
        }
        return {f"{model.noun}s": Count("pk")} | sums
    if issubclass(model, MajorExposureValues):
        scopes = {"outside agglomerations": Q()}
        from_55 = Q(noise_level="LdenEqualHigher55")
        totals = {
            "people from 55 dB Lden with agglomerations": Sum("exposed_people", filter=from_55),
            "km² from 55 dB Lden": Sum("exposed_area", filter=from_55),
        }
    else:
        scopes = {f"for {source}": Q(noise_source=source) for source in AGGLOMERATION_SOURCES_OR_ALL.codes}
        totals = {}
    for scope, rows in scopes.items():
        for indicator, level in MANDATORY_FROM.items():
            counted = Q(exposure_type=FACADE, noise_level__in=codes(Form.RANGE, indicator, mandatory=True))
            totals[f"people from {level} dB {indicator} {scope}"] = Sum(
                "exposed_people", filter=rows & counted
            )
    return totals


def _moved(table: Table, earlier: Table) -> list[str]:
    totals = _totals(table.model)
    aggregates = {f"total{number}": aggregate for number, aggregate in enumerate(totals.values())}
    before, now = (each.rows.aggregate(**aggregates).values() for each in (earlier, table))
    return [
        f"{old:,.0f} {name} became {new or 0:,.0f}"
        for name, old, new in zip(totals, before, now, strict=True)
        if old is not None and abs((new or 0) - old) > TOLERANCE * abs(old)
    ]


@LARGE_CHANGE.on_delivery("df1_5", "df4_8")
def large_changes(delivery: Delivery) -> Iterator[Found]:
    baselines = {"previous release": delivery.previous, "previous cycle": delivery.previous_cycle}
    for table in delivery.tables(Source, ExposureValues):
        for since, revisions in baselines.items():
            if revision := revisions.get(table.schema.name):
                earlier = Table(delivery, table.schema, revision, table.model)
                if earlier.count and earlier.state != table.state and (moved := _moved(table, earlier)):
                    yield table.found([Case(f"Since the {since}: {'; '.join(moved)}.")])
                    break
