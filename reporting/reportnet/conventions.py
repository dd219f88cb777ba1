"""How Reportnet names countries and statuses, and writes dates."""

from datetime import UTC, date, datetime, time

from reporting.envelopes.models import Envelope
from vocabularies.countries import COUNTRIES

# Reportnet has a second provider id for most countries.
SECOND_IDS = {
    "AT": 44, "BE": 47, "BG": 49, "HR": 50, "CY": 51, "CZ": 52, "DK": 53, "EE": 54, "FI": 55, "FR": 56,
    "DE": 58, "EL": 60, "HU": 61, "IS": 62, "IE": 63, "IT": 64, "LV": 68, "LI": 69, "LT": 70, "LU": 71,
    "MT": 72, "NL": 76, "NO": 78, "PL": 79, "PT": 80, "RO": 81, "SK": 84, "SI": 85, "ES": 86, "SE": 87,
    "CH": 88, "TR": 90,
}  # fmt: skip
COUNTRY_OF_PROVIDER = {each.provider_id: code for code, each in COUNTRIES.items()}
COUNTRY_OF_PROVIDER |= {number: code for code, number in SECOND_IDS.items()}

DATASET_STATUSES = {
    Envelope.Status.DRAFT.value: "PENDING",
    Envelope.Status.RELEASED.value: "RELEASED",
    Envelope.Status.CORRECTION_REQUESTED.value: "CORRECTION_REQUESTED",
    Envelope.Status.ACCEPTED.value: "TECHNICALLY_ACCEPTED",
}


def timestamp(moment: date | None) -> int | None:
    """Return the milliseconds since 1970, as Java writes a date."""
    if moment is None:
        return None
    exact = moment if isinstance(moment, datetime) else datetime.combine(moment, time(), UTC)
    return int(exact.timestamp() * 1000)
