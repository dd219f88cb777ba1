"""Totals as the rows and charts of a page."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from dataflows.exposure import AREA, PEOPLE
from reporting.envelopes.models import Release
from reporting.maps.charts import Chart, band_chart
from reporting.public.cycles import CycleComparison
from reporting.public.reasons import Reason
from reporting.public.totals import Completeness, Key, Total
from vocabularies.bands import BANDS, INDICATORS, MANDATORY_FROM, Form

TONES = {Completeness.COMPLETE: "success", Completeness.PARTIAL: "warning", Completeness.UNKNOWN: "info"}


class ShownFigure(NamedTuple):
    """One figure of a total, as a page shows it."""

    total: Total
    key: Key

    @property
    def text(self) -> str:
        value = self.total.rounded(self.key)
        if value is None:
            return ""
        measure, _ = self.key
        return f"{value:,.2f}" if measure == AREA else f"{value:,.0f}"

    @property
    def completeness(self) -> Completeness:
        return self.total.completeness(self.key)

    @property
    def tone(self) -> str:
        return TONES.get(self.completeness, "neutral")

    @property
    def reasons(self) -> list[Reason]:
        return self.total.reasons(self.key)

    @property
    def explanation(self) -> str:
        return " ".join(reason.sentence for reason in self.reasons)

    @property
    def mark(self) -> str:
        """A star for a figure that only lacks a part, and a dagger for any other that is not complete."""
        if not self.reasons:
            return ""
        return "*" if all(reason.is_partial for reason in self.reasons) else "†"


class FigureLine(NamedTuple):
    """A line of a table of figures: a place, a source or a cycle, with its total."""

    name: str
    total: Total
    url: str = ""
    release: Release | None = None
    note: str = ""
    group: str = ""  # a heading over the lines that share it


@dataclass
class FigureTable:
    """A table with a column for each key and a row for each line."""

    title: str
    keys: list[Key]
    lines: list[FigureLine]

    @property
    def headings(self) -> list[str]:
        return [heading(key) for key in self.keys]

    @property
    def rows(self) -> list[tuple[FigureLine, list[ShownFigure], str]]:
        """Each line with its figures, and the width of a bar for the first figure."""
        first = [line.total.figures.get(self.keys[0], 0) for line in self.lines]
        most = max([1, *first])
        return [
            (line, [ShownFigure(line.total, key) for key in self.keys], f"{100 * value / most:.0f}%")
            for line, value in zip(self.lines, first, strict=True)
        ]


def change(comparison: CycleComparison, key: Key) -> str:
    """Say how a figure has moved between the last two cycles compared, if that can be said."""
    if len(comparison.compared) < 2 or not comparison.is_possible or comparison.has_faults:
        return ""
    *_, earlier, later = sorted(comparison.compared)
    before, after = (comparison.totals[cycle].rounded(key) or 0 for cycle in (earlier, later))
    subject = (
        f"From {earlier} to {later}, the number of people at {MANDATORY_FROM[key[1]]} dB {key[1]} and above"
    )
    if comparison.left_out:
        subject += " in the places compared"
    if before == after:
        return f"{subject} stayed the same."
    share = f" ({abs(after - before) / before:.1%})" if before else ""
    return f"{subject} {'rose' if after > before else 'fell'} by {abs(after - before):,.0f}{share}."


def heading(key: Key) -> str:
    """Return the title of a figure's column."""
    measure, level = key
    if level in INDICATORS:
        return f"{level} {MANDATORY_FROM[level]} dB and above"
    if BANDS[level].form is not Form.CUMULATIVE:
        return BANDS[level].label
    title = "Area in km²" if measure == AREA else measure.capitalize()
    return f"{title}, {BANDS[level].label}"


def chart(total: Total, indicator: str) -> Chart:
    """Return the chart of people per band, in rounded figures."""
    people = {
        level: int(total.rounded((PEOPLE, level)) or 0)
        for measure, level in total.figures
        if measure == PEOPLE
    }
    return replace(band_chart("", indicator, people), adds_up=False)
