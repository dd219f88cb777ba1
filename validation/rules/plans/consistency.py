"""Validation of action plans: what must hold between the rows and tables of one plan."""

from collections import defaultdict
from collections.abc import Iterator

from django.db.models import Q

from dataflows.models.df7_10 import PLANS
from dataflows.models.df7_10_agglomerations import AgglomerationDetail
from dataflows.models.df7_10_areas import CoverageArea
from dataflows.models.df7_10_parts import HealthEffects, Measures, NoiseReduction, PlanDetail
from dataflows.models.df7_10_summary import ActionPlan
from dataflows.schema.constraints import filled
from validation.delivery import Fault, Table
from validation.findings import Case, Found, Level, NotChecked
from validation.naming import noise_name, some
from validation.rule import Rule
from validation.rules.declared.links import PARENT_MISSING, PARENT_UNUSED, broken_links, misspelt, paired
from validation.rules.noise_maps.exposure_completeness import SOURCE_NOT_DECLARED
from validation.rules.plans.scopes import (
    applicable_sources,
    in_file_order,
    plans_in,
    scopes,
    siblings,
    sources_of,
    split,
)
from validation.rules.plans.subjects import Subject, details, for_part, plan_name, the_source
from validation.rules.sources.units import LEVELS_MIXED
from vocabularies.codelists.common import AGGLOMERATION_SOURCES
from vocabularies.codelists.plans_measures import NO_MEASURE

MEASURES_MISSING = Rule(
    "measures-missing",
    Level.ERROR,
    "A plan has no measures",
    f"Each plan needs at least one existing or planned measure other than {NO_MEASURE}. That code says "
    "that a list is empty, so it cannot stand beside other values.",
    f"List the measures that are in place or planned, and use {NO_MEASURE} only by itself.",
    "DF7_10 reporting guidelines for major railways, section 6.7",
)
HEALTH_IMPACT_MISSING = Rule(
    "health-impact-missing",
    Level.ERROR,
    "A plan does not say who benefits",
    "Each plan must estimate how many people will have less noise, or how many fewer will be highly annoyed, "
    "have highly disturbed sleep or be at risk of ischaemic heart disease. So must each kind of source, "
    "airport, segment or unit that has a row on health, unless another row's figure includes it.",
    "Give nrOfPeople in the table ReductionHealthImpact_1, or at least one of numberHAReduction, "
    "numberHSDReduction and numberIHDReduction in ReductionHealthImpact_2.",
    "DF7_10 reporting guidelines for major railways, sections 6.8 and 6.9",
)

HAS_FIGURE = Q(*map(filled, HealthEffects.figures), _connector=Q.OR)


@MEASURES_MISSING.on_tables(Measures)
def no_measure_beside_others(table: Table) -> Iterator[Found]:
    message = f"{NO_MEASURE} cannot stand beside other measures."
    return table.faults(
        Fault(
            column.attname, Q(**{f"{column.attname}__regex": f"(^|;){NO_MEASURE};|;{NO_MEASURE}$"}), message
        )
        for column in table.model.columns()
        if column.many
    )


@MEASURES_MISSING.on_tables(Measures)
def no_measure_at_all(table: Table) -> Iterator[Found]:
    assert issubclass(table.model, Measures)
    first_row: dict[str, int] = {}
    named: dict[str, set[str]] = defaultdict(set)
    for pk, plan, *cells in in_file_order(table, "plan_id", *table.model.listed):
        first_row.setdefault(plan, pk)
        named[plan].update(*map(split, cells))
    yield table.found(
        (
            Case(
                f"{plan_name(plan)} has no measure, neither in place nor planned.",
                first_row[plan],
                plan,
                about=plan,
            )
            for plan, measures in named.items()
            if plan and measures == {NO_MEASURE}
        ),
        "plan_id",
    )


def _health_advice(table: Table) -> str:
    (people,) = siblings(table, NoiseReduction)
    (effects,) = siblings(table, HealthEffects)
    return (
        f"Give those with less noise in {people.name}, or those spared annoyance, disturbed sleep or heart "
        f"disease in {effects.name}."
    )


@HEALTH_IMPACT_MISSING.on_tables(HealthEffects)
def health_rows_without_figure(table: Table) -> Iterator[Found]:
    """Flag each part of a plan that has no estimate, where other parts have one."""
    (people,) = siblings(table, NoiseReduction)
    with_figure = set(table.rows.filter(HAS_FIGURE).values_list("pk", flat=True))
    estimated = {subject for subject, _ in details(people)}
    blank: dict[Subject, int] = {}
    for subject, row in details(table):
        if row["pk"] in with_figure:
            estimated.add(subject)
        else:
            blank.setdefault(subject, row["pk"])
    if not blank:
        return
    units = table.delivery.units
    estimated_in_part = {whole for subject in estimated for whole in subject.wholes(units)}
    # A plan without any estimate has one finding, and so has a misspelt kind of source.
    misspelt_in = {
        s.plan for s in (*estimated, *blank) if s.kind and s.kind not in AGGLOMERATION_SOURCES.codes
    }
    judged = {subject.plan for subject in estimated} - misspelt_in

    def case(subject: Subject) -> Case:
        lack = f"does not say how many people benefit{for_part(table, subject)}"
        return Case(
            f"{plan_name(subject.plan)} {lack}. {_health_advice(table)}", blank[subject], about=subject.plan
        )

    lacking = (s for s in blank if s.plan in judged and s not in estimated_in_part)
    yield table.found((case(s) for s in lacking if estimated.isdisjoint(s.wholes(units))), "annoyed")


