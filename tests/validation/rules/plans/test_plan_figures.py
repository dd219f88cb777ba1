"""The people, dates, costs and answers of a plan."""

from datetime import date

import pytest

from tests.support.plans import ROAD, agglomeration_plan, railway_plan, said
from tests.support.rows import filled, findings
from vocabularies.currencies import currency_named

pytestmark = pytest.mark.django_db


def levels(code, *revisions, **options):
    """The level of the finding on each plan that has one."""
    found = findings(code, *revisions, **options)
    by_plan = {finding.message.split()[1]: finding.group.level for finding in found}
    assert len(by_plan) == len(found)
    return by_plan


def named(**plans):
    return [{"plan_id": plan} | cells for plan, cells in plans.items()]


def exposed(by_day, at_night=0, **cells):
    return {"exposed_lden": by_day, "exposed_lnight": at_night} | cells


def town(inhabitants):
    row = {"agglomeration_id": "A", "local_name": "Graz", "inhabitants": inhabitants}
    return [filled("df1_5/agglomerations", AgglomerationSource=[row])]


def railway_maps(people):
    row = {"exposure_type": "mostExposedFacadeIncludingAgglomeration", "noise_level": "LdenEqualHigher55"}
    return [
        filled("df4_8/major-railways", ExposureValue=[row | {"unit_code": "AT", "exposed_people": people}])
    ]


def test_night_may_exceed_day_only_by_what_counting_and_rounding_leave():
    rows = named(
        equal=exposed(5478, 5478),
        rounded=exposed(300, 500),
        village=exposed(3, 8),
        unread=exposed(None, 900),
        swapped=exposed(301, 499),
        hundreds=exposed(300, 600),
    )
    found = levels("plan-night-exceeds-day", railway_plan(NAP_RailMappingResultDetail=rows))
    assert found == {"swapped": "ERROR", "hundreds": "ERROR"}


@pytest.mark.parametrize(
    ("people", "inhabitants", "expected"),
    [
        (200_000, 200_000, {}),
        (210_000, 200_000, {"P": "WARNING"}),
        (230_000, 200_000, {"P": "ERROR"}),
        (900, 200, {}),
    ],
)
def test_the_exposed_are_held_against_the_inhabitants(people, inhabitants, expected):
    plans = agglomeration_plan(NAP_AggMappingResultDetail=[exposed(people, noise_source=ROAD)])
    assert levels("plan-exceeds-inhabitants", plans, references=town(inhabitants)) == expected


def test_benefits_are_held_against_the_exposed():
    plans = railway_plan(
        NAP_RailMappingResultDetail=named(
            **dict.fromkeys(("fine", "relieved", "annoyed", "absurd"), exposed(5000)),
            village=exposed(0),
            quieter=exposed(5000, exposed_otherwise="60,000 people from 45 dB Lden"),
        ),
        NAP_RailReductionHealthImpact_1=named(
            fine={"people": 15_000},
            relieved={"people": 16_000},
            absurd={"people": 90_000_000},
            village={"people": 150},
            quieter={"people": 50_000},
        ),
        NAP_RailReductionHealthImpact_2=named(
            fine={"annoyed": 5000}, annoyed={"annoyed": 6000}, absurd={"heart_disease": 70_000}
        ),
    )
    found = levels("plan-benefit-implausible", plans)
    assert found == {"relieved": "WARNING", "annoyed": "WARNING", "absurd": "ERROR"}


def test_the_parts_of_a_plan_are_added_up_on_either_side():
    parts = [{"rail_id": "R1"}, {"rail_id": "R2"}]
    plans = railway_plan(
        NAP_RailMappingResultDetail=[exposed(1000), *(exposed(1000, plan_id="Q", **part) for part in parts)],
        NAP_RailReductionHealthImpact_2=[
            *(part | {"annoyed": 900} for part in parts),
            {"plan_id": "Q", "annoyed": 1800},
        ],
    )
    assert said("plan-benefit-implausible", plans) == [
        "Plan P expects 1,800 fewer people highly annoyed (numberHAReduction), but only 1,000 are exposed in "
        "its mapping results. A figure may have digits too many, or be for a larger area."
    ]


