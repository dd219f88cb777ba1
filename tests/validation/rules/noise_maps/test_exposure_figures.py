"""Thresholds, tolerances and words of the rules that compare exposure figures."""

from unittest.mock import patch

import pytest

from tests.support.noise_maps import airport_maps, cities, city_maps, facade, road_maps, roads, totals
from tests.support.rows import by_name, delivery_of, filled, findings
from validation.engine import judge
from validation.findings import Stage
from validation.rules import RULES
from validation.rules.noise_maps.exposure_all_sources import WORDS, combined_kinds
from vocabularies.bands import Form, codes

pytestmark = pytest.mark.django_db

ON_FIGURES = """
rounded-to-hundreds night-exceeds-day exposure-incoherent major-exceeds-total exposed-exceeds-inhabitants
inside-outside-mismatch all-sources-incoherent exposure-implausible exposed-area-implausible nobody-exposed
"""
ROAD, MAJOR_ROAD = {"noise_source": "agglomerationRoad"}, {"noise_source": "agglomerationMajorRoad"}
RAIL, INDUSTRY = {"noise_source": "agglomerationRailway"}, {"noise_source": "agglomerationIndustry"}
DAY, NIGHT = (5001, 3000, 1500, 400, 99), (3500, 1800, 500, 120, 10)  # 10,000, 1,999 and 99 from 55, 65, 75


def exposed(day=DAY, night=NIGHT, times=1, **entity):
    people = (round(each * times) for each in (*day, *night))
    return facade(dict(zip(codes(Form.RANGE, mandatory=True), people, strict=True)), **entity)


def including(people=(10_000, 1999, 99), dwellings=None, area=(30.0, 10.0, 2.0), **entity):
    return totals(people, dwellings or [each // 2 for each in people], area, **entity)


def band(code, people):
    return [facade(people)[0] | {"noise_level": code}]


def combined(times, description="All", **options):
    return exposed(times=times, noise_source="agglomerationAllSources", all_sources=description, **options)


def roads_in(**units):
    values = [row | {"unit_code": unit.lstrip("_")} for unit, rows in units.items() for row in rows]
    return road_maps(*((None, unit.lstrip("_")) for unit in units), ExposureValue=values)


def verdict(*revisions, **options):
    """A line for each finding of any rule on figures: its level, rule and message."""
    with patch("validation.engine.RULES", {code: RULES[code] for code in ON_FIGURES.split()}):
        groups = judge(delivery_of(*revisions, **options), Stage.ACCEPTANCE).groups
    return [
        f"{level} {rule}: {case.message}"
        for (rule, level, *_), found in groups.items()
        for case in found.cases
    ]


def assert_only(lines, begins, *words):
    """No finding if `begins` is None. Else one, of that level and rule, that has the words."""
    assert [line.partition(":")[0] for line in lines] == ([begins] if begins else []), lines
    assert all(each in lines[0] for each in words), lines


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (exposed() + including(), [None]),
        (exposed() + including((9997, 1997, 98)), [None]),
        (exposed() + including((9996, 1999, 99)), ["ERROR exposure-incoherent", "9,996"]),
        (facade(100) + including((400, 300, 100)), ["WARNING rounded-to-hundreds", "rounded to hundreds"]),
        (facade(200) + including((600, 500, 200)), ["ERROR exposure-incoherent"]),
        (facade({"Lden5559": 200}) + including((100, 0, 0)), ["ERROR exposure-incoherent"]),
        (exposed() + including(area=(30, 10, 0)), [None]),
        (exposed() + including((10_000, 1999, 151), area=(30, 10, 0)), ["WARNING exposure-incoherent"]),
        (exposed() + including(area=(30, 0, 0)), ["ERROR exposure-incoherent", "no area"]),
        (exposed((10_000, 4999, 1999, 499, 99)) + including(), ["ERROR exposure-incoherent", "cumulative"]),
        (exposed() + including((8001, 1900, 99)), ["ERROR exposure-incoherent", "bands of 10 dB"]),
        (
            exposed() + including((100, 20, 1), (4500, 900, 45)),
            ["ERROR exposure-incoherent", "hundreds of people"],
        ),
    ],
)
def test_sums_have_the_tolerance_of_their_rounding(rows, expected):
    assert_only(verdict(airport_maps(rows)), *expected)


