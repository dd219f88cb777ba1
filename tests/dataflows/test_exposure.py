"""Which rows count, and that the sums in the database are those of the entities."""

import random
from collections import Counter

import pytest

from dataflows.entities import NO_NEIGHBOURS, set_aside
from dataflows.exposure import Counting, Entity, ReportedExposure, Series, with_major_part
from tests.support.noise_maps import city_maps, load_unit, road_maps
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS
from vocabularies.units import Units

pytestmark = pytest.mark.django_db

LOW, HIGH = ("people", "Lden5559"), ("people", "Lden6064")
BY_BAND = Series("", FACADE)


def row(unit, people, level="Lden5559", **cells):
    return {
        "unit_code": unit,
        "exposure_type": FACADE,
        "noise_level": level,
        "exposed_people": people,
    } | cells


def roads(*rows):
    return ReportedExposure(road_maps(ExposureValue=rows), Units("AT"))


def test_a_whole_replaces_its_parts_in_every_band():
    # By its own noise alone, a segment puts the same people into a lower band.
    exposure = roads(row("AT1", 500, "Lden6064"), row("AT1", 500, road_id="RD_1"))
    assert exposure.totals() == {BY_BAND: {HIGH: 500}}
    assert exposure.totals(Counting.PLAIN_SUM) == {BY_BAND: {HIGH: 500, LOW: 500}}


def test_a_whole_without_figures_of_a_type_replaces_nothing_there():
    including = row("AT", 900, "LdenEqualHigher55", exposure_type=INCLUDING_AGGLOMERATIONS)
    exposure = roads(including, row("AT", None), row("AT", -1, "Lden6064"), row("AT1", 600))
    assert exposure.totals()[BY_BAND] == {LOW: 600}
    assert exposure.by_entity()[BY_BAND] == {
        Entity("", "", "AT", ""): {},
        Entity("", "", "AT1", ""): {LOW: 600},
    }


def test_a_segment_in_a_region_replaces_only_itself_in_the_municipalities():
    load_unit("90001", parent="AT130")
    exposure = roads(
        row("AT13", 100, road_id="RD_1"), row("90001", 70, road_id="RD_1"), row("90001", 5, road_id="RD_2")
    )
    assert exposure.totals() == {BY_BAND: {LOW: 105}}


def test_of_a_repeated_key_the_first_row_counts():
    assert roads(row("AT1", 10), row("AT1", 99), row("AT2", None), row("AT2", 99)).totals() == {
        BY_BAND: {LOW: 10}
    }


def test_a_major_source_is_part_of_its_kind():
    assert with_major_part("agglomerationRoad") == ("agglomerationRoad", "agglomerationMajorRoad")
    assert with_major_part("agglomerationIndustry") == ("agglomerationIndustry",)


@pytest.mark.parametrize("seed", range(10))
def test_the_totals_are_the_sums_of_the_entities(seed):
    pick = random.Random(seed).choice

    def rows(units, **choices):
        return [
            row(pick(units), pick([None, -1, 0, 7, 300]), pick([LOW[1], HIGH[1]]))
            | {attname: pick(values) for attname, values in choices.items()}
            for _ in range(14)
        ]

    segments = rows(["AT1", "AT13", "AT130", "AT2", "AT21", "AT3"], road_id=[None, "RD_1", "RD_2"])
    cities = rows(
        [None, "1", "2"],
        agglomeration_id=["A", "B"],
        noise_source=["agglomerationAir", "agglomerationMajorAirport"],
        icao_code=[None, "LOWW", "LOAN"],
    )
    for exposure in (roads(*segments), ReportedExposure(city_maps(cities), Units("AT"))):
        sums = {series: Counter() for series in exposure.by_entity()}
        for series, entities in exposure.by_entity().items():
            for figures in entities.values():
                sums[series].update(figures)
            sums[series].subtract(set_aside(series, entities, exposure.units, NO_NEIGHBOURS))
        assert exposure.totals() == {series: dict(figures) for series, figures in sums.items() if figures}
