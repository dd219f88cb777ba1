"""What findings call things: a reporter's words first, and the official names beside them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.utils.text import get_text_list

from dataflows.models.df1_5_sources import Source
from validation.delivery import Delivery
from vocabularies.bands import BANDS, Form

LONGEST = 80  # characters of a reporter's own text in a message
MOST_LISTED = 3

NOISE_OF = {
    "agglomerationAir": "aircraft noise",
    "agglomerationIndustry": "industrial noise",
    "agglomerationRoad": "road noise",
    "agglomerationRailway": "railway noise",
    "agglomerationMajorAirport": "noise from major airports",
    "agglomerationMajorRoad": "noise from major roads",
    "agglomerationMajorRailway": "noise from major railways",
    "agglomerationAllSources": "noise from all sources",
}
_ENTITY_COLUMNS = ("agglomeration_id", "noise_source", "icao_code", "unit_code", "road_id", "rail_id")


def sentence(words: str) -> str:
    """Begin with a capital, and leave the other letters as they are."""
    return words[:1].upper() + words[1:]


def listing(words: Iterable[object]) -> str:
    """Join words or numbers as in "roads, railways and airports"."""
    return str(get_text_list([str(each) for each in words], "and"))


def some(names: Sequence[str]) -> str:
    """Join the first few names, as in "A, B, C and 12 more"."""
    further = len(names) - MOST_LISTED
    return listing([*names[:MOST_LISTED], f"{further:,} more"] if further > 0 else names)


def decibels(code: str) -> str:
    """Word a noise level code, as "70-74 dB Lden" or "75 dB Lden and above"."""
    if band := BANDS.get(code):
        if band.form is Form.VALUE:
            return f"{band.label} {band.indicator}"
        return band.label.replace("dB", f"dB {band.indicator}")
    return code[:LONGEST]


def band_name(code: str) -> str:
    """Name a noise level, as "70-74 dB Lden (Lden7074)"."""
    return _beside(decibels(code), code)


def noise_name(code: str) -> str:
    """Name a kind of source in an agglomeration, as "road noise (agglomerationRoad)"."""
    return _beside(NOISE_OF.get(code, code), code)


def source_name(delivery: Delivery, identifier: str) -> str:
    """Name an agglomeration, airport, road or railway of DF1_5, as "Vienna airport (LOWW)"."""
    return _beside(_source_words(delivery, identifier), identifier)


def unit_name(delivery: Delivery, code: str) -> str:
    """Name a territorial unit, as "Wien (AT13)"."""
    return _beside(_unit_words(delivery, code), code)


def entity_name(delivery: Delivery, cells: Mapping[str, Any]) -> str:
    """Name whose figures a row gives, as "Road noise in Graz (AG_AT_00_2 / agglomerationRoad)".

    `cells` are by attribute name. The name opens a sentence.
    """
    given = {attname: cells[attname][:LONGEST] for attname in _ENTITY_COLUMNS if cells.get(attname)}
    source = given.get("icao_code") or given.get("road_id") or given.get("rail_id")
    words = [_source_words(delivery, source)] if source else []
    if "agglomeration_id" in given and source:
        words = [f"Noise from {words[0]}"]
    elif "noise_source" in given:
        words = [sentence(NOISE_OF.get(given["noise_source"], given["noise_source"]))]
    if "unit_code" in given:
        words.append(_unit_words(delivery, given["unit_code"]))
    if "agglomeration_id" in given:
        words.append(_source_words(delivery, given["agglomeration_id"]))
    if set(words) <= set(given.values()):  # no name is known
        return " / ".join(given.values())
    official = " / ".join(code for code in given.values() if code not in words)
    return f"{' in '.join(words)} ({official})"


def _beside(words: str, official: str) -> str:
    official = official[:LONGEST]
    return official if words[:LONGEST] == official else f"{words[:LONGEST]} ({official})"


def _unit_words(delivery: Delivery, code: str) -> str:
    unit = delivery.units.find(code)
    return unit.name if unit and unit.name else code


def _source_words(delivery: Delivery, identifier: str) -> str:
    if "source names" not in delivery.memo:
        delivery.memo["source names"] = _source_names(delivery)
    return delivery.memo["source names"].get(identifier, identifier)


def _source_names(delivery: Delivery) -> dict[str, str]:
    names = {}
    for table in delivery.tables(Source, of={**delivery.references, **delivery.revisions}):
        for identifier, english, local in table.rows.values_list(
            *table.model.key, "english_name", "local_name"
        ):
            if name := english or local:
                names[identifier] = name[:LONGEST]
    return names
