"""The default dates of noise contours, which depend on the cycle."""

from dataflows.schema.datasets import DatasetSchema, DefaultProperty
from vocabularies.cycles import CURRENT_PERIOD, CYCLE_YEARS, Period

MEASURED_FROM, MEASURED_TO = MEASURE_TIME = ("measureTime_beginPosition", "measureTime_endPosition")


def default_dates(period: Period | None = None) -> dict[str, str]:
    """Return the dates by property, for maps of this period or else of the current cycle."""
    first, last = period or CURRENT_PERIOD
    due = last.year + 1  # a map holds from then until the next one is due
    return {
        MEASURED_FROM: f"{first}T01:00:00Z",
        MEASURED_TO: f"{last}T23:00:00Z",
        "validFrom": f"{due}-12-31T01:00:00Z",
        "validTo": f"{due + CYCLE_YEARS}-12-30T23:00:00Z",
    }


def dated_defaults(schema: DatasetSchema, period: Period | None = None) -> list[DefaultProperty]:
    """Return the official template's default properties, with the dates of a cycle."""
    dates = default_dates(period)
    return [
        row if row.attribute else row._replace(value=dates.get(row.property, row.value))
        for row in schema.default_properties
    ]
