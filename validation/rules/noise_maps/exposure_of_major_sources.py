"""The review of a major source's exposure: each entity by itself, and then the sums."""

from collections import defaultdict
from contextlib import suppress

from dataflows.exposure import INSIDE
from validation.delivery import Table
from validation.findings import NotChecked
from validation.naming import unit_name
from validation.rules.noise_maps import exposure_coherence as coherence
from validation.rules.noise_maps import exposure_scale as scale
from validation.rules.noise_maps import exposure_sums as sums
from validation.rules.noise_maps.exposure_areas import AreaLimits
from validation.rules.noise_maps.exposure_doubts import Doubt, Doubts
from validation.rules.noise_maps.exposure_figures import EntityFigures, added_up, of_each_entity
from validation.rules.noise_maps.exposure_in_cities import (
    CITY_MAPS,
    OF_KNOWN_SOURCES,
    CityReview,
    city_review,
)
from validation.rules.noise_maps.exposure_physics import NIGHT_EXCEEDS_DAY, night_over_day
from validation.rules.noise_maps.exposure_rows import Group, entity_columns, unlinked


class MajorReview:
    """The review of the exposure to major roads, railways or airports."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.doubts = Doubts(table)
        self._areas = AreaLimits(table)
        self._source = INSIDE[table.schema.slug]
        self._of_airports = "icao_code" in entity_columns(table)
        self._name = "" if self._of_airports else f"The network of {table.schema.slug.replace('-', ' ')}"
        # ICAO codes. All roads, and all railways, are None.
        self._doubted: set[str | None] = set()
        self._impossible: set[str | None] = set()
        self._wrong_totals: set[str | None] = set()  # impossible for more than the bands at night
        self._in_parts: set[str | None] = set()  # reported per unit or segment

    def run(self) -> None:
        faulty = set()
        for figures in of_each_entity(self.table):
            self.doubts.count(figures)
            if self._judge_entity(figures):
                faulty.add(self._entity_of(figures.group))
        for group, doubt in coherence.subsets_over_whole(self.table):
            if self._entity_of(group) not in faulty:
                self.doubts.add(group, doubt)
        if unlinked(self.table).exists():
            return  # these rows have a blocker, and the sums would lack them
        cities = None
        with suppress(NotChecked):
            cities = city_review(self.table.delivery.table(*CITY_MAPS))
        for whole in added_up(self.table, ["icao_code"] if self._of_airports else []):
            if whole.group.get("icao_code") not in self._impossible:
                self._judge_whole(whole, cities)
            elif cities and whole.group.get("icao_code") not in self._wrong_totals:
                self._note(whole, sums.fewer_than_inside(whole, self._inside(whole, cities)), self._name)
        if cities and self._in_parts:
            self._judge_municipalities(cities)

    def _entity_of(self, group: Group) -> tuple[str | None, ...]:
        return tuple(group[attname] for attname in entity_columns(self.table))

    def _note(self, figures: EntityFigures, doubt: Doubt | None, name: str = "") -> None:
        if doubt is None:
            return
        self.doubts.add(figures.group, doubt, name)
        if not doubt.is_rounding:
            self._doubted.add(figures.group.get("icao_code"))
        if doubt.is_error:
            self._impossible.add(figures.group.get("icao_code"))
        if doubt.is_error and doubt.rule is not NIGHT_EXCEEDS_DAY:
            self._wrong_totals.add(figures.group.get("icao_code"))

    def _judge_entity(self, figures: EntityFigures) -> bool:
        """Judge one entity by itself, and tell whether its figures cannot be true."""
        group, country = figures.group, self.table.delivery.country
        if group["unit_code"] not in (None, country) or group.get("road_id") or group.get("rail_id"):
            self._in_parts.add(group.get("icao_code"))
        households = scale.odd_households(figures)
        if doubt := scale.more_than_the_country(figures, country):
            self._note(figures, doubt.explained_by(households))
            return True
        night, contradiction = night_over_day(figures), coherence.contradiction(figures, households)
        if night and contradiction and night.is_rounding and contradiction.is_rounding:
            night = None
        self._note(figures, night)
        self._note(figures, contradiction)
        if any(doubt and doubt.is_error for doubt in (night, contradiction)):
            return True
        self._note(figures, households or self._areas.of_entity(figures) or scale.too_many_buildings(figures))
        return False

    def _judge_whole(self, whole: EntityFigures, cities: CityReview | None) -> None:
        """Judge an airport, or all roads or railways, with its units and segments added up."""
        airport = whole.group.get("icao_code")
        name = self._name
        if self._of_airports:
            nobody, too_wide = scale.nobody_at_the_airport(whole), None
        else:
            nobody, too_wide = scale.nobody_exposed(whole, runs_at_night=True), self._areas.of_network(whole)
        unusual = scale.odd_households(whole) or nobody or scale.top_heavy(whole)
        if airport not in self._doubted:  # a slip may show only in the sum of many small units
            doubt = scale.more_than_the_country(whole, self.table.delivery.country)
            self._note(whole, doubt or unusual or too_wide or self._areas.of_entity(whole), name)
        if cities is None or airport in self._impossible:
            return
        inside = self._inside(whole, cities)
        if doubt := sums.fewer_than_the_sum(whole, inside, by_unit=airport in self._in_parts):
            self._note(whole, doubt.explained_by(unusual), name)
        elif airport not in self._doubted and self._all_cities_in(cities):
            self._note(whole, sums.far_above_the_sum(whole, inside), name)

    def _inside(self, whole: EntityFigures, cities: CityReview) -> list[EntityFigures]:
        """Return each agglomeration's figures for this airport, or for these roads or railways."""
        airport = whole.group.get("icao_code")
        return [
            each
            for each in cities.major_sources
            if each.group["noise_source"] == self._source and each.group["icao_code"] == airport
        ]

    def _all_cities_in(self, cities: CityReview) -> bool:
        """Tell whether every agglomeration that declares this source has figures for it, none in doubt."""
        due = {city for city, said in cities.declared.items() if self._source in (said.sources or ())}
        reported = {
            each.group["agglomeration_id"]
            for each in cities.major_sources
            if each.group["noise_source"] == self._source
        }
        in_doubt = any(source == self._source for _, source in cities.doubted)
        return bool(cities.declared) and due <= reported and not in_doubt

    def _judge_municipalities(self, cities: CityReview) -> None:
        """Compare inside and outside in each municipality that both datasets have."""
        inside = defaultdict(list)
        only = OF_KNOWN_SOURCES | {"noise_source": self._source, "unit_code__isnull": False}
        for each in filter(cities.is_possible, of_each_entity(cities.table, **only)):
            inside[each.group["icao_code"], each.group["unit_code"]].append(each)
        if not inside:
            return
        by = ["icao_code", "unit_code"] if self._of_airports else ["unit_code"]
        doubted_before = self._doubted.copy()
        for major in added_up(self.table, by, unit_code__in={unit for _, unit in inside}):
            airport, unit = major.group.get("icao_code"), major.group["unit_code"]
            if airport not in doubted_before:
                doubt = sums.fewer_than_the_sum(major, inside[airport, unit], by_unit=False)
                self._note(major, doubt, "" if airport else unit_name(self.table.delivery, unit))


def major_review(table: Table) -> MajorReview:
    """Return the table's review, which is made once for all rules."""
    key, memo = (MajorReview, table.state), table.delivery.memo
    if key not in memo:
        memo[key] = MajorReview(table)
        memo[key].run()
    return memo[key]
