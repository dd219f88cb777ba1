"""What each noise level code means in decibels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

LDEN, LNIGHT = INDICATORS = ("Lden", "Lnight")
LOWEST = 40
MANDATORY_FROM = {LDEN: 55, LNIGHT: 50}
TOP = {LDEN: 75, LNIGHT: 70}  # where the open band begins


class Form(StrEnum):
    """The ways in which a code stands for decibels."""

    RANGE = "range"  # a 5 dB band: contour polygons, and people exposed
    VALUE = "value"  # one level: contour lines
    CUMULATIVE = "cumulative"  # a level and all above it: exposure including agglomerations


@dataclass(frozen=True)
class Band:
    """A noise level code, and the decibels that it stands for."""

    code: str
    indicator: str
    form: Form
    low: int | None  # included; None in the lowest band
    high: int | None  # excluded, so 60 for 55-59; None if open at the top, or a single level

    @property
    def mandatory(self) -> bool:
        """Whether the Directive requires this band to be reported."""
        return self.low is not None and self.low >= MANDATORY_FROM[self.indicator]

    @property
    def label(self) -> str:
        """The decibels in words, for legends and axes."""
        if self.form is Form.VALUE:
            return f"{self.low} dB"
        if self.low is None:
            return f"under {self.high} dB"
        if self.high is None:
            return f"{self.low} dB and above"
        return f"{self.low}-{self.high - 1} dB"


def _bands(indicator: str) -> list[Band]:
    top = TOP[indicator]
    steps = range(LOWEST, top, 5)
    return [
        Band(f"{indicator}LowerThan{LOWEST}", indicator, Form.RANGE, None, LOWEST),
        *(Band(f"{indicator}{low}{low + 4}", indicator, Form.RANGE, low, low + 5) for low in steps),
        Band(f"{indicator}GreaterThan{top}", indicator, Form.RANGE, top, None),
        *(Band(f"{indicator}{level}", indicator, Form.VALUE, level, None) for level in (*steps, top)),
    ]


BANDS: dict[str, Band] = {
    band.code: band
    for band in (
        *_bands(LDEN),
        *_bands(LNIGHT),
        *(Band(f"LdenEqualHigher{level}", LDEN, Form.CUMULATIVE, level, None) for level in (55, 65, 75)),
    )
}


def bands(form: Form | None = None, indicator: str | None = None, *, mandatory: bool = False) -> list[Band]:
    """Return the bands that fit the arguments, from quiet to loud, Lden before Lnight."""
    return [
        band
        for band in BANDS.values()
        if form in (None, band.form)
        and indicator in (None, band.indicator)
        and (band.mandatory or not mandatory)
    ]


def codes(form: Form | None = None, indicator: str | None = None, *, mandatory: bool = False) -> list[str]:
    """Return the codes of the `bands` that fit the arguments."""
    return [band.code for band in bands(form, indicator, mandatory=mandatory)]


def band_of(indicator: str, decibels: float) -> Band:
    """Return the range that holds a level. 59.99 dB is in 55-59."""
    return next(band for band in bands(Form.RANGE, indicator) if band.high is None or decibels < band.high)


def nearest_level(text: str, among: Iterable[str]) -> str | None:
    """Return the code, among the given ones, whose level is nearest to what a lower-case text names.

    It goes by decibels, not by spelling: LdenGreaterThan68 begins in 65-69, however like the top band it
    looks.
    """
    match = re.fullmatch(r"l?(d|n)(\D*)(\d\d)(.*)", text)
    if not match:
        return None
    initial, words, level, rest = match.groups()
    indicator = LDEN if initial == "d" else LNIGHT
    decibels = int(level)
    if re.search("low|less|under|<", words):
        decibels -= 1
    if re.search("equal|higher", words):
        form = Form.CUMULATIVE
    elif re.search("than|[<>+]", words + rest) or re.search(r"\d\d", rest):
        form = Form.RANGE
    else:
        form = Form.VALUE

    def distance(band: Band) -> tuple[bool, float]:
        """Rank the bands of the text's form first, and then by how many decibels they are off."""
        low = band.low or 0
        high = low
        if band.form is Form.RANGE:
            high = (band.high or 1000) - 1
        return band.form is not form, max(low - decibels, decibels - high, 0)

    levels = [BANDS[code] for code in among if code in BANDS and BANDS[code].indicator == indicator]
    return min(levels, key=distance).code if levels else None
