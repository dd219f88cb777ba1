"""Rules that hold a plan's figures to its scope: each row must be about something that the plan covers."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from dataflows.models.df7_10_major_sources import SegmentDetail
from dataflows.models.df7_10_parts import HealthEffects, MappingResults, PlanDetail
from validation.delivery import Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.naming import LONGEST, source_name, unit_name
from validation.rule import Rule
from validation.rules.declared.keys import KEY_DUPLICATE
from validation.rules.declared.links import PARENT_MISSING
from validation.rules.plans.scope_places import BESIDE_THE_BOUNDARY, Placing, PlanUnit, UnitNesting, refuted
from validation.rules.plans.scopes import (
    Scope,
    identifiers,
    in_file_order,
    rows_in_file_order,
    scopes,
    siblings,
    sources_of,
    unit_listing,
)
from vocabularies.units import COUNTRY, LAU

OUTSIDE_SCOPE = Rule(
    "plan-figures-outside-scope",
    Level.ERROR,
    "A plan has figures for a place that it does not cover",
    "Mapping results, measures, health effects and costs must be for units and segments in the plan's own "
    f"scope. A smaller unit inside it is fine, as is a segment within {BESIDE_THE_BOUNDARY:,} m of a unit "
    "that the plan covers wholly. A unit that is larger than the whole scope is only a warning. Each place "
    "is reported once, at the first row that names it.",
    "Correct the code or the plan's identifier in the row, or add the place to the plan's scope.",
    "DF7_10 reporting guidelines for major railways, sections 6.3 and 6.6",
    Stage.ACCEPTANCE,
)
UNIT_WITHOUT_RESULTS = Rule(
    "plan-unit-without-results",
    Level.WARNING,
    "A plan has mapping results for only some of its units",
    "Where a plan gives its mapping results unit by unit, they should reach every unit of its scope.",
    "Add a row for each unit, with 0 if nobody is exposed, or give one row for the whole plan.",
    "DF7_10 reporting guidelines for major railways, section 6.6, which asks the same of segments",
    Stage.ACCEPTANCE,
)


class Mention(NamedTuple):
    """The first row that gives a plan's figures for one unit or source."""

    row_id: int
    plan: str
    code: str
    scope: Scope

    def case(self, message: str) -> Case:
        return Case(message, self.row_id, self.code, about=self.plan)


def _first_mentions(table: Table, attname: str) -> list[Mention]:
    """List the plans' units or sources that this table names and no table of details before it."""
    memo, key = table.delivery.memo, (Mention, table.schema.name, attname)
    if key not in memo:
        memo[key], seen, scope = defaultdict(list), set(), scopes(table)
        for detail in siblings(table, PlanDetail):
            for pk, plan, code in in_file_order(detail, "plan_id", attname) if detail.count else ():
                if code and plan and plan in scope and (plan, code) not in seen:
                    seen.add((plan, code))
                    memo[key][detail.name].append(Mention(pk, plan, code, scope[plan]))
    return memo[key][table.name]


def _listed(table: Table, units: set[PlanUnit]) -> str:
    return unit_listing(table.delivery, sorted(code for _, code in units))


def _unnamed_sources(table: Table) -> list[Mention]:
    """List the sources that a plan has figures for, and that are not among those that it names."""
    mentions = _first_mentions(table, sources_of(table).attname)
    return [each for each in mentions if each.scope.named and each.code not in each.scope.named]


def _not_in_scope(table: Table, mention: Mention) -> str:
    source = source_name(table.delivery, mention.code)
    return f"The {sources_of(table).noun} {source} is not in the scope of {mention.plan[:LONGEST]}."


@PARENT_MISSING.on_tables(PlanDetail)
def source_outside_the_scope(table: Table) -> Iterator[Found]:
    sources = sources_of(table)
    strays = [each for each in _unnamed_sources(table) if not each.scope.units and each.scope.complete]
    if strays:
        with suppress(NotChecked):  # where DF1_5 lacks the source or the scope, reference-unknown says so
            known = set(identifiers(table.delivery, sources))
            strays = [each for each in strays if each.code in known and known >= each.scope.named]
    yield table.found((each.case(_not_in_scope(table, each)) for each in strays), sources.attname)


@OUTSIDE_SCOPE.on_tables(SegmentDetail)
def segment_outside_the_whole_units(table: Table) -> Iterator[Found]:
    """Flag a segment that is neither named by its plan, nor in a unit that the plan covers wholly."""
    sources = sources_of(table)
    doubtful = [
        each
        for each in _unnamed_sources(table)
        if each.scope.units and each.scope.complete and all(level != COUNTRY for level, _ in each.scope.units)
    ]
    wrong = refuted(table.delivery, sources, [Placing([each.code], each.scope.units) for each in doubtful])
    strays = (each for each, is_wrong in zip(doubtful, wrong, strict=True) if is_wrong)
    yield table.found((each.case(_not_in_scope(table, each)) for each in strays), sources.attname)


