"""A repair's outcome as JSON, and table by table as the pages and the command line show it."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from dataflows.models.df4_8 import Contours
from validation.measurements.wording import area
from validation.repair.outcome import Cause, LevelArea, Mending, RepairOutcome

SQUARE_KILOMETRE = 1e6  # square metres
LEAST_CHANGE = 0.05  # square metres: anything less would be shown as 0.0
TITLES = {table.table_name: table.description().removesuffix(".") for table in Contours.__subclasses__()}


class ShownLevel(NamedTuple):
    """The areas of one category as text, without their unit. The change has its own."""

    category: str
    before: str
    after: str
    change: str
    at_or_above_before: str
    at_or_above_after: str


@dataclass(frozen=True)
class TableOutcome:
    """What a repair changes in one table."""

    name: str
    title: str  # such as "Roads in agglomerations: Lden contours", or else the name
    sentences: list[str]
    unit: str  # of all areas in `levels`
    levels: list[ShownLevel]  # from quiet to loud


def outcome_as_json(outcome: RepairOutcome) -> dict[str, Any]:
    return asdict(outcome)


def outcome_from_json(stored: dict[str, Any]) -> RepairOutcome:
    return RepairOutcome(
        [Mending(**mending | {"cause": Cause(mending["cause"])}) for mending in stored["mendings"]],
        [LevelArea(**level) for level in stored["levels"]],
        stored["left"],
    )


def nothing_to_repair(outcome: RepairOutcome) -> str:
    """Word why an outcome has no mendings."""
    return "There is nothing that a repair can mend." if outcome.left else "There is nothing to repair."


def by_table(outcome: RepairOutcome) -> list[TableOutcome]:
    """Arrange an outcome's mendings and areas by table, those with mendings first."""
    names = dict.fromkeys([*(m.table for m in outcome.mendings), *(level.table for level in outcome.levels)])
    return [_of_table(outcome, name) for name in names]


def _of_table(outcome: RepairOutcome, name: str) -> TableOutcome:
    levels = [level for level in outcome.levels if level.table == name]
    is_large = any(level.at_or_above_after >= SQUARE_KILOMETRE for level in levels)

    def figure(square_metres: float) -> str:
        return f"{square_metres / SQUARE_KILOMETRE:,.4f}" if is_large else f"{square_metres:,.0f}"

    shown = [
        ShownLevel(
            level.category or "No category",
            figure(level.before),
            figure(level.after),
            _change(level.after - level.before),
            figure(level.at_or_above_before),
            figure(level.at_or_above_after),
        )
        for level in levels
    ]
    sentences = [mending.text for mending in outcome.mendings if mending.table == name]
    return TableOutcome(name, TITLES.get(name, name), sentences, "km²" if is_large else "m²", shown)


def _change(square_metres: float) -> str:
    if abs(square_metres) < LEAST_CHANGE:
        return "none"
    return ("+" if square_metres > 0 else "-") + area(abs(square_metres))
