"""People at night against people over the whole day."""

from collections.abc import Iterator

from validation.findings import Level, Stage
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import Doubt
from validation.rules.noise_maps.exposure_figures import RANGES, TOTALS, EntityFigures
from validation.rules.noise_maps.exposure_rounding import (
    TOLERANCE_IN_WORDS,
    Headcount,
    exceeds,
    first_excess,
)
from vocabularies.bands import LDEN, LNIGHT, MANDATORY_FROM

# The night is 8 of 24 hours and gets 10 dB more, so a place that is silent by day has Lnight + 5.2 dB.
LDEN_OVER_LNIGHT = 5
# People. The 0.2 dB to spare are lost when levels are rounded, so a house at a band's edge can slip.
ONE_HOUSE = 10
NIGHT_LEVELS = [level for level in RANGES[LNIGHT] if level]
MANDATORY_NIGHT_LEVELS = [level for level in NIGHT_LEVELS if level >= MANDATORY_FROM[LNIGHT]]

NIGHT_EXCEEDS_DAY = Rule(
    "night-exceeds-day",
    Level.ERROR,
    "More people are exposed at night than Lden allows",
    f"Lden is always at least Lnight + {LDEN_OVER_LNIGHT} dB. So the people at an Lnight level and above "
    f"cannot outnumber those at {LDEN_OVER_LNIGHT} dB more of Lden and above. Where an Lden band is missing, "
    f"the figure with agglomerations included stands in, or the level is passed over. {TOLERANCE_IN_WORDS} "
    f"Up to {ONE_HOUSE} people too many are let pass, as one house at the edge of a band.",
    "Check that Lden and Lnight are not swapped, and that each figure is in its own band.",
    "Directive 2002/49/EC, Annex I: the definition of Lden",
    Stage.ACCEPTANCE,
)


def night_over_day(figures: EntityFigures) -> Doubt | None:
    """Find a level at which there are too many people at night."""
    excess = first_excess(_more_at_night(figures))
    if excess is None:
        return None
    lden = excess.level + LDEN_OVER_LNIGHT
    in_bands = figures.above(LDEN, lden).complete
    which = f"(from {RANGES[LDEN][lden]})" if in_bands else f"with agglomerations ({TOTALS[lden]})"
    statement = (
        f"has {excess.part.people:,} people at {excess.level} dB Lnight and above "
        f"(from {RANGES[LNIGHT][excess.level]}), "
        f"but only {excess.whole.people:,} at {lden} dB Lden and above {which}"
    )
    cause = f"Lden is always at least Lnight + {LDEN_OVER_LNIGHT} dB."
    if _swapping_mends(figures):
        cause = "Lden and Lnight look swapped."
    return Doubt(NIGHT_EXCEEDS_DAY, statement, cause, value=excess.part.people).or_rounding(excess)


def _more_at_night(figures: EntityFigures) -> Iterator[tuple[str, int, Headcount, Headcount]]:
    for level in NIGHT_LEVELS:
        night = figures.above(LNIGHT, level)
        is_given = level in MANDATORY_NIGHT_LEVELS or figures.at(RANGES[LNIGHT][level]).terms
        if is_given and night.people > ONE_HOUSE:
            day = _day(figures, level + LDEN_OVER_LNIGHT)
            if night.people > day.people + ONE_HOUSE:
                yield LNIGHT, level, night, day


def _day(figures: EntityFigures, level: int) -> Headcount:
    """Return the most people that there can be at an Lden level and above."""
    in_bands = figures.above(LDEN, level)
    if in_bands.complete or level not in TOTALS:
        return in_bands
    including = figures.including(level)
    return in_bands if exceeds(in_bands, including) else including  # if so, exposure-incoherent says it


def _swapping_mends(figures: EntityFigures) -> bool:
    """Tell whether the five mandatory bands of each indicator would fit in the place of the other's."""
    pairs = [
        (figures.above(LDEN, level + LDEN_OVER_LNIGHT), figures.above(LNIGHT, level))
        for level in MANDATORY_NIGHT_LEVELS
    ]
    more_at_night = sum(exceeds(night, day) for day, night in pairs)
    # At a single level, one mistyped figure is likelier. Without anybody by day, Lden was left out.
    telling = more_at_night > 1 and figures.exposed().people > 0
    return telling and not any(exceeds(day, night) for day, night in pairs)
