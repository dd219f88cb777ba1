"""A total of exposure, which knows how complete it is."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import TextChoices

from dataflows.exposure import AREA, PEOPLE, Series
from reporting.public.reasons import UNCHECKED, Reason
from vocabularies.codelists.common import NOISE_SOURCES
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS

__all__ = [
    "AREA",
    "INCLUDING",
    "PEOPLE",
    "SOURCES",
    "Completeness",
    "Key",
    "Place",
    "PublishedSource",
    "Total",
    "series_named",
]

Key = tuple[str, str]  # a measure; and a band's code, or an indicator for all its mandatory bands together
COUNTRIES = "countries"
INCLUDING = "IncludingAgglomeration"


class Completeness(TextChoices):
    COMPLETE = "complete", "Complete"
    PARTIAL = "partial", "Partial"
    UNKNOWN = "unknown", "As reported"  # nothing shows it to be complete
    MISSING = "missing", "No data"
    NOT_APPLICABLE = "not-applicable", "No such source"


class PublishedSource(NamedTuple):
    title: str
    scope: str
    parts: tuple[str, ...]  # series of reported figures that have no person in common

    @property
    def is_cumulative(self) -> bool:
        return self.parts[0].endswith(INCLUDING)


_MAJOR = ("majorRoad", "majorRailway", "majorAirport")
_INSIDE = {
    "agglomerationRoad": "Roads",
    "agglomerationRailway": "Railways",
    "agglomerationAir": "Aircraft",
    "agglomerationMajorRoad": "Major roads alone",
    "agglomerationMajorRailway": "Major railways alone",
    "agglomerationMajorAirport": "Major airports alone",
    "agglomerationAllSources": "All sources together",
}
EVERYWHERE = "Inside and outside agglomerations"
# No source adds up different kinds of noise, since one person may hear several.
SOURCES = {
    "road": PublishedSource("Road traffic", EVERYWHERE, ("agglomerationRoad", "majorRoad")),
    "rail": PublishedSource("Rail traffic", EVERYWHERE, ("agglomerationRailway", "majorRailway")),
    "air": PublishedSource("Air traffic", EVERYWHERE, ("agglomerationAir", "majorAirport")),
    "industry": PublishedSource("Industry", "Inside agglomerations", ("agglomerationIndustry",)),
    **{code: PublishedSource(title, "Inside agglomerations", (code,)) for code, title in _INSIDE.items()},
    **{
        code: PublishedSource(NOISE_SOURCES.labels[code], "Outside agglomerations", (code,))
        for code in _MAJOR
    },
    **{
        code + INCLUDING: PublishedSource(
            NOISE_SOURCES.labels[code], "Agglomerations included", (code + INCLUDING,)
        )
        for code in _MAJOR
    },
}


def series_named(name: str) -> Series:
    """Return the reported series that has this name in the public totals."""
    if name in _MAJOR:
        return Series("", FACADE)
    return Series("", INCLUDING_AGGLOMERATIONS) if name.endswith(INCLUDING) else Series(name, FACADE)


@dataclass
class Total:
    """Figures that have been added up, with what is known of their completeness."""

    figures: dict[Key, float] = field(default_factory=dict)  # exact
    gaps: set[Key] = field(default_factory=set)  # the figures that some part lacks
    counts: dict[str, tuple[int, int]] = field(default_factory=dict)  # by noun: reported, and due
    due_is_known: bool = True
    applies: bool = True
    caveats: set[tuple[Reason, Key | None]] = field(default_factory=set)  # on one figure, or on all

    @classmethod
    def of(cls, parts: Iterable[Total]) -> Total:
        """Add up totals that have no person in common."""
        parts = list(parts)
        applicable = [part for part in parts if part.applies]
        total = cls(applies=bool(applicable), due_is_known=all(part.due_is_known for part in applicable))
        for part in applicable:
            for key, figure in part.figures.items():
                total.figures[key] = total.figures.get(key, 0) + figure
            for noun, (reported, due) in part.counts.items():
                before = total.counts.get(noun, (0, 0))
                total.counts[noun] = before[0] + reported, before[1] + due
        for part in applicable:
            total.caveats |= part.caveats
            total.gaps |= part.gaps | (total.figures.keys() - part.figures.keys())
        return total

    def counted_as(self, noun: str) -> Total:
        """Return a copy that counts as one of the things of which a larger total says "2 of 3"."""
        total = Total.of([self])
        total.counts[noun] = int(bool(self.figures)), 1
        return total

    def note(self, reason: Reason, keys: Iterable[Key] = ()) -> None:
        """Note why these figures, or else all, are not complete."""
        self.caveats |= {(reason, key) for key in keys} or {(reason, None)}

    def take_off(self, figures: dict[Key, float], reason: Reason) -> None:
        """Take off figures that may be in this total twice, which leaves lower bounds."""
        for key, figure in figures.items():
            self.figures[key] -= figure
            self.caveats.add((reason, key))

    def rounded(self, key: Key) -> float | None:
        """Return a figure as published: people and dwellings to the nearest hundred, with 50 going up."""
        if key not in self.figures:
            return None
        return round(self.figures[key], 2) if key[0] == AREA else int(self.figures[key] + 50) // 100 * 100

    def completeness(self, key: Key) -> Completeness:
        if key not in self.figures:
            return Completeness.MISSING if self.applies else Completeness.NOT_APPLICABLE
        reasons = self.reasons(key)
        if any(reason.is_partial for reason in reasons):
            return Completeness.PARTIAL
        return Completeness.UNKNOWN if reasons else Completeness.COMPLETE

    def reasons(self, key: Key) -> list[Reason]:
        """Return why a figure that is given is not complete."""
        if key not in self.figures:
            return []
        found = {reason for reason, which in self.caveats if which in (None, key)}
        if key in self.gaps or any(reported < due for reported, due in self.counts.values()):
            found.add(Reason.LEFT_OUT)
        elif not self.due_is_known and found.isdisjoint(UNCHECKED):
            found.add(Reason.DUE_UNKNOWN)
        if Reason.FAULTY in found:
            found.discard(Reason.FAULTY_SOMEWHERE)
        return [reason for reason in Reason if reason in found] if found else []

    @property
    def coverage(self) -> str:
        """How many of those that are due have reported, such as "2 of 3 agglomerations"."""
        nouns = [COUNTRIES] if COUNTRIES in self.counts else self.counts
        return ", ".join("{:,} of {:,} {}".format(*self.counts[noun], noun) for noun in nouns)


@dataclass
class Place:
    """Europe, a country or a part of one, with its total in each series."""

    kind: str  # "Europe", "country", "agglomeration", "airport", or a level of territorial units
    code: str
    name: str
    series: dict[str, Total] = field(default_factory=dict)
    members: list[Place] = field(default_factory=list)  # Europe's countries

    def total(self, source: PublishedSource) -> Total:
        if self.members:
            return Total.of(country.total(source).counted_as(COUNTRIES) for country in self.members)
        return Total.of(self.series[part] for part in source.parts if part in self.series)