@HEALTH_IMPACT_MISSING.on_tables(ActionPlan)
def no_health_impact(table: Table) -> Iterator[Found]:
    (people,) = siblings(table, NoiseReduction)
    (effects,) = siblings(table, HealthEffects)
    estimated = plans_in(table, NoiseReduction)
    estimated.update(effects.rows.filter(HAS_FIGURE).values_list("plan_id", flat=True), misspelt(table))
    for broken in broken_links(table):  # the row is there, under a misspelt identifier
        if broken.child.name in (people.name, effects.name):
            estimated.update(plan for (plan,) in broken.meant.values())
    yield table.found(
        (
            Case(
                f"{plan_name(plan)} does not say how many people benefit. {_health_advice(table)}",
                pk,
                plan,
                about=plan,
            )
            for pk, plan in in_file_order(table, "plan_id")
            if plan and plan not in estimated
        ),
        "plan_id",
    )


@LEVELS_MIXED.on_tables(PlanDetail)
def parts_beside_the_whole(table: Table) -> Iterator[Found]:
    """Flag a plan that has rows both for a part and for a whole that includes it.

    Measures are not added up, so they may be given for both.
    """
    sources = sources_of(table)
    scope = scopes(table)
    units = table.delivery.units
    subjects = {
        row["id"]: (row["plan_id"], row.get("noise_source"), row.get("unit_code"), row[sources.attname])
        for row in table.rows.exclude(plan_id=None).order_by("origin", "row_number").values()
    }
    added_up = set() if issubclass(table.model, Measures) else set(subjects.values())
    cases: dict[str, Case] = {}
    for pk, (plan, kind, unit, source) in subjects.items():
        around = (None, unit, *units.holders(unit)) if unit else (None,)
        wholes = {(plan, kind, place, each) for place in around for each in (None, source)} - {subjects[pk]}
        if source and plan in scope and not scope[plan].named:
            message = f"{plan} covers territorial units, so its rows cannot name a {sources.noun}."
            cases.setdefault(plan, Case(message, pk, source))
        elif not wholes.isdisjoint(added_up):
            message = (
                f"{plan} has a row for {source or unit} and one that includes it. Keep one or the other."
            )
            cases.setdefault(plan, Case(message, pk, source or unit))
    yield table.found(cases.values(), sources.attname)


@SOURCE_NOT_DECLARED.on_tables(AgglomerationDetail)
def undeclared_source(table: Table) -> Iterator[Found]:
    """Flag each kind of source that a plan has and DF1_5 lacks, at the first row of any table that has it."""
    try:
        declared, scope = applicable_sources(table.delivery), scopes(table)
    except NotChecked:
        if table.delivery.in_portal:  # reference-unknown asks for DF1_5
            return
        raise

    first: dict[tuple[str, str, str], tuple[str, int]] = {}  # a subject's first table, and its row there
    for detail in siblings(table, AgglomerationDetail):
        for pk, plan, one, source in in_file_order(detail, "plan_id", "agglomeration_id", "noise_source"):
            first.setdefault((plan, one, source), (detail.name, pk))

    def cases() -> Iterator[Case]:
        for (plan, one, source), (name, pk) in first.items():
            meant = [one] if one else sorted(scope[plan].named if plan in scope else ())
            known = meant and source in AGGLOMERATION_SOURCES.codes and all(map(declared.get, meant))
            if name == table.name and known and not any(source in declared[each] for each in meant):
                towns = some([the_source(table.delivery, sources_of(table), each) for each in meant])
                yield Case(
                    f"DF1_5 does not declare {noise_name(source)} for {towns}.", pk, source, about=plan
                )

    yield table.found(cases(), "noise_source")


def _unmatched(table: Table) -> tuple[list[tuple[int, str]], list[tuple[int, str]], dict[str, str]]:
    """Return areas without a plan, plans without an area, and which of them seem meant for each other."""
    code = table.schema.dataflow
    plans = table.delivery.table(f"{code}/plan", PLANS[code].table_name)
    areas = table.delivery.table(f"{code}/coverage-area", CoverageArea.table_name)

    def without(own: Table, other: Table) -> list[tuple[int, str]]:
        known = {plan for _, plan in in_file_order(other, "plan_id")} | misspelt(plans)
        rows = in_file_order(own, "plan_id") if other.count else ()  # else table-empty says it
        return [(pk, plan) for pk, plan in rows if plan not in known]

    strays, bare = without(areas, plans), without(plans, areas)
    meant = paired([(plan,) for _, plan in strays], [(plan,) for _, plan in bare])
    return strays, bare, {stray: plan for (stray,), (plan,) in meant.items()}


@PARENT_MISSING.on_tables(CoverageArea)
def area_without_plan(table: Table) -> Iterator[Found]:
    def message(plan: str) -> str:
        hint = f" Did you mean {meant[plan]}, which has no coverage area?" if meant.get(plan) else ""
        return f"{plan} is not in {PLANS[table.schema.dataflow].table_name}.{hint}"

    strays, _, meant = _unmatched(table)
    yield table.found((Case(message(plan), pk, plan) for pk, plan in strays if plan), "plan_id")


@PARENT_UNUSED.on_tables(ActionPlan)
def plan_without_area(table: Table) -> Iterator[Found]:
    _, bare, meant = _unmatched(table)
    alone = [(pk, plan) for pk, plan in bare if plan and plan not in meant.values()]
    yield table.found(
        (Case(f"{plan_name(plan)} has no coverage area.", pk, plan) for pk, plan in alone), "plan_id"
    )
