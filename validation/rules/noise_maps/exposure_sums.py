"""People inside and outside agglomerations, against the figures that include agglomerations."""

from collections.abc import Sequence

from validation.findings import Level, Stage
from validation.rule import Rule
from validation.rules.noise_maps.exposure_coherence import mistaken_levels
from validation.rules.noise_maps.exposure_doubts import MAIN_CHECKS, Doubt
from validation.rules.noise_maps.exposure_figures import TOTALS, EntityFigures
from validation.rules.noise_maps.exposure_rounding import (
    TOLERANCE_IN_WORDS,
    Headcount,
    added,
    agree,
    exceeds,
    first_excess,
)
from vocabularies.bands import LDEN

# Cities and national authorities compute apart, and a city may count fewer of its stretches as major.
FAR_ABOVE = 2  # times the sum
LEAST_SURPLUS = 500  # people

INSIDE_OUTSIDE_MISMATCH = Rule(
    "inside-outside-mismatch",
    Level.ERROR,
    "People inside and outside agglomerations do not add up",
    "At 55, 65 and 75 dB Lden and above, the people that a major source exposes inside agglomerations and "
    "those in its bands outside them make the figure that includes agglomerations. They are compared for "
    "each airport, for all roads and all railways, and in each municipality that both datasets have. Fewer "
    f"than the sum is an error. More than {FAR_ABOVE} times the sum, and {LEAST_SURPLUS} people over it, is "
    f"a warning if every agglomeration that declares the source has its figures. {TOLERANCE_IN_WORDS}",
    "Leave the agglomerations out of mostExposedFacade, and count them in "
    "mostExposedFacadeIncludingAgglomeration, also in the territorial units that hold them.",
    f"{MAIN_CHECKS}, and the field exposureType",
    Stage.ACCEPTANCE,
    follows_from=("entity-missing", "territorial-unit-missing"),
)


def fewer_than_the_sum(
    major: EntityFigures, cities: Sequence[EntityFigures], *, by_unit: bool
) -> Doubt | None:
    """Find a level at which the figure with agglomerations is too small to hold them.

    `by_unit` says that `major` is a sum of territorial units or segments, of which some may be missing.
    """
    inside = _inside(cities)
    pairs = (
        (LDEN, level, added([inside[level], major.above(LDEN, level)]), major.including(level))
        for level in TOTALS
        if inside[level].people
    )
    excess = first_excess(pairs)
    if excess is None:
        return None
    cause = mistaken_levels(major, inside)
    if all(agree(major.above(LDEN, level), major.including(level)) for level in TOTALS):
        cause = "The figures including agglomerations look as if they leave them out."
        if not any(exceeds(inside[level], major.including(level)) for level in TOTALS):
            cause = "Either the bands outside agglomerations include them, or the totals leave them out."
    if by_unit:
        cause = f"{cause} Check also that no unit or segment in an agglomeration is missing.".lstrip()
    statement = _statement(major, cities, excess.level)
    return Doubt(INSIDE_OUTSIDE_MISMATCH, statement, cause, row=major.total_row).or_rounding(excess)


def fewer_than_inside(major: EntityFigures, cities: Sequence[EntityFigures]) -> Doubt | None:
    """Find that the figure with agglomerations cannot hold even them alone, whatever the bands outside."""
    inside = _inside(cities)
    excess = first_excess((LDEN, level, inside[level], major.including(level)) for level in TOTALS)
    if excess is None:
        return None
    statement = (
        f"has {excess.whole.people:,} people at {excess.level} dB Lden and above with agglomerations "
        f"({TOTALS[excess.level]}), but {excess.part.people:,} inside them alone"
    )
    return Doubt(INSIDE_OUTSIDE_MISMATCH, statement, row=major.total_row).or_rounding(excess)


def far_above_the_sum(major: EntityFigures, cities: Sequence[EntityFigures]) -> Doubt | None:
    """Find a level at which the figure with agglomerations is much larger than its two parts."""
    for level, inside in _inside(cities).items():
        summed = added([inside, major.above(LDEN, level)])
        usual = summed._replace(people=max(FAR_ABOVE * summed.people, summed.people + LEAST_SURPLUS))
        if exceeds(major.including(level), usual, hundreds=True):
            statement = _statement(major, cities, level)
            cause = "People look missing in one of the two parts, or counted twice in the total."
            return Doubt(INSIDE_OUTSIDE_MISMATCH, statement, cause, Level.WARNING, row=major.total_row)
    return None


def _inside(cities: Sequence[EntityFigures]) -> dict[int, Headcount]:
    return {level: added(city.above(LDEN, level) for city in cities) for level in TOTALS}


def _statement(major: EntityFigures, cities: Sequence[EntityFigures], level: int) -> str:
    inside, outside = _inside(cities)[level].people, major.above(LDEN, level).people
    source = f" ({cities[0].group['noise_source']})" if cities else ""
    return (
        f"has {major.including(level).people:,} people at {level} dB Lden and above with agglomerations "
        f"({TOTALS[level]}), but {outside:,} outside them and {inside:,} inside{source} "
        f"make {inside + outside:,}"
    )
