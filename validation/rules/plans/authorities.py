"""Rules on competent authorities: each source of DF1_5, and each plan, needs someone for each role."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from dataflows.models.df2 import (
    AUTHORITIES,
    AUTHORITY,
    ROLE_TABLES,
    AuthorityRole,
    CompetentAuthorityAgglomeration,
)
from dataflows.models.df7_10_parts import PlanAuthority
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import listing, noise_name, some
from validation.rule import Rule
from validation.rules.declared.conditions import CONDITION_UNMET
from validation.rules.plans.remits import PlanRemits, authority_name
from validation.rules.plans.scopes import Scope, applicable_sources, identifiers, lacking, sources_of, split
from validation.rules.plans.subjects import plan_name, the_source
from validation.rules.sources.units import ENTITY_MISSING
from vocabularies.codelists.common import AGGLOMERATION_SOURCES, ALL_SOURCES
from vocabularies.codelists.plans import AUTHORITY_ROLES, SOURCE_KINDS
from vocabularies.units import COUNTRY, LEVELS

PLAN_ROLES = ("actionPlanDevelopment", "actionPlanCollection")
MANDATORY_ROLES = ("mappingDevelopment", "mappingCollection", *PLAN_ROLES)

ROLE_MISSING = Rule(
    "authority-role-missing",
    Level.ERROR,
    "A mandatory role has no authority",
    "Each source in DF1_5 needs an authority that makes its noise maps, one that collects them, one that "
    "draws up its action plan and one that collects the plan. One body may do it all. The authorities that a "
    "plan names must have the last two roles between them for each of its sources and units, and each some "
    "role for action plans.",
    "Add the role in DF2, or name the authority that has it in the plan.",
    "END data model, section 11.2; DF7_10 reporting guidelines for major railways, sections 3.1 and 3.2",
    Stage.ACCEPTANCE,
    follows_from=("authority-misplaced",),
)


def _duty(*roles: str) -> str:
    """Word what the roles do, as "makes noise maps (mappingDevelopment)"."""
    return " or ".join(f"{AUTHORITY_ROLES.labels[role].lower()} ({role})" for role in roles)


@CONDITION_UNMET.on_tables(CompetentAuthorityAgglomeration)
def all_sources_beside_specific_ones(table: Table) -> Iterator[Found]:
    same = {attname: OuterRef(attname) for attname in ("authority_id", "agglomeration_id", "role")}
    specific = table.rows.filter(noise_source__in=list(SOURCE_KINDS), **same)
    message = "The authority also has this role for specific sources here. Give either those or all sources."
    yield table.flag(table.rows.filter(Exists(specific), noise_source=ALL_SOURCES), "noise_source", message)


def _holding(table: Table, role: str) -> QuerySet[Any]:
    """Return the rows that may give this role.

    An empty or misspelt role has its own finding, and may be this one.
    """
    return table.rows.exclude(role__in=[other for other in AUTHORITY_ROLES.codes if other != role])


def _unreached(table: Table, rows: QuerySet[Any]) -> list[str]:
    """Return the sources of DF1_5 that none of these rows is for."""
    assert issubclass(table.model, AuthorityRole)
    scope = Scope()
    for row in rows.values().iterator():
        named = split(row[table.model.sources.attname])
        scope.named.update(named)
        if row.get("level") in LEVELS:
            scope.units.add((row["level"], row["unit_code"] or ""))
        elif "level" in row and not named:  # it has its own finding, and is not to give one per segment
            scope.units.add((COUNTRY, ""))
    return scope.leaves_out(table.delivery, table.model.sources)


def sources_without_authority(model: type[AuthorityRole], delivery: Delivery) -> Iterator[Found]:
    table = delivery.table(AUTHORITIES, model.table_name)
    yield lacking(table, model.sources, _unreached(table, table.rows), "has no authority")


def _vacancies(table: Table, role: str) -> Iterator[tuple[str, str]]:
    """Yield each source for which nobody has this role and, in an agglomeration, for which kinds of noise."""
    if table.model is not CompetentAuthorityAgglomeration:
        yield from ((source, "") for source in _unreached(table, _holding(table, role)))
        return
    held: dict[str, set[str]] = defaultdict(set)
    for agglomeration, source in _holding(table, role).values_list("agglomeration_id", "noise_source"):
        held[agglomeration].add(source if source in AGGLOMERATION_SOURCES.codes else ALL_SOURCES)
    for agglomeration, declared in applicable_sources(table.delivery).items():
        vacant = []
        for kind, major in SOURCE_KINDS.items():
            # Where only the major part of a kind exists, an authority for that part is enough.
            due = next((source for source in (kind, major) if source in declared), None)
            if due and held[agglomeration].isdisjoint({due, kind, ALL_SOURCES}):
                vacant.append(due)
        if vacant:
            yield agglomeration, f"{listing(map(noise_name, vacant))} in "


@ROLE_MISSING.on_tables(AuthorityRole)
def vacant_roles(table: Table) -> Iterator[Found]:
    assert issubclass(table.model, AuthorityRole)
    sources = table.model.sources
    orphans = set(_unreached(table, table.rows))
    cases = []
    for role in MANDATORY_ROLES:
        if not _holding(table, role).exists():
            cases.append(Case(f"No authority {_duty(role)} for any {sources.noun}.", value=role))
            continue
        cases += [
            Case(
                f"No authority {_duty(role)} for {kinds}{the_source(table.delivery, sources, source)}.",
                value=source,
                about=source,
            )
            for source, kinds in _vacancies(table, role)
            if source not in orphans  # entity-missing has those
        ]
    yield table.found(cases, "role")


for _model in ROLE_TABLES:  # a check each, so that one dataset of DF1_5 that is not at hand blinds no other
    ENTITY_MISSING.on_delivery("df2")(partial(sources_without_authority, _model))


@ROLE_MISSING.on_tables(PlanAuthority)
def plan_roles(table: Table) -> Iterator[Found]:
    delivery, sources, remits = table.delivery, sources_of(table), PlanRemits(table)
    known = set(identifiers(delivery, AUTHORITY))

    def vacancy(plan: str) -> str | None:
        held = {role for authority in remits.named[plan] for role in remits.roles[authority]}
        if vacant := [role for role in PLAN_ROLES if role not in held]:
            return f"{_duty(*vacant)} for {sources.noun}s"
        for role in PLAN_ROLES:
            if left_out := remits.without(role, plan):
                return f"{_duty(role)} for {some(left_out)}"
        return None

    def cases(plan: str, rows: dict[str, int]) -> Iterator[Case]:
        if lacking_role := vacancy(plan):
            message = f"{plan_name(plan)} names no authority that, by DF2, {lacking_role}."
            yield Case(message, min(rows.values()), plan, about=plan)
            return
        for authority, pk in rows.items():
            if not remits.roles[authority]:
                name = authority_name(delivery, authority)
                message = f"DF2 gives {name} no role in action plans for {sources.noun}s."
                yield Case(message, pk, authority, about=plan)

    # reference-unknown has the plans that name an authority which DF2 lacks.
    judged = {plan: rows for plan, rows in remits.named.items() if known >= rows.keys()}
    yield table.found((case for plan, rows in judged.items() for case in cases(plan, rows)), "authority_id")
