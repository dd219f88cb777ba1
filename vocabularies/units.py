"""A country's NUTS regions and local administrative units, and how they nest."""

import csv
from collections.abc import Collection, Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from django.db.models import Max, Q, QuerySet

from vocabularies.countries import COUNTRIES
from vocabularies.cycles import MAPPED_YEAR
from vocabularies.models import TerritorialUnit

COUNTRY, NUTS1, NUTS2, NUTS3, LAU = LEVELS = ("country", "NUTS1", "NUTS2", "NUTS3", "LAU")
NUTS = (NUTS1, NUTS2, NUTS3)
BUILT_IN_NUTS = (2021, 2024)


def nuts_version_for(mapped_year: int) -> int:
    """Return the NUTS edition for maps of this year: of those built in, the one that was in force then."""
    return max((year for year in BUILT_IN_NUTS if year <= mapped_year), default=BUILT_IN_NUTS[0])


NUTS_VERSION = nuts_version_for(MAPPED_YEAR)
LAU_VERSION = 2020  # the only edition that the guidelines name


def edition_name(level: str, version: int) -> str:
    """Return the name of an edition of a level's units, such as NUTS 2021."""
    return f"{LAU if level == LAU else 'NUTS'} {version}"


class Unit(NamedTuple):
    """A country, a NUTS region or a local administrative unit."""

    code: str
    name: str
    level: str
    parent: str  # empty for a country, and for a LAU whose NUTS 3 region is not known


def nuts_unit(code: str, name: str) -> Unit:
    """Make a NUTS region from its code, in which each level adds one character to the level above."""
    return Unit(code, name, LEVELS[len(code) - 2], code[:-1])


@cache
def built_in_nuts(version: int) -> dict[str, Unit]:
    """Return the NUTS regions of one edition that come with the portal, by code."""
    with (Path(__file__).parent / "data" / "nuts.csv").open(encoding="utf-8", newline="") as file:
        rows = (row for row in csv.DictReader(file) if str(version) in row["versions"].split())
        return {row["code"]: nuts_unit(row["code"], row["name"]) for row in rows}


def _official_name(region: Unit) -> str:
    """Return a region's built-in name, since the files of two editions may spell it differently."""
    built_in = (built_in_nuts(year).get(region.code) for year in BUILT_IN_NUTS)
    return next(filter(None, built_in), region).name


