"""Whether the exposure figures of one source can all be true at once."""

from collections.abc import Iterator
from itertools import combinations, groupby, pairwise

from django.db.models import F, Max, Min, Q

from dataflows.exposure import AREA, MEASURES, PEOPLE, is_given
from validation.delivery import Table
from validation.findings import Level, Stage
from validation.naming import band_name, noise_name
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import MAIN_CHECKS, Doubt
from validation.rules.noise_maps.exposure_figures import MANDATORY_LEVELS, RANGES, TOTALS, EntityFigures
from validation.rules.noise_maps.exposure_rounding import (
    ROUNDED_AREA,
    TOLERANCE_IN_WORDS,
    Headcount,
    added,
    agree,
    exceeds,
    first_excess,
)
from validation.rules.noise_maps.exposure_rows import Group, entity_columns, grouped
from vocabularies.bands import INDICATORS, LDEN, MANDATORY_FROM, Form, codes
from vocabularies.codelists.noise_maps import FACADE, SUBSETS

GROWTH = 0.05  # of a city, in the years between counting it for DF1_5 and mapping it
# People on an area that rounds to 0.00 km²: at the densest real figures, and past any street of flats.
USUAL_ON_NO_AREA = round(30_000 * ROUNDED_AREA)
MOST_ON_NO_AREA = round(200_000 * ROUNDED_AREA)
CUMULATIVE = "The bands look cumulative, as if each included the louder ones."

EXCEEDS_INHABITANTS = Rule(
    "exposed-exceeds-inhabitants",
    Level.ERROR,
    "More people are exposed than live in the agglomeration",
    "For one source and indicator each person is in one band only, so the bands cannot add up to more than "
    f"numberOfInhabitants in DF1_5. That was counted years earlier, so {GROWTH:.0%} more are let pass.",
    "Check that the bands are not cumulative and the numbers not multiplied, or update DF1_5.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
    follows_from=("unit-misplaced",),
)
MAJOR_EXCEEDS_TOTAL = Rule(
    "major-exceeds-total",
    Level.ERROR,
    "A major source exposes more people than all sources of its kind",
    "In an agglomeration the roads include the major roads, and likewise for railways and airports. People "
    "are compared at each mandatory level and above, in the whole and in each municipality. Single bands are "
    f"not compared, since the other sources lift some people into a higher band. {TOLERANCE_IN_WORDS}",
    "Make the figures for roads, railways or aircraft include the major ones, or check for swapped rows.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
    follows_from=("municipality-missing",),
)
EXPOSURE_INCOHERENT = Rule(
    "exposure-incoherent",
    Level.ERROR,
    "Exposure figures contradict each other",
    "People, dwellings and area at 55, 65 and 75 dB and above cannot rise with the level. Those people "
    "include all in the bands outside agglomerations. People with a quiet facade or special insulation are "
    f"among those at the most exposed facade. {TOLERANCE_IN_WORDS} An area of 0 may be up to {ROUNDED_AREA} "
    f"km²: more than {USUAL_ON_NO_AREA} people on it are a warning, and more than {MOST_ON_NO_AREA:,} an "
    "error.",
    "Correct the figures that the finding names. Each LdenEqualHigher level includes all the louder bands.",
    MAIN_CHECKS,
    Stage.ACCEPTANCE,
)


def more_than_inhabitants(figures: EntityFigures, inhabitants: int) -> Doubt | None:
    """Find an indicator whose bands hold more people than the agglomeration."""
    most = Headcount(round(inhabitants * (1 + GROWTH)))
    indicator = max(INDICATORS, key=lambda each: figures.above(each, 0).people)
    exposed = figures.above(indicator, 0)
    if not exceeds(exposed, most, hundreds=True):
        return None
    statement = (
        f"has {indicator} bands that add up to {exposed.people:,} people, "
        f"but DF1_5 gives {inhabitants:,} inhabitants (numberOfInhabitants)"
    )
    cause = ""
    if may_be_cumulative(figures, most, indicator):
        cause = CUMULATIVE
    elif exposed.people > 10 * inhabitants:
        cause = "The people look multiplied, or the inhabitants given in hundreds or thousands."
    return Doubt(EXCEEDS_INHABITANTS, statement, cause, value=exposed.people)


def may_be_cumulative(figures: EntityFigures, most: Headcount, indicator: str = LDEN) -> bool:
    """Tell whether the mandatory bands fall with the level, and only their sum is more than `most`."""
    counts = [figures.at(code) for code in codes(Form.RANGE, indicator, mandatory=True)]
    falling = all(quieter.people >= louder.people for quieter, louder in pairwise(counts))
    return falling and exceeds(added(counts), most) and not exceeds(counts[0], most)


