"""The kinds of mistake that are planted in the demo. Each other module of this folder declares some."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch

from dataflows.catalogue import DATASETS

MISTAKES = []


@dataclass(frozen=True)
class Mistake:
    plant: Callable
    dataset: str
    rules: frozenset
    says: str
    count: int | None

    def __str__(self):
        return f"{self.plant.__name__}-{self.dataset}"


def mistake(*patterns, finds, says="", count=None):
    """Declare a mistake for the datasets that match, such as "df4_8/major-*".

    The function gets the demo as a `Planting`, and changes its rows. `finds` is the code of the one rule
    that must find it, and no other may. `says` is a pattern in its messages, and `count` their number.
    """

    def register(plant):
        names = [
            n for n, s in DATASETS.items() if not s.is_declaration and any(fnmatch(n, p) for p in patterns)
        ]
        assert names, patterns
        rules = frozenset([finds] if isinstance(finds, str) else finds)
        MISTAKES.extend(Mistake(plant, name, rules, says, count) for name in names)
        return plant

    return register


def allowed(*patterns):
    """Declare an untidiness that is no mistake, and that no rule may blame."""
    return mistake(*patterns, finds=())
