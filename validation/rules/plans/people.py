"""The people that a plan's figures are held against: those in the noise maps, and the inhabitants."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from django.db.models import Q, Sum

from dataflows.catalogue import DATASETS
from dataflows.exposure import PEOPLE, is_given
from dataflows.models.common import AGGLOMERATION
from dataflows.models.df4_8_exposure import ExposureValues
from dataflows.models.df7_10_parts import MappingResults, PlanDetail
from validation.delivery import Table
from validation.findings import NotChecked
from validation.naming import some
from validation.rules.noise_maps.exposure_rows import exposure_in
from validation.rules.plans.scopes import Scope, scopes, sources_of
from validation.rules.plans.subjects import Subject, the_source
from vocabularies.bands import LDEN, LNIGHT, Form, codes
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS
from vocabularies.countries import COUNTRIES
from vocabularies.units import LAU

LEVELS = {"exposed_lden": "55 dB Lden and above", "exposed_lnight": "50 dB Lnight and above"}
# DF1_5 says of no real agglomeration that it has fewer. Such a figure is in thousands, or a placeholder.
FEWEST_INHABITANTS = 10_000


def level_name(attname: str) -> str:
    """Name one of a plan's two figures, as "55 dB Lden and above (exposedLden55)"."""
    return f"{LEVELS[attname]} ({MappingResults.column(attname).name})"


def named_by(subject: Subject, scope: dict[str, Scope]) -> list[str]:
    """List the sources that a row is about, unless its plan covers territorial units."""
    return [subject.source] if subject.source else sorted(scope.get(subject.plan, Scope()).named)


class MappedPeople:
    """The people that DF4_8 has for the sources of a dataset's plans. Raises NotChecked without DF4_8."""

    def __init__(self, table: Table) -> None:
        assert issubclass(table.model, PlanDetail)
        maps = DATASETS[f"df4_8/{DATASETS[sources_of(table).dataset].slug}"]
        values = table.delivery.table(maps.name, maps.table_of(ExposureValues).table_name)
        self._rows = exposure_in(values).counted(values.rows).filter(is_given(PEOPLE))
        self._scope = scopes(table)
        # DF4_8 gives roads and railways by territorial unit, so a plan is held against a sum of units.
        self.is_total = "unit_code" in table.model.subject
        self._by = ["unit_code"] if self.is_total else list(table.model.subject)
        self._units = table.delivery.units
        if "noise_source" in self._by:
            self._people = {"exposed_lden": self._in_bands(LDEN), "exposed_lnight": self._in_bands(LNIGHT)}
        else:
            from_55 = Q(exposure_type=INCLUDING_AGGLOMERATIONS, noise_level="LdenEqualHigher55")
            people = self._people_where(from_55)
            self._people = {"exposed_lden": self._with_holders(people) if self.is_total else people}

    def of(self, subject: Subject, attname: str) -> int | None:
        """Return the maps' counterpart of a plan's figure, if they have one for all of its sources."""
        kind = (subject.kind,) if "noise_source" in self._by else ()
        places = self.units_of(subject) if self.is_total else named_by(subject, self._scope)
        keys = [(place, *kind) for place in places]
        people = self._people.get(attname, {})
        return sum(people[key] for key in keys) if keys and all(key in people for key in keys) else None

    def units_of(self, subject: Subject) -> list[str]:
        """List the smallest units that have a figure in the maps and hold a road or railway plan's part."""
        scope, country = self._scope.get(subject.plan, Scope()), self._units.country
        own = [code for _, code in scope.units] if scope.units and not scope.named else [country]
        found = set()
        for code in [subject.unit] if subject.unit else own:
            around = (code, *self._units.holders(code))
            found.add(next((each for each in around if (each,) in self._people["exposed_lden"]), country))
        if country in found:
            return [country]
        return sorted(code for code in found if found.isdisjoint(self._units.holders(code)))

    def _with_holders(self, people: dict[tuple, int]) -> dict[tuple, int]:
        """Add the sum for the country and, if the region of each unit is known, for each region."""
        country = self._units.country
        if not people or (None,) in people or (country,) in people:
            return {(country,): sum(people.values())} if people else {}
        known = (self._units.find(code) for (code,) in people)
        are_placed = all(unit and (unit.level != LAU or unit.parent) for unit in known)
        sums = Counter(people)
        for (code,), count in people.items():
            holders = self._units.holders(code) if are_placed else [country]
            sums.update({(holder,): count for holder in holders})
        return sums

    def _in_bands(self, indicator: str) -> dict[tuple, int]:
        bands = codes(Form.RANGE, indicator, mandatory=True)
        return self._people_where(Q(exposure_type=FACADE, noise_level__in=bands))

    def _people_where(self, wanted: Q) -> dict[tuple, int]:
        groups = self._rows.filter(wanted).values_list(*self._by)
        return {tuple(key): int(people) for *key, people in groups.annotate(people=Sum("exposed_people"))}


class Population(NamedTuple):
    people: int
    words: str  # a clause, such as "Graz (AG_AT_00_2) has 290,000 inhabitants"


class Inhabitants:
    """Those who live in a plan's agglomerations or, where they are not known, in its country."""

    def __init__(self, table: Table) -> None:
        self._delivery = table.delivery
        self._scope = scopes(table)
        self._towns: dict[str, int] = {}
        if sources_of(table) == AGGLOMERATION:
            with suppress(NotChecked):
                towns = table.delivery.table(AGGLOMERATION.dataset, AGGLOMERATION.table).rows
                counted = towns.filter(inhabitants__gte=FEWEST_INHABITANTS)
                self._towns = dict(counted.values_list(AGGLOMERATION.attname, "inhabitants"))

    def of(self, subject: Subject) -> Population:
        towns = named_by(subject, self._scope) if self._towns else []
        if towns and all(town in self._towns for town in towns):
            people = sum(self._towns[town] for town in towns)
            names = some([the_source(self._delivery, AGGLOMERATION, town) for town in towns])
            return Population(people, f"{names} {'have' if towns[1:] else 'has'} {people:,} inhabitants")
        country = COUNTRIES[self._delivery.country]
        return Population(country.most_inhabitants, f"{country} has about {country.population:,} inhabitants")
