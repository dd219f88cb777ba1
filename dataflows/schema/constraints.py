"""What must hold within a row and between tables, as data. The validation package enforces it."""

from dataclasses import dataclass

from django.db.models import F, Q


@dataclass(frozen=True)
class Condition:
    """A fault within a row: rows that match `broken_when` get a finding on the column `attname`."""

    attname: str
    broken_when: Q
    message: str
    rule: str = "condition-unmet"


@dataclass(frozen=True)
class Link:
    """Columns that name a row of the table `parent` in the same dataset."""

    attnames: tuple[str, ...]
    parent: str
    parent_attnames: tuple[str, ...] = ()  # if they are named differently there
    every_parent: bool = False  # each parent row needs at least one row here

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(zip(self.attnames, self.parent_attnames or self.attnames, strict=True))


def filled(attname: str) -> Q:
    """Match the rows in which this cell is filled.

    A cell that did not parse counts as filled: it has its own finding already.
    """
    return Q(**{f"{attname}__isnull": False}) | Q(unparsed__isnull=False, unparsed__has_key=attname)


def empty(attname: str) -> Q:
    return ~filled(attname)


def required_when(attname: str, when: Q, message: str) -> Condition:
    """Return the condition that a cell is filled in the rows that match `when`."""
    return Condition(attname, when & empty(attname), message)


def in_order(start: str, end: str) -> Condition:
    """Return the condition that the date in `end` is not before that in `start`."""
    return Condition(end, Q(**{f"{end}__lt": F(start)}), "The end is before the start.", "dates-out-of-order")
