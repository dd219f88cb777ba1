"""A rule: a stable code, a level, an explanation for the reporter, its basis, and its checks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dataflows.schema.datasets import Dataflow
from dataflows.schema.tables import Row
from validation.findings import Found, Level, Stage

if TYPE_CHECKING:
    from validation.delivery import Delivery, Table

TableCheck = Callable[["Table"], Iterable[Found]]
DeliveryCheck = Callable[["Delivery"], Iterable[Found]]
TableFilter = Callable[[type[Row]], object]

RULES: dict[str, Rule] = {}  # filled by importing `validation.rules`


@dataclass(eq=False)
class Rule:
    """A named check, with its level and what a reporter is told. Making one registers it."""

    code: str
    level: Level
    title: str
    explanation: str  # what is wrong and why it matters, with any tolerance
    remedy: str  # how to mend it
    basis: str  # where the guidelines ask for it
    stage: Stage = Stage.VALIDATION
    # Codes of the rules, of the same stage, whose findings name the cause of this one's. A case is dropped if
    # one of them has found something as grave in the same dataset, and `about` the same source or plan.
    follows_from: tuple[str, ...] = field(default=(), kw_only=True)
    table_checks: list[tuple[TableFilter, TableCheck]] = field(default_factory=list, repr=False)
    delivery_checks: list[tuple[tuple[str, ...], DeliveryCheck]] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        if RULES.setdefault(self.code, self) is not self:
            raise ValueError(f"Two rules have the code {self.code}.")

    def on_tables[C: TableCheck](self, *bases: type, where: TableFilter = bool) -> Callable[[C], C]:
        """Run a check on each table that has rows, derives from one of `bases` and satisfies `where`."""

        def register(check: C) -> C:
            self.table_checks.append((lambda model: issubclass(model, bases or Row) and where(model), check))
            return check

        return register

    def on_delivery[D: DeliveryCheck](self, *dataflows: str) -> Callable[[D], D]:
        """Run a check once on each delivery of the dataflows whose codes begin so, or of any."""

        def register(check: D) -> D:
            self.delivery_checks.append((dataflows or ("",), check))
            return check

        return register

    def applies_to(self, dataflow: Dataflow) -> bool:
        tables = [table for dataset in dataflow.datasets for table in dataset.tables]
        return any(dataflow.code.startswith(codes) for codes, _ in self.delivery_checks) or any(
            wanted(table) for wanted, _ in self.table_checks for table in tables
        )
