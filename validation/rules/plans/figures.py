"""Acceptance of the people that a plan counts: those who are exposed, and those who will benefit."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from dataflows.exposure import PART_OF
from dataflows.models.df7_10_agglomerations import AgglomerationMappingResults
from dataflows.models.df7_10_parts import HealthEffects, MappingResults, NoiseReduction
from dataflows.models.df7_10_summary import ActionPlan
from validation.delivery import Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.naming import listing, noise_name
from validation.rule import Rule
from validation.rules.noise_maps.exposure_rounding import HUNDRED
from validation.rules.plans.people import LEVELS, Inhabitants, MappedPeople, level_name, named_by
from validation.rules.plans.scopes import scopes, siblings
from validation.rules.plans.subjects import Subject, details, for_part, plan_name
from validation.slips import FOR_PEOPLE, hint, likely_slip
from vocabularies.units import COUNTRY

SURROUNDINGS = 0.1  # share of further inhabitants: a plan's area may reach beyond its agglomeration
COUNTING_SHARE, COUNTING_PEOPLE = 0.01, 5  # what counting in two runs of a model may leave
ROUNDED_BANDS = 250  # people: each figure may be the sum of five bands that were rounded to hundreds
FEWER_THAN_MAPPED = 50  # times: a district has a larger share of its agglomeration than this
FEWEST_MAPPED = 2000
RELIEVED_PER_EXPOSED = 3  # measures also help people below 55 dB, whom the plan does not count as exposed
FEW_BENEFITING = 200  # an excess that says nothing in a small place

PLAN_EXCEEDS_INHABITANTS = Rule(
    "plan-exceeds-inhabitants",
    Level.ERROR,
    "A plan counts more people than live there",
    "The people exposed in a plan's area cannot outnumber the inhabitants of its agglomerations in DF1_5, "
    f"or of the country. An excess of up to {SURROUNDINGS:.0%} is a warning, since the area may include "
    "an agglomeration's surroundings.",
    "Give the number of people, each counted once, or correct the inhabitants in DF1_5.",
    "DF7_10 reporting guidelines for major railways, sections 3.2 and 6.6",
    Stage.ACCEPTANCE,
)
PLAN_NIGHT_EXCEEDS_DAY = Rule(
    "plan-night-exceeds-day",
    Level.ERROR,
    "A plan counts more people at night than Lden allows",
    "Lden is at least Lnight + 5 dB, so everyone at 50 dB Lnight and above is also at 55 dB Lden and above. "
    f"An excess of {COUNTING_SHARE:.0%} or {COUNTING_PEOPLE} people is let pass, and one of "
    f"{ROUNDED_BANDS} if both figures are whole hundreds.",
    "Check whether the two figures are swapped, or are for different areas.",
    "Directive 2002/49/EC, Annex I; DF7_10 reporting guidelines for major railways, section 6.6",
    Stage.ACCEPTANCE,
    follows_from=("plan-exceeds-inhabitants",),
)
PART_EXCEEDS_WHOLE = Rule(
    "plan-major-exceeds-all",
    Level.ERROR,
    "A plan counts more people for major sources than for all of their kind",
    "An agglomeration's major roads, railways and airports are among its roads, railways and airports, so "
    f"they cannot expose more people. An excess of {COUNTING_SHARE:.0%} or {COUNTING_PEOPLE} people is let "
    f"pass, and one of {ROUNDED_BANDS} if both figures are whole hundreds.",
    "Include the major sources in the figure for their kind, and check whether the two rows are swapped.",
    "END data model, section 16.3.5; DF4_8 reporting guidelines, section 5.2.2",
    Stage.ACCEPTANCE,
    follows_from=("plan-exceeds-inhabitants", "plan-night-exceeds-day"),
)
PLAN_BELOW_MAPS = Rule(
    "plan-below-maps",
    Level.WARNING,
    "A plan counts far fewer people than the noise maps",
    "The only plan for an agglomeration, an airport or all major roads or railways counts fewer than one in "
    f"{FEWER_THAN_MAPPED} of the people that DF4_8 has at 55 dB Lden and above, where those are at least "
    f"{FEWEST_MAPPED:,}.",
    "Give the exact number of people who are exposed before the measures, not hundreds or thousands.",
    "DF7_10 reporting guidelines for major railways, sections 3.2 and 6.6",
    Stage.ACCEPTANCE,
    follows_from=("plan-night-exceeds-day", "plan-major-exceeds-all"),
)
BENEFIT_IMPLAUSIBLE = Rule(
    "plan-benefit-implausible",
    Level.WARNING,
    "A plan helps more people than are exposed",
    f"Over {RELIEVED_PER_EXPOSED} times as many people are to have less noise as are exposed, or more are "
    f"to be spared an effect on health than are exposed, by over {FEW_BENEFITING} people. The exposed are "
    "the largest figure in the plan's mapping results, other indicators included, or else those in DF4_8. "
    "To help more people than live there is an error.",
    "Give the people whom this plan helps, each counted once, or correct the mapping results.",
    "DF7_10 reporting guidelines for major railways, sections 3.2, 6.8 and 6.9",
    Stage.ACCEPTANCE,
    follows_from=("plan-below-maps",),
)

BENEFITS = {
    "people": "people with less noise",
    "annoyed": "fewer people highly annoyed",
    "sleep_disturbed": "fewer people with highly disturbed sleep",
    "heart_disease": "fewer people at risk of heart disease",
    "other_affected": "fewer people with another effect on health",
}
# A whole number, with or without marks between its thousands. A level in decibels is no count of people.
COUNT = re.compile(r"(?<![\d.,])(\d{1,3}(?:[.,' \u00a0]\d{3}){1,3}|\d{1,12})(?!\d|\s*dB)")


@PLAN_EXCEEDS_INHABITANTS.on_tables(MappingResults)
def more_people_than_inhabitants(table: Table) -> Iterator[Found]:
    inhabitants = Inhabitants(table)
    cases: dict[tuple[str, Level], list[Case]] = defaultdict(list)
    for subject, row in details(table, *LEVELS):
        attname = max(LEVELS, key=lambda each: row[each] or 0)
        people, living = row[attname] or 0, inhabitants.of(subject)
        if people > living.people:
            level = Level.ERROR if people > living.people * (1 + SURROUNDINGS) else Level.WARNING
            message = (
                f"{plan_name(subject.plan)} counts {people:,} people at {level_name(attname)}"
                f"{for_part(table, subject)}, but {living.words}. The figure may have digits too many."
            )
            cases[attname, level].append(Case(message, row["pk"], people, about=subject.plan))
    return (table.found(each, attname, level) for (attname, level), each in cases.items())


def _exceeds(part: int | None, whole: int | None) -> bool:
    """Tell whether a figure passes one that includes it by more than counting and rounding leave."""
    if part is None or whole is None or whole < 0:
        return False
    is_rounded = part % HUNDRED == 0 and whole % HUNDRED == 0
    return part > whole + max(whole * COUNTING_SHARE, ROUNDED_BANDS if is_rounded else COUNTING_PEOPLE)


@PLAN_NIGHT_EXCEEDS_DAY.on_tables(MappingResults)
def more_people_at_night(table: Table) -> Iterator[Found]:
    def cases() -> Iterator[Case]:
        for subject, row in details(table, *LEVELS):
            by_day, at_night = row["exposed_lden"], row["exposed_lnight"]
            if _exceeds(at_night, by_day):
                message = (
                    f"{plan_name(subject.plan)} counts {at_night:,} people at {level_name('exposed_lnight')}"
                    f"{for_part(table, subject)}, but only {by_day:,} at {level_name('exposed_lden')}. "
                    "The two may be swapped."
                )
                yield Case(message, row["pk"], at_night, about=subject.plan)

    yield table.found(cases(), "exposed_lnight")


@PART_EXCEEDS_WHOLE.on_tables(AgglomerationMappingResults)
def more_people_for_major_sources(table: Table) -> Iterator[Found]:
    rows = dict(details(table, *LEVELS))
    for subject, row in rows.items():
        kind = PART_OF.get(subject.kind or "")
        if not kind or not (whole := rows.get(subject._replace(kind=kind))):
            continue
        if attname := next((each for each in LEVELS if _exceeds(row[each], whole[each])), None):
            message = (
                f"{plan_name(subject.plan)} counts {row[attname]:,} people at {level_name(attname)}"
                f"{for_part(table, subject)}, but only {whole[attname]:,} for {noise_name(kind)}, which "
                "includes them."
            )
            yield table.found([Case(message, row["pk"], row[attname], about=subject.plan)], attname)


@PLAN_BELOW_MAPS.on_tables(MappingResults)
def far_fewer_people_than_mapped(table: Table) -> Iterator[Found]:
    mapped, scope = MappedPeople(table), scopes(table)
    plans_for = Counter(source for each in scope.values() for source in each.named)

    def stands_alone(subject: Subject) -> bool:
        """Tell whether the row is for all that its counterpart in the maps is for."""
        if not mapped.is_total:
            return all(plans_for[source] == 1 for source in named_by(subject, scope))
        is_national = subject.plan in scope and (COUNTRY, table.delivery.country) in scope[subject.plan].units
        return is_national and len(scope) == 1 and not subject.unit and not subject.source

    def cases() -> Iterator[Case]:
        for subject, row in details(table, "exposed_lden"):
            people, in_maps = row["exposed_lden"], mapped.of(subject, "exposed_lden") or 0
            if people is None or in_maps < FEWEST_MAPPED or not stands_alone(subject):
                continue
            if 0 <= people * FEWER_THAN_MAPPED < in_maps:
                message = (
                    f"{plan_name(subject.plan)} counts only {people:,} people at {level_name('exposed_lden')}"
                    f"{for_part(table, subject)}, and the noise maps (DF4_8) have {in_maps:,}."
                    f"{hint(likely_slip(people, in_maps, FOR_PEOPLE))}"
                )
                yield Case(message, row["pk"], people, about=subject.plan)

    yield table.found(cases(), "exposed_lden")


def _most_exposed(row: dict[str, Any]) -> int | None:
    """Return the largest count in a row of mapping results. None if a figure is missing or negative."""
    if any(row[attname] is None or row[attname] < 0 for attname in LEVELS):
        return None
    others = (int(re.sub(r"\D", "", count)) for count in COUNT.findall(row["exposed_otherwise"] or ""))
    return max(*(row[attname] for attname in LEVELS), *others)


class _Exposed:
    """The people who are exposed in each plan, and in each part of it that has mapping results."""

    def __init__(self, results: Table) -> None:
        self._units = results.delivery.units
        given = {s: _most_exposed(row) for s, row in details(results, *LEVELS, "exposed_otherwise")}
        of_parts: dict[Subject, list[int | None]] = defaultdict(list)
        for subject, people in given.items():
            for whole in subject.wholes(self._units):
                if whole.kind == subject.kind:
                    of_parts[whole].append(people)
        sums = {
            whole: None if None in parts else sum(filter(None, parts)) for whole, parts in of_parts.items()
        }
        self._in_plan = sums | given
        self._mapped: MappedPeople | None = None
        with suppress(NotChecked):
            self._mapped = MappedPeople(results)

    def around(self, subject: Subject) -> Subject:
        """Return the narrowest subject with mapping results that includes this one, or else this one."""
        return next((whole for whole in subject.wholes(self._units) if whole in self._in_plan), subject)

    def of(self, subject: Subject) -> tuple[int | None, str]:
        """Return the people exposed, and where that figure is from."""
        people = self._in_plan.get(subject)
        if people is None and self._mapped:
            return self._mapped.of(subject, "exposed_lden"), "the noise maps (DF4_8)"
        return people, "its mapping results"


class _Claim(NamedTuple):
    """The people who are to benefit in one way, and the first row that counts some of them."""

    people: int
    table: Table
    row: int


def _claims(plans: Table, exposed: _Exposed) -> dict[Subject, dict[str, _Claim]]:
    """Add up each benefit over the parts of a plan that share their mapping results."""
    claims: dict[Subject, dict[str, _Claim]] = defaultdict(dict)
    for table in siblings(plans, NoiseReduction, HealthEffects):
        attnames = [column.attname for column in table.model.columns() if column.attname in BENEFITS]
        rows = dict(details(table, *attnames))
        for subject, row in rows.items():
            around = exposed.around(subject)
            if any(whole in rows for whole in subject.wholes(plans.delivery.units)[1:]):
                around = subject  # another row counts these people too
            for attname in attnames:
                if (row[attname] or 0) > 0:
                    so_far = claims[around].get(attname, _Claim(0, table, row["pk"]))
                    claims[around][attname] = so_far._replace(people=so_far.people + row[attname])
    return claims


def _too_many(claims: dict[str, _Claim], exposed: int) -> list[str]:
    def most(attname: str) -> int:
        return exposed * (RELIEVED_PER_EXPOSED if attname == "people" else 1) + FEW_BENEFITING

    return [attname for attname, claim in claims.items() if claim.people > most(attname)]


@BENEFIT_IMPLAUSIBLE.on_tables(ActionPlan)
def more_people_helped_than_exposed(plans: Table) -> Iterator[Found]:
    (results,) = siblings(plans, MappingResults)
    exposed, inhabitants = _Exposed(results), Inhabitants(plans)
    for subject, claims in _claims(plans, exposed).items():
        (people, origin), living = exposed.of(subject), inhabitants.of(subject)
        if people is not None and people > living.people:  # plan-exceeds-inhabitants has it
            continue
        impossible = [a for a, claim in claims.items() if claim.people > living.people * (1 + SURROUNDINGS)]
        unusual = [] if people is None else _too_many(claims, people)
        if not (wrong := list(dict.fromkeys(impossible + unusual))):
            continue
        reasons = [f"only {people:,} are exposed in {origin}"] if unusual else []
        reasons += [living.words] if impossible else []
        promised = (
            f"{claims[a].people:,} {BENEFITS[a]} ({claims[a].table.model.column(a).name})" for a in wrong
        )
        message = (
            f"{plan_name(subject.plan)} expects {listing(promised)}{for_part(plans, subject)}, but "
            f"{listing(reasons)}. A figure may have digits too many, or be for a larger area."
        )
        first = claims[wrong[0]]
        case = Case(message, first.row, first.people, about=subject.plan)
        yield first.table.found([case], wrong[0], Level.ERROR if impossible else None)
