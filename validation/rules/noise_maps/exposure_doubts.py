"""What can be said against an entity's exposure figures, and how that becomes findings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from validation.delivery import Table
from validation.findings import CAP, Case, Found, Level, Stage
from validation.rule import Rule
from validation.rules.noise_maps.exposure_figures import EntityFigures
from validation.rules.noise_maps.exposure_rounding import FIGURES_THAT_SHOW_HUNDREDS, Excess
from validation.rules.noise_maps.exposure_rows import Group, about, named
from vocabularies.bands import INDICATORS

MAIN_CHECKS = "DF4_8 reporting guidelines, table 3.3"
CREDIBLE = "DF4_8 reporting guidelines, section 3.2: the data must be credible"
MOST_LISTED = 10  # entities with the same fault, if they are most of the table
SIZEABLE = 100  # people: in a smaller entity, a mistake of the whole table may not show

ROUNDED_TO_HUNDREDS = Rule(
    "rounded-to-hundreds",
    Level.WARNING,
    "People look rounded to hundreds",
    "Sums disagree, but by no more than 50 people for each figure in them, and the figures are all multiples "
    f"of 100, with at least {FIGURES_THAT_SHOW_HUNDREDS} other than 0. The guidelines ask for exact numbers, "
    "since rounding is done when the EU database is compiled.",
    "Give the number of people as it was computed, without rounding it to hundreds.",
    "DF4_8 reporting guidelines, the field exposedPeople",
    Stage.ACCEPTANCE,
)


def is_widespread(count: int, entities: int) -> bool:
    """Tell whether a fault of so many of a table's entities is one mistake, and gives one finding."""
    return count > max(MOST_LISTED, entities / 2)


@dataclass(frozen=True)
class Doubt:
    """What a rule has against the figures of one entity."""

    rule: Rule
    statement: str  # follows the entity's name, as "has 5 people in 900 dwellings"
    cause: str = ""  # a sentence that names the likely mistake, without any figure of the entity
    level: Level | None = None  # if not the rule's own
    attname: str = "exposed_people"
    row: int | None = None  # if not the entity's first
    value: Any = None

    @property
    def is_error(self) -> bool:
        return (self.level or self.rule.level) is Level.ERROR

    @property
    def is_rounding(self) -> bool:
        return self.rule is ROUNDED_TO_HUNDREDS

    def or_rounding(self, excess: Excess) -> Doubt:
        """Return this doubt, or the one about rounding to hundreds if that explains the excess."""
        if not excess.from_hundreds:
            return self
        cause = "The figures look rounded to hundreds, which explains it. The guidelines want exact numbers."
        return replace(self, rule=ROUNDED_TO_HUNDREDS, cause=cause, level=None)

    def explained_by(self, other: Doubt | None) -> Doubt:
        """Return this doubt with the cause that another names, if it names one."""
        return replace(self, cause=other.cause) if other and other.cause and self.is_error else self


class Doubts:
    """The doubts about one table, as findings. Those of one kind are counted in full and worded up to CAP."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._judged = self._sizeable = 0  # entities
        self._kinds: dict[tuple[Rule, Level | None, str, str], Found] = {}

    def count(self, figures: EntityFigures) -> None:
        """Count an entity among those that were judged."""
        self._judged += 1
        self._sizeable += any(figures.exposed(indicator).people >= SIZEABLE for indicator in INDICATORS)

    def add(self, group: Group, doubt: Doubt, name: str = "") -> None:
        """Note a doubt about the entity of a group, which `name` may call something else."""
        found = self._kinds.setdefault((doubt.rule, doubt.level, doubt.attname, doubt.cause), Found([]))
        found.count += 1
        if len(found.cases) < CAP:
            subject = name or named(self.table, group) or "The table"
            message = f"{subject} {doubt.statement}. {doubt.cause}".rstrip()
            found.cases.append(Case(message, doubt.row or group["row"], doubt.value, about=about(group)))

    def of(self, rule: Rule) -> Iterator[Found]:
        """Yield the findings of one rule."""
        for (its_rule, level, attname, _), kind in self._kinds.items():
            if its_rule is not rule:
                continue
            is_everywhere = kind.count == self._judged > 2 or (rule is ROUNDED_TO_HUNDREDS and kind.count > 1)
            if is_everywhere or is_widespread(kind.count, self._sizeable):
                first = kind.cases[0]
                message = f"{first.message} The same goes for {kind.count - 1:,} more in this table."
                # Without a row, it puts the whole table in doubt and not only the entity that it names.
                yield self.table.found([Case(message, value=first.value)], attname, level)
            else:
                yield replace(self.table.found(kind.cases, attname, level), count=kind.count)
