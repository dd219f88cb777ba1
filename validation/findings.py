"""What a check hands back to the engine."""

from dataclasses import dataclass
from typing import Any

from django.db import models

CAP = 1000  # findings stored per rule, table and field; all of them are counted


class Level(models.TextChoices):
    BLOCKER = "BLOCKER"
    ERROR = "ERROR"
    WARNING = "WARNING"
    INFO = "INFO"

    @property
    def rank(self) -> int:
        return list(Level).index(self)


class Stage(models.TextChoices):
    VALIDATION = "validation"
    ACCEPTANCE = "acceptance"


@dataclass
class Case:
    """One place where a rule is broken."""

    message: str
    row_id: int | None = None  # the engine adds the file, sheet and row number that the reporter knows
    value: Any = None
    location: tuple[float, float] | None = None  # EPSG:3035
    extent: bytes | None = None  # WKB, kept small: the overlap or the uncovered stretch, for the map
    place: tuple[str, str, int | None] | None = None  # file, sheet and row, for a case that has no row_id
    about: str = ""  # the source or plan concerned, if not the whole dataset. See `Rule.follows_from`.


@dataclass
class Found:
    """The cases of one rule in one table and field. Without cases it is ignored."""

    cases: list[Case]
    dataset: str = ""
    table: str = ""
    field: str = ""
    count: int = 0  # if there are more than `cases` holds
    level: Level | None = None  # if not the rule's own


class NotChecked(Exception):
    """Raised by a check that lacks what it needs. The rule is then listed with this reason."""
