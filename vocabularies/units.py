"""A country's NUTS regions and local administrative units, and how they nest."""

import csv
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from django.db.models import Q, QuerySet

from vocabularies.countries import COUNTRIES
from vocabularies.models import TerritorialUnit

COUNTRY, NUTS1, NUTS2, NUTS3, LAU = LEVELS = ("country", "NUTS1", "NUTS2", "NUTS3", "LAU")
NUTS = (NUTS1, NUTS2, NUTS3)
NUTS_VERSION, LAU_VERSION = 2021, 2020  # those that the guidelines recommend for 2020-2025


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


class Units:
    """The units of one country, in the editions that a cycle prescribes."""

    def __init__(
        self, country: str, nuts_version: int = NUTS_VERSION, lau_version: int = LAU_VERSION
    ) -> None:
        self.country = country
        self.nuts_version = nuts_version
        self.lau_version = lau_version

    def loaded(self) -> QuerySet[TerritorialUnit]:
        """Return the units that a custodian has loaded, without the built-in ones."""
        editions = Q(level=LAU, version=self.lau_version) | Q(level__in=NUTS, version=self.nuts_version)
        return TerritorialUnit.objects.filter(editions, country=self.country)

    def with_boundaries(self, level: str) -> QuerySet[TerritorialUnit]:
        """Return the loaded units of one level that have a boundary."""
        return self.loaded().filter(level=level, boundary__isnull=False)

    @cached_property
    def _levels(self) -> dict[str, dict[str, Unit]]:
        levels: dict[str, dict[str, Unit]] = {level: {} for level in LEVELS}
        for unit in (
            Unit(self.country, COUNTRIES[self.country].name, COUNTRY, ""),
            *(unit for code, unit in built_in_nuts(self.nuts_version).items() if code[:2] == self.country),
            *map(Unit._make, self.loaded().order_by("code").values_list(*Unit._fields)),
        ):
            levels[unit.level][unit.code] = unit
        return levels

    def at(self, level: str) -> dict[str, Unit]:
        """Return the units of one level by code, or none if there is no list for this level."""
        return self._levels[level]

    def find(self, code: str, level: str | None = None) -> Unit | None:
        """Find a unit by its code.

        A few LAU codes look like NUTS codes. Without a level, the largest unit with the code is found.
        """
        levels = [level] if level else LEVELS
        for each in levels:
            if unit := self.at(each).get(code):
                return unit
        return None

    def holders(self, code: str, level: str | None = None) -> list[str]:
        """Return the codes of the units that hold this one, from the smallest to the country."""
        unit = self.find(code, level)
        if level == COUNTRY or (unit and unit.level == COUNTRY):
            return []
        parent = unit.parent if unit else ""
        return [*(parent[:length] for length in range(len(parent), 2, -1)), self.country]

    def edition(self, level: str) -> str:
        """Return the name of the edition that a level's units come from, such as NUTS 2021."""
        return f"LAU {self.lau_version}" if level == LAU else f"NUTS {self.nuts_version}"