class Units:
    """The units of one country: in the editions that a cycle prescribes, and else in any other.

    A code that two editions have stands for the same unit in both.
    """

    def __init__(
        self, country: str, nuts_version: int = NUTS_VERSION, lau_version: int = LAU_VERSION
    ) -> None:
        self.country = country
        self.nuts_version = nuts_version
        self.lau_version = lau_version

    def version(self, level: str) -> int:
        """Return the year of the cycle's edition of a level's units."""
        return self.lau_version if level == LAU else self.nuts_version

    def edition(self, level: str) -> str:
        """Return the name of the cycle's edition of a level's units, such as NUTS 2021."""
        return edition_name(level, self.version(level))

    def loaded(self) -> QuerySet[TerritorialUnit]:
        """Return the units of the cycle's editions that a custodian has loaded, without the built-in ones."""
        editions = Q(level=LAU, version=self.lau_version) | Q(level__in=NUTS, version=self.nuts_version)
        return TerritorialUnit.objects.filter(editions, country=self.country)

    def boundaries(self, level: str) -> QuerySet[TerritorialUnit]:
        """Return the loaded units of one level that have a boundary, in all editions."""
        return TerritorialUnit.objects.filter(country=self.country, level=level, boundary__isnull=False)

    def with_boundaries(self, level: str) -> QuerySet[TerritorialUnit]:
        """Return the loaded units of one level that have a boundary, each code once.

        Another edition lends the boundaries that the cycle's lacks: all of its own, if the cycle's has none.
        """
        drawn = self.boundaries(level)
        own = drawn.filter(version=self.version(level))
        lender = drawn.exclude(version=self.version(level)).aggregate(newest=Max("version"))["newest"]
        if lender is None:
            return own
        if not own.exists():
            return drawn.filter(version=lender)
        lacking = self.at(level).keys() - set(own.values_list("code", flat=True))
        return own | drawn.filter(version=lender, code__in=sorted(lacking))

    @cached_property
    def _lists(self) -> dict[str, dict[int, dict[str, Unit]]]:
        """The units by level, edition and code. The cycle's edition comes first, and then the newest."""
        country = Unit(self.country, COUNTRIES[self.country].name, COUNTRY, "")
        stored = TerritorialUnit.objects.filter(country=self.country).order_by("code", "version")
        loaded = [(row[0], Unit._make(row[1:])) for row in stored.values_list("version", *Unit._fields)]
        # A region's loaded name prevails over the built-in one, in each edition that has the region.
        names = {unit.code: unit.name for _, unit in loaded if unit.name and unit.level != LAU}
        lists: dict[str, dict[int, dict[str, Unit]]] = {level: {} for level in LEVELS}
        lists[COUNTRY][self.nuts_version] = {self.country: country}
        for year in BUILT_IN_NUTS:
            for code, unit in built_in_nuts(year).items():
                if code[:2] == self.country:
                    lists[unit.level].setdefault(year, {})[code] = unit._replace(
                        name=names.get(code, unit.name)
                    )
        for year, unit in loaded:
            edition = lists[unit.level].setdefault(year, {})
            if unit.name or unit.code not in edition:
                edition[unit.code] = unit
        return {
            level: dict(sorted(own.items(), key=lambda item: (item[0] != self.version(level), -item[0])))
            for level, own in lists.items()
        }

    def editions(self, level: str) -> list[int]:
        """Return the years of the editions that list a level's units, the cycle's first."""
        return list(self._lists[level])

    def editions_of(self, unit: Unit) -> list[int]:
        """Return the years of the editions that have this unit, the cycle's first."""
        return [year for year, units in self._lists[unit.level].items() if unit.code in units]

    @cached_property
    def editions_differ(self) -> bool:
        """Whether any code is in one edition and not in another."""
        return any(len(set(map(frozenset, lists.values()))) > 1 for lists in self._lists.values())

    def at(self, level: str) -> dict[str, Unit]:
        """Return the units of one level in the cycle's edition by code, or none if it has no list."""
        return self._lists[level].get(self.version(level), {})

    def known(self, level: str) -> set[str]:
        """Return the codes of one level in all editions."""
        return {code for units in self._lists[level].values() for code in units}

    def find(self, code: str, level: str | None = None) -> Unit | None:
        """Find a unit by its code, in the cycle's edition or else in another.

        A few LAU codes look like NUTS codes. Without a level, the largest unit with the code is found.
        """
        for each in [level] if level else LEVELS:
            for units in self._lists[each].values():
                if code in units:
                    return units[code]
        return None

    def holders(self, code: str, level: str | None = None) -> list[str]:
        """Return the codes of the units that hold this one, from the smallest to the country."""
        unit = self.find(code, level)
        if level == COUNTRY or (unit and unit.level == COUNTRY):
            return []
        parent = unit.parent if unit else ""
        return [*(parent[:length] for length in range(len(parent), 2, -1)), self.country]

    def following(self, reported: Collection[tuple[str, str]]) -> Units:
        """Return the units in the editions that have most of these (level, code) pairs."""

        def best(levels: tuple[str, ...]) -> int:
            def found(year: int) -> int:
                return sum(code in self._lists[at].get(year, {}) for at, code in reported if at in levels)

            years = (year for level in levels for year in self.editions(level))
            return max(dict.fromkeys([self.version(levels[0]), *years]), key=found)

        versions = best(NUTS), best((LAU,))
        return self if versions == (self.nuts_version, self.lau_version) else Units(self.country, *versions)

    def fill_country(self, regions: Iterable[str]) -> bool:
        """Tell whether NUTS regions of any levels make up the whole country, in one of the editions."""
        prefixes = tuple(filter(None, regions))
        finest = next((self._lists[level] for level in reversed(NUTS) if self._lists[level]), {})
        return any(all(code.startswith(prefixes) for code in units) for units in finest.values())

    def namesake(self, unit: Unit) -> Unit | None:
        """Return the region that another edition has, under the same name, in place of this one.

        For a LAU, that of its region.
        """
        region = self._region(unit)
        if region is None or not region.name:
            return None
        lists = self._lists[region.level].values()
        if all(region.code in units for units in lists):
            return None
        taken = {code for units in lists if region.code in units for code in units}
        others = (other for units in lists for other in units.values() if other.code not in taken)
        return next((other for other in others if _official_name(other) == _official_name(region)), None)

    def may_overlap(self, first: Unit, second: Unit) -> bool:
        """Tell whether two units may share ground because no edition has them both.

        They do not if they lie in different regions that both editions have.
        """
        one, other = self._region(first), self._region(second)
        if first.level == second.level == LAU:
            if set(self.editions_of(first)) & set(self.editions_of(second)):
                return False
            return one is None or other is None or one == other or self.may_overlap(one, other)
        if one is None or other is None or set(self.editions_of(one)) & set(self.editions_of(other)):
            return False
        around_one, around_other = self._holder_beside(one, other), self._holder_beside(other, one)
        return around_one.startswith(around_other) or around_other.startswith(around_one)

    def _region(self, unit: Unit) -> Unit | None:
        """Return a NUTS region itself, and for a LAU the region that holds it."""
        if unit.level == LAU:
            return self.find(unit.parent, NUTS3)
        return None if unit.level == COUNTRY else unit

    def _holder_beside(self, region: Unit, other: Unit) -> str:
        """Return the smallest holder of a region that an edition of the other region has too."""
        editions = set(self.editions_of(other))
        holders = filter(None, map(self.find, self.holders(region.code, region.level)))
        return next((unit.code for unit in holders if editions & set(self.editions_of(unit))), self.country)
