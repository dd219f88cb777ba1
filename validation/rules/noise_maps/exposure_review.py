"""Goes through a table's exposure figures once, for all the rules on them.

Each entity is judged by itself first. Figures that cannot be true are compared with no others, and what is
only unusual lends its cause to an error rather than standing beside it. So one mistake gives one finding.
"""

from collections.abc import Iterator
from functools import partial

from dataflows.models.df4_8_exposure import ExposureValueInAgglomeration, ExposureValues, MajorExposureValues
from validation.delivery import Table
from validation.findings import Found
from validation.rule import Rule
from validation.rules.noise_maps import exposure_all_sources as all_sources
from validation.rules.noise_maps import exposure_coherence as coherence
from validation.rules.noise_maps import exposure_scale as scale
from validation.rules.noise_maps import exposure_sums as sums
from validation.rules.noise_maps.exposure_areas import AREA_IMPLAUSIBLE
from validation.rules.noise_maps.exposure_completeness import agglomerations
from validation.rules.noise_maps.exposure_doubts import ROUNDED_TO_HUNDREDS
from validation.rules.noise_maps.exposure_in_cities import CITY_MAPS, city_review
from validation.rules.noise_maps.exposure_of_major_sources import major_review
from validation.rules.noise_maps.exposure_physics import NIGHT_EXCEEDS_DAY


def findings_of(rule: Rule, table: Table) -> Iterator[Found]:
    """Yield what the table's review has found for one rule."""
    review = major_review(table) if issubclass(table.model, MajorExposureValues) else city_review(table)
    return review.doubts.of(rule)


@coherence.EXCEEDS_INHABITANTS.on_tables(ExposureValueInAgglomeration)
def more_than_inhabitants(table: Table) -> Iterator[Found]:
    agglomerations(table.delivery)  # raises NotChecked without DF1_5
    return findings_of(coherence.EXCEEDS_INHABITANTS, table)


@sums.INSIDE_OUTSIDE_MISMATCH.on_tables(MajorExposureValues)
def inside_and_outside(table: Table) -> Iterator[Found]:
    table.delivery.table(*CITY_MAPS)  # raises NotChecked without the agglomerations' maps
    return findings_of(sums.INSIDE_OUTSIDE_MISMATCH, table)


for _rule, _tables in {
    NIGHT_EXCEEDS_DAY: ExposureValues,
    ROUNDED_TO_HUNDREDS: ExposureValues,
    AREA_IMPLAUSIBLE: MajorExposureValues,
    coherence.EXPOSURE_INCOHERENT: ExposureValues,
    coherence.MAJOR_EXCEEDS_TOTAL: ExposureValueInAgglomeration,
    all_sources.ALL_SOURCES_INCOHERENT: ExposureValueInAgglomeration,
    scale.EXPOSURE_IMPLAUSIBLE: ExposureValues,
    scale.NOBODY_EXPOSED: ExposureValues,
}.items():
    _rule.on_tables(_tables)(partial(findings_of, _rule))
