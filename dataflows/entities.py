"""Whose figures a row of exposure gives, and which of them may be of the same people."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import combinations, product
from typing import Any, NamedTuple

from vocabularies.bands import BANDS, Form
from vocabularies.codelists.noise_maps import INCLUDING_AGGLOMERATIONS
from vocabularies.units import LAU, NUTS, Units

Figures = dict[tuple[str, str], Any]  # by measure and noise level. People and dwellings are whole numbers.
Pair = tuple[str, str]  # of ICAO codes


class Series(NamedTuple):
    """The figures of one source and exposure type, within which entities can be added up."""

    source: str  # empty outside agglomerations, where the dataset says what the source is
    exposure_type: str


class Entity(NamedTuple):
    """Whose figures a row gives. An empty part after the owner stands for all of them together."""

    owner: str  # the agglomeration or major airport; empty for major roads and railways
    airport: str  # within an agglomeration
    unit: str
    segment: str

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Entity:
        """Return the entity of a row of exposure, given by attribute name."""
        airport = row.get("icao_code") or ""
        unit = row.get("unit_code") or ""
        if agglomeration := row.get("agglomeration_id"):
            return cls(agglomeration, airport, unit, "")
        return cls(airport, "", unit, row.get("road_id") or row.get("rail_id") or "")

    @property
    def identifier(self) -> str:
        """The agglomeration, airport or segment, or else the territorial unit."""
        return self.owner or self.segment or self.unit

    def lies_within(self, others: Collection[Entity], units: Units) -> bool:
        """Tell whether the figures of one of the others would already include this one's."""
        places = (self.unit, *units.holders(self.unit), "") if self.unit else ("",)
        wholes = product([self.owner], {self.airport, ""}, places, {self.segment, ""})
        return any(whole in others and whole != self for whole in wholes)


class Neighbours(NamedTuple):
    """The major airports that may expose the same people, for reasons that their own rows do not show."""

    near: tuple[Pair, ...] = ()
    in_one_agglomeration: tuple[Pair, ...] = ()

    def in_series(self, series: Series) -> tuple[Pair, ...]:
        """Return the pairs that matter to a series. Its people may all live outside agglomerations."""
        if series.exposure_type == INCLUDING_AGGLOMERATIONS:
            return self.near + self.in_one_agglomeration
        return self.near


NO_NEIGHBOURS = Neighbours()
Sides = list[list[Entity]]  # each can be added up, but two of them may hold the same people


def set_aside(
    series: Series, entities: Mapping[Entity, Figures], units: Units, neighbours: Neighbours
) -> Figures:
    """Return what must be taken off the sum of these outermost entities, lest somebody count twice.

    Of overlapping sides only the largest counts, so that what remains is a lower bound.
    """
    aside: Counter[tuple[str, str]] = Counter()
    with_figures = [entity for entity in entities if entities[entity]]
    for sides in overlaps(series, with_figures, units, neighbours):
        scales: dict[tuple[str, str], list[Figures]] = defaultdict(list)
        for side in sides:
            for scale, figures in _by_scale(entities[entity] for entity in side).items():
                scales[scale].append(figures)
        for rivals in scales.values():
            for smaller in sorted(rivals, key=_size)[:-1]:
                if any(smaller.values()):
                    aside.update(smaller)
    return dict(aside)


def overlaps(
    series: Series, entities: Collection[Entity], units: Units, neighbours: Neighbours
) -> Iterator[Sides]:
    """Yield each set of sides that may share people, although none includes another."""
    if series.source:
        for in_agglomeration in _grouped(entities, lambda entity: entity.owner):
            yield from _airport_overlaps(in_agglomeration, lambda entity: entity.airport)
    elif any(entity.owner for entity in entities):
        for together in airport_groups(series, entities, neighbours):
            yield from _airport_overlaps(together, lambda entity: entity.owner)
    else:
        yield from _segment_overlaps(entities, units)


