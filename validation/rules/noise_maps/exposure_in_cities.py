"""The review of the exposure in agglomerations: each source by itself, and then against the others."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from django.db.models import Min

from dataflows.exposure import PART_OF
from dataflows.models.df4_8_exposure import ExposureValueInAgglomeration
from dataflows.plurals import counted
from dataflows.schema.columns import SEPARATOR
from validation.delivery import Table
from validation.findings import NotChecked
from validation.rules.noise_maps import exposure_all_sources as all_sources
from validation.rules.noise_maps import exposure_coherence as coherence
from validation.rules.noise_maps import exposure_scale as scale
from validation.rules.noise_maps.exposure_completeness import agglomerations
from validation.rules.noise_maps.exposure_doubts import Doubt, Doubts
from validation.rules.noise_maps.exposure_figures import EntityFigures, added_up, of_each_entity
from validation.rules.noise_maps.exposure_physics import night_over_day
from validation.rules.noise_maps.exposure_rows import Group
from vocabularies.codelists.common import AGGLOMERATION_SOURCES_OR_ALL, ALL_SOURCES, ROADS

CITY_MAPS = "df4_8/agglomerations", ExposureValueInAgglomeration.table_name
OF_KNOWN_SOURCES = {
    "agglomeration_id__isnull": False,
    "noise_source__in": AGGLOMERATION_SOURCES_OR_ALL.codes,
}


class DeclaredCity(NamedTuple):
    """What DF1_5 says of an agglomeration."""

    inhabitants: int | None = None
    sources: list[str] | None = None


class CityReview:
    """The review of the exposure in agglomerations."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.doubts = Doubts(table)
        self.declared = _declared_cities(table)
        self.major_sources: list[EntityFigures] = []  # of each agglomeration, those that can be true
        self.doubted: set[tuple[str, str]] = set()  # agglomerations and sources
        self._impossible: set[tuple[str, str]] = set()
        described = table.rows.filter(noise_source=ALL_SOURCES).values_list("agglomeration_id")
        self._descriptions = dict(described.annotate(text=Min("all_sources")))

    def run(self) -> None:
        for figures in of_each_entity(self.table, **OF_KNOWN_SOURCES):
            self.doubts.count(figures)
            self._note(figures, night_over_day(figures))
        for group, doubt in coherence.subsets_over_whole(self.table):
            if _source_of(group) not in self._impossible:
                self.doubts.add(group, doubt)
        by_source = added_up(
            self.table, ("agglomeration_id", "noise_source", "icao_code"), **OF_KNOWN_SOURCES
        )
        for sources in _grouped_by(by_source, "agglomeration_id"):
            self._judge_city(sources)
        place = ("agglomeration_id", "unit_code")
        per_lau = of_each_entity(self.table, *place, unit_code__isnull=False, **OF_KNOWN_SOURCES)
        for sources in _grouped_by(per_lau, *place):
            self._compare([each for each in sources if _source_of(each.group) not in self.doubted], {})

    def is_possible(self, figures: EntityFigures) -> bool:
        """Tell whether no error concerns this source of the agglomeration."""
        return _source_of(figures.group) not in self._impossible

    def _note(self, figures: EntityFigures, doubt: Doubt | None, *involved: EntityFigures) -> None:
        if doubt is None:
            return
        self.doubts.add(figures.group, doubt)
        if doubt.is_rounding:
            return
        sources = {_source_of(each.group) for each in (figures, *involved)}
        self.doubted |= sources
        if doubt.is_error:
            self._impossible |= sources

    def _judge_city(self, sources: list[EntityFigures]) -> None:
        city = self.declared.get(sources[0].group["agglomeration_id"], DeclaredCity())
        self._judge_size(list(filter(self.is_possible, sources)), city)
        unusual = {}
        roads = _first(sources, ROADS)
        few = roads and scale.too_few_in_the_city(roads, city.inhabitants)
        if roads and (doubt := few or scale.nobody_exposed(roads, runs_at_night=True)):
            unusual[ROADS] = doubt
        # Without the inhabitants, "too few" is too weak a guess to explain an error.
        is_guess = few is not None and city.inhabitants is None
        self._compare(list(filter(self.is_possible, sources)), {} if is_guess else unusual)
        if roads and unusual and self.is_possible(roads):
            # The slip is likely to be in all the city's sources, which only the roads can show.
            self._note(roads, unusual[ROADS])
            self.doubted |= {_source_of(figures.group) for figures in sources}
        self._judge_combined(sources, city)
        for figures in sources:
            if _source_of(figures.group) not in self.doubted:
                self._note(figures, scale.top_heavy(figures) or scale.too_many_buildings(figures))
        self.major_sources += [
            each for each in sources if each.group["noise_source"] in PART_OF and self.is_possible(each)
        ]

    def _judge_size(self, sources: list[EntityFigures], city: DeclaredCity) -> None:
        """Find the sources that expose more people than there are. The largest stands for all of them."""
        too_large = []
        for figures in sorted(sources, key=lambda each: -each.exposed().people):
            if city.inhabitants is None:
                doubt = scale.more_than_the_country(figures, self.table.delivery.country)
            else:
                doubt = coherence.more_than_inhabitants(figures, city.inhabitants)
            if doubt:
                too_large.append((figures, doubt))
        if too_large:
            (largest, doubt), *others = too_large
            more = f". There are also too many for {counted(len(others), 'other source')}" if others else ""
            self._note(largest, replace(doubt, statement=doubt.statement + more), *dict(others))

    def _compare(self, sources: list[EntityFigures], unusual: dict[str, Doubt]) -> None:
        """Compare each source of one place with the larger ones that hold it."""
        for major in sources:
            kind = PART_OF.get(major.group["noise_source"], "")
            if (whole := _first(sources, kind)) and (doubt := coherence.major_over_total(major, whole)):
                self._note(major, doubt.explained_by(unusual.get(kind)), whole)
        if together := _first(sources, ALL_SOURCES):
            singles = [each for each in sources if each is not together and self.is_possible(each)]
            self._note(together, all_sources.under_one_source(together, singles, self._description(together)))

    def _judge_combined(self, sources: list[EntityFigures], city: DeclaredCity) -> None:
        """Compare all sources together with the sum of the single ones, unless any is in doubt."""
        together = _first(sources, ALL_SOURCES)
        if together and not any(_source_of(each.group) in self.doubted for each in sources):
            singles = [each for each in sources if each is not together]
            description = self._description(together)
            doubt = all_sources.plain_sum(together, singles, description)
            doubt = doubt or all_sources.over_all_sources(together, singles, description, city.sources)
            self._note(together, doubt)

    def _description(self, together: EntityFigures) -> str:
        return self._descriptions.get(together.group["agglomeration_id"]) or ""


