"""Figures that were given in another unit than the field's, and how to name that cause."""

from collections.abc import Mapping
from math import log

Slips = Mapping[str, float]  # what a wrong figure looks like, and how many times too large it then is

FOR_KM2: Slips = {"square metres (m²)": 1e6, "hectares": 100}
FOR_METRES: Slips = {"kilometres": 1e-3, "centimetres": 100, "millimetres": 1000}
FOR_PEOPLE: Slips = {"hundreds of people": 1e-2, "thousands of people": 1e-3}


def likely_slip(stated: float, expected: float, slips: Slips, within: float = 1.5) -> str | None:
    """Name the slip that would bring a figure to `within` so many times the expected one, if there is one."""
    if stated <= 0 or expected <= 0:
        return None
    off = {name: abs(log(stated) - log(expected) - log(factor)) for name, factor in slips.items()}
    nearest = min(off, key=lambda name: off[name])
    return nearest if off[nearest] <= log(within) else None


def hint(slip: str | None) -> str:
    """Word a slip as the last sentence of a message, or give nothing."""
    return f" These look like {slip}." if slip else ""