def test_without_mapping_results_the_benefit_is_held_against_the_maps():
    plans = railway_plan(NAP_RailReductionHealthImpact_1=[{"people": 50_000}])
    assert said("plan-benefit-implausible", plans) == []
    (found,) = said("plan-benefit-implausible", plans, references=railway_maps(4000))
    assert "only 4,000 are exposed in the noise maps (DF4_8)" in found


@pytest.mark.parametrize(("scope", "count"), [({"all_in_country": "AT"}, 1), ({"rail_id": "R1"}, 0)])
def test_only_a_plan_for_all_railways_must_come_near_the_maps(scope, count):
    plans = railway_plan(NAP_MajorRail=[scope], NAP_RailMappingResultDetail=[exposed(250)])
    found = said("plan-below-maps", plans, references=railway_maps(248_300))
    assert [message.endswith("These look like thousands of people.") for message in found] == [True] * count


def test_each_part_with_a_health_row_needs_a_figure_unless_another_includes_it():
    plans = railway_plan(
        NAP_RailReductionHealthImpact_1=[{"unit_code": "AT12", "people": 5}, {"plan_id": "Q", "people": 5}],
        NAP_RailReductionHealthImpact_2=[
            *({"unit_code": code} for code in ("AT12", "AT121", "AT13", "AT13", None)),
            {"unit_code": "AT21", "unparsed": {"annoyed": "many"}},
            {"plan_id": "Q", "rail_id": "R1"},
        ],
    )
    (found,) = said("health-impact-missing", plans)
    assert found.startswith("Plan P does not say how many people benefit for Wien (AT13).")


def test_dates_are_held_against_the_mapped_year():
    plans = railway_plan(
        NoiseActionPlanMajorRail=named(
            early={"adopted": date(2021, 1, 1), "implemented": date(2060, 1, 1)},
            late={"adopted": date(2033, 12, 31)},
            old={"adopted": date(2018, 7, 18), "consulted_from": date(2018, 1, 1)},
            endless={"implemented": date(2930, 1, 1)},
            ancient={"adopted": date(1925, 1, 18)},
            reversed={"adopted": date(2925, 1, 18), "implemented": date(2030, 1, 1)},
        )
    )
    assert levels("plan-date-implausible", plans) == {
        "old": "WARNING",
        "endless": "WARNING",
        "ancient": "ERROR",
    }
    assert "old" not in levels("plan-date-implausible", plans, mapped_year=2021)


@pytest.mark.parametrize(
    ("opened", "closed", "says"),
    [
        ("2028-07-12", "2028-07-18", None),
        ("2026-01-01", "2028-06-01", None),
        ("2028-03-01", "2028-03-01", "only 1 day"),
        ("2022-03-01", "2028-03-01", "over 3 years"),
        ("2028-07-01", "2028-08-31", "adopted already on 2028-07-18"),
        ("2023-03-01", "2023-05-01", "adopted only on 2028-07-18"),
    ],
)
def test_a_consultation_comes_shortly_before_adoption(opened, closed, says):
    row = {"adopted": "2028-07-18", "consulted_from": opened, "consulted_to": closed}
    found = said("consultation-implausible", railway_plan(NoiseActionPlanMajorRail=[row]))
    assert [says in message for message in found] == ([True] if says else [])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Euro", "EUR"),
        ("EUR (€)", "EUR"),
        ("zł, 2023 prices", "PLN"),
        ("million EUR", None),
        ("kr", None),
        ("", None),
    ],
)
def test_a_currency_is_known_only_by_a_plain_name(text, code):
    assert getattr(currency_named(text), "code", None) == code


def cost(amount, currency="Euro", **cells):
    return {"cost": amount, "currency": currency} | cells


def test_an_amount_is_judged_in_its_currency():
    rows = named(
        free=cost(0),
        forints=cost(90e9, "HUF"),
        millions=cost(4.5, "million EUR"),
        shifted=cost(1000, "12"),
        tiny=cost(700.45),
        huge=cost(90e9),
    )
    plans = railway_plan(NoiseActionPlanMajorRail=rows)
    assert levels("cost-implausible", plans).keys() == {"tiny", "huge"}
    assert levels("currency-implausible", plans).keys() == {"shifted"}