@OUTSIDE_SCOPE.on_tables(SegmentDetail)
def unit_outside_the_scope(table: Table) -> Iterator[Found]:
    units = table.delivery.units
    nesting = UnitNesting(units)
    outside, larger, by_geometry = [], [], []
    undecided = False
    for mention in _first_mentions(table, "unit_code"):
        unit, scope = nesting.identify(mention.code), mention.scope
        if unit is None or not scope.complete or unit in scope.units or unit in scope.partly:
            continue
        covered = scope.units | scope.partly
        overlaps = nesting.overlaps(unit, covered)
        opening = f"{mention.plan[:LONGEST]} has figures for {unit_name(table.delivery, mention.code)}"
        if overlaps is None:
            undecided = True
        elif scope.unplaced:
            if not overlaps and unit[0] != COUNTRY:
                case = mention.case(f"{opening}, where none of its segments runs.")
                by_geometry.append((case, Placing(scope.unplaced, [unit])))
        elif not overlaps:
            outside.append(mention.case(f"{opening}, which is outside its scope: {_listed(table, covered)}."))
        elif nesting.is_larger(unit, covered):
            message = (
                f"{opening}, but covers only {_listed(table, covered)}. For figures of the whole plan, leave "
                "ESTATUnitCode empty."
            )
            larger.append(mention.case(message))
    yield table.found(outside, "unit_code")
    yield table.found(larger, "unit_code", Level.WARNING)
    wrong = refuted(table.delivery, sources_of(table), [placing for _, placing in by_geometry])
    yield table.found((case for (case, _), w in zip(by_geometry, wrong, strict=True) if w), "unit_code")
    if undecided:
        raise NotChecked(
            f"Whether some of the plans' units lie in others is not known. That needs a {units.edition(LAU)} "
            "list with each municipality's region, and NUTS codes of one edition."
        )


@UNIT_WITHOUT_RESULTS.on_tables(MappingResults, where=lambda model: issubclass(model, SegmentDetail))
def units_without_results(table: Table) -> Iterator[Found]:
    nesting, scope = UnitNesting(table.delivery.units), scopes(table)
    reported: dict[str, dict[PlanUnit | None, int]] = defaultdict(dict)
    for pk, plan, code in in_file_order(table, "plan_id", "unit_code"):
        reported[plan].setdefault(nesting.identify(code) if code else None, pk)
    cases = []
    for plan, rows in reported.items():
        given = {unit for unit in rows if unit}
        if not plan or plan not in scope or None in rows:
            continue
        covered = scope[plan].units | scope[plan].partly
        if not all(nesting.overlaps(unit, covered) for unit in given):  # one may be meant for a missing unit
            continue
        if missing := {unit for unit in covered if nesting.overlaps(unit, given) is False}:
            message = (
                f"{plan[:LONGEST]} gives mapping results per unit, but not for {_listed(table, missing)}."
            )
            cases.append(Case(message, min(rows.values()), plan, about=plan))
    yield table.found(cases, "unit_code")


@KEY_DUPLICATE.on_tables(HealthEffects)
def two_figures_for_one_effect(table: Table) -> Iterator[Found]:
    """Flag differing figures for the same effect in rows whose keys differ only by their further effect."""
    assert issubclass(table.model, HealthEffects)
    keys, cases = set(), defaultdict(list)
    earlier: dict[tuple, tuple[int, int]] = {}  # by subject and effect: the figure, and its row's number
    for row in rows_in_file_order(table):
        subject = (row["plan_id"], *(row[attname] for attname in table.model.subject))
        if not row["plan_id"] or (subject, row["other_effect"]) in keys:  # the key's own check says so
            continue
        keys.add((subject, row["other_effect"]))
        for attname in (each for each in table.model.figures if row[each] is not None):
            figure, number = earlier.setdefault((subject, attname), (row[attname], row["row_number"]))
            if figure != row[attname]:
                message = (
                    f"{row['plan_id'][:LONGEST]} gives {table.model.column(attname).name} as "
                    f"{row[attname]:,} here, and as {figure:,} in row {number}."
                )
                cases[attname].append(Case(message, row["id"], row[attname], about=row["plan_id"]))
                break
    return (table.found(each, attname, Level.ERROR) for attname, each in cases.items())
