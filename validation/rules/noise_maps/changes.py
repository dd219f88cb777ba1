"""Totals that have moved far since the previous release or cycle."""

from collections.abc import Iterator

from django.db.models import Sum

from dataflows.exposure import AREA, PEOPLE, Series, people_from_threshold
from dataflows.models.df1_5_sources import Source
from dataflows.models.df4_8_exposure import ExposureValues, MajorExposureValues
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import noise_name
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import CREDIBLE
from validation.rules.noise_maps.exposure_rows import exposure_in
from vocabularies.bands import MANDATORY_FROM
from vocabularies.codelists.common import AGGLOMERATION_SOURCES_OR_ALL
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS

TOLERANCE = 0.5

LARGE_CHANGE = Rule(
    "large-change",
    Level.WARNING,
    "A total has changed a great deal",
    f"A national total differs by more than {TOLERANCE:.0%} from the previous release, or from the last "
    "release of the cycle before. That can be right, but often comes from a missing or doubled file, or "
    "from people counted in hundreds.",
    "Check the data. If the change is real, explain it to the reviewer.",
    CREDIBLE,
    Stage.ACCEPTANCE,
    follows_from=("exposure-implausible", "exposed-area-implausible", "nobody-exposed"),
)

SOURCE_TOTALS = {"inhabitants": "inhabitants", "size": "km²", "length": "metres of length"}


Totals = dict[str, float | None]  # by how a message names each


def _source_totals(table: Table) -> Totals:
    assert issubclass(table.model, Source)
    summed = [column.attname for column in table.model.columns() if column.attname in SOURCE_TOTALS]
    sums = table.rows.aggregate(*(Sum(attname) for attname in summed))
    counts: Totals = {f"{table.model.noun}s": table.count}
    return counts | {SOURCE_TOTALS[attname]: sums[f"{attname}__sum"] for attname in summed}


def _exposure_totals(table: Table) -> Totals:
    by_series = exposure_in(table).totals()
    totals: Totals = {}
    if issubclass(table.model, MajorExposureValues):
        including = by_series.get(Series("", INCLUDING_AGGLOMERATIONS), {})
        totals["people from 55 dB Lden with agglomerations"] = including.get((PEOPLE, "LdenEqualHigher55"))
        totals["km² from 55 dB Lden"] = including.get((AREA, "LdenEqualHigher55"))
        scopes = {"": "outside agglomerations"}
    else:
        scopes = {source: f"for {noise_name(source)}" for source in AGGLOMERATION_SOURCES_OR_ALL.codes}
    for source, scope in scopes.items():
        figures = by_series.get(Series(source, FACADE), {})
        for indicator, level in MANDATORY_FROM.items():
            totals[f"people from {level} dB {indicator} {scope}"] = people_from_threshold(figures, indicator)
    return totals


def _moved(table: Table, earlier: Table) -> list[str]:
    """Describe each total that differs from the earlier one by more than the tolerance."""
    totals_of = _source_totals if issubclass(table.model, Source) else _exposure_totals
    now = totals_of(table)
    moved = []
    for name, old in totals_of(earlier).items():
        new = now[name] or 0
        if old is not None and abs(new - old) > TOLERANCE * abs(old):
            moved.append(f"{old:,.0f} {name} became {new:,.0f}")
    return moved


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
