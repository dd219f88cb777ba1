"""Adding up exposure so that nobody is counted twice. Charts, public totals, rules and Changes all ask here.

- A figure counts if it is a number and not negative. Of rows with the same key, only the first counts.
- Each row is about an `Entity`. One with a figure for any band of a series replaces all within it there.
- Of entities that may share people without one including the other, such as two airports in one
  municipality, only the largest counts. The total is then a lower bound.
- No two series are added up: one person may hear several sources, and the exposure types overlap.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Case, Count, Func, Min, Q, QuerySet, Sum, TextField, Value, When
from django.db.models.functions import Coalesce

from dataflows.entities import NO_NEIGHBOURS, Entity, Figures, Neighbours, Series, overlaps, set_aside
from dataflows.models import Revision
from dataflows.models.df4_8 import ExposureValues
from vocabularies.bands import INDICATORS, Form, codes
from vocabularies.codelists.common import AGGLOMERATION_SOURCES_OR_ALL
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS
from vocabularies.codelists.plans import SOURCE_KINDS
from vocabularies.units import LAU, Units

__all__ = [
    "AREA",
    "DWELLINGS",
    "MEASURES",
    "PART_OF",
    "PEOPLE",
    "Counting",
    "Entity",
    "Figures",
    "MunicipalityGap",
    "ReportedExposure",
    "Series",
    "is_given",
    "people_from_threshold",
    "people_in",
    "with_major_part",
]

PEOPLE, DWELLINGS, AREA = "people", "dwellings", "km²"
MEASURES = {PEOPLE: "exposed_people", DWELLINGS: "exposed_dwellings", AREA: "exposed_area"}
# In an agglomeration, each major source and the source that it is part of. The two are never added up.
PART_OF = {major: source for source, major in reversed(SOURCE_KINDS.items()) if major}
# By the dataset of a major source, the source that stands for its part inside agglomerations.
INSIDE = {
    "major-roads": "agglomerationMajorRoad",
    "major-railways": "agglomerationMajorRailway",
    "major-airports": "agglomerationMajorAirport",
}

_SEPARATOR = "\x1f"  # between the parts of a key that is written as one text
_SEGMENTS = ("road_id", "rail_id")
_AIRCRAFT = ("agglomerationAir", "agglomerationMajorAirport")
_MANDATORY_BANDS = {
    indicator: [(PEOPLE, level) for level in codes(Form.RANGE, indicator, mandatory=True)]
    for indicator in INDICATORS
}
# People with a quiet facade or special insulation are among those at the most exposed facade.
_COMPILED = {
    FACADE: set(product([PEOPLE], codes(Form.RANGE))),
    INCLUDING_AGGLOMERATIONS: set(product(MEASURES, codes(Form.CUMULATIVE))),
}


class Counting(Enum):
    """How rows are added up."""

    ONCE = auto()  # each person once: the only sums that may be called totals
    PLAIN_SUM = auto()  # every row as it stands, even if repeated, negative or included in another


class MunicipalityGap(NamedTuple):
    """The municipalities of an agglomeration for which one source has no rows."""

    agglomeration: str
    source: str
    municipalities: tuple[str, ...]


def with_major_part(source: str) -> tuple[str, ...]:
    """Return a source in an agglomeration, followed by the major source that is part of it, if any."""
    return source, *(major for major, whole in PART_OF.items() if whole == source)


def people_in(levels: Iterable[str]) -> Sum:
    """Return an aggregate of the people at the most exposed facade in these bands."""
    rows = Q(exposure_type=FACADE, noise_level__in=list(levels))
    return Sum(MEASURES[PEOPLE], filter=rows & is_given(PEOPLE))


def is_given(measure: str) -> Q:
    """Return the condition under which a row's figure of this measure counts."""
    return Q(**{f"{MEASURES[measure]}__gte": 0})


