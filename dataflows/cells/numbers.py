"""Numbers, with a decimal point or comma and any usual thousands separator."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

from dataflows.cells.base import Ambiguous, BadCell, Conventions, Reading, quoted

_SPACES = " \xa0\u202f\u2009'’"
_IN_DOUBT = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WHOLE = re.compile("([0-9]+)(?:[.,]0)?")
# Decimal mark -> the numbers written with it.
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?[0-9])"
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other}{_SPACES}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?P<fraction>[{mark}][0-9]*)?(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}


def decimal_mark(text: str) -> str | None:
    """Return the decimal mark that this number proves to be in use, if it does."""
    fitting = [mark for mark, form in _FORMS.items() if len(text) < 400 and form.fullmatch(text)]
    return fitting[0] if len(fitting) == 1 else None


def read_decimal(raw: Any, conventions: Conventions) -> Reading:
    """Read a cell of a decimal column. Raises Ambiguous for 1,234, unless the conventions decide."""
    number, how = _read(raw, conventions)
    value = float(number)
    if not math.isfinite(value):
        raise BadCell(f"{quoted(raw)} is too large.")
    return value, how


def read_integer(raw: Any, conventions: Conventions) -> Reading:
    """Read a cell of a whole-number column, which may be written as 12.0 but not as 12.5."""
    number, how = _read(raw, conventions)
    if isinstance(raw, str) and raw.endswith(".000"):  # read in the standard way, 9.000 would pass as 9
        _possible_marks(raw, replace(conventions, point_is_decimal=False))
    if not -(2**63) <= number < 2**63:
        raise BadCell(f"{quoted(raw)} is too large.")
    if number != int(number):
        raise BadCell(f"{quoted(raw)} is not a whole number.")
    if not how and isinstance(raw, str) and "." in raw:
        how = "A whole number had decimals"
    return int(number), how


def read_float(raw: Any) -> float:
    """Read a level or a coordinate, in which a single point or comma can only be the decimal mark.

    NaN and infinity pass, since grids mark missing results with them. Raises BadCell.
    """
    # Grids have millions of cells, so float() is tried first. It would take 5_5 for 55.
    try:
        if type(raw) is str and "_" not in raw:
            return float(raw.replace(",", "."))
        if type(raw) is float or type(raw) is int:
            return float(raw)
    except ValueError, OverflowError:
        pass
    if isinstance(raw, str):
        return read_decimal(raw.strip(), Conventions(decimal="," if "," in raw else "."))[0]
    return read_decimal(raw, Conventions())[0]


def finite_float(raw: Any) -> float | None:
    """Read a cell as `read_float` does, but return None unless it holds a finite number."""
    try:
        number = read_float(raw)
    except BadCell:
        return None
    return number if math.isfinite(number) else None


def code_digits(text: str) -> str | None:
    """Return the digits of a numeric code or a year, or None if the text is neither.

    A data frame writes 1001 as 1001.0 if its column has gaps.
    """
    match = _WHOLE.fullmatch(text)
    return match[1] if match else None


def _read(raw: Any, conventions: Conventions) -> tuple[int | float | Decimal, str]:
    if isinstance(raw, int | float | Decimal) and not isinstance(raw, bool):
        if -1e308 < raw < 1e308:  # also false for NaN
            return raw, ""
    elif isinstance(raw, str) and len(raw) < 400:
        if raw.isascii() and raw.isdigit():
            return int(raw), ""
        text = raw.replace("−", "-")
        for mark in _possible_marks(text, conventions):
            if match := _FORMS[mark].fullmatch(text):
                digits = text.replace(match["group"] or " ", "").replace(",", ".")
                if match["group"]:
                    return Decimal(digits), "Thousands separators were removed"
                return Decimal(digits), "A decimal comma was converted" if "," in text else ""
    raise BadCell(f"{quoted(raw)} is not a number.")


def _possible_marks(text: str, conventions: Conventions) -> str:
    """Return the decimal marks with which to try a number. Raises Ambiguous if both would fit."""
    if not (doubt := _IN_DOUBT.fullmatch(text)):
        return ".,"
    if conventions.decimal:
        return conventions.decimal
    if doubt[1] == "." and conventions.point_is_decimal:
        return "."
    whole, fraction = text.split(doubt[1])
    message = f"{quoted(text)} can mean {whole}{fraction} or a decimal number near {whole}."
    raise Ambiguous("decimal", message)
