"""What the rules judge: revisions of one dataflow's datasets, and all that they are compared with."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from django.core.exceptions import EmptyResultSet
from django.db.models import Count, Q, QuerySet

from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.checksums import digest
from dataflows.models import Revision
from dataflows.schema.columns import Kind
from dataflows.schema.datasets import Dataflow, DatasetSchema
from dataflows.schema.tables import Row
from validation.findings import CAP, Case, Found, Level, NotChecked
from validation.models import MeasurementResult
from vocabularies.cycles import MAPPED_YEAR
from vocabularies.units import LAU_VERSION, NUTS_VERSION, Units

LARGE_TABLE = 10_000  # rows
Revisions = Mapping[str, Revision]  # by the dataset's full name
Message = str | Callable[[dict[str, Any]], str]


class Fault(NamedTuple):
    """What `Table.faults` looks for."""

    attname: str
    when: Q
    message: Message
    level: Level | None = None


class MissingReference(NotChecked):
    """The dataflow in which something is to be looked up has not been released."""


@dataclass(eq=False)
class Delivery:
    """The revisions of one dataflow's datasets, and all that rules compare them with."""

    dataflow: Dataflow
    country: str
    revisions: Revisions
    references: Revisions = field(default_factory=dict)  # released datasets of other dataflows
    previous: Revisions = field(default_factory=dict)  # this envelope's release before
    previous_cycle: Revisions = field(default_factory=dict)  # the last release in the cycle before
    dependants: Revisions = field(default_factory=dict)  # this cycle's releases that refer to this dataflow
    in_portal: bool = False  # if not, these are loose files: no declaration, deadline or release
    deadline: date | None = None
    late: bool = False  # after the deadline
    mapped_year: int = MAPPED_YEAR  # the calendar year that the cycle's noise maps describe
    nuts_version: int = NUTS_VERSION
    lau_version: int = LAU_VERSION
    reference_data: str = ""  # changes whenever territorial units or codes are loaded
    attachments: tuple[str, ...] = ()  # names of the supporting files
    levels: Mapping[str, str] = field(default_factory=dict)  # the custodian's, by rule code
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)  # for checks that share work

    @cached_property
    def units(self) -> Units:
        """The country's territorial units, in the cycle's editions."""
        return Units(self.country, self.nuts_version, self.lau_version)

    def tables(self, *bases: type, of: Revisions | None = None) -> Iterator[Table]:
        """Yield the tables, empty ones too, that derive from one of `bases`: its own, or those `of`."""
        for name, revision in (self.revisions if of is None else of).items():
            for model in DATASETS[name].tables:
                if issubclass(model, bases or Row):
                    yield Table(self, DATASETS[name], revision, model)

    def table(self, dataset: str, name: str) -> Table:
        """Return a table of this delivery or of a reference. Raise NotChecked if it is not at hand."""
        schema = DATASETS[dataset]
        revision = self.revisions.get(dataset) or self.references.get(dataset)
        if revision is None:
            dataflow = DATAFLOWS[schema.dataflow]
            raise MissingReference(
                f"{dataflow} has not been released yet."
                if self.in_portal
                else f"No file of {dataset} was given to compare with."
            )
        return Table(self, schema, revision, schema.table(name))

    def judged(self) -> dict[str, Any]:
        """Return all that a verdict depends on. A run is current only while this stays the same."""
        groups = {
            "revisions": self.revisions,
            "references": self.references,
            "dependants": self.dependants,
            "previous": self.previous,
            "previous_cycle": self.previous_cycle,
        }
        return {key: {name: r.pk for name, r in group.items()} for key, group in groups.items()} | {
            "in_portal": self.in_portal,
            "deadline": str(self.deadline),
            "late": self.late,
            "mapped_year": self.mapped_year,
            "units": [self.nuts_version, self.lau_version, self.reference_data],
            "attachments": sorted(self.attachments),
            "levels": dict(self.levels),
        }


