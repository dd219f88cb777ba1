"""Text, codes, URLs and territorial units, one or many to a cell."""

import re
import unicodedata
from typing import Any

from dataflows.cells.base import UNSTORABLE, BadCell, Conventions, Reading, as_text, quoted
from dataflows.cells.numbers import code_digits
from dataflows.schema.columns import SEPARATOR, Column, Kind
from vocabularies.codelist import CodeList

# The countries whose LAU codes are all digits and can begin with a zero, which spreadsheets drop.
LAU_DIGITS = {
    "BG": 5, "DE": 8, "EE": 4, "EL": 8, "ES": 5, "FI": 3, "FR": 5, "HR": 5, "HU": 5, "IE": 8,
    "IS": 4, "IT": 6, "LU": 4, "LV": 7, "NO": 4, "PT": 6, "SE": 4, "SI": 3,
}  # fmt: skip

_YES = "yes y true t 1 ja oui si sí sì sim tak ano áno da igen jah jā taip kyllä ναι да wahr vrai prawda vero"
_NO = "no n false f 0 nein non não nie ne nee nej nei nem nu ei nē όχι не falsch faux fałsz falso"
_YES_WORDS, _NO_WORDS = set(_YES.split()), set(_NO.split())
_URL = re.compile(r"(https?|ftp)://[^\s/?#]+([/?#][^\r\n]*)?", re.IGNORECASE)
_AROUND_A_CODE = f"{SEPARATOR},| \t\n\xa0"
CODE_RESPELT = "A code was given another spelling"


def read_text(column: Column, raw: Any, conventions: Conventions) -> Reading:
    """Read a cell of text, codes or URLs, giving codes their official spelling."""
    if isinstance(raw, list) and column.many:
        raw = SEPARATOR.join(as_text(part) for part in raw if part is not None)
    if isinstance(raw, bytes | dict | list) or (isinstance(raw, str) and UNSTORABLE.search(raw)):
        raise BadCell(f"{quoted(raw)} is not readable text.")
    written = as_text(raw).replace("\r\n", "\n")
    text = unicodedata.normalize("NFC", written)
    composed = "Accents were joined to their letters" if text != written else ""
    if not column.many:
        bare = text.strip(_AROUND_A_CODE) if _is_coded(column) else text
        trimmed = "A separator beside a single value was removed" if bare != text else ""
        value, how = _read_value(column, bare, conventions) if bare else (None, "")
        return value, how or trimmed or composed
    parts = _split(column, text)
    readings = [_read_value(column, part, conventions) for part in parts]
    separated = f"Values were separated by “{SEPARATOR}”" if SEPARATOR.join(parts) != text else ""
    how = next((how for _, how in readings if how), separated or composed)
    return SEPARATOR.join(value for value, _ in readings) or None, how


def lau_code(text: str, country: str) -> str:
    """Restore a LAU code that a spreadsheet has treated as a number. Any other text stays as it is."""
    digits = code_digits(text)
    return digits.zfill(LAU_DIGITS.get(country, 0)) if digits else text


def _is_coded(column: Column) -> bool:
    """Tell whether a column holds codes or identifiers, of which no separator is a part."""
    declared = column.codelist or column.refers_to or column.prefix or column.territorial_unit
    return bool(declared) or column.name.endswith(("Identifier", "_identifier", "ICAOCode", "Currency"))


def _split(column: Column, text: str) -> list[str]:
    """Split a cell that holds many values.

    Codes and identifiers hold no commas, so a comma between them is a separator. Names may hold one.
    """
    parts: list[str] = []
    for part in text.split(SEPARATOR):
        whole = not _is_coded(column) or (column.codelist and column.codelist.resolve(part))
        parts += [part] if whole else re.split(r"[,|\n]", part)
    return [part.strip() for part in parts if part.strip()]


def _read_value(column: Column, text: str, conventions: Conventions) -> Reading:
    """Read a single value of a cell."""
    if column.codelist:
        code = column.codelist.resolve(text) or _yes_or_no(column.codelist, text) or text
        return code, CODE_RESPELT if code != text else ""
    if column.kind is Kind.URL and not _URL.fullmatch(text):
        raise BadCell(f"{quoted(text)} is not a web address. It must begin with https:// or http://.")
    if column.name == "ICAOCode" and re.fullmatch("[A-Za-z]{4}", text) and not text.isupper():
        return text.upper(), CODE_RESPELT
    if column.territorial_unit:
        code = lau_code(text, conventions.country)
        if code != text:
            if text.isdigit():
                return code, "A LAU code got its leading zeros back"
            return code, "A LAU code was written as a decimal number"
        if re.fullmatch(r"[A-Za-z]{2}[A-Za-z0-9]{0,3}", text) and not text.isupper():
            return text.upper(), CODE_RESPELT
    return text, ""


def _yes_or_no(codelist: CodeList, text: str) -> str | None:
    """Return the code for a yes or no in any reporting language, if the list has little else."""
    if len(codelist.labels) > 3:
        return None
    for yes_word, no_word in (("yes", "no"), ("true", "false")):
        yes, no = codelist.resolve(yes_word), codelist.resolve(no_word)
        if yes and no:
            if text.lower() in _YES_WORDS:
                return yes
            return no if text.lower() in _NO_WORDS else None
    return None
