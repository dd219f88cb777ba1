"""Exposure to all sources together, against that to each source of the agglomeration."""

import re
from collections.abc import Collection, Iterator
from math import ceil, log10

from dataflows.exposure import PART_OF
from validation.findings import Level, Stage
from validation.measurements.nesting import STEP
from validation.naming import noise_name
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import Doubt
from validation.rules.noise_maps.exposure_figures import MANDATORY_LEVELS, RANGES, EntityFigures
from validation.rules.noise_maps.exposure_rounding import (
    TOLERANCE_IN_WORDS,
    added,
    agree,
    exceeds,
    first_excess,
)
from vocabularies.codelists.common import ROADS

# Two sources just under a level lift some people over it, so the plain sum may be passed by this share.
LIFTED = 0.05
FEW = 100  # people: a difference so small shows nothing

# How descriptionAllSources may name each kind of source.
WORDS = {
    ROADS: r"road|street|stra(ss|ß)e|rout|strad|carreter",
    "agglomerationRailway": r"rail|train|schiene|bahn|ferro",
    "agglomerationAir": r"(\b|agglomeration|major)air|aviat|flug|a[eé]r[oei]",
    "agglomerationIndustry": r"industr",
}
LEFT_OUT = r"\b(?:without|except|excl\w*|but not)\b"

ALL_SOURCES_INCOHERENT = Rule(
    "all-sources-incoherent",
    Level.ERROR,
    "All sources together do not fit the single sources",
    "At each mandatory level and above, all sources together expose at least as many people as each source "
    "that descriptionAllSources names, or as any source if it names none. Roads that it does not name give a "
    "warning. So do figures that are the plain sum of the sources, which counts people twice, or that pass "
    f"it by more than {LIFTED:.0%} and {FEW} people. Sources add up to a louder level, so a figure is too "
    "large to be true only above the plain sum at 5 dB less, or at 10 dB less for four sources. "
    f"{TOLERANCE_IN_WORDS}",
    "Add up the sources' sound energy at each dwelling and count each person once, or leave out these rows, "
    "which are optional.",
    "DF4_8 reporting guidelines, sections 5.2.2 and 5.3.10",
    Stage.ACCEPTANCE,
    follows_from=("municipality-missing",),
)


def combined_kinds(description: str) -> set[str]:
    """Return the kinds of source that a description says were combined: all of them, if it names none."""

    def named_in(text: str) -> set[str]:
        return {kind for kind, words in WORDS.items() if re.search(words, text)}

    included, *excluded = re.split(LEFT_OUT, description.lower())
    return (named_in(included) or set(WORDS)) - named_in(" ".join(excluded))


def under_one_source(together: EntityFigures, sources: list[EntityFigures], description: str) -> Doubt | None:
    """Find a source that alone exposes more people than all together."""
    combined = combined_kinds(description)
    doubts = []
    for source in sorted(sources, key=lambda each: -each.exposed().people):
        kind = _kind(source)
        excess = first_excess((*at, source.above(*at), together.above(*at)) for at in MANDATORY_LEVELS)
        if excess is None or kind not in {*combined, ROADS}:
            continue
        statement = (
            f"exposes {excess.whole.people:,} people at {excess.level} dB {excess.indicator} and above, "
            f"but {noise_name(source.group['noise_source'])} alone {excess.part.people:,}"
        )
        doubt = Doubt(ALL_SOURCES_INCOHERENT, statement)
        if kind not in combined:
            doubt = Doubt(ALL_SOURCES_INCOHERENT, statement, "The roads look left out.", Level.WARNING)
        doubts.append(doubt.or_rounding(excess))
    return max(doubts, key=lambda doubt: doubt.is_error, default=None)


def plain_sum(together: EntityFigures, sources: list[EntityFigures], description: str) -> Doubt | None:
    """Find that each band is the sum of the sources: of those named, of all kinds, or of all rows."""
    kinds = _main_sources(sources)
    combined = combined_kinds(description)
    for terms in ([source for source in kinds if _kind(source) in combined], kinds, sources):
        several = sum(source.exposed().people >= FEW for source in terms) > 1
        if several and _is_sum_of(together, terms):
            statement = f"exposes {together.exposed().people:,} people, the plain sum of the single sources"
            cause = "People who hear several sources look counted twice."
            return Doubt(ALL_SOURCES_INCOHERENT, statement, cause, Level.WARNING)
    return None


def over_all_sources(
    together: EntityFigures, sources: list[EntityFigures], description: str, declared: Collection[str] | None
) -> Doubt | None:
    """Find a level with more people than the sources can expose. `declared` is from DF1_5, if at hand."""
    kinds = _main_sources(sources)
    reported = {_kind(source) for source in kinds}
    due = {PART_OF.get(code, code) for code in declared or ()} & WORDS.keys()
    combined = combined_kinds(description)
    if declared is None and combined != WORDS.keys():
        due = combined
    if not kinds or not due <= reported:
        return None  # source-missing says it
    doubts = list(_over_the_sum(together, kinds, all_known=bool(due) and declared is not None))
    return max(doubts, key=lambda doubt: doubt.is_error, default=None)


def _over_the_sum(together: EntityFigures, kinds: list[EntityFigures], *, all_known: bool) -> Iterator[Doubt]:
    # Where n sources add up to a level, the loudest is at most 10 log n dB under it.
    lift = STEP * ceil(10 * log10(len(kinds)) / STEP)
    for indicator, level in MANDATORY_LEVELS:
        exposed = together.above(indicator, level)
        summed = added(source.above(indicator, level) for source in kinds)
        usual = summed._replace(people=summed.people + max(FEW, round(summed.people * LIFTED)))
        if not exceeds(exposed, usual, hundreds=True):
            continue
        statement = f"exposes {exposed.people:,} people at {level} dB {indicator} and above, but the single "
        most = added(source.above(indicator, level - lift) for source in kinds)
        if all_known and exceeds(exposed, most, hundreds=True):
            statement += f"sources add up to only {most.people:,} at {level - lift} dB and above"
            yield Doubt(ALL_SOURCES_INCOHERENT, statement)
        else:
            statement += f"sources add up to only {summed.people:,}"
            yield Doubt(ALL_SOURCES_INCOHERENT, statement, level=Level.WARNING)


def _kind(source: EntityFigures) -> str:
    code: str = source.group["noise_source"]
    return PART_OF.get(code, code)


def _main_sources(sources: list[EntityFigures]) -> list[EntityFigures]:
    """Leave out the major sources that are part of another of these."""
    present = {source.group["noise_source"] for source in sources}
    return [source for source in sources if PART_OF.get(source.group["noise_source"]) not in present]


def _is_sum_of(together: EntityFigures, sources: list[EntityFigures]) -> bool:
    def band_agrees(code: str) -> bool:
        stated = together.at(code)
        return not stated.complete or agree(stated, added(source.at(code) for source in sources))

    mandatory = (RANGES[indicator][level] for indicator, level in MANDATORY_LEVELS)
    return together.exposed().people >= FEW and all(map(band_agrees, mandatory))
