"""The tolerance that rounding needs, for every comparison of sums of people."""

from collections.abc import Iterable
from typing import NamedTuple

HUNDRED = 100
# So many figures, other than zeros, are all multiples of 100 by chance once in a million times.
FIGURES_THAT_SHOW_HUNDREDS = 3
ROUNDED_AREA = 0.005  # km² by which a figure with two decimals can be off

TOLERANCE_IN_WORDS = "Each figure in a sum may be off by half a person, through rounding."


class Headcount(NamedTuple):
    """A number of people, and the rounded figures that it was added up from."""

    people: int = 0
    terms: int = 0
    terms_in_hundreds: int = 0  # those of the terms that look rounded to hundreds
    complete: bool = True  # if not, figures are missing, and there may be more people


def added(counts: Iterable[Headcount]) -> Headcount:
    """Add up numbers of people. The sum is complete if all of them are."""
    people = terms = terms_in_hundreds = 0
    complete = True
    for count in counts:
        people += count.people
        terms += count.terms
        terms_in_hundreds += count.terms_in_hundreds
        complete = complete and count.complete
    return Headcount(people, terms, terms_in_hundreds, complete)


def slack(*counts: Headcount, hundreds: bool = False) -> float:
    """Return by how many people rounding can set these sums apart: half a unit for each term.

    The unit is a person. With `hundreds`, it is 100 for the terms that look rounded so.
    """
    both = added(counts)
    coarse = both.terms_in_hundreds if hundreds else 0
    return (both.terms - coarse + coarse * HUNDRED) / 2


def agree(one: Headcount, other: Headcount) -> bool:
    """Tell whether two sums are the same but for rounding to whole people."""
    return abs(one.people - other.people) <= slack(one, other)


def exceeds(part: Headcount, whole: Headcount, *, hundreds: bool = False) -> bool:
    """Tell whether a part is larger than its whole by more than rounding explains.

    A whole that lacks figures is never exceeded. A part that lacks some is only too small.
    """
    excess = part.people - whole.people
    return excess > 0 and whole.complete and excess > slack(part, whole, hundreds=hundreds)


class Excess(NamedTuple):
    """A level at which a part is larger than its whole."""

    indicator: str
    level: int
    part: Headcount
    whole: Headcount

    @property
    def from_hundreds(self) -> bool:
        """Whether it comes from figures that were rounded to hundreds."""
        return not exceeds(self.part, self.whole, hundreds=True)


def first_excess(pairs: Iterable[tuple[str, int, Headcount, Headcount]]) -> Excess | None:
    """Compare a part and its whole at each indicator and level.

    Return the first excess that no rounding explains, or else the first that rounding to hundreds does.
    """
    found = [Excess(*pair) for pair in pairs if exceeds(pair[2], pair[3])]
    return min(found, key=lambda excess: excess.from_hundreds, default=None)
