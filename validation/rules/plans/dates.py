"""Acceptance of the dates of plans, of their consultations, and of the documents that are cited."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Q

from dataflows.models.df3 import SourceReportData
from dataflows.models.df6_9 import ControlProgramme
from dataflows.models.df7_10_areas import QuietAreaDocumentation
from dataflows.models.df7_10_summary import ActionPlan
from dataflows.plurals import counted
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import LONGEST, listing
from validation.rule import Rule
from validation.rules.plans.subjects import plan_name

DIRECTIVE_YEAR = 2002
YEARS_BEFORE = 5  # the mapped year: a plan that followed the last cycle's maps may still be in force
YEARS_AFTER = 7  # plans are due three years after the mapped year, and many are late
YEARS_TO_IMPLEMENT = 35  # after the mapped year: long-term strategies run to 2050 and beyond
OLDEST_DOCUMENT = 1950
SHORTEST_CONSULTATION = 7  # days
LONGEST_CONSULTATION = 3  # years: a consultation may have several rounds
LONGEST_WAIT = 4  # years from consultation to adoption

PLAN_DATE_IMPLAUSIBLE = Rule(
    "plan-date-implausible",
    Level.WARNING,
    "A plan's date is far from the cycle",
    f"A plan is consulted on and adopted from {YEARS_BEFORE} years before the year that the cycle's maps "
    f"describe to {YEARS_AFTER} years after it, and carried out within {YEARS_TO_IMPLEMENT} years of that "
    f"year. A date before the Directive of {DIRECTIVE_YEAR}, or an adoption or consultation after those "
    f"{YEARS_TO_IMPLEMENT} years, is an error.",
    "Correct the year. If the plan is that of an earlier cycle, report the one that replaces it.",
    "Directive 2002/49/EC, Article 8; DF7_10 reporting guidelines for major railways, section 6.2",
    Stage.ACCEPTANCE,
)
CONSULTATION_IMPLAUSIBLE = Rule(
    "consultation-implausible",
    Level.WARNING,
    "A consultation's dates are unlikely",
    f"The public is consulted before a plan is adopted, and at most {LONGEST_WAIT} years before. A "
    f"consultation lasts from {SHORTEST_CONSULTATION} days to {LONGEST_CONSULTATION} years.",
    "Give the first and the last day on which the public could comment. legalContext_actionPlanStartDate is "
    "the day of adoption, not the day on which work on the plan began.",
    "Directive 2002/49/EC, Article 8 (7); DF7_10 reporting guidelines for major railways, section 6.2",
    Stage.ACCEPTANCE,
    follows_from=("plan-date-implausible",),
)
DOCUMENT_DATE_IMPLAUSIBLE = Rule(
    "document-date-implausible",
    Level.WARNING,
    "A cited document's date is unlikely",
    "The report or act on limit values, a control programme or a quiet area is dated before "
    f"{OLDEST_DOCUMENT}, or over {YEARS_AFTER} years after the year that the cycle's maps describe.",
    "Give the day on which the document was issued, or leave the cell empty.",
    "END data model, sections 12.2.3, 15.2.2 and 20.2.2",
    Stage.ACCEPTANCE,
)

EVENTS = {
    "adopted": "its adoption",
    "implemented": "its completion",
    "consulted_from": "the start of its consultation",
    "consulted_to": "the end of its consultation",
    "citation_date": "its document",
}
PERIODS = (("adopted", "implemented"), ("consulted_from", "consulted_to"))


class _DatedPlan(NamedTuple):
    row: int
    plan: str
    dates: dict[str, date]


def _dated_plans(table: Table) -> Iterator[_DatedPlan]:
    """Yield each plan's dates, without the periods that end before they start. Those have a finding."""
    rows = table.rows.exclude(plan_id=None).order_by("origin", "row_number")
    for row in rows.values("pk", "plan_id", *EVENTS).iterator():
        dates = {attname: row[attname] for attname in EVENTS if row[attname]}
        for start, end in PERIODS:
            if start in dates and end in dates and dates[end] < dates[start]:
                del dates[start], dates[end]
        yield _DatedPlan(row["pk"], row["plan_id"], dates)


