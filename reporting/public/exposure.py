"""Compiling the exposure of a country, and of Europe, so that nobody is counted twice."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from dataflows.exposure import PART_OF, PEOPLE, Entity, Figures, ReportedExposure, people_from_threshold
from dataflows.models.df4_8 import Exposure, ExposureValues
from dataflows.schema.columns import SEPARATOR
from reporting.caching import DAY, cached
from reporting.envelopes.models import Release
from reporting.public.database import MAPS, SOURCES, PublishedCycle, fingerprint, revision_of
from reporting.public.totals import INCLUDING, Place, Total
from validation.findings import NotChecked
from validation.rules.sources.units import outside_units
from vocabularies import loading
from vocabularies.bands import INDICATORS, LDEN, Form, codes
from vocabularies.codelists.common import AGGLOMERATION_SOURCES_OR_ALL
from vocabularies.codelists.noise_maps import INCLUDING_AGGLOMERATIONS
from vocabularies.countries import COUNTRIES
from vocabularies.units import COUNTRY, LEVELS, Units

TotalsBySeries = dict[str, dict[Entity, Total]]

CUMULATIVE = codes(Form.CUMULATIVE)
MANDATORY = {indicator: codes(Form.RANGE, indicator, mandatory=True) for indicator in INDICATORS}
KEPT_FOR = 30 * DAY


def europe(published_cycle: PublishedCycle) -> Place:
    """Compile Europe's totals, with every reporting country as a member, whether it has data or not."""
    reference_data = loading.version()
    members = [Compilation(published_cycle, code, reference_data).whole() for code in COUNTRIES]
    return Place("Europe", "", "Europe", members=members)


@dataclass
class Compilation:
    """One country's totals. Its noise sources (DF1_5) say what is due, and give the names."""

    published_cycle: PublishedCycle
    country: str
    reference_data: str = ""

    @property
    def maps(self) -> Release | None:
        return self.published_cycle.releases(MAPS).get(self.country)

    @property
    def sources(self) -> Release | None:
        return self.published_cycle.reference(SOURCES, self.country)

    def whole(self) -> Place:
        """Return the country's own totals."""
        return self._cached("whole")

    def parts(self) -> list[Place]:
        """Return the totals of its agglomerations, airports and territorial units.

        They are cached apart from the country's, as there can be many thousands.
        """
        return self._cached("parts")

    def _cached(self, which: str) -> Any:
        if not self.maps and not self.sources:
            return self._compile()[which]
        cycle = self.published_cycle.cycle
        editions = cycle.nuts_version, cycle.lau_version, self.reference_data or loading.version()
        key = ("exposure", fingerprint([self.maps, self.sources], editions))

        def compile_and_keep_both() -> Any:
            compiled = self._compile()
            other = "parts" if which == "whole" else "whole"
            cached((*key, other), lambda: compiled[other], KEPT_FOR)
            return compiled[which]

        return cached((*key, which), compile_and_keep_both, KEPT_FOR)

    def _compile(self) -> dict[str, Any]:
        whole = Place(COUNTRY, self.country, COUNTRIES[self.country].name)
        parts = [
            *self._agglomerations(whole),
            *self._airports(whole),
            *self._segments(whole, "major-roads", "majorRoad", "road segments"),
            *self._segments(whole, "major-railways", "majorRailway", "railway segments"),
        ]
        return {"whole": whole, "parts": parts}

    def _agglomerations(self, whole: Place) -> list[Place]:
        listed = self._listed("agglomerations")
        names = ("agglomeration_id", "english_name", "local_name", "applicable_sources")
        due = {
            code: (english or local, {"agglomerationAllSources", *(declared or "").split(SEPARATOR)})
            for code, english, local, declared in (() if listed is None else listed.values_list(*names))
        }
        reported = self._reported("agglomerations")
        series = {name: reported.get(name, {}) for name in AGGLOMERATION_SOURCES_OR_ALL.codes}
        return _by_owner(whole, "agglomeration", series, None if listed is None else due)

    def _airports(self, whole: Place) -> list[Place]:
        listed = self._listed("major-airports")
        reported = self._reported("major-airports", "majorAirport")
        series = {name: reported.get(name, {}) for name in ("majorAirport", f"majorAirport{INCLUDING}")}
        rows = () if listed is None else listed.values_list("icao_code", "english_name", "local_name")
        due = {code: (english or local, set(series)) for code, english, local in rows}
        return _by_owner(whole, "airport", series, None if listed is None else due)

    def _segments(self, whole: Place, slug: str, source: str, noun: str) -> Iterator[Place]:
        reported = self._reported(slug, source)
        due = self._listed(slug)
        count = None if due is None else due.count()
        left_out = self._left_out(slug, due) if due is not None and reported else count
        within: dict[str, dict[str, list[Total]]] = defaultdict(lambda: defaultdict(list))
        for name in (source, source + INCLUDING):
            leaves = reported.get(name, {})
            total = whole.series[name] = Total.of(leaves.values())
            total.applies = bool(leaves) or count != 0
            total.due_is_known = left_out is not None
            if count and left_out is not None:
                total.counts[noun] = count - left_out, count
            for entity, leaf in leaves.items():
                for code in {entity.unit, *self._units.holders(entity.unit)} - {self.country, ""}:
                    within[code][name].append(leaf)
        named = {entity.unit for leaves in reported.values() for entity in leaves}
        are_placed = all(unit and unit.parent for unit in map(self._units.find, named))
        for code, series in sorted(within.items()):
            found = self._units.find(code)
            # A region is whole only if the country is, and no figure given elsewhere may belong to it.
            is_whole = left_out == 0 and are_placed and named.isdisjoint(self._units.holders(code))
            sums = {name: replace(Total.of(each), due_is_known=is_whole) for name, each in series.items()}
            if found:
                yield Place(found.level, code, found.name or code, sums)
            else:
                yield Place("LAU", code, code, sums)

    def _left_out(self, slug: str, due: QuerySet[Any]) -> int | None:
        """Count the segments that have no figures, neither their own nor a unit's.

        None if that cannot be told.
        """
        assert self.maps
        revision = revision_of(self.maps, f"{MAPS}/{slug}")
        mapped = revision.dataset.schema.table_of(Exposure)
        segment = mapped.key[-1]
        figures = revision.rows(revision.dataset.schema.table_of(ExposureValues))
        due = due.filter(~Exists(figures.filter(**{segment: OuterRef(segment)})))
        with_figures = figures.filter(**{segment: None}).values("unit_code")
        rows = revision.rows(mapped).filter(unit_code__in=with_figures)
        for level in LEVELS:
            units = list(rows.filter(reporting_level=level, **{segment: None}).values_list("unit_code"))
            if units and due.exists():
                try:
                    due = outside_units(due, self._units, level, (code for (code,) in units))
                except NotChecked:
                    return None
        return due.count()

    def _listed(self, slug: str) -> QuerySet[Any] | None:
        """Return the sources of one kind.

        None unless the country has listed them, or declared that it has none.
        """
        if not self.sources:
            return None
        revision = revision_of(self.sources, f"{SOURCES}/{slug}")
        declaration = revision_of(self.sources, f"{SOURCES}/declaration")
        declared = declaration.rows(declaration.dataset.schema.main_table)
        if revision.total or declared.filter(**{slug.replace("-", "_"): "notApplicable"}).exists():
            return revision.rows(revision.dataset.schema.main_table)
        return None

    def _reported(self, slug: str, major_source: str = "") -> TotalsBySeries:
        """Return the figures of each outermost entity, by the name of their series in the public totals."""
        if not self.maps:
            return {}
        exposure = ReportedExposure(revision_of(self.maps, f"{MAPS}/{slug}"), self._units)
        reported: TotalsBySeries = {}
        for series, entities in exposure.by_entity().items():
            name = series.source or major_source
            if series.exposure_type == INCLUDING_AGGLOMERATIONS:
                name += INCLUDING
            reported[name] = {entity: _with_headlines(figures) for entity, figures in entities.items()}
        return reported

    @cached_property
    def _units(self) -> Units:
        return self.published_cycle.cycle.units(self.country)