def test_rounding_to_hundreds_is_one_finding_for_the_table():
    rounded = facade(100) + including((400, 300, 100))
    assert_only(verdict(roads_in(AT1=rounded, AT2=rounded)), "WARNING rounded-to-hundreds", "1 more")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (exposed(night=DAY), [None]),
        (exposed(night=(0,) * 5), [None]),
        (exposed(night=(*NIGHT[:4], 109)), [None]),
        (
            exposed(night=(*NIGHT[:4], 110)),
            [
                "ERROR night-exceeds-day",
                "LOWW has 110 people at 70 dB Lnight and above (from LnightGreaterThan70), but only 99 at 75 "
                "dB Lden and above (from LdenGreaterThan75). Lden is always at least Lnight + 5 dB.",
            ],
        ),
        (exposed(NIGHT, DAY) + including(), ["ERROR night-exceeds-day", "Lden and Lnight look swapped."]),
        (exposed() + band("Lnight4549", 9000), [None]),
        (exposed() + band("Lnight4549", 9000) + band("Lden5054", 4000), ["ERROR night-exceeds-day", "45 dB"]),
        (exposed()[1:], [None]),
        (exposed()[1:] + including(), [None]),
        (exposed(night=(9000, *NIGHT[1:]))[1:] + including(), ["ERROR night-exceeds-day", "EqualHigher55"]),
        (exposed((-2, *DAY[1:])), [None]),
        (exposed((100, 100, 0, 0, 0), (300, 0, 0, 0, 0)), ["WARNING rounded-to-hundreds"]),
    ],
)
def test_the_night_is_held_against_the_lden_figures_that_are_given(rows, expected):
    assert_only(verdict(airport_maps(rows)), *expected)


def test_a_fault_of_most_units_of_a_long_table_is_one_finding():
    swapped = {f"_{number}": exposed(NIGHT, DAY) for number in range(11)}
    assert_only(verdict(roads_in(**swapped)), "ERROR night-exceeds-day", "10 more in this table")
    sound = {f"_{number}": exposed() for number in range(20, 31)}
    assert len(verdict(roads_in(**swapped, **sound))) == 11


@pytest.mark.parametrize(
    ("people", "expected"),
    [
        ((20_000, 3998, 198), [None]),
        ((19_995, 3998, 198), [None]),
        ((19_994, 3998, 198), ["ERROR inside-outside-mismatch", "10,000 inside", "make 20,000."]),
        ((20_000, 3998, 120), ["ERROR inside-outside-mismatch", "LdenEqualHigher75"]),
        ((40_000, 7996, 690), [None]),
        ((41_000, 7996, 396), ["WARNING inside-outside-mismatch"]),
    ],
)
def test_inside_and_outside_make_the_total(people, expected):
    maps = roads_in(AT=exposed() + including(people)), city_maps(exposed(**MAJOR_ROAD))
    assert_only(verdict(*maps, references=[cities("agglomerationMajorRoad")]), *expected)


def test_a_large_total_is_right_while_agglomerations_may_be_missing():
    maps = roads_in(AT=exposed() + including((90_000, 9000, 900))), city_maps(exposed(**MAJOR_ROAD))
    assert not verdict(*maps)
    assert not verdict(*maps, references=[cities("agglomerationMajorRoad", "agglomerationMajorRoad")])


def test_a_total_that_lacks_a_figure_is_not_held_against_the_agglomerations():
    city = city_maps(exposed(**MAJOR_ROAD))
    blank = [row | {"exposed_people": None} for row in exposed() + including()]
    assert not verdict(roads_in(AT1=exposed() + including(), AT2=blank), city)
    alone = verdict(roads_in(AT1=exposed() + including()), city)
    assert_only(alone, "ERROR inside-outside-mismatch", "no unit or segment in an agglomeration is missing")


