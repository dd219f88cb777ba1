"""Acceptance of action plans and quiet areas: are they complete, and in line with the other dataflows?"""

from collections import defaultdict
from collections.abc import Iterator

from dataflows.models.common import AGGLOMERATION
from dataflows.models.df7_10 import PLANS
from dataflows.models.df7_10_agglomerations import AgglomerationPlan, AgglomerationScope
from dataflows.models.df7_10_areas import QuietArea
from dataflows.models.df7_10_parts import (
    CostBenefit,
    HealthEffects,
    MappingResults,
    Measures,
    NoiseReduction,
    PlanDetail,
    PlanScope,
)
from dataflows.models.df7_10_summary import ActionPlan
from validation.delivery import Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.naming import listing, noise_name
from validation.rule import Rule
from validation.rules.noise_maps.exposure_completeness import SOURCE_MISSING
from validation.rules.plans.people import LEVELS, MappedPeople, level_name
from validation.rules.plans.scopes import (
    Scope,
    applicable_sources,
    in_file_order,
    lacking,
    scopes,
    siblings,
    sources_of,
    split,
    unit_listing,
)
from validation.rules.plans.subjects import Subject, details, for_part, plan_name, the_source
from validation.rules.sources.units import ENTITY_MISSING
from vocabularies.codelists.common import AGGLOMERATION_SOURCES
from vocabularies.codelists.plans import SOURCE_KINDS

MARGIN = 0.25
ROUNDING = 100  # people: the maps may round to hundreds, and a plan gives exact numbers

PLAN_EXCEEDS_MAPS = Rule(
    "plan-exceeds-maps",
    Level.WARNING,
    "A plan counts more people than the noise maps",
    f"The people exposed in a plan's area are over {MARGIN:.0%}, and over {ROUNDING}, more than DF4_8 has "
    "for its agglomerations or airports, or for all major roads or railways in its territorial units, or "
    "else in the country. For major sources only Lden is compared, because DF4_8 has no Lnight figure that "
    "includes agglomerations.",
    "Check the figure, or update DF4_8 if the plan rests on newer maps.",
    "DF7_10 reporting guidelines for major railways, sections 3.2 and 6.6",
    Stage.ACCEPTANCE,
    follows_from=("plan-exceeds-inhabitants", "plan-night-exceeds-day", "plan-major-exceeds-all"),
)
PLAN_UNKNOWN = Rule(
    "quiet-area-plan-unknown",
    Level.ERROR,
    "A quiet area names an unknown action plan",
    "The plan that protects a quiet area must be in one of your country's released action-plan dataflows.",
    "Correct the identifier, or release the plan.",
    "END data model, section 20.1",
    Stage.ACCEPTANCE,
)

TOPICS: dict[str, tuple[type[PlanDetail], ...]] = {
    "mapping results": (MappingResults,),
    "measures": (Measures,),
    "health impact": (NoiseReduction, HealthEffects),
}


def _subjects(table: Table, bases: tuple[type[PlanDetail], ...], *attnames: str) -> dict[str, set[tuple]]:
    """Return, by plan, what its rows in these tables are about."""
    subjects = defaultdict(set)
    for detail in siblings(table, *bases):
        for _, plan, *subject in in_file_order(detail, "plan_id", *attnames):
            subjects[plan].add(tuple(subject))
    return dict(subjects)


@ENTITY_MISSING.on_tables(PlanScope)
def sources_without_plan(table: Table) -> Iterator[Found]:
    sources = sources_of(table)
    planned = Scope()
    for scope in scopes(table).values():
        planned.named |= scope.named
        planned.units |= scope.units
    yield lacking(table, sources, planned.leaves_out(table.delivery, sources), "is in no action plan")