def people_from_threshold(figures: Figures, indicator: str) -> int | None:
    """Add up the mandatory bands, from 55 dB Lden or 50 dB Lnight. None if not one of them is given."""
    given = [figures[key] for key in _MANDATORY_BANDS[indicator] if key in figures]
    return sum(given) if given else None


@dataclass
class ReportedExposure:
    """The exposure values in one revision of a dataset of noise maps."""

    revision: Revision
    units: Units
    neighbours: Neighbours = NO_NEIGHBOURS

    @cached_property
    def table(self) -> type[ExposureValues]:
        return self.revision.dataset.schema.table_of(ExposureValues)

    def totals(self, counting: Counting = Counting.ONCE) -> dict[Series, Figures]:
        """Add up each series over the whole country, in the database.

        A misspelt or empty code is kept as it is, so its figures join no others.
        """
        if counting is Counting.ONCE and (self._may_repeat_keys or self._included_in_others):
            groups = self._sums(self.counted(self._rows))
        else:
            groups = self._sums_of_all_rows
        prefix = "plain" if counting is Counting.PLAIN_SUM else "given"
        totals: dict[Series, Figures] = defaultdict(dict)
        for group in groups:
            for measure in self._measures:
                if (total := group[f"{prefix}_{MEASURES[measure]}"]) is not None:
                    totals[_series_of(group)][measure, group["noise_level"] or ""] = total
        if counting is Counting.ONCE:
            for series, figures in self.uncounted.items():
                for key, figure in figures.items():
                    totals[series][key] -= figure
        return dict(totals)

    @cached_property
    def uncounted(self) -> dict[Series, Figures]:
        """What `totals` leaves out because entities may share people. Those totals are lower bounds."""
        if not any(
            any(overlaps(series, entities, self.units, self.neighbours))
            for series, entities in _by_series(self._merged_reporters).items()
        ):
            return {}
        sums = {
            f"given_{MEASURES[each]}": Sum(MEASURES[each], filter=is_given(each)) for each in self._measures
        }
        found: dict[Series, dict[Entity, Figures]] = defaultdict(lambda: defaultdict(dict))
        for group in self._merged(self.counted(self._rows), "noise_level", **sums):
            for measure in self._measures:
                if (figure := group[f"given_{MEASURES[measure]}"]) is not None:
                    found[_series_of(group)][Entity.of(group)][measure, group["noise_level"] or ""] = figure
        aside = {
            series: set_aside(series, each, self.units, self.neighbours) for series, each in found.items()
        }
        return {series: figures for series, figures in aside.items() if figures}

    def gaps(self) -> list[MunicipalityGap]:
        """Return the sources that lack municipalities which others in their agglomeration have."""
        if "agglomeration_id" not in self.table.key:
            return []
        rows = self._rows.exclude(agglomeration_id=None)
        groups = rows.values_list("agglomeration_id", "noise_source", "unit_code")
        people: dict[str, dict[Any, dict[Any, int]]] = defaultdict(lambda: defaultdict(dict))
        for agglomeration, source, unit, count in groups.annotate(people=people_in(codes(Form.RANGE))):
            people[agglomeration][source][unit] = count or 0
        return [
            MunicipalityGap(agglomeration, source, tuple(sorted(lacking)))
            for agglomeration in sorted(people)
            for source, lacking in _lacking(people[agglomeration], self.units.at(LAU))
        ]

    def by_entity(self) -> dict[Series, dict[Entity, Figures]]:
        """Return the figures of the outermost entities. From a sum of them, take what `set_aside` says.

        The series are the people by band at the most exposed facade, and all measures with agglomerations
        included. An entity that has rows but no such figures is there without any, so that a gap shows.
        """
        found: dict[Series, dict[Entity, Figures]] = defaultdict(dict)
        reporting: dict[Series, set[Entity]] = defaultdict(set)
        for (source, entity), rows in self._rows_by_entity():
            for exposure_type, compiled in _COMPILED.items():
                series = Series(source, exposure_type)
                figures = rows.get(exposure_type, {})
                found[series][entity] = {key: figure for key, figure in figures.items() if key in compiled}
                if found[series][entity]:
                    reporting[series].add(entity)
        return {
            series: {
                entity: figures
                for entity, figures in entities.items()
                if not entity.lies_within(reporting[series], self.units)
            }
            for series, entities in found.items()
        }

    def without_repeats(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        """Narrow some of the table's rows to the first of each key. Use it to judge each entity by itself."""
        if not self._may_repeat_keys:
            return rows
        return rows.filter(
            pk__in=self._rows.values(*self.table.key).annotate(first=Min("pk")).values("first")
        )

    def counted(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        """Narrow some of the table's rows to those that count: not repeated, and of an outermost entity."""
        rows = self.without_repeats(rows)
        if not self._included_in_others:
            return rows
        # Not exclude(): PostgreSQL 14 hashes a long list for IN, but not for NOT IN.
        is_outermost = Case(When(reporter__in=self._included_in_others, then=False), default=True)
        return rows.alias(reporter=_as_text(self._reporter_columns)).filter(is_outermost)

    @property
    def _rows(self) -> QuerySet[Any]:
        return self.revision.rows(self.table)

    @cached_property
    def _measures(self) -> list[str]:
        present = {column.attname for column in self.table.columns()}
        return [measure for measure, attname in MEASURES.items() if attname in present]

    @property
    def _series_columns(self) -> list[str]:
        return [attname for attname in self.table.key if attname in ("noise_source", "exposure_type")]

    @property
    def _reporter_columns(self) -> list[str]:
        """The columns that name a series and an entity in it."""
        return [attname for attname in self.table.key if attname != "noise_level"]

    def _sums(self, rows: QuerySet[Any]) -> list[dict[str, Any]]:
        """Add up these rows by series and level: all figures, and those that count."""
        sums = {}
        for measure in self._measures:
            attname = MEASURES[measure]
            sums[f"plain_{attname}"] = Sum(attname)
            sums[f"given_{attname}"] = Sum(attname, filter=is_given(measure))
        return list(rows.values("noise_level", *self._series_columns).annotate(**sums))

    @cached_property
    def _sums_of_all_rows(self) -> list[dict[str, Any]]:
        """The sums of all rows, which serve both ways of counting unless some rows do not count."""
        return self._sums(self._rows)

    @cached_property
    def _may_repeat_keys(self) -> bool:
        """Whether two keys have the same hash. Few tables repeat one, and picking the firsts is costly."""
        hashed = Func(
            _as_text(self.table.key), 0, function="hashtextextended", output_field=BigIntegerField()
        )
        counts = self._rows.aggregate(rows=Count("*"), keys=Count(hashed, distinct=True))
        return bool(counts["keys"] < counts["rows"])

    @cached_property
    def _included_in_others(self) -> list[str]:
        """The key, as one text, of each entity in each series that a larger entity replaces."""
        if not any(self._within_others(self._merged_reporters)):
            return []
        # A figure under a level that does not fit its exposure type is in no total, and so replaces nothing.
        is_cumulative = Q(exposure_type=INCLUDING_AGGLOMERATIONS)
        in_band = ~is_cumulative & Q(noise_level__in=codes(Form.RANGE)) & is_given(PEOPLE)
        any_measure = Q(*map(is_given, self._measures), _connector=Q.OR)
        has_figure = in_band | (is_cumulative & Q(noise_level__in=codes(Form.CUMULATIVE)) & any_measure)
        rows = self.without_repeats(self._rows).filter(has_figure).values(*self._reporter_columns).distinct()
        return [
            _SEPARATOR.join(row[attname] or "" for attname in self._reporter_columns)
            for row in self._within_others(rows)
        ]

    @cached_property
    def _merged_reporters(self) -> list[dict[str, Any]]:
        """Each entity of each series, with all segments of a unit as one. Few enough for a first look."""
        return list(self._merged(self._rows))

    def _merged(self, rows: QuerySet[Any], *by: str, **sums: Sum) -> Iterator[dict[str, Any]]:
        """Group rows by series, entity and these columns, taking all segments of a unit as one."""
        rows = rows.values(*(attname for attname in self._reporter_columns if attname not in _SEGMENTS), *by)
        segment = next((attname for attname in self.table.key if attname in _SEGMENTS), None)
        if segment:
            rows = rows.annotate(is_segment=Q(**{f"{segment}__isnull": False}))
        for row in (rows.annotate(**sums) if sums else rows.distinct()).iterator():
            yield row | {segment: "any" if row["is_segment"] else ""} if segment else row

    def _within_others(self, rows: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
        """Yield the rows whose entity lies within that of another row of their series."""
        for entities in _by_series(rows).values():
            yield from (row for entity, row in entities.items() if entity.lies_within(entities, self.units))

    def _rows_by_entity(self) -> Iterator[tuple[tuple[str, Entity], dict[str, Figures]]]:
        """Yield each source and entity, with all its figures that count by exposure type."""
        measures = [MEASURES[measure] for measure in self._measures]
        width = len(self.table.entity)
        rows = self.without_repeats(self._rows).order_by("pk")
        cells = rows.values_list(*self.table.entity, "exposure_type", "noise_level", *measures)
        found: dict[tuple[Any, ...], dict[str, Figures]] = defaultdict(lambda: defaultdict(dict))
        for row in cells.iterator(10_000):
            exposure_type, level, *given = row[width:]
            figures = found[row[:width]][exposure_type]
            for measure, figure in zip(self._measures, given, strict=True):
                if figure is not None and figure >= 0:
                    figures[measure, level] = figure
        for key, by_type in found.items():
            named = dict(zip(self.table.entity, key, strict=True))
            yield (named.get("noise_source") or "", Entity.of(named)), by_type


def _lacking(
    people: Mapping[Any, Mapping[Any, int]], listed: Collection[str]
) -> Iterator[tuple[str, set[str]]]:
    """Yield each source that lacks municipalities, given one agglomeration's people by source and LAU.

    Every source is due in each municipality, but aircraft only in those that they affect. A source that is
    also given as a whole, or has a code that is not `listed`, has another fault and is not judged.
    """
    judged = {
        source: set(people[source])
        for source in AGGLOMERATION_SOURCES_OR_ALL.codes
        if source in people and all(unit and (not listed or unit in listed) for unit in people[source])
    }
    uses = Counter(unit for units in judged.values() for unit in units)
    shared = {unit for unit, sources in uses.items() if sources > 1}
    # A code of its own, in a source that lacks one which several others have, is that one misspelt.
    due = shared.union(*(units for source, units in judged.items() if units >= shared or source in _AIRCRAFT))
    # Rows under a misspelt source may be those that seem to be lacking.
    due.difference_update(
        *(people[each] for each in people if each not in AGGLOMERATION_SOURCES_OR_ALL.codes)
    )
    under_flights = {unit for source in _AIRCRAFT for unit, count in people.get(source, {}).items() if count}
    for source, units in judged.items():
        if lacking := (due & under_flights if source in _AIRCRAFT else due) - units:
            yield source, lacking


def _by_series(rows: Iterable[dict[str, Any]]) -> dict[Series, dict[Entity, dict[str, Any]]]:
    by_series: dict[Series, dict[Entity, dict[str, Any]]] = defaultdict(dict)
    for row in rows:
        by_series[_series_of(row)][Entity.of(row)] = row
    return by_series


def _series_of(row: dict[str, Any]) -> Series:
    return Series(row.get("noise_source") or "", row["exposure_type"] or "")


def _as_text(attnames: Iterable[str]) -> Func:
    parts = (Coalesce(attname, Value(""), output_field=TextField()) for attname in attnames)
    joiner = f" || chr({ord(_SEPARATOR)}) || "
    return Func(*parts, template="(%(expressions)s)", arg_joiner=joiner, output_field=TextField())