def _source_of(group: Group) -> tuple[str, str]:
    return group["agglomeration_id"], group["noise_source"]


def _first(sources: list[EntityFigures], code: str) -> EntityFigures | None:
    return next((each for each in sources if each.group["noise_source"] == code), None)


def _grouped_by(ordered: Iterable[EntityFigures], *attnames: str) -> Iterator[list[EntityFigures]]:
    for _, same in groupby(ordered, key=lambda figures: [figures.group[attname] for attname in attnames]):
        yield list(same)


def _declared_cities(table: Table) -> dict[str, DeclaredCity]:
    """Return what DF1_5 says of each agglomeration, or nothing if it is not at hand."""
    try:
        rows = agglomerations(table.delivery).values_list(
            "agglomeration_id", "inhabitants", "applicable_sources"
        )
    except NotChecked:
        return {}
    return {
        identifier: DeclaredCity(
            None if inhabitants is None or inhabitants < 0 else inhabitants,
            sources.split(SEPARATOR) if sources else None,
        )
        for identifier, inhabitants, sources in rows
    }


def city_review(table: Table) -> CityReview:
    """Return the table's review, which is made once for all rules."""
    key, memo = (CityReview, table.state), table.delivery.memo
    if key not in memo:
        memo[key] = CityReview(table)
        memo[key].run()
    return memo[key]
