"""The Article 10 declaration must agree with the date, the data and the release before."""

from collections.abc import Iterator

from dataflows.comparison import compare
from dataflows.models.declaration import Declaration
from dataflows.schema.constraints import empty
from validation.delivery import Delivery, Fault, Table
from validation.findings import Case, Found, Level, NotChecked
from validation.rule import Rule
from validation.rules.declared.cells import unknown_code

BASIS = "Directive 2002/49/EC, Article 10; DF4_8 reporting guidelines, chapter 9"

DECLARATION_INCONSISTENT = Rule(
    "declaration-inconsistent",
    Level.BLOCKER,
    "The declaration contradicts the delivery",
    "The type of submission must fit the deadline, and the status of each source must fit its data and what "
    "was released before.",
    "Open the declaration and take over the suggested values.",
    BASIS,
)
DECLARATION_UNEXPLAINED = Rule(
    "declaration-unexplained",
    Level.BLOCKER,
    "A release after the deadline is not explained",
    "After the deadline, even a first release must say what differs and why.",
    "Fill in difference and reason in the declaration.",
    BASIS,
)

ExpectedStatus = tuple[tuple[str, ...], str]  # the codes that would be true, the best first, and why


def expected_statuses(delivery: Delivery, model: type[Declaration]) -> dict[str, ExpectedStatus]:
    """Return the codes that the declaration may give, and why, by its attribute name."""
    if delivery.late:
        process: ExpectedStatus = ("resubmission",), f"the deadline, {delivery.deadline}, has passed"
    elif delivery.deadline:
        process = ("submissionBeforeDeadline",), f"the deadline, {delivery.deadline}, has not passed"
    else:
        codes = ("submissionBeforeDeadline", "resubmission")
        if delivery.previous:
            codes = codes[::-1]
        process = codes, "there is no deadline"
    sources = {a: _status(delivery, f"{delivery.dataflow.code}/{slug}") for a, slug in model.statuses.items()}
    return {"process_status": process, **sources}


def _status(delivery: Delivery, dataset: str) -> ExpectedStatus:
    now, before = delivery.revisions[dataset], delivery.previous.get(dataset)
    if not now.total:
        return ("notIncluded", "notApplicable"), "the dataset is empty"
    if not delivery.late:
        return ("includedInSubmission",), "the dataset has data and the deadline has not passed"
    if before is None or not before.total:
        codes = ("includedInSubmission", "includedInResubmissionUpdate")
        return codes, "its data is released for the first time"
    if compare(before, now).changed:
        return ("includedInResubmissionUpdate",), "its data differs from the previous release"
    return ("includedInResubmissionNoChange",), "its data is the same as in the previous release"


def _require_portal(table: Table) -> None:
    if not table.delivery.in_portal:
        raise NotChecked(
            "A declaration is judged in the portal, which knows the deadline and earlier releases."
        )


@DECLARATION_INCONSISTENT.on_tables(Declaration)
def inconsistent(table: Table) -> Iterator[Found]:
    _require_portal(table)
    assert issubclass(table.model, Declaration)
    if table.count > 1:
        yield table.found([Case(f"The declaration has {table.count} rows. Keep one.")])
        return
    for attname, (codes, why) in expected_statuses(table.delivery, table.model).items():
        column = table.model.column(attname)
        given = table.rows.exclude(**{attname: None}).exclude(unknown_code(column))
        untrue = given.exclude(**{f"{attname}__in": codes})
        yield table.flag(untrue, attname, f"{column.name} must be {' or '.join(codes)}, because {why}.")


@DECLARATION_UNEXPLAINED.on_tables(Declaration)
def unexplained(table: Table) -> Iterator[Found]:
    _require_portal(table)
    if table.delivery.late:
        passed = f"The deadline, {table.delivery.deadline}, has passed."
        yield from table.faults(
            [
                Fault("difference", empty("difference"), f"{passed} Say what differs from before."),
                Fault("reason", empty("reason"), f"{passed} Say why the data is new or has changed."),
            ]
        )
