"""Dates of noise sources and contours that lie far from the year that the cycle maps."""

from collections.abc import Iterator
from datetime import MAXYEAR, UTC, datetime
from typing import NamedTuple

from django.db.models import Case as SqlCase
from django.db.models import Count, Min, Q, When
from django.db.models.functions import ExtractYear

from dataflows.models.df1_5_sources import AgglomerationSourceVoidables, SegmentVoidables, ZoneVoidables
from dataflows.models.df4_8_contours import Contours, Voidables
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.rule import Rule
from validation.rules.declared.conditions import DATES_OUT_OF_ORDER
from vocabularies.cycles import CYCLE_YEARS

# Years before or after the mapped year.
OLDEST_INPUT = 3  # traffic counts and censuses are often older than the mapped year
LATEST_CALCULATION = 2  # maps are due in the next year, and some come a year late
LAST_CORRECTION = CYCLE_YEARS + 1  # the next maps are due then
LONGEST_VALIDITY = LAST_CORRECTION + CYCLE_YEARS  # a map that is reviewed and kept holds for two cycles
# Calendar years.
FIRST_BUILT = 1800  # earlier dates of roads, railways and cities are placeholders or slips
FIRST_DIGITISED = 1980
YEARS_NAMED = 4

DATE_IMPLAUSIBLE = Rule(
    "date-implausible",
    Level.WARNING,
    "A date is far from the mapped year",
    f"Maps describe the year before they are due. A contour's measure time may lie {OLDEST_INPUT} years "
    f"before that year or {LATEST_CALCULATION} after it. Its validity and its version may begin from "
    f"{CYCLE_YEARS} years before to {LAST_CORRECTION} after, and its validity may end from 1 to "
    f"{LONGEST_VALIDITY} years after, or in {MAXYEAR} for never. A road or railway may date from "
    f"{FIRST_BUILT} to {LATEST_CALCULATION} years after. An agglomeration's designation may begin from "
    f"{FIRST_BUILT}, and a source's version from {FIRST_DIGITISED}, to {LAST_CORRECTION} years after. "
    "A designation may not end before the cycle begins.",
    "Correct the dates, or empty them so that the defaults apply. If the maps do describe another year, tell "
    "the reviewer why.",
    "END data model 4.1 and DF4_8 reporting guidelines: measureTime, validFrom, validTo, designationPeriod "
    "and beginLifespanVersion",
    Stage.ACCEPTANCE,
)


class PlausibleYears(NamedTuple):
    """The years that are expected in some columns, which state one thing."""

    attnames: tuple[str, ...]
    first: int
    last: int
    words: str  # stand between the thing and its year
    may_be_endless: bool = False

    def outside(self, attname: str) -> Q:
        """Match the rows whose date in this column is of another year."""
        early = Q(**{f"{attname}__lt": datetime(max(self.first, 1), 1, 1, tzinfo=UTC)})
        late = Q(**{f"{attname}__year__gt": min(self.last, MAXYEAR - 1)})
        if self.may_be_endless:
            late &= Q(**{f"{attname}__year__lt": MAXYEAR})
        return early | late


@DATE_IMPLAUSIBLE.on_tables(Contours)
def measure_times(table: Table) -> Iterator[Found]:
    year = table.delivery.mapped_year
    period = ("measured_from", "measured_to")
    expected = PlausibleYears(period, year - OLDEST_INPUT, year + LATEST_CALCULATION, "dated")
    yield _far_dates(table, "contour", expected)


@DATE_IMPLAUSIBLE.on_tables(Voidables)
def dates_of_contours(table: Table) -> Iterator[Found]:
    year = table.delivery.mapped_year
    first, last = year - CYCLE_YEARS, year + LAST_CORRECTION
    yield from _first_of_each_row(
        table,
        "contour",
        PlausibleYears(("valid_from",), first, last, "valid from"),
        PlausibleYears(("valid_to",), year + 1, year + LONGEST_VALIDITY, "valid until", may_be_endless=True),
        PlausibleYears(("begin_lifespan_version",), first, last, "in a version of"),
    )


