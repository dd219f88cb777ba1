"""Acceptance of the decibels in DF3."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from dataflows.models.df3 import NoiseLimit
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.rule import Rule
from validation.rules.plans.limits import area_name, limited_name
from vocabularies.bands import LDEN, LNIGHT
from vocabularies.codelists.plans import INDICATORS

QUIETEST, LOUDEST = 15, 120  # dB: a sound studio, and the threshold of pain
# From the indoor limits of the strictest countries to those for industrial estates.
USUAL, USUAL_AT_NIGHT = (35, 80), (25, 75)

LIMIT_IMPLAUSIBLE = Rule(
    "limit-implausible",
    Level.WARNING,
    "A limit value is unlikely",
    f"Limits are from {USUAL[0]} to {USUAL[1]} dB, and for Lnight from {USUAL_AT_NIGHT[0]} to "
    f"{USUAL_AT_NIGHT[1]} dB. One below {QUIETEST} or above {LOUDEST} dB is an error. For the same source, "
    "type of area and status, the highest limit of Lnight is not above the highest of Lden.",
    "Give the limit in dB. Where there is none, say No in limitValueDefined and leave the value empty.",
    "END data model, section 12.2.2",
    Stage.ACCEPTANCE,
)


def _limits(table: Table) -> Iterator[dict[str, Any]]:
    """Iterate over the rows with a limit. A negative one, or one beside No, has its own finding."""
    rows = table.rows.filter(limit__gte=0).exclude(defined="No").order_by("origin", "row_number")
    return rows.values().iterator()


def _is_usual(limit: float, indicator: str) -> bool:
    lowest, highest = USUAL_AT_NIGHT if indicator == LNIGHT else USUAL
    return lowest <= limit <= highest


def _whose(row: dict[str, Any]) -> str:
    source = f" for {limited_name(row['noise_source'])}" if row["noise_source"] else ""
    return source + (f" at {area_name(row['area_type'])}" if row["area_type"] else "")


def _cause(limit: float, indicator: str) -> str:
    if limit == 0:
        return "If there is no limit, say No in limitValueDefined and leave the value empty."
    if any(_is_usual(limit * factor, indicator) for factor in (0.01, 0.1, 10)):
        return "The decimal mark may be misplaced."
    lowest, highest = USUAL_AT_NIGHT if indicator == LNIGHT else USUAL
    return f"Such limits are usually from {lowest} to {highest} dB."


@LIMIT_IMPLAUSIBLE.on_tables(NoiseLimit)
def unlikely_decibels(table: Table) -> Iterator[Found]:
    for row in _limits(table):
        limit, indicator = row["limit"], row["indicator"] if row["indicator"] in INDICATORS.codes else ""
        if not _is_usual(limit, indicator):
            value = f"{limit:g} dB {indicator}".strip()
            case = Case(f"The limit{_whose(row)} is {value}. {_cause(limit, indicator)}", row["id"], limit)
            yield table.found([case], "limit", None if QUIETEST <= limit <= LOUDEST else Level.ERROR)


@LIMIT_IMPLAUSIBLE.on_tables(NoiseLimit)
def higher_limits_at_night(table: Table) -> Iterator[Found]:
    alike: dict[tuple[str, ...], list[dict[str, Any]]] = defaultdict(list)
    for row in _limits(table):
        alike[row["noise_source"], row["area_type"], row["status"]].append(row)

    def cases(rows: list[dict[str, Any]]) -> Iterator[Case]:
        by_day = [row for row in rows if row["indicator"] == LDEN]
        at_night = sorted((row for row in rows if row["indicator"] == LNIGHT), key=lambda row: row["limit"])
        for report, night in {row["report_id"]: row for row in at_night}.items():
            # The two indicators may be set by different reports.
            compared = [row for row in by_day if row["report_id"] == report] or by_day
            if not compared or not all(_is_usual(r["limit"], r["indicator"]) for r in (night, *compared)):
                continue
            if night["limit"] > (day := max(row["limit"] for row in compared)):
                message = (
                    f"The limit{_whose(night)} is {night['limit']:g} dB Lnight, but only {day:g} dB Lden. "
                    "The two may be swapped."
                )
                yield Case(message, night["id"], night["limit"])

    yield table.found((case for key, rows in alike.items() if all(key) for case in cases(rows)), "limit")
