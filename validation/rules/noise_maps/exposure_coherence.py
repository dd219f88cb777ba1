"""Whether the exposure figures can all be true at once."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from operator import or_
from typing import Any

from django.db.models import F, Max, Min, Q, QuerySet
from django.db.models.lookups import Exact

from dataflows.exposure import MEASURES, PART_OF, PEOPLE, is_given, people_in
from dataflows.models.df4_8_exposure import ExposureValueInAgglomeration, ExposureValues, MajorExposureValues
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.rule import Rule
from validation.rules.noise_maps.exposure_completeness import agglomerations
from validation.rules.noise_maps.exposure_rows import (
    Group,
    countable,
    entity_columns,
    flag_groups,
    grouped,
    named,
)
from vocabularies.bands import INDICATORS, LDEN, Form, bands, codes
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS, SUBSETS

BASIS = "DF4_8 reporting guidelines, table 3.3"

EXCEEDS_INHABITANTS = Rule(
    "exposed-exceeds-inhabitants",
    Level.ERROR,
    "More people are exposed than live in the agglomeration",
    "For one source and indicator each person is in one band only, so the bands cannot add up to more than "
    "numberOfInhabitants in DF1_5. There is no tolerance.",
    "Check that the bands are not cumulative and the numbers not multiplied, or update DF1_5.",
    BASIS,
    Stage.ACCEPTANCE,
)
MAJOR_EXCEEDS_TOTAL = Rule(
    "major-exceeds-total",
    Level.ERROR,
    "A major source exposes more people than all sources of its kind",
    "In an agglomeration the roads include the major roads, and likewise for railways and airports. People "
    "are compared at each mandatory level and above, with no tolerance. Single bands are not compared, since "
    "the other sources lift some people into a higher band.",
    "Make the figures for roads, railways or aircraft include the major ones, or check for swapped rows.",
    BASIS,
    Stage.ACCEPTANCE,
)
EXPOSURE_INCOHERENT = Rule(
    "exposure-incoherent",
    Level.ERROR,
    "Exposure figures contradict each other",
    "People, dwellings and area at 55, 65 and 75 dB and above cannot rise with the level. Those people "
    "include all in the bands outside agglomerations, and need an area to live on. People with a quiet "
    "facade or special insulation are among those at the most exposed facade. There is no tolerance.",
    "Correct the figures that the finding names. Each LdenEqualHigher level includes all the louder bands.",
    BASIS,
    Stage.ACCEPTANCE,
)

LEVELS = [band.low for band in bands(Form.CUMULATIVE)]


def _from(level: int | None, indicator: str) -> list[str]:
    return [b.code for b in bands(Form.RANGE, indicator) if b.low and level and b.low >= level]


def _per_source(rows: QuerySet[Any], **sums: Any) -> QuerySet[Any]:
    """Group the rows by agglomeration and source, adding up its LAUs.

    Figures for the whole stay apart from those per LAU. Two airports can expose the same people, so each
    stands alone too.
    """
    rows = rows.filter(exposure_type=FACADE).exclude(agglomeration_id=None).exclude(noise_source=None)
    by = ("agglomeration_id", "noise_source", "icao_code", "as_a_whole")
    return grouped(rows.annotate(as_a_whole=Q(unit_code=None)), by, **sums)


@EXCEEDS_INHABITANTS.on_tables(ExposureValueInAgglomeration)
def more_than_inhabitants(table: Table) -> Iterator[Found]:
    known = agglomerations(table.delivery).filter(inhabitants__gte=0)
    inhabitants = dict(known.values_list("agglomeration_id", "inhabitants"))
    rows = countable(table).filter(agglomeration_id__in=known.values("agglomeration_id"))
    groups = _per_source(rows, **{each: people_in(codes(Form.RANGE, each)) for each in INDICATORS})

    def cases() -> Iterator[Case]:
        for group in groups.order_by("row").iterator():
            people, indicator = max((group[each] or 0, each) for each in INDICATORS)
            if people > (limit := inhabitants[group["agglomeration_id"]]):
                message = f"the {indicator} bands add up to {people:,} people, of {limit:,} inhabitants."
                yield Case(f"{named(table, group)}: {message}", group["row"], people)

    yield table.found(cases(), "exposed_people")


def _excess(major: Group, whole: Group) -> str | None:
    for indicator in INDICATORS:
        part = total = 0
        worst = None
        for band in reversed(bands(Form.RANGE, indicator, mandatory=True)):
            if whole[band.code] is None:  # exposure-band-missing says it, and the sums below would be short
                break
            part, total = part + (major[band.code] or 0), total + whole[band.code]
            if part > total:
                worst = (
                    f"{part:,} people at {band.low} dB {indicator} and above, "
                    f"but only {total:,} for {whole['noise_source']}."
                )
        if worst:
            return worst
    return None


@MAJOR_EXCEEDS_TOTAL.on_tables(ExposureValueInAgglomeration)
def major_over_total(table: Table) -> Iterator[Found]:
    def cases(major: str, whole: str) -> Iterator[Case]:
        rows = countable(table).filter(noise_source__in=(major, whole))
        groups = _per_source(rows, **{code: people_in([code]) for code in codes(Form.RANGE, mandatory=True)})
        place = ("agglomeration_id", "as_a_whole")
        total: Group = {}
        whole_first = Exact(F("noise_source"), major).asc()
        for group in groups.order_by(*place, whole_first).iterator():
            if group["noise_source"] == whole:
                total = group
            elif all(total.get(key) == group[key] for key in place) and (excess := _excess(group, total)):
                yield Case(f"{named(table, group)} exposes {excess}", group["row"])

    for major, whole in PART_OF.items():
        if table.rows.filter(noise_source=major).exists():
            yield table.found(cases(major, whole), "exposed_people")


def _contradictions() -> list[tuple[Q, str]]:
    """List each contradiction as a condition and a message.

    Both are over the aggregates of `contradictory_totals`, which the messages name in braces.
    """
    rising = [
        (
            Q(**{f"{attname}{high}__gt": F(f"{attname}{low}")}),
            f"{{{attname}{high}:,}} {unit} at {high} dB and above, but {{{attname}{low}:,}} at {low} dB",
        )
        for unit, attname in MEASURES.items()
        for low, high in combinations(LEVELS, 2)
    ]
    short = [
        (
            Q(**{f"exposed_people{level}__lt": F(f"outside{level}")}),
            f"{{exposed_people{level}:,}} people at {level} dB and above with agglomerations, "
            f"but the bands without them add up to {{outside{level}:,}}",
        )
        for level in LEVELS
    ]
    landless = [
        (
            Q(**{f"exposed_people{level}__gt": 0, f"exposed_area{level}": 0}),
            f"{{exposed_people{level}:,}} people at {level} dB and above, on no area",
        )
        for level in LEVELS
    ]
    return rising + short + landless


@EXPOSURE_INCOHERENT.on_tables(MajorExposureValues)
def contradictory_totals(table: Table) -> Iterator[Found]:
    def case(group: Group) -> Case:
        first = next(message for number, (_, message) in enumerate(tests) if group[f"test{number}"])
        message = f"{named(table, group)} has {first.format(**group)}."
        return Case(message, group["total_row"] or group["row"])

    figures: dict[str, Any] = {"total_row": Min("pk", filter=Q(exposure_type=INCLUDING_AGGLOMERATIONS))}
    for band in bands(Form.CUMULATIVE):
        figures[f"outside{band.low}"] = people_in(_from(band.low, LDEN))
        for measure, attname in MEASURES.items():
            given = Q(exposure_type=INCLUDING_AGGLOMERATIONS, noise_level=band.code) & is_given(measure)
            figures[f"{attname}{band.low}"] = Max(attname, filter=given)
    tests = _contradictions()
    groups = grouped(countable(table), entity_columns(table), **figures)
    groups = groups.filter(reduce(or_, (when for when, _ in tests)))
    groups = groups.annotate(**{f"test{number}": when for number, (when, _) in enumerate(tests)})
    yield flag_groups(table, groups, "exposed_people", case)


@EXPOSURE_INCOHERENT.on_tables(ExposureValues)
def subset_over_whole(table: Table) -> Iterator[Found]:
    def case(group: Group) -> Case:
        return Case(
            f"{named(table, group)} has {group['subset']:,} people with a quiet facade or special insulation "
            f"in {group['noise_level']}, but {group['whole']:,} at the most exposed facade.",
            group["subset_row"],
            group["subset"],
        )

    subsets = Q(exposure_type__in=SUBSETS)
    if table.rows.filter(subsets).exists():
        groups = grouped(
            table.rows.filter(is_given(PEOPLE), noise_level__in=codes(Form.RANGE)),
            (*entity_columns(table), "noise_level"),
            whole=Max("exposed_people", filter=Q(exposure_type=FACADE)),
            subset=Max("exposed_people", filter=subsets),
            subset_row=Min("pk", filter=subsets),
        )
        yield flag_groups(table, groups.filter(subset__gt=F("whole")), "exposed_people", case)