def _with_headlines(figures: Figures) -> Total:
    """Return an entity's total, with everyone from 55 dB Lden and from 50 dB Lnight as further figures."""
    total = Total(figures)
    for indicator, levels in MANDATORY.items():
        if (people := people_from_threshold(figures, indicator)) is not None:
            figures[PEOPLE, indicator] = people
            if any((PEOPLE, level) not in figures for level in levels):
                total.gaps.add((PEOPLE, indicator))
    if (PEOPLE, CUMULATIVE[0]) in figures:
        figures[PEOPLE, LDEN] = figures[PEOPLE, CUMULATIVE[0]]
    return total


def _by_owner(
    whole: Place, kind: str, series: TotalsBySeries, due: dict[str, tuple[str, set[str]]] | None
) -> list[Place]:
    """Return a place for each agglomeration or airport, and add their sums to `whole`.

    `due` has their names, and the series that they owe.
    """
    leaves: dict[str, dict[str, list[Total]]] = defaultdict(lambda: defaultdict(list))
    for name, entities in series.items():
        for entity, leaf in entities.items():
            leaves[entity.owner][name].append(leaf)
    places = []
    for code in filter(None, {*leaves, *(due or ())}):
        title, owed = (due or {}).get(code, ("", set()))
        # Where there are major roads, a figure for all roads is due, declared or not; and so on.
        owed |= {source for major, source in PART_OF.items() if major in owed or major in leaves[code]}
        sums = {
            name: Total.of(leaves[code][name])
            if leaves[code][name]
            else Total(applies=due is None or name in owed)
            for name in series
        }
        places.append(Place(kind, code, title or code, sums))
    for name in series:
        if due is None:
            reported = (place.series[name] for place in places if place.series[name].figures)
            whole.series[name] = replace(Total.of(reported), applies=True, due_is_known=False)
        else:
            whole.series[name] = Total.of(place.series[name].counted_as(f"{kind}s") for place in places)
    return sorted(places, key=lambda place: (place.name, place.code))
