"""Mistakes in action plans, quiet areas, authorities, limit values and control programmes."""

from datetime import date

import shapely
from shapely.affinity import translate

from dataflows.models.df2 import (
    CompetentAuthorityAgglomeration,
    CompetentAuthorityDetails,
    CompetentAuthorityQuietArea,
)
from dataflows.models.df3 import NoiseLimit
from dataflows.models.df6_9 import NoiseControlProgrammeRoad
from dataflows.models.df7_10_areas import CoverageArea, QuietArea
from dataflows.models.df7_10_parts import (
    HealthEffects,
    MappingResults,
    Measures,
    NoiseReduction,
    PlanAuthority,
    PlanLimits,
)
from dataflows.models.df7_10_summary import ActionPlan
from reporting.demo.country import synthetic_country
from tests.validation.planted.mistakes import allowed, mistake

PLANS = "df7_10-*/plan"
TOWN_PLANS, ROAD_PLANS = "df7_10-agglomerations/plan", "df7_10-major-roads/plan"
RAILWAY_PLANS, AIRPORT_PLANS = "df7_10-major-railways/plan", "df7_10-major-airports/plan"
QUIET_AREAS = "df7_10-quiet-areas/*"
AUTHORITIES, LIMITS = "df2/competent-authorities", "df3/limit-values"


def any_row(demo, base):
    return demo.random.choice(demo.rows(base))


def loudest(demo):
    return max(demo.rows(MappingResults), key=lambda row: row["exposed_lden"])


def beside(demo, base, row):
    """Return the row of another table that is for the same plan and kind of source."""
    same = ("plan_id", "noise_source")
    return next(each for each in demo.rows(base) if all(each.get(a) == row.get(a) for a in same))


@mistake(PLANS, finds="plan-benefit-implausible", says="90,000,000 people with less noise", count=1)
def millions_relieved(demo):
    any_row(demo, NoiseReduction)["people"] = 90_000_000


@mistake(PLANS, finds="plan-night-exceeds-day", says="swapped", count=1)
def day_and_night_swapped(demo):
    row = loudest(demo)
    row["exposed_lden"], row["exposed_lnight"] = row["exposed_lnight"], row["exposed_lden"]


@mistake(TOWN_PLANS, ROAD_PLANS, finds="plan-exceeds-inhabitants", count=1)
def exposed_with_digits_too_many(demo):
    loudest(demo)["exposed_lden"] *= 10_000


