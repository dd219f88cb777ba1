"""The years of the reporting cycles, for all that has no cycle at hand."""

from datetime import date

CYCLE_YEARS = 5
CURRENT_CYCLE = 2025  # the first year of the cycle that a new installation opens

Period = tuple[date, date]  # the first and last day that a cycle's maps show


def mapped_period(first_year: int) -> Period:
    """Return the calendar year that a cycle's maps describe: the one before they are due."""
    return date(first_year + 1, 1, 1), date(first_year + 1, 12, 31)


CURRENT_PERIOD = mapped_period(CURRENT_CYCLE)
MAPPED_YEAR = CURRENT_PERIOD[0].year
