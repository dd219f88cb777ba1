"""Rules on noise limit values. A source's limits may be spread over several reports."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from django.db.models import Exists, OuterRef

from dataflows.models.common import MAJOR_AIRPORT, MAJOR_RAILWAY, MAJOR_ROAD
from dataflows.models.df3 import NoiseLimit
from dataflows.schema.columns import Reference
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import LONGEST, noise_name
from validation.rule import Rule
from validation.rules.declared.conditions import CONDITION_UNMET
from validation.rules.plans.scopes import applicable_sources, identifiers, in_file_order
from vocabularies.codelists.plans import AREA_TYPES, INDICATORS, LIMITED_SOURCES, MAJOR_SOURCES, SOURCE_KINDS

LIMIT_MISSING = Rule(
    "limit-missing",
    Level.ERROR,
    "A kind of source has no statement on limits",
    "For each kind of source in DF1_5 the country says whether it has limit values, either under that "
    "source's own code or under one for all sources.",
    "Add the limits, or a row in which limitValueDefined is No.",
    "END data model, section 12.2.1",
    Stage.ACCEPTANCE,
)

# Each code for all sources, and the codes that it stands in for.
COMBINED = {
    "agglomerationAllSources": tuple(SOURCE_KINDS),
    "majorAllSources": MAJOR_SOURCES,
    "allSources": tuple(code for code in LIMITED_SOURCES.codes if code != "allSources"),
}
MAJOR_CODES = dict(zip((MAJOR_AIRPORT, MAJOR_RAILWAY, MAJOR_ROAD), MAJOR_SOURCES, strict=True))
SOURCE_WORDS = {
    **{code: f"{sources.noun}s" for sources, code in MAJOR_CODES.items()},
    "majorAllSources": "all major sources",
    "allSources": "all sources",
}


def stood_for(source: str) -> set[str]:
    """Return a source's code and, if it is one for all sources, those that it stands in for."""
    return {source, *COMBINED.get(source, ())}


def limited_name(source: str) -> str:
    """Name a kind of source in DF3, as "major roads (majorRoad)"."""
    return f"{SOURCE_WORDS[source]} ({source})" if source in SOURCE_WORDS else noise_name(source)


def area_name(area: str) -> str:
    """Name a type of area, as "schools (school)"."""
    return f"{AREA_TYPES.labels[area].lower()} ({area})" if area in AREA_TYPES.labels else area[:LONGEST]


@CONDITION_UNMET.on_tables(NoiseLimit)
def incomplete_limits(table: Table) -> Iterator[Found]:
    limits: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    unsure = set()  # sources that have an empty or unknown cell, which has its own finding
    for pk, source, defined, area, indicator in in_file_order(
        table, "noise_source", "defined", "area_type", "indicator"
    ):
        if defined == "Yes" and area in AREA_TYPES.codes and indicator in INDICATORS.codes:
            limits[source][area].setdefault(indicator, pk)
        elif defined != "No":
            unsure.add(source)
    if not set(limits) <= set(LIMITED_SOURCES.codes):
        return
    for source in (source for source in limits if source not in unsure):
        rows = {area: min(indicators.values()) for area, indicators in limits[source].items()}
        if not any(area.startswith("residential") for area in rows):
            message = f"There are limits for {limited_name(source)}, but none for a residential type of area."
            yield table.found([Case(message, min(rows.values()), source)], "area_type")
        yield table.found(
            (
                Case(
                    f"There is no {indicator} limit for {limited_name(source)} at {area_name(area)}.",
                    rows[area],
                    indicator,
                )
                for area, indicators in limits[source].items()
                for indicator in ("Lden", "Lnight")
                if indicator not in indicators
            ),
            "indicator",
        )


@CONDITION_UNMET.on_tables(NoiseLimit)
def contradictions(table: Table) -> Iterator[Found]:
    same_report = table.rows.filter(report_id=OuterRef("report_id"))
    limited = Exists(same_report.filter(noise_source=OuterRef("noise_source"), defined="Yes"))
    message = "Another row gives a limit for this source in the same report."
    yield table.flag(table.rows.filter(limited, defined="No", limit=None), "defined", message)
    for combined, specific in COMBINED.items():
        beside = table.rows.filter(
            Exists(same_report.filter(noise_source__in=specific)), noise_source=combined
        )
        first = beside.order_by("report_id", "origin", "row_number").distinct("report_id").values("pk")
        message = f"The report lists sources one by one, so it cannot also have {limited_name(combined)}."
        yield table.flag(table.rows.filter(pk__in=first), "noise_source", message)


def _unmentioned(table: Table, existing: list[str]) -> Found:
    given = set().union(*map(stood_for, table.rows.values_list("noise_source", flat=True)))
    advice = "Give the limits, or a row that says there are none."
    return table.found(
        (
            Case(f"DF1_5 has {limited_name(source)}. {advice}", value=source)
            for source in existing
            if source not in given
        ),
        "noise_source",
    )


@LIMIT_MISSING.on_tables(NoiseLimit)
def agglomeration_sources_without_limit(table: Table) -> Iterator[Found]:
    declared = set().union(*applicable_sources(table.delivery).values())
    yield _unmentioned(table, [kind for kind in SOURCE_KINDS if kind in declared])


def major_source_without_limit(code: str, sources: Reference, table: Table) -> Iterator[Found]:
    if identifiers(table.delivery, sources):
        yield _unmentioned(table, [code])


for _sources, _code in MAJOR_CODES.items():
    LIMIT_MISSING.on_tables(NoiseLimit)(partial(major_source_without_limit, _code, _sources))
