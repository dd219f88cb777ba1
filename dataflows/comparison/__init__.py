"""What differs between two revisions of a dataset: of one envelope, or of two cycles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

from dataflows.comparison.rows import EXAMPLES, RowChange, TableChanges, compare_table
from dataflows.comparison.totals import TotalChange, contour_totals, exposure_totals
from dataflows.entities import NO_NEIGHBOURS, Neighbours
from dataflows.errors import Refused
from dataflows.exposure import Counting, ReportedExposure
from dataflows.models import Revision
from dataflows.plurals import counted
from vocabularies.units import Units

__all__ = ["Comparison", "RowChange", "TableChanges", "TotalChange", "compare"]

NAMED = 3  # rows that the summary names, for each table and kind of change


@dataclass(frozen=True)
class Comparison:
    """The differences between two revisions, each part computed when it is first asked for."""

    before: Revision | None
    after: Revision
    examples: int
    units: Units
    neighbours: Neighbours = NO_NEIGHBOURS

    @cached_property
    def tables(self) -> list[TableChanges]:
        """The tables that differ, with their added, removed and changed rows."""
        tables = self.after.dataset.schema.tables
        compared = (compare_table(self.before, self.after, table, self.examples) for table in tables)
        return [table for table in compared if table.added or table.removed or table.changed]

    @property
    def changed(self) -> bool:
        if self.before is None:
            return self.after.total > 0
        return bool(self.tables)

    @cached_property
    def exposure(self) -> list[TotalChange]:
        """The totals of exposure, in which each person counts once."""
        return exposure_totals(self.before, self.after, self._exposure_of, Counting.ONCE)

    @cached_property
    def plain_sums(self) -> list[TotalChange]:
        """The plain sums of the exposure rows, only where they are not the totals.

        They show a file that was appended twice, or a change in a part whose whole stayed the same.
        """
        sums = exposure_totals(self.before, self.after, self._exposure_of, Counting.PLAIN_SUM)
        totals = {replace(total.rounded(), is_lower_bound=False) for total in self.exposure}
        return [plain for plain in sums if plain.rounded() not in totals]

    @cached_property
    def _exposure_of(self) -> Callable[[Revision], ReportedExposure]:
        """Each revision's exposure, kept so that both ways of counting share its queries."""
        return cache(partial(ReportedExposure, units=self.units, neighbours=self.neighbours))

    @cached_property
    def contours(self) -> list[TotalChange]:
        """The area of each contour band and the length of the isolines."""
        return contour_totals(self.before, self.after)

    @property
    def summary(self) -> str:
        """The changes in plain sentences, fit for the declaration's `difference`."""
        title = self.after.dataset.schema.title
        if not self.changed:
            return f"{title}: no change."
        if self.before is None or not self.before.total:
            return f"{title}: reported for the first time, with {counted(self.after.total, 'row')}."
        if not self.after.total:
            return f"{title}: withdrawn, with {counted(self.before.total, 'row')} removed."
        return f"{title}: {' '.join(map(_sentence, self.tables))}"


def compare(
    before: Revision | None,
    after: Revision,
    examples: int = EXAMPLES,
    *,
    units: Units | None = None,
    neighbours: Neighbours = NO_NEIGHBOURS,
) -> Comparison:
    """Compare two revisions of one dataset. `units` is for a cycle with other NUTS or LAU editions."""
    if before is not None and before.dataset.name != after.dataset.name:
        raise ValueError(f"Cannot compare {before.dataset.name} with {after.dataset.name}.")
    if after.pruned or (before is not None and before.pruned):
        raise Refused("That revision is no longer kept.")
    return Comparison(before, after, examples, units or Units(after.dataset.country), neighbours)


def _sentence(table: TableChanges) -> str:
    parts = []
    for kind, count in (("added", table.added), ("removed", table.removed), ("changed", table.changed)):
        if count:
            rows = [row for row in table.examples if row.kind == kind]
            names = list(dict.fromkeys(_name(row) for row in rows if row.key))
            more = "; and others" if len(names) > NAMED or count > len(rows) else ""
            named = f" ({'; '.join(names[:NAMED])}{more})" if names else ""
            parts.append(f"{counted(count, 'row')} {kind}{named}")
    return f"In {table.table}, {', '.join(parts)}."


def _name(row: RowChange) -> str:
    key = row.key[:100]  # the declaration's field is limited, and a faulty key may be of any length
    return f"{key}: {', '.join(field.name for field in row.fields)}" if row.fields else key
