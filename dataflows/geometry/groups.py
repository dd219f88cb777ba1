"""Joining things into connected groups."""

from collections.abc import Hashable


class Groups:
    """A disjoint-set forest. SciPy has one, but importing it takes longer than most checks."""

    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}

    def find(self, item: Hashable) -> Hashable:
        parents = self._parents
        while (parent := parents.get(item, item)) != item:
            parents[item] = grandparent = parents.get(parent, parent)
            item = grandparent
        return item

    def join(self, one: Hashable, other: Hashable) -> bool:
        """Put both in one group. False if they already were."""
        one, other = self.find(one), self.find(other)
        if one != other:
            self._parents[one] = other
        return one != other