def test_each_airport_has_its_own_people_in_agglomerations():
    def inside(airport):
        return city_maps(exposed(noise_source="agglomerationMajorAirport", icao_code=airport))

    assert not verdict(airport_maps(exposed() + including()), inside("LOWS"))
    assert_only(
        verdict(airport_maps(exposed() + including()), inside("LOWW")), "ERROR inside-outside-mismatch"
    )


def test_municipalities_are_compared_one_by_one_too():
    major = roads_in(_1=exposed() + including(), _2=exposed() + including((20_000, 3998, 198)))
    assert not verdict(major, city_maps(exposed(unit_code="2", **MAJOR_ROAD)))
    assert_only(
        verdict(major, city_maps(exposed(unit_code="1", **MAJOR_ROAD))), "ERROR inside-outside-mismatch"
    )
    all_roads = exposed(times=0.5, unit_code="1", **ROAD), exposed(times=3, unit_code="2", **ROAD)
    city = city_maps(*all_roads, exposed(unit_code="1", **MAJOR_ROAD))
    assert_only(verdict(city), "ERROR major-exceeds-total")


def test_a_fault_in_an_agglomeration_is_not_found_again_in_the_major_source():
    city = city_maps(exposed(**ROAD), exposed(times=100, **MAJOR_ROAD))
    major = roads_in(AT=exposed() + including((20_000, 3998, 198)))
    lines = verdict(major, city, references=[cities("agglomerationMajorRoad")])
    assert_only(lines, "ERROR exposed-exceeds-inhabitants")


@pytest.mark.parametrize(
    ("together", "expected"),
    [
        (combined(2), [None]),
        (combined(3.1), [None]),
        (combined(1.9), ["ERROR all-sources-incoherent", "road noise (agglomerationRoad) alone 20,000"]),
        (combined(1.9, "Rail and industry"), ["WARNING all-sources-incoherent", "roads look left out"]),
        (combined(3), ["WARNING all-sources-incoherent", "plain sum"]),
        (combined(3.5), ["WARNING all-sources-incoherent", "add up to only 30,000"]),
        (combined(7), ["ERROR all-sources-incoherent", "30,000 at 55 dB"]),
    ],
)
def test_all_sources_lie_between_the_largest_and_the_sum(together, expected):
    maps = city_maps(exposed(times=2, **ROAD), exposed(**MAJOR_ROAD), exposed(**RAIL), together)
    assert_only(verdict(maps, references=[cities("agglomerationRoad;agglomerationRailway")]), *expected)


def test_all_sources_may_be_one_source_or_leave_one_out():
    assert not verdict(city_maps(exposed(**ROAD), combined(1)))
    assert not verdict(city_maps(exposed(**ROAD), exposed(times=2, **INDUSTRY), combined(1, "Road + Rail")))
    lacking = [cities("agglomerationRoad;agglomerationRailway")]
    assert not verdict(city_maps(exposed(**ROAD), combined(7)), references=lacking)


def test_a_description_names_the_sources_that_were_combined():
    road, rail, air, industry = WORDS
    assert combined_kinds("agglomerationRoad + agglomerationRail + agglomerationAir") == {road, rail, air}
    assert combined_kinds("Bruit routier et ferroviaire") == {road, rail}
    assert combined_kinds("All sources except industry") == {road, rail, air}
    assert combined_kinds("Wszystkie") == {road, rail, air, industry}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"dwellings": (19_000, 3000, 150)}, [None]),
        ({"dwellings": (4500, 900, 1)}, [None]),
        ({"dwellings": (22_000, 4400, 220)}, ["WARNING exposure-implausible", "look swapped"]),
        ({"dwellings": (45, 9, 0)}, ["WARNING exposure-implausible", "or the dwellings divided"]),
        ({"dwellings": (0, 0, 0)}, ["WARNING exposure-implausible", "in 0 dwellings"]),
        ({"dwellings": (10_000, 1999, 99)}, ["WARNING exposure-implausible", "a copy"]),
        ({"people": (12_000_000, 1999, 99)}, ["ERROR exposure-implausible", "more than live in Austria"]),
        ({"area": (0.34, 0.1, 0.01)}, [None]),
        ({"area": (0.1, 0.05, 0.01)}, ["WARNING exposed-area-implausible", "too small"]),
        ({"area": (3000, 1000, 200)}, ["WARNING exposed-area-implausible", "look like hectares"]),
        ({"area": (3e7, 1e7, 2e6)}, ["ERROR exposed-area-implausible", "all of Austria", "square metres"]),
    ],
)
def test_people_dwellings_and_area_are_of_one_scale(changes, expected):
    assert_only(verdict(airport_maps(exposed() + including(**changes))), *expected)


