"""Whether the exposure data covers the sources of DF1_5 and no others, in every municipality and band."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from django.contrib.gis.db.models.functions import PointOnSurface
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet

from dataflows.exposure import Entity, MunicipalityGap
from dataflows.models.common import AGGLOMERATION
from dataflows.models.df4_8_exposure import (
    Exposure,
    ExposureAgglomeration,
    ExposureValueInAgglomeration,
    ExposureValues,
    MajorExposureValues,
    SegmentExposure,
)
from dataflows.schema.columns import SEPARATOR
from dataflows.schema.constraints import empty
from validation.delivery import Delivery, Table
from validation.findings import CAP, Case, Found, Level, NotChecked, Stage
from validation.measurements.placing import MOSTLY_WITHIN
from validation.naming import band_name, noise_name, sentence, source_name, unit_name
from validation.rule import Rule
from validation.rules.declared.cells import unknown_code
from validation.rules.noise_maps.exposure_levels import with_level
from validation.rules.noise_maps.exposure_rows import (
    Group,
    entity_columns,
    exposure_in,
    flag_groups,
    grouped,
    linked,
    misplaced,
    named,
    unlinked,
)
from validation.rules.sources.units import ENTITY_MISSING, outside_units
from vocabularies.bands import INDICATORS, Form, codes
from vocabularies.codelists.common import AGGLOMERATION_SOURCES
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS
from vocabularies.units import COUNTRY, LEVELS

SOURCE_NOT_DECLARED = Rule(
    "source-not-declared",
    Level.BLOCKER,
    "The agglomeration does not have this source",
    "Exposure and plans of an agglomeration may name only the sources in its applicableSource in DF1_5, or "
    "all of them together.",
    "Delete the rows, or add the source to applicableSource and release DF1_5 again.",
    "DF4_8 reporting guidelines, section 5.2.2",
)
SOURCE_MISSING = Rule(
    "source-missing",
    Level.ERROR,
    "A source in an agglomeration is left out",
    "Each source in an agglomeration's applicableSource in DF1_5 needs exposure data, a plan and an "
    "authority. Exposure to all sources together does not replace that to each.",
    "Add the source, with zeros if nobody is exposed, or take it out of applicableSource.",
    "DF4_8 reporting guidelines, section 5.2.2 and table 3.3",
    Stage.ACCEPTANCE,
)
EXPOSURE_BAND_MISSING = Rule(
    "exposure-band-missing",
    Level.ERROR,
    "Mandatory exposure figures are missing",
    "The most exposed facade needs the five Lden bands from 55 dB and the five Lnight bands from 50 dB. "
    "Major sources also need people, area and dwellings at 55, 65 and 75 dB Lden and above, agglomerations "
    "included.",
    "Add the rows or figures. Where nobody is exposed, report 0.",
    "DF4_8 reporting guidelines, the fields exposureType, noiseLevel, exposedArea and exposedDwellings",
    Stage.ACCEPTANCE,
)
MUNICIPALITY_MISSING = Rule(
    "municipality-missing",
    Level.ERROR,
    "A source lacks a municipality of its agglomeration",
    "Where an agglomeration is reported per municipality (LAU), each source needs figures for every "
    "municipality that the other sources have. Otherwise nobody can tell whether its total is whole. "
    "Aircraft and major airports are due only in the municipalities where either of the two exposes people. "
    "Where boundaries are loaded, a municipality that no source has is a warning if over "
    f"{MOSTLY_WITHIN:.0%} of it lies in the agglomeration.",
    "Add the municipality's rows, with zeros if nobody is exposed there, or correct the LAU code.",
    "DF4_8 reporting guidelines, section 5.3.8 and table 3.3",
    Stage.ACCEPTANCE,
    follows_from=("unit-misplaced",),
)

MOST_NAMED = 5  # of a list in a message
PEOPLE_OF = {FACADE: "at the most exposed facade", INCLUDING_AGGLOMERATIONS: "with agglomerations included"}
TOTAL_FIGURES = {"exposed_area": "exposed area", "exposed_dwellings": "number of dwellings"}


def listing(names: Sequence[str], most: int = MOST_NAMED) -> str:
    """Join names, as "A, B and C", or as "A, B and 7 more"."""
    *first, last = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f"{', '.join(first)} and {last}" if first else last


def agglomerations(delivery: Delivery) -> QuerySet[Any]:
    """Return the agglomerations of DF1_5. Raises NotChecked if they are not at hand."""
    return delivery.table(AGGLOMERATION.dataset, AGGLOMERATION.table).rows


def declares(source: str) -> Q:
    """Match the agglomerations that have this source in their applicableSource."""
    return Q(applicable_sources__regex=f"(^|{SEPARATOR}){source}($|{SEPARATOR})")


def _has_row(rows: QuerySet[Any], attname: str = "agglomeration_id") -> Exists:
    return Exists(rows.filter(**{attname: OuterRef(attname)}))


@SOURCE_NOT_DECLARED.on_tables(ExposureAgglomeration)
def undeclared_sources(table: Table) -> Iterator[Found]:
    def message(row: dict[str, Any]) -> str:
        return (
            f"{source_name(table.delivery, row['agglomeration_id'])} has figures for "
            f"{noise_name(row['noise_source'])}, which is not among its sources in DF1_5 (applicableSource)."
        )

    known = agglomerations(table.delivery)
    for source in AGGLOMERATION_SOURCES.codes:
        rows = table.rows.filter(_has_row(known.exclude(declares(source))), noise_source=source)
        yield table.flag(rows, "noise_source", message)


def left_out(table: Table, sources: QuerySet[Any], attname: str, field: str, message: str) -> Found:
    """Make a case for each of these rows of DF1_5, at its place on the map.

    The message has {} for its name.
    """
    first = sources.order_by("origin", "row_number").values_list(attname, PointOnSurface("geometry"))[:CAP]
    cases = [
        Case(
            message.format(source_name(table.delivery, identifier)),
            value=identifier,
            location=point.coords if point else None,
            about=identifier,
        )
        for identifier, point in first
    ]
    found = table.found(cases, field)
    if found.count == CAP:
        found.count = sources.count()
    return found


def _unreported(table: Table) -> Found:
    column = next(column for column in table.model.columns() if column.refers_to)
    reference = column.refers_to
    assert reference
    sources = table.delivery.table(reference.dataset, reference.table).rows.exclude(**{column.attname: None})
    sources = sources.filter(~_has_row(table.rows, column.attname))
    if issubclass(table.model, SegmentExposure):
        whole_units = with_level(table).filter(**{column.attname: None})
        for level in LEVELS:
            reported = whole_units.filter(level=level).values_list("unit_code", flat=True)
            if level != COUNTRY:
                reported = reported.exclude(unit_code=None)
            if reported.exists() and sources.count():  # exists() would be planned as a nested loop
                units = table.delivery.units
                # A wrong or empty country code has its own blocker, and can only mean this country.
                held = [units.country] if level == COUNTRY else filter(units.find, reported.iterator())
                sources = outside_units(sources, units, level, held)
    message = f"The {reference.noun} {{}} has no exposure data."
    return left_out(table, sources, column.attname, column.attname, message)


@ENTITY_MISSING.on_delivery("df4_8")
def unreported_entities(delivery: Delivery) -> Iterator[Found]:
    reasons: dict[str, None] = {}
    for table in delivery.tables(Exposure):
        if table.count or not table.revision.total:  # else table-empty says it
            try:
                yield _unreported(table)
            except NotChecked as reason:
                reasons[str(reason)] = None
    if reasons:
        raise NotChecked(" ".join(reasons))


@SOURCE_MISSING.on_tables(ExposureAgglomeration)
def unreported_sources(table: Table) -> Iterator[Found]:
    misspelt = table.rows.filter(Q(noise_source=None) | unknown_code(table.model.column("noise_source")))
    reported = agglomerations(table.delivery).filter(_has_row(table.rows), ~_has_row(misspelt))
    for source in AGGLOMERATION_SOURCES.codes:
        lacking = reported.filter(declares(source), ~_has_row(table.rows.filter(noise_source=source)))
        message = f"{{}} declares {noise_name(source)} in DF1_5, and has no exposure data for it."
        yield left_out(table, lacking, "agglomeration_id", "noise_source", message)


@MUNICIPALITY_MISSING.on_tables(ExposureValueInAgglomeration)
def missing_municipalities(table: Table) -> Iterator[Found]:
    """Make one case of the sources in an agglomeration that lack the same municipalities."""

    def case(gaps: list[MunicipalityGap]) -> Case:
        agglomeration, source, municipalities = gaps[0]
        sources = listing([noise_name(gap.source) for gap in gaps], len(gaps))
        places = listing([unit_name(table.delivery, code) for code in municipalities])
        message = (
            f"{sentence(source_name(table.delivery, agglomeration))} has no figures for {sources} in the "
            f"{'municipalities' if len(municipalities) > 1 else 'municipality'} {places}, although it has "
            "them for other sources."
        )
        return Case(
            message, first_rows[agglomeration, source], ", ".join(municipalities), about=agglomeration
        )

    alike = defaultdict(list)
    for gap in exposure_in(table).gaps():
        alike[gap.agglomeration, gap.municipalities].append(gap)
    if alike:
        groups = grouped(table.rows, ExposureAgglomeration.key)
        first_rows = {(group["agglomeration_id"], group["noise_source"]): group["row"] for group in groups}
        yield table.found(map(case, alike.values()), "unit_code")


def _misfiled(table: Table) -> Q:
    """Match the rows that a stray or missing ICAOCode parts from the other bands of their source."""
    faults = (c.broken_when for c in table.model.conditions if c.attname in entity_columns(table))
    return Q(Q(pk__in=[]), *faults, _connector=Q.OR)


def _no_figures(exposure_type: str, absent: list[str], needed: list[str]) -> str:
    """Word the bands that an entity lacks, to follow "has"."""
    if absent == needed:
        return f"no figures for people {PEOPLE_OF[exposure_type]} ({exposure_type})"
    for indicator in INDICATORS:
        if absent == codes(Form.RANGE, indicator, mandatory=True):
            return f"no figures for {indicator} ({', '.join(absent)})"
    bands = listing([band_name(code) for code in absent], len(absent))
    return (
        f"no figure for {bands}"
        if exposure_type == FACADE
        else f"no figure for {bands} {PEOPLE_OF[exposure_type]}"
    )


@EXPOSURE_BAND_MISSING.on_tables(ExposureValues)
def missing_bands(table: Table) -> Iterator[Found]:
    def case(exposure_type: str, needed: list[str], group: Group) -> Case:
        absent = [code for code in needed if code not in (group["levels"] or ())]
        message = f"{named(table, group)} has {_no_figures(exposure_type, absent, needed)}."
        return Case(message, group["row"], ", ".join(absent), about=Entity.of(group).identifier)

    due = {FACADE: codes(Form.RANGE, mandatory=True)}
    if issubclass(table.model, MajorExposureValues):
        due[INCLUDING_AGGLOMERATIONS] = codes(Form.CUMULATIVE)
    placed = linked(table).exclude(_misfiled(table))
    for exposure_type, needed in due.items():
        wanted = Q(exposure_type=exposure_type, noise_level__in=needed)
        groups = grouped(
            placed,
            entity_columns(table),
            levels=ArrayAgg("noise_level", filter=wanted, distinct=True),
            present=Count("noise_level", filter=wanted, distinct=True),
            doubtful=Count("pk", filter=misplaced(table)),  # each may be a missing band, misspelt
        )
        incomplete = groups.filter(present__lt=len(needed) - F("doubtful"))
        found = flag_groups(table, incomplete, "noise_level", partial(case, exposure_type, needed))
        if found.cases and found.count <= CAP:
            astray = table.rows.filter(_misfiled(table)) | unlinked(table)
            _forgive(found, Counter(astray.filter(wanted).values_list("noise_level", flat=True)))
        yield found


def _forgive(found: Found, astray: Counter[str]) -> None:
    """Drop the gaps that rows gone astray would fill.

    Such a row has its own finding, and stands in for one gap in its band.
    """
    gaps = []
    for case in found.cases:
        absent = Counter(case.value.split(", "))
        if absent <= astray:
            astray -= absent
        else:
            gaps.append(case)
    found.count -= len(found.cases) - len(gaps)
    found.cases = gaps


@EXPOSURE_BAND_MISSING.on_tables(MajorExposureValues)
def missing_figures(table: Table) -> Iterator[Found]:
    def case(attname: str, group: Group) -> Case:
        bands = listing([band_name(code) for code in group["levels"]])
        figure = f"{TOTAL_FIGURES[attname]} ({table.model.column(attname).name})"
        message = f"{named(table, group) or 'The row'} has no {figure} for {bands}."
        return Case(message, group["row"], about=Entity.of(group).identifier)

    due = table.rows.filter(exposure_type=INCLUDING_AGGLOMERATIONS, noise_level__in=codes(Form.CUMULATIVE))
    for attname in TOTAL_FIGURES:
        lacking = due.filter(empty(attname))
        if not table.known_to_lack(lacking):
            levels = ArrayAgg("noise_level", distinct=True)
            groups = grouped(lacking, entity_columns(table), levels=levels)
            yield flag_groups(table, groups, attname, partial(case, attname))