@ENTITY_MISSING.on_tables(ActionPlan, where=lambda model: model is not AgglomerationPlan)
def details_for_some_sources_only(table: Table) -> Iterator[Found]:
    sources, scope = sources_of(table), scopes(table)
    gaps: dict[tuple[str, str], list[str]] = defaultdict(list)
    for topic, bases in (TOPICS | {"cost-benefit": (CostBenefit,)}).items():
        for plan, subjects in _subjects(table, bases, sources.attname).items():
            named = {source for (source,) in subjects}
            if plan in scope and named <= scope[plan].named:  # a row for the whole plan names None
                for source in sorted(scope[plan].named - named):
                    gaps[plan, source].append(topic)
    rows = {plan: pk for pk, plan in in_file_order(table, "plan_id")}

    def case(plan: str, source: str, topics: list[str]) -> Case:
        name = the_source(table.delivery, sources, source)
        message = f"{plan_name(plan)} gives {listing(topics)} per {sources.noun}, but not for {name}."
        return Case(message, rows.get(plan), source, about=plan)

    yield table.found((case(plan, source, topics) for (plan, source), topics in gaps.items()), "plan_id")


@SOURCE_MISSING.on_tables(AgglomerationScope)
def declared_sources_without_plan(table: Table) -> Iterator[Found]:
    """Flag the sources that DF1_5 declares for an agglomeration and that its plans leave out.

    Several plans may share an agglomeration, each with some of its sources.
    """
    declared = applicable_sources(table.delivery)
    topics = {t: _subjects(table, bases, "agglomeration_id", "noise_source") for t, bases in TOPICS.items()}
    plans: dict[str, dict[str, int]] = defaultdict(dict)
    for pk, plan, agglomeration in in_file_order(table, "plan_id", "agglomeration_id"):
        plans[agglomeration][plan] = pk

    def lacks(topic: str, agglomeration: str, source: str) -> bool:
        given = set().union(*(topics[topic].get(plan, ()) for plan in plans[agglomeration]))
        # Having no such rows at all, or one with a misspelt source, has its own finding.
        sound = bool(given) and all(kind in AGGLOMERATION_SOURCES.codes for _, kind in given)
        return sound and given.isdisjoint({(agglomeration, source), (None, source)})

    cases = []
    for agglomeration, rows in plans.items():
        for source in declared.get(agglomeration, ()):
            if source not in SOURCE_KINDS:
                continue
            if gaps := [topic for topic in TOPICS if lacks(topic, agglomeration, source)]:
                town = the_source(table.delivery, AGGLOMERATION, agglomeration)
                message = f"DF1_5 declares {noise_name(source)} for {town}. Add its {listing(gaps)}."
                cases.append(Case(message, min(rows.values()), source, about=agglomeration))
    yield table.found(cases, "agglomeration_id")


@PLAN_EXCEEDS_MAPS.on_tables(MappingResults)
def more_people_than_mapped(table: Table) -> Iterator[Found]:
    mapped = MappedPeople(table)

    def whose(subject: Subject) -> str:
        if not mapped.is_total:
            return ""
        units = mapped.units_of(subject)
        place = "" if units == [table.delivery.country] else f" in {unit_listing(table.delivery, units)}"
        return f" for all {sources_of(table).noun}s{place}"

    for subject, row in details(table, *LEVELS):
        for attname in LEVELS:
            people, most = row[attname], mapped.of(subject, attname)
            if people and most is not None and people > max(most * (1 + MARGIN), most + ROUNDING):
                message = (
                    f"{plan_name(subject.plan)} counts {people:,} people at {level_name(attname)}"
                    f"{for_part(table, subject)}, but the noise maps (DF4_8) have {most:,}{whose(subject)}."
                )
                yield table.found([Case(message, row["pk"], people, about=subject.plan)], attname)
                break


@PLAN_UNKNOWN.on_tables(QuietArea)
def unknown_plans(table: Table) -> Iterator[Found]:
    delivery = table.delivery
    at_hand = list(delivery.tables(ActionPlan, of=delivery.references))
    known = {plan for plans in at_hand for _, plan in in_file_order(plans, "plan_id")}
    unknown = [(pk, p) for pk, cell in in_file_order(table, "plan_id") for p in split(cell) if p not in known]
    # Among loose files, a plan is sure to be unknown only if the plans of its kind were given.
    kinds = tuple(plans.model.column("plan_id").prefix for plans in at_hand)
    complete = delivery.in_portal or len(at_hand) == len(PLANS)
    cases = [
        Case(f"No action plan has the identifier {plan[:80]}.", pk, plan)
        for pk, plan in unknown
        if complete or plan.startswith(kinds)
    ]
    yield table.found(cases, "plan_id")
    if len(cases) < len(unknown):
        raise NotChecked("The action plans that the quiet areas name were not given to compare with.")
