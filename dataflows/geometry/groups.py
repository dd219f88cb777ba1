"""Joining things into connected groups."""

from collections.abc import Hashable


class Groups:
    """A disjoint-set forest. SciPy has one, but importing it takes longer than most checks."""

    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}

    def find(self, item: Hashable) -> Hashable:
        """Return the item that stands for this one's group."""
        parents = self._parents
        while (parent := parents.get(item, item)) != item:
            parents[item] = grandparent = parents.get(parent, parent)
            item = grandparent
        return item

    def join(self, one: Hashable, other: Hashable) -> bool:
        """Put both in one group, and tell whether they were apart before."""
        one, other = self.find(one), self.find(other)
        if one != other:
            self._parents[one] = other
        return one != other