@DATE_IMPLAUSIBLE.on_tables(SegmentVoidables)
def dates_of_segments(table: Table) -> Iterator[Found]:
    year = table.delivery.mapped_year
    built = PlausibleYears(("valid_from",), FIRST_BUILT, year + LATEST_CALCULATION, "said to exist from")
    yield from _first_of_each_row(table, "segment", built, _source_versions(year))


@DATE_IMPLAUSIBLE.on_tables(ZoneVoidables)
def dates_of_zones(table: Table) -> Iterator[Found]:
    year = table.delivery.mapped_year
    yield from _first_of_each_row(
        table,
        "agglomeration" if issubclass(table.model, AgglomerationSourceVoidables) else "area",
        PlausibleYears(("designated_from",), FIRST_BUILT, year + LAST_CORRECTION, "designated from"),
        PlausibleYears(("designated_to",), year - 1, MAXYEAR, "designated until", may_be_endless=True),
        _source_versions(year),
    )


def _source_versions(year: int) -> PlausibleYears:
    attnames = ("begin_lifespan_version",)
    return PlausibleYears(attnames, FIRST_DIGITISED, year + LAST_CORRECTION, "in a version of")


def _first_of_each_row(table: Table, noun: str, *expected: PlausibleYears) -> Iterator[Found]:
    """Blame only a row's first odd date: a row from an earlier cycle has them all for one reason."""
    blamed: list[Q] = []
    for years in expected:
        yield _far_dates(table, noun, years, *blamed)
        blamed += map(years.outside, years.attnames)


def _far_dates(table: Table, noun: str, expected: PlausibleYears, *blamed: Q) -> Found:
    """Return one finding for all the rows whose dates are not in the expected years."""
    reversed_periods = (c.broken_when for c in table.model.conditions if c.rule == DATES_OUT_OF_ORDER.code)
    odd_year = SqlCase(
        *(When(fault, then=None) for fault in (*reversed_periods, *blamed)),
        *(When(expected.outside(name), then=ExtractYear(name)) for name in expected.attnames),
    )
    odd = table.rows.annotate(odd_year=odd_year).filter(odd_year__isnull=False)
    by_year = table.listed(odd.values_list("odd_year").annotate(Count("pk"), Min("pk")).order_by("odd_year"))
    if not by_year:
        return table.found([])
    years, counts, firsts = zip(*by_year, strict=True)
    if sum(counts) == table.count:
        subject = f"Every {noun}" if issubclass(table.model, Contours) else f"Every {noun} in {table.name}"
    else:
        subject = f"{sum(counts):,} of {table.count:,} {noun}s"
    verb = "is" if sum(counts) in (1, table.count) else "are"
    names = " and ".join(table.model.column(attname).name for attname in expected.attnames)
    mapped_year = table.delivery.mapped_year
    message = (
        f"{subject} {verb} {expected.words} {_named(years)} ({names}), and this cycle's maps describe "
        f"{mapped_year}.{_likely_cause(table, years)}"
    )
    return table.found([Case(message, min(firsts), years[0])], expected.attnames[0])


def _named(years: tuple[int, ...]) -> str:
    if len(years) > YEARS_NAMED:
        return f"{len(years)} different years, the first {years[0]} and the last {years[-1]}"
    return " or ".join(map(str, years))


def _likely_cause(table: Table, years: tuple[int, ...]) -> str:
    if set(years) <= {1, 1899, 1900, 1970}:  # where the calendars of databases, Excel and Unix begin
        return " This looks like an empty date that a program has filled in."
    if issubclass(table.model, Contours) and years == (table.delivery.mapped_year - CYCLE_YEARS,):
        return " That is the year of the last cycle: these may be its contours, or only its dates."
    return ""
