"""Poland's file names and identifiers, both built on a territory's TERYT code and a manager's IDZ."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from dataflows.cells import as_text
from dataflows.cells.numbers import code_digits
from dataflows.profiles.contour_tables import source_of
from dataflows.profiles.listings import Listing
from dataflows.profiles.source_forms import AGGLOMERATIONS, AIRPORTS, FORMS, RAILWAYS, ROADS, SourceForm

VOIVODESHIPS = range(2, 33, 2)
MANAGERS = {ROADS: range(1, 6), RAILWAYS: range(6, 8), AGGLOMERATIONS: range(1, 8)}  # IDZ
SECTION = re.compile("[0-9]{6}_[0-9]{5,6}")  # of a road or railway
FOURTH_ROUND = 2020  # the year in which its sources were reported, two years before its maps

_FORMS = {form.letters: form for form in FORMS}
_MAJOR = {ROADS: "road", RAILWAYS: "rail", AIRPORTS: "air"}
_IN_TOWN = {"road": "road", "rail": "rail", "industry": "ind", "airport": "air", "overallsources": "all"}

_LOOSELY = re.compile(
    r"(?<![a-z])PL_[a-z]_(?:[^/]*?_)?(ag|rd|rl|ar)_(\d+|[A-Z]{4})(?![a-z\d])([^/]*)", re.I | re.A
)
_YEAR = re.compile(r"_(\d{4})_(?:ag|rd|rl|ar)_", re.I | re.A)
_FLOW = r"DF[1458](?:_[1458]|\(DF[1458]\))?"
_START = rf"PL_a_(?:{_FLOW}_)?\d{{4}}_(?:(?:ag|rd|rl)_\d{{6}}|ar_[A-Z]{{4}})"
_CONTOURS = r"NoiseContourMap_(?:Lden|Lnight)(?:_(?:road|rail|industry|airport|OverallSources|\d{5,6}))?"
_STRICTLY = re.compile(rf"{_START}(?:_Location|_{_CONTOURS})?", re.ASCII)


@dataclass(frozen=True)
class PackageName:
    """What the name of a Polish file says about it."""

    form: SourceForm
    unit: str
    source: str | None  # of a contour map. An agglomeration's is at the end of its name, if at all.


def looks_polish(path: str) -> bool:
    """Tell whether any part of a path is named roughly by Poland's scheme."""
    return bool(_LOOSELY.search(path))


def follows_scheme(stem: str) -> bool:
    """Tell whether a file is named exactly by Poland's scheme."""
    return bool(_STRICTLY.fullmatch(stem))


def name_of(path: str) -> PackageName | None:
    """Read a file's own name, or else that of the nearest archive or folder around it."""
    if not (matches := _LOOSELY.findall(path)):
        return None
    letters, unit, rest = matches[-1]
    form = _FORMS[letters.lower()]
    if form in _MAJOR:
        return PackageName(form, unit.upper(), source_of(_MAJOR[form], major=True))
    kind = next((kind for word, kind in _IN_TOWN.items() if word in rest.lower()), None)
    return PackageName(form, unit, source_of(kind, major=False) if kind else None)


def year_of(path: str) -> int | None:
    """Return the year in a file's own name, or else in that of the nearest archive or folder around it."""
    years = _YEAR.findall(path)
    return int(years[-1]) if years else None


def unit_fault(form: SourceForm, unit: str) -> str | None:
    """Say what is wrong with the six digits of voivodeship, powiat and manager, if anything."""
    if not re.fullmatch("[0-9]{6}", unit):
        return "It needs six digits: two each for the voivodeship, the powiat and the manager (IDZ)."
    voivodeship, powiat, manager = (int(unit[n : n + 2]) for n in (0, 2, 4))
    if voivodeship and voivodeship not in VOIVODESHIPS:
        return f"{unit[:2]} is not the TERYT code of a voivodeship."
    if powiat and not voivodeship:
        return "It names a powiat without its voivodeship."
    allowed = MANAGERS[form]
    if manager not in allowed:
        return f"The manager (IDZ) is {unit[4:]}, and must be from {allowed[0]:02} to {allowed[-1]:02} here."
    return None


def code_fault(form: SourceForm, code: str) -> str | None:
    """Say what is wrong with the code of a source, if anything."""
    if form is AIRPORTS:
        return None  # the form of an ICAO code has a rule of its own
    if form is AGGLOMERATIONS:
        return unit_fault(form, code)
    if not SECTION.fullmatch(code) or not int(code[7:]):
        return "It should look like 000001_002001: TERYT and IDZ, then the route's number and the section's."
    return unit_fault(form, code[:6])


def outdated_fault(form: SourceForm, code: str, year: int | None) -> str | None:
    """Say so if a section has a running number of five digits. Only roads had one, up to the third round."""
    if not SECTION.fullmatch(code) or len(code.partition("_")[2]) == 6:
        return None
    needed = "three digits for the route and three for the section"
    if form is RAILWAYS:
        return (
            f"The section has a running number of five digits. A railway needs {needed}, as in 140006_004001."
        )
    if year and year < FOURTH_ROUND:
        return None
    return (
        "The section has a running number of five digits, which was allowed up to the 2017 round. "
        f"Since the 2022 round a road needs {needed}, as in 000001_002001."
    )


def code_of(form: SourceForm, raw: Any) -> str:
    """Return a cell as a source's code.

    An agglomeration such as 026403 gets back the zero that a spreadsheet drops.
    """
    text = "" if raw is None else as_text(raw).strip()
    digits = code_digits(text) if form is AGGLOMERATIONS else None
    return digits.zfill(6) if digits and len(digits) in (5, 6) else text


def number_of_code(form: SourceForm, raw: Any) -> str | None:
    """Return the number that a Polish code gets in today's identifier, or None if it is no such code.

    All of the code is kept, so packages cannot collide, and DF1_5 and DF4_8 convert alike.
    """
    code = code_of(form, raw)
    return code.replace("_", "") if re.fullmatch("[0-9]{6}(_[0-9]{5,6})?", code) else None


def with_restored_codes(form: SourceForm, listing: Listing) -> Listing:
    """Return the listing, with its codes as `code_of` gives them."""
    if form is not AGGLOMERATIONS:
        return listing
    sheet = listing.rewritten(form.code.name, partial(code_of, form))
    return Listing(listing.file, sheet, listing.spellings, listing.table)