def test_the_area_along_roads_is_held_against_their_length():
    maps = roads_in(AT=exposed() + including(area=(3000, 1000, 200)))
    assert not verdict(maps) and not verdict(maps, references=[roads(2, length=200_000)])
    lines = verdict(maps, references=[roads(2, length=15_000)])
    assert_only(lines, "WARNING exposed-area-implausible", "100 km wide", "hectares")


@pytest.mark.parametrize(("schools", "expected"), [(550, [None]), (551, ["WARNING exposure-implausible"])])
def test_schools_are_fewer_than_people(schools, expected):
    rows = exposed()
    rows[0]["exposed_schools"] = schools
    assert_only(verdict(airport_maps(rows)), *expected)
    assert_only(verdict(city_maps([ROAD | row for row in rows])), *expected)


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        ([exposed(times=0.41, **ROAD), exposed(times=0, **INDUSTRY), exposed(times=0, **MAJOR_ROAD)], [None]),
        ([exposed(times=0, unit_code="1", **ROAD), exposed(unit_code="2", **ROAD)], [None]),
        ([exposed(times=0.08, **ROAD)], ["WARNING exposure-implausible", "hundreds of people"]),
        ([exposed(times=0.08, **ROAD), exposed(**MAJOR_ROAD)], ["ERROR major-exceeds-total", "hundreds of"]),
        ([exposed(times=0, **ROAD), exposed(times=0, **RAIL)], ["WARNING nobody-exposed"]),
        ([exposed(night=(0,) * 5, **ROAD)], ["WARNING nobody-exposed", "nobody at 50 dB Lnight"]),
        (
            [exposed((150_001, 80_000, 30_000, 5000, 900), **ROAD)],
            ["ERROR exposed-exceeds-inhabitants", "cumulative"],
        ),
    ],
)
def test_the_roads_of_a_city_expose_a_fair_share_of_it(sources, expected):
    assert_only(verdict(city_maps(*sources), references=[cities("")]), *expected)


def test_only_zeros_for_a_whole_network_are_doubted():
    zeros = exposed(times=0) + including((0, 0, 0))
    assert_only(verdict(roads_in(AT1=zeros, AT2=zeros)), "WARNING nobody-exposed", "network of major roads")
    assert not verdict(roads_in(AT1=zeros, AT2=exposed() + including()))


def test_only_zeros_are_doubted_for_an_airport_that_exposes_much_land():
    def zeros(km2):
        return airport_maps(exposed(times=0) + including((0, 0, 0), area=(km2, 2, 1)))

    assert not verdict(zeros(10))
    assert_only(verdict(zeros(11)), "WARNING nobody-exposed", "LOWW has nobody exposed")


def test_a_slip_in_many_small_units_shows_in_their_sum():
    def villages(*dwellings):
        def village(count):
            return exposed(times=0.01) + including((100, 20, 1), (count, 0, 0))[:1]

        return roads_in(**{f"_{n}": village(count) for n, count in enumerate(dwellings)})

    assert not verdict(villages(45, 45, 45))
    assert not verdict(villages(45, *[None] * 8))
    assert_only(verdict(villages(4, 5, 4)), "WARNING exposure-implausible", "300 people in 13 dwellings")