@mistake(TOWN_PLANS, AIRPORT_PLANS, finds="plan-below-maps", says="hundreds of people", count=1)
def exposed_in_hundreds(demo):
    row = loudest(demo)
    row.update(exposed_lden=row["exposed_lden"] // 100, exposed_lnight=row["exposed_lnight"] // 100)


@mistake(PLANS, finds="unchanged-since-last-cycle", says="same people exposed", count=1)
def plans_of_the_last_cycle(demo):
    demo.same_as_last_cycle = True


@mistake(TOWN_PLANS, finds="plan-major-exceeds-all", says="which includes them", count=1)
def major_roads_louder_than_all_roads(demo):
    roads = [row for row in demo.rows(MappingResults) if row["noise_source"] == "agglomerationRoad"]
    row = max(roads, key=lambda each: each["exposed_lden"])
    major = {"noise_source": "agglomerationMajorRoad", "exposed_lden": row["exposed_lden"] * 11 // 10}
    demo.rows(MappingResults).append(row | major)


@mistake(TOWN_PLANS, finds="health-impact-missing", says="benefit for", count=1)
def health_row_without_figure(demo):
    row = any_row(demo, HealthEffects)
    row.update(annoyed=None, sleep_disturbed=None)
    demo.rows(NoiseReduction).remove(beside(demo, NoiseReduction, row))


@mistake(PLANS, finds="plan-date-implausible", says="1924-07-18", count=1)
def adopted_a_century_ago(demo):
    any_row(demo, ActionPlan)["adopted"] = date(1924, 7, 18)


@mistake(ROAD_PLANS, AIRPORT_PLANS, finds="consultation-implausible", says="adopted already", count=1)
def consulted_after_adoption(demo):
    any_row(demo, ActionPlan).update(consulted_from=date(2025, 2, 1), consulted_to=date(2025, 4, 30))


@mistake(TOWN_PLANS, RAILWAY_PLANS, finds="measures-dearer-than-plan", count=1)
def measures_dearer_than_their_plan(demo):
    any_row(demo, Measures).update(cost=45_000_000, currency="EUR", all_in_cost="Yes")


@mistake(RAILWAY_PLANS, finds="cost-implausible", says="thousands or millions", count=1)
def cost_in_millions(demo):
    any_row(demo, ActionPlan)["cost"] = 4.5
    any_row(demo, Measures).update(cost=4_000_000, currency="EUR", all_in_cost="Yes")


@mistake(AIRPORT_PLANS, finds="plan-answer-implausible", count=1)
def comments_from_nobody(demo):
    any_row(demo, ActionPlan)["comments_received"] = "No"


@mistake(
    TOWN_PLANS, finds="authority-misplaced", says="Synthetic City .* Town Hall .* Synthetic Town", count=1
)
def authority_of_another_town(demo):
    df2, town_hall = demo.all[AUTHORITIES], {"authority_id": "CA_AT_00_9"}
    details, roles = df2["CompetentAuthorityDetails"], df2["CompetentAuthorityAgglomeration"]
    details.append(details[0] | town_hall | {"name": "Town Hall"})
    roles.append(roles[-1] | town_hall | {"role": "actionPlanDevelopment"})
    demo.rows(PlanAuthority)[0].update(town_hall)


@mistake(PLANS, finds="limit-report-mismatch", count=1)
def limit_report_on_industry(demo):
    df3, report = demo.all[LIMITS], {"report_id": "LR_AT_00_2"}
    df3["SourceReportData"].append(df3["SourceReportData"][0] | report)
    df3["NoiseLimit"].append(df3["NoiseLimit"][0] | report | {"noise_source": "agglomerationIndustry"})
    any_row(demo, PlanLimits).update(report)


@allowed("df7_10-agglomerations/coverage-area")
def plan_for_a_district(demo):
    row = any_row(demo, CoverageArea)
    row["geometry"] = row["geometry"].centroid.buffer(800)


@mistake("df7_10-agglomerations/cov*", "df7_10-major-railways/cov*", finds="coverage-incoherent", count=1)
def area_far_from_its_sources(demo):
    row = any_row(demo, CoverageArea)
    row["geometry"] = translate(row["geometry"], 60_000)


@mistake(QUIET_AREAS, finds="quiet-area-misplaced", says="km from it", count=1)
def quiet_area_far_from_its_town(demo):
    row = any_row(demo, QuietArea)
    row["geometry"] = translate(row["geometry"], 60_000)


@mistake(QUIET_AREAS, finds="quiet-area-misplaced", says="identifier may be wrong", count=1)
def quiet_area_of_another_town(demo):
    one, other = demo.random.sample(demo.rows(QuietArea), 2)
    one["agglomeration_id"] = other["agglomeration_id"]


@mistake(QUIET_AREAS, finds="quiet-area-misplaced", says="open country", count=1)
def open_country_in_a_town(demo):
    any_row(demo, QuietArea).update(zone_type="quietAreaInOpenCountry", agglomeration_id=None)


@mistake(QUIET_AREAS, finds="quiet-area-plan-mismatch", count=1)
def protected_by_another_towns_plan(demo):
    one, other = demo.random.sample(demo.rows(QuietArea), 2)
    one["plan_id"] = other["plan_id"]


@mistake(QUIET_AREAS, finds="quiet-area-loud", count=1)
def quiet_area_on_a_motorway(demo):
    junction = shapely.get_point(synthetic_country("AT").roads[1].geometry, 5)
    demo.rows(QuietArea)[0]["geometry"] = junction.buffer(50)


@mistake(LIMITS, finds="limit-implausible", says="decimal mark", count=1)
def limit_in_tenths(demo):
    any_row(demo, NoiseLimit)["limit"] *= 10


@mistake(LIMITS, finds="limit-implausible", says="swapped", count=1)
def limits_swapped(demo):
    source = any_row(demo, NoiseLimit)["noise_source"]
    day, night = (row for row in demo.rows(NoiseLimit) if row["noise_source"] == source)
    day["limit"], night["limit"] = night["limit"], day["limit"]


@allowed(LIMITS)
def second_limit_for_one_area(demo):
    row = any_row(demo, NoiseLimit)
    demo.rows(NoiseLimit).append(row | {"limit": row["limit"] + 4})


@mistake(AUTHORITIES, finds="authority-without-role", count=1)
def authority_without_role(demo):
    row = any_row(demo, CompetentAuthorityDetails) | {"authority_id": "CA_AT_00_9", "name": "Idle Office"}
    demo.rows(CompetentAuthorityDetails).append(row)


@mistake(AUTHORITIES, finds="authority-repeated", count=1)
def authority_listed_twice(demo):
    row = any_row(demo, CompetentAuthorityDetails) | {"authority_id": "CA_AT_00_9"}
    demo.rows(CompetentAuthorityDetails).append(row)


@mistake(AUTHORITIES, finds="authority-role-implausible", count=1)
def role_for_an_undeclared_source(demo):
    roles = demo.rows(CompetentAuthorityAgglomeration)
    roles.append(roles[-1] | {"role": "mappingApproval", "noise_source": "agglomerationMajorAirport"})


@mistake(AUTHORITIES, finds="identifier-format", says="Germany", count=1)
def foreign_quiet_area(demo):
    cells = {"zone_type": "quietAreaInOpenCountry", "quiet_area_id": "QA_AT_00_7;QA_DE_00_1"}
    demo.rows(CompetentAuthorityQuietArea).append(cells | {"authority_id": "CA_AT_00_1"})


@mistake("df6_9/*", finds="document-date-implausible", count=1)
def programme_from_the_future(demo):
    any_row(demo, NoiseControlProgrammeRoad)["citation_date"] = date(2109, 5, 1)
