"""Whether each territorial unit belongs to the agglomeration, airport or segment that it is reported for."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

from django.contrib.gis.db.models.functions import PointOnSurface
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Count, Min

from dataflows.catalogue import DATASETS
from dataflows.models.df1_5 import Source
from dataflows.models.df4_8_exposure import (
    ExposureMajorAirport,
    ExposureValueInAgglomeration,
    SegmentExposure,
)
from validation.delivery import Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.measurements.layers import layers_of
from validation.measurements.placing import FarUnit, MunicipalitiesWithin, SourceDistance, UnitDistances
from validation.measurements.soundness import spots
from validation.measurements.wording import distance
from validation.naming import source_name, unit_name
from validation.rule import Rule
from validation.rules.noise_maps.exposure_completeness import MUNICIPALITY_MISSING, listing
from validation.rules.noise_maps.exposure_rows import Group, grouped
from vocabularies.units import LAU, NUTS

# Metres between a unit and what it is reported for.
BESIDE_AGGLOMERATION = 1000  # published boundaries are generalised
BESIDE_SEGMENT = 3000  # a motorway is heard in the next municipality
BESIDE_AIRPORT = 50_000  # the voluntary bands of the largest airports reach this far

UNIT_MISPLACED = Rule(
    "unit-misplaced",
    Level.WARNING,
    "A territorial unit lies elsewhere",
    f"A municipality lies more than {BESIDE_AGGLOMERATION // 1000} km from the agglomeration that it is "
    f"reported for, or more than {BESIDE_AIRPORT // 1000} km from its airport; or a road or railway segment "
    f"stays more than {BESIDE_SEGMENT // 1000} km from its unit. This needs the boundary of the unit, or of "
    "a region that holds it. Without boundaries, a municipality is found if it is reported for two "
    f"agglomerations that are more than {BESIDE_AGGLOMERATION // 1000} km apart. So is a major airport "
    f"more than {BESIDE_AIRPORT // 1000} km from an agglomeration in which it is said to be heard.",
    "Correct the unit's code, or the identifier of the source. The rows may have been copied from another "
    "place.",
    "DF4_8 reporting guidelines, section 5.3.8, the airports' field ESTATUnitCode, and sections 7.2.3 and "
    "8.2.3",
    Stage.ACCEPTANCE,
)


def _sources(table: Table) -> Table:
    """Return the sources of DF1_5 that a table of exposure is about. Raises NotChecked without them."""
    dataset = DATASETS[f"df1_5/{table.schema.slug}"]
    return table.delivery.table(dataset.name, dataset.table_of(Source).table_name)


def _far_units(table: Table, reach: int) -> list[FarUnit]:
    """Return the units beyond this reach of their source. Raises NotChecked if none can be placed."""
    units = table.delivery.units
    (attname,) = DATASETS[f"df1_5/{table.schema.slug}"].table_of(Source).key
    placed = table.rows.exclude(unit_code=None).exclude(unit_code=units.country).exclude(**{attname: None})
    if not placed.exists():
        return []
    sources = _sources(table)
    if not any(units.boundaries(level).exists() for level in (LAU, *NUTS)):
        raise NotChecked(f"No boundaries of territorial units are loaded for {units.country}.")
    far = UnitDistances(table, sources, reach).far_units()
    if not far:
        return []
    lost = _abroad(sources)
    return [each for each in far if each.source not in lost]


def _abroad(sources: Table) -> set[str]:
    """Return the sources in the wrong coordinate system, which have a finding in DF1_5."""
    (layer,) = layers_of(sources)
    rows = sources.rows.filter(pk__in=[spot.row for spot in spots(layer, "abroad")])
    return set(rows.values_list(*sources.model.key, flat=True))


def _how_far(far: list[FarUnit]) -> str:
    """Word the distance of one unit, or the least of several."""
    first, *others = far
    is_exact = not others and first.drawn == first.unit
    return f"{'' if is_exact else 'at least '}{distance(min(each.metres for each in far))}"


@UNIT_MISPLACED.on_tables(ExposureValueInAgglomeration, ExposureMajorAirport)
def far_municipalities(table: Table) -> Iterator[Found]:
    def case(far: list[FarUnit]) -> Case:
        first, *others = far
        places = listing([unit_name(table.delivery, each.unit) for each in far])
        subject = f"The municipalities {places} lie" if others else f"The municipality {places} lies"
        message = (
            f"{subject} {_how_far(far)} from {source_name(table.delivery, first.source)}, but "
            f"{'are' if others else 'is'} reported for it. The LAU code may be wrong."
        )
        return Case(message, first.row, first.unit, (first.x, first.y), about=first.source)

    reach = BESIDE_AIRPORT if table.model is ExposureMajorAirport else BESIDE_AGGLOMERATION
    by_source = defaultdict(list)
    for each in _far_units(table, reach):
        by_source[each.source].append(each)
    yield table.found(map(case, by_source.values()), "unit_code")


@UNIT_MISPLACED.on_tables(SegmentExposure)
def far_segments(table: Table) -> Iterator[Found]:
    def case(far: list[FarUnit]) -> Case:
        first, *others = far
        segments = listing([source_name(table.delivery, each.source) for each in far])
        subject = f"The segments {segments} run" if others else f"The segment {segments} runs"
        message = (
            f"{subject} {_how_far(far)} from {unit_name(table.delivery, first.unit)}, but "
            f"{'are' if others else 'is'} reported in it. The unit's code or an identifier may be wrong."
        )
        return Case(
            message, first.row, first.unit, (first.x, first.y), about=first.unit if others else first.source
        )

    by_unit = defaultdict(list)
    for each in _far_units(table, BESIDE_SEGMENT):
        by_unit[each.unit].append(each)
    yield table.found(map(case, by_unit.values()), "unit_code")


@UNIT_MISPLACED.on_tables(ExposureValueInAgglomeration)
def shared_municipalities(table: Table) -> Iterator[Found]:
    """Flag municipalities that are reported for two agglomerations far apart, unless boundaries say more."""
    rows = table.rows.exclude(unit_code=None).exclude(agglomeration_id=None)
    groups = grouped(
        rows,
        ["unit_code"],
        uses=Count("agglomeration_id", distinct=True),
        owners=ArrayAgg("agglomeration_id", distinct=True),
    )
    shared = list(groups.filter(uses__gt=1).order_by("row"))
    if not shared:
        return
    sources = _sources(table)
    judged = set(table.delivery.units.with_boundaries(LAU).values_list("code", flat=True))
    with suppress(NotChecked):
        judged.update(each.unit for each in _far_units(table, BESIDE_AGGLOMERATION))
    by_owners = defaultdict(list)
    for group in shared:
        if group["unit_code"] not in judged:
            by_owners[tuple(group["owners"])].append(group)
    cases = (_shared_case(sources, table, owners, alike) for owners, alike in by_owners.items())
    yield table.found(filter(None, cases), "unit_code")


@UNIT_MISPLACED.on_tables(ExposureValueInAgglomeration)
def far_airports(table: Table) -> Iterator[Found]:
    """Flag the airports that are too far from an agglomeration to expose its people."""
    rows = table.rows.filter(exposed_people__gt=0).exclude(icao_code=None).exclude(agglomeration_id=None)
    pairs = list(grouped(rows, ["agglomeration_id", "icao_code"]).order_by("row"))
    if not pairs:
        return
    towns = _sources(table)
    airports = table.delivery.table("df1_5/major-airports", "MajorAirportSource")
    lost = _abroad(towns) | _abroad(airports)
    for pair in pairs:
        town, airport = pair["agglomeration_id"], pair["icao_code"]
        if lost & {town, airport}:
            continue
        metres = min(SourceDistance(towns, town, airports, airport).result(), default=0)
        if metres > BESIDE_AIRPORT:
            message = (
                f"{source_name(table.delivery, airport)} lies {distance(metres)} from "
                f"{source_name(table.delivery, town)}, but is reported to expose people there. The ICAO code "
                "may be wrong."
            )
            yield table.found([Case(message, pair["row"], airport, about=town)], "icao_code")


@MUNICIPALITY_MISSING.on_tables(ExposureValueInAgglomeration)
def municipalities_without_figures(table: Table) -> Iterator[Found]:
    """Flag the municipalities in an agglomeration that none of its sources has."""
    drawn = table.delivery.units.with_boundaries(LAU)
    rows = table.rows.exclude(agglomeration_id=None)
    if not drawn.exists() or not rows.exclude(unit_code=None).exists():
        return
    known = set(drawn.values_list("code", flat=True))
    groups = list(grouped(rows, ["agglomeration_id"], units=ArrayAgg("unit_code", distinct=True)))
    reported = {code for group in groups for code in group["units"]}
    (layer,) = layers_of(_sources(table))
    within = MunicipalitiesWithin(layer).result()
    for group in groups:
        town = group["agglomeration_id"]
        lacking = sorted(within.get(town, {}).keys() - reported)
        # Figures for the whole, or under a code without a boundary, may be those that seem to be lacking.
        if lacking and known.issuperset(group["units"]):
            places = listing([unit_name(table.delivery, code) for code in lacking])
            message = (
                f"{source_name(table.delivery, town)} is reported per municipality, but has no figures for "
                f"{places}, which {'lie' if len(lacking) > 1 else 'lies'} in it."
            )
            x, y = within[town][lacking[0]]
            case = Case(message, group["row"], ", ".join(lacking), (x, y), about=town)
            yield table.found([case], "unit_code", Level.WARNING)


def _shared_case(sources: Table, table: Table, owners: tuple[str, ...], groups: list[Group]) -> Case | None:
    """Make the case of the municipalities that these agglomerations share, if two of them lie apart."""
    for one, other in combinations(owners, 2):
        metres = min(SourceDistance(sources, one, sources, other).result(), default=0)
        if metres > BESIDE_AGGLOMERATION:
            break
    else:
        return None
    places = listing([unit_name(table.delivery, group["unit_code"]) for group in groups])
    subject = f"The municipalities {places} are" if len(groups) > 1 else f"The municipality {places} is"
    message = (
        f"{subject} reported both for {source_name(table.delivery, one)} and for "
        f"{source_name(table.delivery, other)}, which are {distance(metres)} apart. The rows may have been "
        "copied without changing the LAU code."
    )
    code = groups[0]["unit_code"]
    row = table.rows.filter(agglomeration_id=other, unit_code=code).aggregate(first=Min("pk"))["first"]
    middle = (
        sources.rows.filter(agglomeration_id=other).values_list(PointOnSurface("geometry"), flat=True).first()
    )
    return Case(message, row, code, middle.coords if middle else None, about=other)