def test_a_fault_of_all_units_that_are_large_enough_to_show_it_is_one_finding():
    swapped = {f"_{number}": exposed(NIGHT, DAY) for number in range(11)}
    hamlets = {f"_{number}": exposed(NIGHT, DAY, times=0.001) for number in range(20, 40)}
    assert_only(verdict(roads_in(**swapped, **hamlets)), "ERROR night-exceeds-day", "10 more in this table")
    sources = (exposed(NIGHT, DAY, **source) for source in (ROAD, RAIL, INDUSTRY))
    assert_only(verdict(city_maps(*sources)), "ERROR night-exceeds-day", "2 more in this table")


def test_a_fault_of_the_whole_table_is_tied_to_no_row():
    maps = roads_in(**{f"_{number}": exposed(NIGHT, DAY) for number in range(3)})
    assert [finding.row_id for finding in findings("night-exceeds-day", maps)] == [None]


def test_too_few_inhabitants_are_one_finding_for_all_sources_of_a_city():
    maps = city_maps(exposed(**RAIL), exposed(times=2, **ROAD))
    lines = verdict(maps, references=[cities("", inhabitants=200)])
    assert_only(lines, "ERROR exposed-exceeds-inhabitants", "Road noise", "too many for 1 other source.")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (exposed((900, 1500, 2500, 4000, 1200)), [None]),
        (exposed(DAY[::-1]), ["WARNING exposure-implausible", "look reversed"]),
        (exposed(night=(200, 0, 0, 0, 0)), [None]),
        (exposed(night=(35, 18, 5, 1, 0)), ["WARNING exposure-implausible", "only 59 at 50 dB Lnight"]),
    ],
)
def test_the_bands_of_roads_have_a_credible_shape(rows, expected):
    assert_only(verdict(city_maps([ROAD | row for row in rows])), *expected)
    assert_only(verdict(roads_in(AT=rows)), *expected)


def test_without_df1_5_a_city_has_at_least_the_inhabitants_of_the_threshold():
    assert not verdict(city_maps(exposed(times=0.21, **ROAD)))
    lines = verdict(city_maps(exposed(times=0.04, **ROAD)))
    assert_only(lines, "WARNING exposure-implausible", "of at least 100,000", "hundreds of people")


def unchanged(now, before):
    found = findings("unchanged-since-last-cycle", now, previous_cycle=by_name([before]))
    return [finding.message.partition(". The figures look carried over")[0] for finding in found]


def test_exposure_as_in_the_last_cycle_is_found_for_each_city_or_for_all():
    def maps(times):
        other = exposed(times=times, agglomeration_id="AG_AT_00_2", **ROAD)
        return city_maps(exposed(**ROAD), exposed(**RAIL), other)

    assert unchanged(maps(2), maps(3)) == [
        "AG_AT_00_1 has the same people in every band as in the last cycle, "
        "for road noise (agglomerationRoad), railway noise (agglomerationRailway)"
    ]
    assert unchanged(maps(2), maps(2)) == [
        "The people exposed are the same as in the last cycle throughout the table"
    ]


@pytest.mark.parametrize(
    "rows", [facade(0), facade(3), facade({"Lden5559": 200, "Lden6064": 100, "Lnight5054": 100})]
)
def test_few_or_round_figures_may_stay_the_same(rows):
    assert not unchanged(airport_maps(rows), airport_maps(rows))


def test_traffic_as_in_the_last_cycle_is_found_only_for_most_segments():
    def network(*flows):
        rows = [{"road_id": f"RD_AT_00_{n}", "annual_traffic": flow} for n, flow in enumerate(flows)]
        return filled("df1_5/major-roads", MajorRoadSource=rows)

    before = network(4_000_000, 5_000_000, 6_000_000, -2)
    assert not unchanged(network(4_000_000, 5_100_000, 6_100_000, -2), before)
    assert unchanged(network(4_000_000, 5_000_000, 6_100_000, None), before) == [
        "The traffic (annualTrafficFlow) is the same as in the last cycle "
        "for 2 of 3 major roads in both cycles"
    ]