@dataclass(frozen=True)
class Table:
    """One table as one revision sees it."""

    delivery: Delivery
    schema: DatasetSchema
    revision: Revision
    model: type[Row]

    @property
    def name(self) -> str:
        return self.model.table_name

    @property
    def rows(self) -> QuerySet[Any]:
        """The table's rows.

        The query names the revision of its last change, so that it reads the same while the table stays
        unchanged.
        """
        changed = self.revision.tables.get(self.name, {}).get("changed", 0)
        key, memo = ("rows", self.revision.dataset_id, changed, self.model), self.delivery.memo
        if key not in memo:  # the rules ask often, and copying a query is quicker than building it
            memo[key] = Revision(dataset_id=self.revision.dataset_id, number=changed).rows(self.model)
        return memo[key].all()

    def known_to_lack(self, rows: QuerySet[Any]) -> bool:
        """Tell whether a large table has none of these rows. It is not scanned again after each edit."""
        # Not exists(): hoping for an early hit, PostgreSQL would join two large tables in a nested loop.
        return self.count >= LARGE_TABLE and not self._stored(rows.values("pk"), QuerySet.count)

    def lacks(self, rows: QuerySet[Any]) -> bool:
        """Tell whether the table, of any size, has none of these rows."""
        # Not exists(): hoping for an early hit, PostgreSQL would scan the rows of all other datasets too.
        return self.known_to_lack(rows) if self.count >= LARGE_TABLE else not rows.count()

    def listed(self, values: QuerySet[Any, Any]) -> list[Any]:
        """Return the few texts or numbers that a query on `rows` gives. A large table is scanned once."""
        return list(self._stored(values, list) if self.count >= LARGE_TABLE else values)

    def _stored(self, query: QuerySet[Any, Any], ask: Callable[[Any], Any]) -> Any:
        try:
            key = digest([ask.__name__, query.query.sql_with_params(), self.delivery.reference_data])
        except EmptyResultSet:
            return ask(query)
        if (
            found := MeasurementResult.objects.filter(key=key).values_list("result", flat=True).first()
        ) is None:
            found = ask(query)
            answer = MeasurementResult(dataset_id=self.revision.dataset_id, key=key, result=found)
            MeasurementResult.objects.bulk_create([answer], ignore_conflicts=True)
        return found

    @property
    def count(self) -> int:
        return self.revision.count(self.model)

    @property
    def state(self) -> str:
        return self.revision.state(self.model)

    def sibling(self, name: str) -> Table:
        return Table(self.delivery, self.schema, self.revision, self.schema.table(name))

    def found(self, cases: Iterable[Case], attname: str = "", level: Level | None = None) -> Found:
        """Return the cases as findings of this table and field. All are counted, and CAP are kept."""
        remaining = iter(cases)
        kept = list(islice(remaining, CAP))
        column = self.model.column(attname).name if attname else ""
        return Found(kept, self.schema.name, self.name, column, len(kept) + sum(1 for _ in remaining), level)

    def flag(
        self,
        rows: QuerySet[Any],
        attname: str,
        message: Message,
        level: Level | None = None,
    ) -> Found:
        """Return a finding for each of `rows`.

        A message function gets the row's annotations and cells, but no geometry.
        """
        if self.known_to_lack(rows):
            return self.found([], attname, level)
        cells = [column.attname for column in self.model.columns() if column.kind is not Kind.GEOMETRY]
        first = rows.order_by("origin", "row_number").values(
            "pk", "unparsed", *cells, *rows.query.annotation_select
        )
        cases = [
            Case(
                message(row) if callable(message) else message,
                row["pk"],
                (row["unparsed"] or {}).get(attname, row.get(attname)),
            )
            for row in first[:CAP]
        ]
        found = self.found(cases, attname, level)
        if len(cases) == CAP:
            found.count = rows.count()
        return found

    def faults(self, faults: Iterable[Fault]) -> Iterator[Found]:
        """Yield the findings of each fault. One scan finds which of them occur at all, as few do."""
        numbered = {f"fault{number}": fault for number, fault in enumerate(faults)}
        if self.known_to_lack(self.rows.filter(Q(*(f.when for f in numbered.values()), _connector=Q.OR))):
            return
        counts = self.rows.aggregate(**{name: Count("pk", filter=f.when) for name, f in numbered.items()})
        for name, fault in numbered.items():
            if counts[name]:
                yield self.flag(self.rows.filter(fault.when), fault.attname, fault.message, fault.level)
