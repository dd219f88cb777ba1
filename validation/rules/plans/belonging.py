"""Acceptance of what a plan or a programme names: authorities, limit reports and units must be its own."""

from collections import defaultdict
from collections.abc import Iterator

from dataflows.models.common import AGGLOMERATION
from dataflows.models.common_plans import BY_UNIT
from dataflows.models.df3 import LIMITS, NoiseLimit
from dataflows.models.df6_9 import ControlProgramme
from dataflows.models.df7_10_parts import PlanAuthority, PlanLimits
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import LONGEST, listing, some, unit_name
from validation.rule import Rule
from validation.rules.plans.limits import MAJOR_CODES, limited_name, stood_for
from validation.rules.plans.remits import PlanRemits, authority_name, kinds_by_plan
from validation.rules.plans.scopes import in_file_order, sources_of, split
from validation.rules.plans.subjects import plan_name, the_source
from validation.rules.sources.units import outside_units
from vocabularies.codelists.plans import LIMITED_SOURCES

AUTHORITY_MISPLACED = Rule(
    "authority-misplaced",
    Level.ERROR,
    "A plan names the authority of another place",
    "DF2 gives the authority roles in action plans, but for none of the plan's agglomerations, airports, "
    "roads or railways, or only for other kinds of noise there. Segments are compared with territorial "
    "units only where the units' boundaries are loaded.",
    "Name the authority that is responsible for this plan, or give this one the role in DF2.",
    "DF7_10 reporting guidelines for major railways, sections 3.1 and 6.4; END data model, section 11.2",
    Stage.ACCEPTANCE,
)
LIMIT_REPORT_MISMATCH = Rule(
    "limit-report-mismatch",
    Level.WARNING,
    "A plan's limit report is on other sources",
    "A report that the plan names says nothing in DF3 on the plan's kinds of source. Or the plan has no "
    "criterion for one of its kinds of source, although another report sets limits for it. In an "
    "agglomeration, a report on major roads, railways or airports serves for all of them.",
    "Name the report that has the limits for the plan's sources, or add those sources to this one in DF3.",
    "DF7_10 reporting guidelines for major railways, section 6.5; END data model, section 12.2.1",
    Stage.ACCEPTANCE,
)
PROGRAMME_MISPLACED = Rule(
    "programme-misplaced",
    Level.WARNING,
    "A programme's sources are outside its unit",
    "None of the agglomerations, roads or railways that the row names lies in its territorial unit. This "
    "needs the units' boundaries. Airports are not judged, since their noise reaches other units.",
    "Correct the unit's code, or the identifiers.",
    "END data model, section 15.1",
    Stage.ACCEPTANCE,
)

MAJOR_PART = {
    "agglomerationAir": "majorAirport",
    "agglomerationRailway": "majorRailway",
    "agglomerationRoad": "majorRoad",
}


@AUTHORITY_MISPLACED.on_tables(PlanAuthority)
def authorities_of_other_places(table: Table) -> Iterator[Found]:
    remits = PlanRemits(table)

    def cases() -> Iterator[Case]:
        for plan, rows in remits.named.items():
            for authority, pk in rows.items():
                if remits.is_foreign(authority, plan):
                    message = (
                        f"{plan_name(plan)} is for {remits.plan_words(plan)}, but names "
                        f"{authority_name(table.delivery, authority)}, whose roles in action plans (DF2) are "
                        f"for {remits.authority_words(authority)}."
                    )
                    yield Case(message, pk, authority, about=plan)

    yield table.found(cases(), "authority_id")


class _Reports:
    """The kinds of source that each report of DF3 is on."""

    def __init__(self, limits: Table) -> None:
        self.stated: dict[str, dict[str, None]] = defaultdict(dict)
        self.limited: set[str] = set()  # the kinds that have a limit in any report
        for _, report, source, defined in in_file_order(limits, "report_id", "noise_source", "defined"):
            # An empty or misspelt source has its own finding, and may be any.
            self.stated[report][source if source in LIMITED_SOURCES.codes else "allSources"] = None
            if defined == "Yes":
                self.limited |= stood_for(source)

    def is_on(self, report: str, kind: str) -> bool:
        """Tell whether a report is on a kind of source. One that DF3 lacks may be on any."""
        sources = self.stated.get(report, ["allSources"])
        return any(stood_for(source) & {kind, MAJOR_PART.get(kind)} for source in sources)


def _report_fault(reports: _Reports, named: list[str], kinds: list[str], has_other: bool) -> str | None:
    if foreign := [report for report in named if not any(reports.is_on(report, kind) for kind in kinds)]:
        stated = dict.fromkeys(source for report in foreign for source in reports.stated[report])
        return (
            f"is for {listing(map(limited_name, kinds))}, but takes limits from "
            f"{some([report[:LONGEST] for report in foreign])}, where DF3 has only "
            f"{listing(map(limited_name, stated))}."
        )
    lacking = [k for k in kinds if k in reports.limited and not any(reports.is_on(each, k) for each in named)]
    if lacking and not has_other:
        return f"names no report on {listing(map(limited_name, lacking))}, although DF3 has such limits."
    return None


@LIMIT_REPORT_MISMATCH.on_tables(PlanLimits)
def reports_on_other_sources(table: Table) -> Iterator[Found]:
    named: dict[str, dict[str, int]] = defaultdict(dict)
    with_other_criteria = set()
    for pk, plan, cell, other in in_file_order(table, "plan_id", "report_id", "other_limit"):
        for report in split(cell) if plan else ():
            named[plan].setdefault(report, pk)
        if other:
            with_other_criteria.add(plan)
    if not named:
        return
    reports = _Reports(table.delivery.table(LIMITS, NoiseLimit.table_name))
    sources, in_towns = sources_of(table), kinds_by_plan(table)

    def cases() -> Iterator[Case]:
        for plan, rows in named.items():
            kinds = in_towns.get(plan) if sources == AGGLOMERATION else [MAJOR_CODES[sources]]
            if kinds and (fault := _report_fault(reports, list(rows), kinds, plan in with_other_criteria)):
                yield Case(f"{plan_name(plan)} {fault}", min(rows.values()), ";".join(rows), about=plan)

    yield table.found(cases(), "report_id")


@PROGRAMME_MISPLACED.on_tables(ControlProgramme, where=lambda model: not hasattr(model, "icao_code"))
def programmes_outside_their_units(table: Table) -> Iterator[Found]:
    delivery = table.delivery
    sources = next(column.refers_to for column in table.model.columns() if column.refers_to)
    rows = table.rows.filter(BY_UNIT).order_by("origin", "row_number")

    def cases() -> Iterator[Case]:
        for pk, cell, level, unit in rows.values_list("pk", sources.attname, "level", "unit_code"):
            if not cell or not delivery.units.find(unit, level):
                continue
            known = delivery.table(sources.dataset, sources.table).rows
            named = known.filter(**{f"{sources.attname}__in": split(cell)})
            outside = outside_units(named, delivery.units, level, [unit])
            if set(outside.values_list(sources.attname, flat=True)) == set(split(cell)):
                names = some([the_source(delivery, sources, source) for source in split(cell)])
                message = (
                    f"The programme is for {names}, but its unit, {unit_name(delivery, unit)}, is elsewhere."
                )
                yield Case(message, pk, unit)

    yield table.found(cases(), "unit_code")
