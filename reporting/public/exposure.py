"""Compiling the exposure of a country, and of Europe, so that nobody is counted twice."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from dataflows.entities import (
    Neighbours,
    airport_groups,
    may_overlap_across_editions,
    may_overlap_unseen,
    set_aside,
)
from dataflows.exposure import (
    PART_OF,
    PEOPLE,
    Entity,
    Figures,
    ReportedExposure,
    people_from_threshold,
)
from dataflows.neighbours import neighbours_in
from dataflows.schema.columns import SEPARATOR
from reporting.caching import DAY, cached
from reporting.envelopes.models import Release
from reporting.public.caveats import Caveat, note_on_parts
from reporting.public.database import MAPS, SOURCES, PublishedCycle, fingerprint, revision_of, verdicts_of
from reporting.public.due import listed_sources, segments_left_out
from reporting.public.reasons import Reason
from reporting.public.totals import INCLUDING, Place, Total, series_named
from reporting.public.verdict import AGGLOMERATIONS, ExposureVerdict
from vocabularies import loading
from vocabularies.bands import INDICATORS, LDEN, Form, codes
from vocabularies.codelists.common import AGGLOMERATION_SOURCES_OR_ALL, NOISE_SOURCES
from vocabularies.codelists.noise_maps import INCLUDING_AGGLOMERATIONS
from vocabularies.countries import COUNTRIES
from vocabularies.units import COUNTRY, LEVELS, NUTS, Units

TotalsBySeries = dict[str, dict[Entity, Total]]

CUMULATIVE = codes(Form.CUMULATIVE)
MANDATORY = {indicator: codes(Form.RANGE, indicator, mandatory=True) for indicator in INDICATORS}
KEPT_FOR = 30 * DAY


class Compiled(NamedTuple):
    """All that is compiled of one country. `Compilation` has a method for each."""

    whole: Place
    parts: list[Place]
    pieces: list[Place]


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

    def pieces(self) -> list[Place]:
        """Return the parts that can be looked for in another cycle.

        They are the agglomerations, the airports that share no people with others or else their groups, and
        the networks of major roads and railways. A network's regions are there beside it.
        """
        return self._cached("pieces")

    def _cached(self, which: str) -> Any:
        if not self.maps and not self.sources:
            return getattr(self._compile(), which)
        cycle = self.published_cycle.cycle
        editions = cycle.nuts_version, cycle.lau_version, self.reference_data or loading.version()
        key = ("exposure", fingerprint([self.maps, self.sources], editions, verdicts_of([self.maps])))

        def compile_and_keep_all() -> Any:
            compiled = self._compile()
            for other in set(Compiled._fields) - {which}:
                cached((*key, other), partial(getattr, compiled, other), KEPT_FOR)
            return getattr(compiled, which)

        return cached((*key, which), compile_and_keep_all, KEPT_FOR)

    def _compile(self) -> Compiled:
        compiled = Compiled(Place(COUNTRY, self.country, COUNTRIES[self.country].name), [], [])
        self._add_agglomerations(compiled)
        self._add_airports(compiled)
        self._add_segments(compiled, "major-roads", "majorRoad", "road segments")
        self._add_segments(compiled, "major-railways", "majorRailway", "railway segments")
        return compiled

    def _add_agglomerations(self, compiled: Compiled) -> None:
        listed = listed_sources(self.sources, AGGLOMERATIONS)
        names = ("agglomeration_id", "english_name", "local_name", "applicable_sources")
        due = {
            code: (english or local, {"agglomerationAllSources", *(declared or "").split(SEPARATOR)})
            for code, english, local, declared in (() if listed is None else listed.values_list(*names))
        }
        reported = self._reported(AGGLOMERATIONS)
        series = {name: reported.get(name, {}) for name in AGGLOMERATION_SOURCES_OR_ALL.codes}
        places = self._by_owner("agglomeration", series, None if listed is None else due)
        caveats = self._caveats(AGGLOMERATIONS, series)
        if self.maps:
            gaps = self._exposure(AGGLOMERATIONS).gaps()
            caveats += (
                Caveat(AGGLOMERATIONS, Reason.MUNICIPALITY, g.agglomeration, source=g.source) for g in gaps
            )
        note_on_parts(places, caveats, self._units)
        _add_owners(compiled, places, "agglomerations", series, is_listed=listed is not None)
        _note_on_country(compiled.whole, series, caveats + self._unchecked(AGGLOMERATIONS), places)
        compiled.pieces.extend(places)

    def _add_airports(self, compiled: Compiled) -> None:
        slug = "major-airports"
        listed = listed_sources(self.sources, slug)
        reported = self._reported(slug, "majorAirport")
        series = {name: reported.get(name, {}) for name in ("majorAirport", f"majorAirport{INCLUDING}")}
        rows = () if listed is None else listed.values_list("icao_code", "english_name", "local_name")
        due = {code: (english or local, set(series)) for code, english, local in rows}
        places = self._by_owner("airport", series, None if listed is None else due)
        caveats = self._caveats(slug, series)
        note_on_parts(places, caveats, self._units)
        _add_owners(compiled, places, "airports", series, is_listed=listed is not None)
        _note_on_country(compiled.whole, series, caveats + self._unchecked(slug), places)
        for name, leaves in series.items():
            named = [entity for entity in leaves if entity.owner]
            for group in airport_groups(series_named(name), named, self._neighbours):
                airports = [place for place in places if place.code in {entity.owner for entity in group}]
                total = Total.of(airport.series[name] for airport in airports)
                for each in (total, compiled.whole.series[name]):
                    self._count_once(each, name, {entity: leaves[entity] for entity in group})
                code = " ".join(sorted(airport.code for airport in airports))
                title = " with ".join(airport.name for airport in airports)
                compiled.pieces.append(Place("airport", code, title, {name: total}))

    def _add_segments(self, compiled: Compiled, slug: str, source: str, noun: str) -> None:
        reported = self._reported(slug, source)
        due = listed_sources(self.sources, slug)
        count = None if due is None else due.count()
        left_out = count
        if due is not None and reported:
            left_out = segments_left_out(due, self._exposure(slug).revision, self._units)
        names = source, source + INCLUDING
        for name in names:
            leaves = reported.get(name, {})
            total = compiled.whole.series[name] = self._sum(name, leaves)
            total.applies = bool(leaves) or count != 0
            total.due_is_known = left_out is not None
            if count and left_out is not None:
                total.counts[noun] = count - left_out, count
            with_figures = [entity for entity in leaves if leaves[entity].figures]
            if may_overlap_unseen(with_figures, self._units):
                total.note(Reason.UNPLACED)
            if may_overlap_across_editions(with_figures, self._units):
                total.note(Reason.TWO_EDITIONS)
        named = {entity.unit for leaves in reported.values() for entity in leaves}
        regions = list(self._regions(reported, named, is_covered=left_out == 0))
        caveats = self._caveats(slug, reported)
        spans_country = any(units and named >= units.keys() for units in map(self._units.at, LEVELS))
        caveats += self._unchecked(slug, needs_boundaries=not spans_country)
        note_on_parts(regions, caveats, self._units)
        _note_on_country(compiled.whole, names, caveats)
        compiled.parts.extend(regions)

        # Some regions alone cannot be compared with the whole network in another cycle.
        given = [region for region in regions if region.code in named]
        is_regional = self.country not in named and all(region.kind in NUTS for region in given)
        if is_regional:
            compiled.pieces.extend(each for each in given if named.isdisjoint(self._units.holders(each.code)))
        if not is_regional or spans_country or left_out == 0:
            network = {name: compiled.whole.series[name] for name in names}
            compiled.pieces.append(
                Place(COUNTRY, self.country, NOISE_SOURCES.labels[source].lower(), network)
            )

    def _regions(self, reported: TotalsBySeries, named: set[str], *, is_covered: bool) -> Iterator[Place]:
        """Yield each territorial unit that has figures of major roads or railways, or holds one that has."""
        within: dict[str, TotalsBySeries] = defaultdict(lambda: defaultdict(dict))
        for name, leaves in reported.items():
            for entity, leaf in leaves.items():
                for code in {entity.unit, *self._units.holders(entity.unit)} - {self.country, ""}:
                    within[code][name][entity] = leaf
        are_placed = all(unit and unit.parent for unit in map(self._units.find, named))
        for code, series in sorted(within.items()):
            found = self._units.find(code)
            # A region is whole only if the country is, and no figure given elsewhere may belong to it.
            is_whole = is_covered and are_placed and named.isdisjoint(self._units.holders(code))
            sums = {
                name: replace(self._sum(name, each), due_is_known=is_whole) for name, each in series.items()
            }
            if found:
                yield Place(found.level, code, found.name or code, sums)
            else:
                yield Place("LAU", code, code, sums)

    def _by_owner(
        self, kind: str, series: TotalsBySeries, due: dict[str, tuple[str, set[str]]] | None
    ) -> list[Place]:
        """Return a place for each agglomeration or airport. `due` has their names, and what they owe."""
        leaves: dict[str, TotalsBySeries] = defaultdict(lambda: defaultdict(dict))
        for name, entities in series.items():
            for entity, leaf in entities.items():
                leaves[entity.owner][name][entity] = leaf
        places = []
        for code in filter(None, {*leaves, *(due or ())}):
            title, owed = (due or {}).get(code, ("", set()))
            # Where there are major roads, a figure for all roads is due, declared or not; and so on.
            owed |= {source for major, source in PART_OF.items() if major in owed or major in leaves[code]}
            sums = {
                name: self._sum(name, leaves[code][name])
                if leaves[code][name]
                else Total(applies=due is None or name in owed)
                for name in series
            }
            places.append(Place(kind, code, title or code, sums))
        return sorted(places, key=lambda place: (place.name, place.code))

    def _sum(self, name: str, leaves: dict[Entity, Total]) -> Total:
        """Add up entities of one series, so that nobody is counted twice."""
        total = Total.of(leaves.values())
        self._count_once(total, name, leaves)
        return total

    def _count_once(self, total: Total, name: str, leaves: dict[Entity, Total]) -> None:
        """Take from a total that holds these entities the people who may be in two of them."""
        if len(leaves) > 1:
            figures = {entity: leaf.figures for entity, leaf in leaves.items()}
            aside = set_aside(series_named(name), figures, self._units, self._neighbours)
            are_airports = any(entity.owner for entity in leaves)
            total.take_off(aside, Reason.SHARED_AIRPORTS if are_airports else Reason.OVERLAPPING_UNITS)

    def _caveats(self, slug: str, reported: TotalsBySeries) -> list[Caveat]:
        """Return the verdict's caveats on a dataset. One on an airport's noise goes to where it is heard."""
        caveats = []
        for caveat in self._verdict.on(slug) if self._verdict else ():
            if caveat.airport:
                heard = {e.owner for e in reported.get(caveat.source, ()) if e.airport == caveat.airport}
                caveats += [caveat._replace(owner=owner) for owner in heard]
            else:
                caveats.append(caveat)
        return caveats

    def _unchecked(self, slug: str, *, needs_boundaries: bool = False) -> list[Caveat]:
        return self._verdict.unchecked(slug, needs_boundaries=needs_boundaries) if self._verdict else []

    def _reported(self, slug: str, major_source: str = "") -> TotalsBySeries:
        """Return the figures of each outermost entity, by the name of their series in the public totals."""
        if not self.maps:
            return {}
        reported: TotalsBySeries = {}
        for series, entities in self._exposure(slug).by_entity().items():
            name = series.source or major_source
            if series.exposure_type == INCLUDING_AGGLOMERATIONS:
                name += INCLUDING
            reported[name] = {entity: _with_headlines(figures) for entity, figures in entities.items()}
        return reported

    def _exposure(self, slug: str) -> ReportedExposure:
        assert self.maps
        return ReportedExposure(revision_of(self.maps, f"{MAPS}/{slug}"), self._units)

    @cached_property
    def _verdict(self) -> ExposureVerdict | None:
        return ExposureVerdict(self.maps) if self.maps else None

    @cached_property
    def _neighbours(self) -> Neighbours:
        releases = filter(None, (self.maps, self.sources))
        return neighbours_in(
            {each.dataset.name: each for release in releases for each in release.revisions.all()}
        )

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


def _note_on_country(
    whole: Place, names: Iterable[str], caveats: list[Caveat], owners: Collection[Place] = ()
) -> None:
    """Note the caveats that a country's totals do not already have from its agglomerations or airports."""
    totals = {name: whole.series[name] for name in names}
    codes = {place.code for place in owners}
    for caveat in caveats:
        if caveat.source or caveat.owner not in codes:
            caveat.note_on(totals)


def _add_owners(
    compiled: Compiled, places: list[Place], noun: str, names: Iterable[str], *, is_listed: bool
) -> None:
    """Add agglomerations or airports to a country's parts, and their sums to its totals."""
    compiled.parts.extend(places)
    for name in names:
        if is_listed:
            compiled.whole.series[name] = Total.of(place.series[name].counted_as(noun) for place in places)
        else:
            reported = (place.series[name] for place in places if place.series[name].figures)
            compiled.whole.series[name] = replace(Total.of(reported), applies=True, due_is_known=False)
