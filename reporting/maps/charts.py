"""Bar charts of people per band. templates/maps/chart.html draws one as SVG, with a table beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

from reporting.maps.palette import colour
from vocabularies.bands import Form, bands

ROW_HEIGHT = 40  # pixels


@dataclass(frozen=True)
class Bar:
    label: str
    colour: str
    people: int | None  # None if not reported, which is not zero
    before: int | None
    top: int
    width: str  # in per cent of the longest bar
    width_before: str

    @property
    def change(self) -> str:
        if self.people is None or self.before is None or self.people == self.before:
            return ""
        return signed(self.people - self.before)


@dataclass(frozen=True)
class Chart:
    title: str
    indicator: str
    bars: list[Bar]
    name: str  # of the figures, as "Release 2"
    name_before: str  # empty if there is nothing to compare with
    adds_up: bool = True  # not if the bars are rounded
    is_lower_bound: bool = False  # since people may be in two airports or units

    @property
    def height(self) -> int:
        return len(self.bars) * ROW_HEIGHT

    @property
    def total(self) -> int | None:
        given = [bar.people for bar in self.bars if bar.people is not None]
        return sum(given) if given and self.adds_up else None


def band_chart(
    title: str,
    indicator: str,
    people: Mapping[str, int],
    name: str = "People",
    before: Mapping[str, int] | None = None,
    name_before: str = "",
) -> Chart:
    """Return the chart of one indicator's bands, compared with `before` if that is given.

    `people` and `before` are by band code. Optional bands appear only if either has them.
    """
    before = before or {}
    shown = [b for b in bands(Form.RANGE, indicator) if b.mandatory or b.code in people or b.code in before]
    most = max(1, *(figures.get(band.code, 0) for figures in (people, before) for band in shown))

    def width(count: int | None) -> str:
        percent = max(100 * count / most, 0.5) if count else 0  # so that a small figure still shows
        return f"{percent:.1f}%"

    bars = []
    for position, band in enumerate(shown):
        now, then = people.get(band.code), before.get(band.code)
        bars.append(Bar(band.label, colour(band), now, then, position * ROW_HEIGHT, width(now), width(then)))
    compared = any(bar.before is not None for bar in bars)
    return Chart(title, indicator, bars, name, name_before if compared else "")


def signed(difference: float, decimals: int = 0) -> str:
    """Format a difference with a plus or a true minus sign."""
    return f"{difference:+,.{decimals}f}".replace("-", "\N{MINUS SIGN}")
