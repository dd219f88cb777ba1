"""What a repair changes. The preview and the repair itself say it in the same terms."""

from dataclasses import dataclass, field
from enum import StrEnum

# The rules whose findings a repair mends.
REPAIRABLE = (
    "geometry-invalid",
    "isoline-not-closed",
    "contours-overlap",
    "contour-slivers",
    "contour-bands-stacked",
)


class Cause(StrEnum):
    """What is wrong with a table's geometry."""

    INVALID = "invalid"
    SELF_TOUCHING = "self-touching"
    COLLECTIONS = "collections"
    STACKED = "stacked"
    DUPLICATES = "duplicates"
    OVERLAPS = "overlaps"
    SLIVERS = "slivers"
    HIDDEN = "hidden"  # a band that lies wholly under louder ones
    GAPS = "gaps"
    EMPTIED = "emptied"  # rows of which nothing is left, which only the repair itself can count


@dataclass(frozen=True)
class Mending:
    """One cause in one table, and what a repair does about it."""

    table: str
    cause: Cause
    count: int
    text: str  # a sentence, such as "2,810 slivers of 13,574 m² in all go to the louder band."


@dataclass(frozen=True)
class LevelArea:
    """The square metres of one category of a contour table, before and after a repair."""

    table: str
    category: str
    before: float  # of its rows as they are drawn, so an overlap counts twice
    after: float
    at_or_above_before: float  # of all from its level up, with each place counted once
    at_or_above_after: float


@dataclass(frozen=True)
class RepairOutcome:
    """What a repair will change in a dataset, or has changed. Without mendings there is nothing to repair."""

    mendings: list[Mending] = field(default_factory=list)
    levels: list[LevelArea] = field(default_factory=list)  # table by table, from quiet to loud
    left: list[str] = field(default_factory=list)  # sentences on the faults that a repair cannot mend