def _gravity(attname: str, year: int, mapped_year: int) -> Level | None:
    """Tell how grave a date in this year is, if it is far from the cycle."""
    is_remote = year > mapped_year + YEARS_TO_IMPLEMENT
    if year < DIRECTIVE_YEAR or (is_remote and attname != "implemented"):
        return Level.ERROR
    is_late = is_remote if attname == "implemented" else year > mapped_year + YEARS_AFTER
    return Level.WARNING if is_late or year < mapped_year - YEARS_BEFORE else None


@PLAN_DATE_IMPLAUSIBLE.on_tables(ActionPlan)
def dates_far_from_the_cycle(table: Table) -> Iterator[Found]:
    mapped_year = table.delivery.mapped_year
    for row, plan, dates in _dated_plans(table):
        far = {a: level for a, day in dates.items() if (level := _gravity(a, day.year, mapped_year))}
        if not far:
            continue
        gravest = min(far, key=lambda attname: far[attname].rank)
        is_old = all(DIRECTIVE_YEAR <= dates[attname].year < mapped_year for attname in far)
        cause = "It may be the plan of an earlier cycle." if is_old else "The year may be mistyped."
        given = listing(f"{dates[a]} for {EVENTS[a]} ({table.model.column(a).name})" for a in far)
        message = f"{plan_name(plan)} gives {given}, but this cycle's maps describe {mapped_year}. {cause}"
        yield table.found([Case(message, row, dates[gravest], about=plan)], gravest, far[gravest])


def _years(start: date, end: date) -> float:
    return (end - start).days / 365.25


def _consultation_fault(adopted: date | None, opened: date, closed: date) -> str | None:
    days = (closed - opened).days + 1
    if _years(opened, closed) > LONGEST_CONSULTATION:
        return f"which is over {LONGEST_CONSULTATION} years. A year may be mistyped."
    if adopted and closed > adopted:
        return f"but was adopted already on {adopted}. That may be the day on which work on the plan began."
    if adopted and _years(closed, adopted) > LONGEST_WAIT:
        return f"but was adopted only on {adopted}. This may be the consultation on an earlier plan."
    if days < SHORTEST_CONSULTATION:
        return f"which is only {counted(days, 'day')}. This may be one event, and not the whole period."
    return None


@CONSULTATION_IMPLAUSIBLE.on_tables(ActionPlan)
def unlikely_consultations(table: Table) -> Iterator[Found]:
    def cases() -> Iterator[Case]:
        for row, plan, dates in _dated_plans(table):
            opened, closed = dates.get("consulted_from"), dates.get("consulted_to")
            if opened and closed and (fault := _consultation_fault(dates.get("adopted"), opened, closed)):
                message = f"{plan_name(plan)} was open to the public from {opened} to {closed}, {fault}"
                yield Case(message, row, closed, about=plan)

    yield table.found(cases(), "consulted_to")


@DOCUMENT_DATE_IMPLAUSIBLE.on_tables(SourceReportData, ControlProgramme, QuietAreaDocumentation)
def unlikely_document_dates(table: Table) -> Iterator[Found]:
    latest = table.delivery.mapped_year + YEARS_AFTER
    far = table.rows.filter(Q(citation_date__year__lt=OLDEST_DOCUMENT) | Q(citation_date__year__gt=latest))
    owner = next(c.attname for c in table.model.columns() if c.name.endswith("Id_identifier"))
    first: dict[tuple[str, date], int] = {}  # a programme repeats its document in each of its rows
    for pk, identifier, day in far.order_by("origin", "row_number").values_list("pk", owner, "citation_date"):
        first.setdefault(((identifier or "this row")[:LONGEST], day), pk)
    cases = (
        Case(f"The document of {identifier} is dated {day}. The year may be mistyped.", pk, day)
        for (identifier, day), pk in first.items()
    )
    yield table.found(cases, "citation_date")