@pytest.mark.parametrize(
    ("measures", "total"),
    [
        ([cost(1_050_000, "EUR")], None),
        ([cost(4_500_000, "PLN")], None),
        ([cost(9_000_000, "kr")], None),
        ([cost(1_000_000, rail_id="R1"), cost(1_000_000, rail_id="R2")], None),
        ([cost(1_000_000), cost(600_000, rail_id="R1"), cost(400_000, rail_id="R2")], None),
        ([cost(700_000, rail_id="R1"), cost(600_000, rail_id="R2")], "1,300,000 Euro"),
        ([cost(43_000_000, "PLN")], "about 10,000,000 Euro"),
    ],
)
def test_measures_cost_no_more_than_their_plan(measures, total):
    plans = railway_plan(NoiseActionPlanMajorRail=[cost(1_000_000)], NAP_RailReductionMeasure=measures)
    found = said("measures-dearer-than-plan", plans)
    assert [f"alone cost {total}." in message for message in found] == ([True] if total else [])


def test_the_answers_of_a_plan_agree():
    rows = named(
        fine={"comments_received": "No", "participants": 0, "consultation_links": "www.laerminfo.at"},
        unasked={"comments_received": "No", "comments_included": "Yes"},
        nobody={"comments_received": "Yes", "participants": 0},
        everybody={"participants": 20_000_000},
        unevaluated={"results_evaluated": "No", "results_evaluation": "calculation"},
        unlinked={"consultation_links": "See our website."},
    )
    assert levels("plan-answer-implausible", railway_plan(NoiseActionPlanMajorRail=rows)) == {
        "unasked": "ERROR",
        **dict.fromkeys(("nobody", "everybody", "unevaluated", "unlinked"), "WARNING"),
    }


def test_major_roads_expose_no_more_people_than_all_roads():
    major = named(fewer=exposed(900), rounded=exposed(5200), more=exposed(7000), unread=exposed(None))
    rows = [row | {"noise_source": "agglomerationMajorRoad"} for row in major]
    rows += [row | exposed(5000, noise_source=ROAD) for row in major]
    found = levels("plan-major-exceeds-all", agglomeration_plan(NAP_AggMappingResultDetail=rows))
    assert found == {"more": "ERROR"}


@pytest.mark.parametrize(
    ("scope", "unit", "mapped"),
    [
        ({"all_in_nuts": "AT11"}, None, "1,000 for all major railways in Burgenland (AT11)."),
        ({"all_in_nuts": "AT111"}, None, "1,000 for all major railways in Burgenland (AT11)."),
        ({"all_in_nuts": "AT1;AT11"}, None, "3,000 for all major railways in Ostösterreich (AT1)."),
        ({"all_in_country": "AT"}, "AT13", "2,000 for all major railways in Wien (AT13)."),
        ({"all_in_nuts": "AT11;AT34"}, None, None),
        ({"all_in_nuts": "AT11", "rail_id": "R1"}, None, None),
        ({"all_in_lau": "41801"}, None, None),  # whose region is not known
    ],
)
def test_a_regional_plan_is_held_against_the_maps_of_its_regions(scope, unit, mapped):
    row = {"exposure_type": "mostExposedFacadeIncludingAgglomeration", "noise_level": "LdenEqualHigher55"}
    people = {"AT11": 1000, "AT13": 2000, "AT34": 9000}
    rows = [row | {"unit_code": code, "exposed_people": count} for code, count in people.items()]
    plans = railway_plan(NAP_MajorRail=[scope], NAP_RailMappingResultDetail=[exposed(8000, unit_code=unit)])
    found = said("plan-exceeds-maps", plans, references=[filled("df4_8/major-railways", ExposureValue=rows)])
    assert [message.partition(" have ")[2] for message in found] == ([mapped] if mapped else [])


def test_a_plan_counts_its_people_anew_in_each_cycle():
    def plans(**figures):
        return railway_plan(NAP_RailMappingResultDetail=named(**figures))

    steady = {"copied": exposed(5478, 3120), "village": exposed(42, 17), "rounded": exposed(500, 300)}
    before = plans(**steady, recounted=exposed(913, 410))
    last_cycle = {"previous_cycle": {"df7_10-major-railways/plan": before}}
    now = plans(**steady, recounted=exposed(913, 388), new=exposed(777, 333))

    assert levels("unchanged-since-last-cycle", now, **last_cycle) == {"copied": "WARNING"}
    (whole,) = said("unchanged-since-last-cycle", before, **last_cycle)
    assert whole.startswith("2 plans count the same people exposed as in the last cycle.")
