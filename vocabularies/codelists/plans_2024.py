"""How the 2024 templates of action plans spell the codes that the guidelines spell otherwise."""

from collections.abc import Mapping

from vocabularies.codelist import CodeList
from vocabularies.codelists.plans import EVALUATION_MECHANISMS
from vocabularies.codelists.plans_measures import INDUSTRY_MEASURES, RAIL_MEASURES

_SPELLINGS = {
    EVALUATION_MECHANISMS.name: {"measurement": "measurements"},
    INDUSTRY_MEASURES.name: {"changeInEmissionLevels": "changeinEmissionLevels"},
    RAIL_MEASURES.name: {
        "bansReroutingPassengers": "bansReroutingPassenger",
        "sensitiveAreasPlanning": "sensitiveAreaPlanning",
    },
}


def spellings_of_2024(codelist: CodeList | None) -> Mapping[str, str]:
    """Return the templates' spelling of each of a list's codes that has another one there."""
    return _SPELLINGS.get(codelist.name, {}) if codelist else {}