def airport_groups(
    series: Series, entities: Collection[Entity], neighbours: Neighbours
) -> list[list[Entity]]:
    """Group the entities of major airports so that no two groups share people."""
    groups = {entity.owner: frozenset([entity.owner]) for entity in entities}
    pairs = [pair for pair in neighbours.in_series(series) if groups.keys() >= set(pair)]
    for in_unit in _grouped((entity for entity in entities if entity.unit), lambda entity: entity.unit):
        pairs += combinations([entity.owner for entity in in_unit], 2)
    for one, other in pairs:
        joined = groups[one] | groups[other]
        groups.update(dict.fromkeys(joined, joined))
    return _grouped(entities, lambda entity: min(groups[entity.owner]))


def may_overlap_unseen(entities: Collection[Entity], units: Units) -> bool:
    """Tell whether a municipality of unknown region may be counted again in a region's figures."""
    regions, unplaced = set(), set()  # their segments
    for entity in entities:
        unit = units.find(entity.unit)
        if unit and unit.level in NUTS:
            regions.add(entity.segment)
        elif entity.unit and (unit is None or (unit.level == LAU and not unit.parent)):
            unplaced.add(entity.segment)
    return bool(regions and unplaced and ("" in regions | unplaced or regions & unplaced))


def may_overlap_across_editions(entities: Collection[Entity], units: Units) -> bool:
    """Tell whether regions of two NUTS editions may be the same ground under different codes."""
    regions = (units.find(code) for code in {entity.unit for entity in entities if not entity.segment})
    by_editions = defaultdict(list)
    for region in regions:
        if region and region.level in NUTS:
            by_editions[tuple(units.editions_of(region))].append(region)
    pairs = (pair for sides in combinations(by_editions.values(), 2) for pair in product(*sides))
    return any(units.may_overlap(*pair) for pair in pairs)


def _airport_overlaps(entities: list[Entity], airport_of: Callable[[Entity], str]) -> Iterator[Sides]:
    """Yield the airports of each municipality, or of the whole place if any is not given per municipality."""
    per_unit = all(entity.unit for entity in entities)
    for in_place in _grouped(entities, lambda entity: entity.unit if per_unit else ""):
        if len(sides := _grouped(in_place, airport_of)) > 1:
            yield sides


def _segment_overlaps(entities: Collection[Entity], units: Units) -> Iterator[Sides]:
    """Yield units that are given as a whole, beside the segments of the larger units that hold them."""
    segments: dict[str, list[Entity]] = defaultdict(list)
    for entity in entities:
        if entity.segment:
            segments[entity.unit].append(entity)
    wholes: dict[str, list[Entity]] = defaultdict(list)  # by the largest unit with segments that holds them
    crossed: dict[str, set[str]] = defaultdict(set)
    for entity in entities if segments else ():
        holders = (*units.holders(entity.unit), "") if entity.unit and not entity.segment else ()
        if larger := [code for code in holders if code in segments]:
            wholes[larger[-1]].append(entity)
            crossed[larger[-1]].update(larger)
    for largest, within in wholes.items():
        yield [within, [entity for code in sorted(crossed[largest]) for entity in segments[code]]]


def _grouped(entities: Iterable[Entity], by: Callable[[Entity], str]) -> list[list[Entity]]:
    groups = defaultdict(list)
    for entity in entities:
        groups[by(entity)].append(entity)
    return [groups[key] for key in sorted(groups)]


def _by_scale(parts: Iterable[Figures]) -> dict[tuple[str, str], Figures]:
    """Add up figures, and group them by what is compared as one: a cumulative level, or an indicator.

    Bands are not compared one by one, since two airports put the same person into different bands.
    """
    scales: dict[tuple[str, str], Figures] = defaultdict(dict)
    for figures in parts:
        for (measure, level), figure in figures.items():
            band = BANDS.get(level)
            sums = scales[measure, band.indicator if band and band.form is Form.RANGE else level]
            sums[measure, level] = sums.get((measure, level), 0) + figure
    return scales


def _size(figures: Figures) -> tuple[float, float]:
    """Return the sum of the mandatory levels, and that of all."""
    mandatory = (
        figure for (_, level), figure in figures.items() if level in BANDS and BANDS[level].mandatory
    )
    return sum(mandatory), sum(figures.values())