def major_over_total(major: EntityFigures, whole: EntityFigures) -> Doubt | None:
    """Find a level at which a major source exposes more people than all sources of its kind."""
    excess = first_excess((*at, major.above(*at), whole.above(*at)) for at in MANDATORY_LEVELS)
    if excess is None:
        return None
    statement = (
        f"exposes {excess.part.people:,} people at {excess.level} dB {excess.indicator} and above, "
        f"but {noise_name(whole.group['noise_source'])}, which includes it, only {excess.whole.people:,}"
    )
    return Doubt(MAJOR_EXCEEDS_TOTAL, statement).or_rounding(excess)


def contradiction(figures: EntityFigures, households: Doubt | None) -> Doubt | None:
    """Find the gravest contradiction in the figures of a major source, agglomerations included.

    `households` is the doubt about its people to a dwelling, which may tell why a total is too small.
    """
    too_few = (doubt.explained_by(households) for doubt in _fewer_than_outside(figures))
    doubts = [*_rising(figures), *too_few, *_on_no_area(figures)]
    return max(doubts, key=lambda doubt: doubt.is_error, default=None)


def _rising(figures: EntityFigures) -> Iterator[Doubt]:
    """Compare the levels, with no tolerance: rounding never makes the smaller of two figures the larger."""
    for measure in MEASURES:
        for low, high in combinations(TOTALS, 2):
            quieter, louder = figures.total(measure, low), figures.total(measure, high)
            if quieter is not None and louder is not None and louder > quieter:
                statement = f"has {louder:,} {measure} at {high} dB and above, but {quieter:,} at {low} dB"
                yield Doubt(EXPOSURE_INCOHERENT, statement, row=figures.total_row)


def _fewer_than_outside(figures: EntityFigures) -> Iterator[Doubt]:
    pairs = ((LDEN, level, figures.above(LDEN, level), figures.including(level)) for level in TOTALS)
    if excess := first_excess(pairs):
        statement = (
            f"has {excess.whole.people:,} people at {excess.level} dB and above with agglomerations, "
            f"but the bands without them add up to {excess.part.people:,}"
        )
        cause = mistaken_levels(figures, dict.fromkeys(TOTALS, Headcount()))
        yield Doubt(EXPOSURE_INCOHERENT, statement, cause, row=figures.total_row).or_rounding(excess)


def mistaken_levels(figures: EntityFigures, inside: dict[int, Headcount]) -> str:
    """Name the cause if bands were taken for cumulative levels, or those for bands, or give nothing.

    `inside` has the people in agglomerations at each cumulative level.
    """
    lowest = MANDATORY_FROM[LDEN]
    if all(
        agree(added([figures.at(RANGES[LDEN][level]), inside[level]]), figures.including(level))
        for level in TOTALS
    ):
        return CUMULATIVE
    if agree(added(map(figures.including, TOTALS)), added([figures.exposed(), inside[lowest]])):
        return "The LdenEqualHigher levels look like bands of 10 dB, but each must include the louder ones."
    return ""


def _on_no_area(figures: EntityFigures) -> Iterator[Doubt]:
    for level in TOTALS:
        people = figures.including(level).people
        if figures.total(AREA, level) == 0 and people > USUAL_ON_NO_AREA:
            statement = f"has {people:,} people at {level} dB and above, on no area"
            grade = None if people > MOST_ON_NO_AREA else Level.WARNING
            yield Doubt(EXPOSURE_INCOHERENT, statement, level=grade, row=figures.total_row)


def subsets_over_whole(table: Table) -> Iterator[tuple[Group, Doubt]]:
    """Yield each entity that has more people with a quiet facade or insulation than in all, in some band."""
    subsets = Q(exposure_type__in=SUBSETS)
    if not table.listed(table.rows.filter(subsets).values_list("exposure_type", flat=True).distinct()):
        return
    entity = entity_columns(table)
    groups = grouped(
        table.rows.filter(is_given(PEOPLE), noise_level__in=codes(Form.RANGE)),
        (*entity, "noise_level"),
        whole=Max("exposed_people", filter=Q(exposure_type=FACADE)),
        subset=Max("exposed_people", filter=subsets),
        subset_row=Min("pk", filter=subsets),
    )
    faulty = groups.filter(subset__gt=F("whole")).order_by(*entity, "row").iterator()
    for _, its_bands in groupby(faulty, key=lambda group: [group[attname] for attname in entity]):
        group = next(its_bands)
        statement = (
            f"has {group['subset']:,} people with a quiet facade or special insulation in "
            f"{band_name(group['noise_level'])}, but {group['whole']:,} at the most exposed facade"
        )
        yield group, Doubt(EXPOSURE_INCOHERENT, statement, row=group["subset_row"], value=group["subset"])
