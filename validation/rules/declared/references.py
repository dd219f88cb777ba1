"""Look-ups from one dataflow into another."""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef

from dataflows.catalogue import DATAFLOWS
from dataflows.schema.columns import SEPARATOR, Column, Reference
from validation.delivery import Delivery, MissingReference, Table
from validation.findings import Case, Found, Level, Stage
from validation.rule import Rule

REFERENCE_UNKNOWN = Rule(
    "reference-unknown",
    Level.BLOCKER,
    "An identifier is not in the dataflow that defines it",
    "Agglomerations, airports, roads and railways must be in your country's released DF1_5, authorities in "
    "DF2 and limit reports in DF3. The latest release of this cycle counts, else that of the one before.",
    "Correct the identifier here, or add it to the other dataflow and release that first.",
    "DF4_8 reporting guidelines, section 4.2.3, and its counterparts for the action plans",
)
REFERENCE_WITHDRAWN = Rule(
    "reference-withdrawn",
    Level.ERROR,
    "An identifier that another dataflow uses is gone",
    "A dataflow that has been released in this cycle refers to an identifier that this delivery lacks.",
    "Keep the identifier, or correct the other dataflow and release it again.",
    "DF4_8 reporting guidelines, section 4.2.3",
    Stage.ACCEPTANCE,
)
REFERRING = [code for code, dataflow in DATAFLOWS.items() if dataflow.refers_to]
REFERRED = {code for dataflow in DATAFLOWS.values() for code in dataflow.refers_to}


def _lookups(table: Table) -> Iterator[tuple[Column, Reference]]:
    """Yield the filled columns that refer to another dataflow.

    Not those that a parent table looks up too: one unknown airport is one finding, not one per band.
    """
    inherited = {
        own
        for link in table.model.links
        for own, theirs in link.pairs
        if table.schema.table(link.parent).column(theirs).refers_to
    }
    for column in table.model.columns():
        if not table.count or not column.refers_to or column.attname in inherited:
            continue
        if table.rows.exclude(**{column.attname: None}).exists():
            yield column, column.refers_to


def _unknown(table: Table, column: Column, reference: Reference) -> Iterator[tuple[int, str]]:
    """Yield the row id and value of each identifier that the other dataflow lacks."""
    target = table.delivery.table(reference.dataset, reference.table).rows
    rows = table.rows.exclude(**{column.attname: None}).order_by("origin", "row_number")
    if not column.many:
        rows = rows.filter(~Exists(target.filter(**{reference.attname: OuterRef(column.attname)})))
        yield from rows.values_list("pk", column.attname).iterator()
        return
    known = set(target.values_list(reference.attname, flat=True))
    for pk, cell in rows.values_list("pk", column.attname).iterator():
        yield from ((pk, value) for value in cell.split(SEPARATOR) if value not in known)


@REFERENCE_UNKNOWN.on_delivery(*REFERRING)
def unknown_references(delivery: Delivery) -> Iterator[Found]:
    missing: dict[str, MissingReference] = {}
    whose = "your released" if delivery.in_portal else "the given"
    for table in delivery.tables():
        for column, reference in _lookups(table):
            where = f"{whose} {DATAFLOWS[reference.dataflow].label}"
            cases = (
                Case(f"The {reference.noun} {value[:80]} is not in {where}.", pk, value, about=value)
                for pk, value in _unknown(table, column, reference)
            )
            try:
                yield table.found(cases, column.attname)
            except MissingReference as reason:
                missing[reference.dataflow] = reason
    if missing and not delivery.in_portal:
        raise MissingReference(" ".join(map(str, missing.values())))
    if missing:
        first = " and ".join(str(DATAFLOWS[code]) for code in sorted(missing))
        yield Found([Case(f"Release {first} first: this delivery uses identifiers from there.")])


@REFERENCE_WITHDRAWN.on_delivery(*REFERRED)
def withdrawn_references(delivery: Delivery) -> Iterator[Found]:
    gone: dict[tuple[Reference, str], set[str]] = {}
    for table in delivery.tables(of=delivery.dependants):
        for column, reference in _lookups(table):
            if reference.dataset in delivery.revisions:
                for _, value in _unknown(table, column, reference):
                    gone.setdefault((reference, value), set()).add(str(DATAFLOWS[table.schema.dataflow]))
    for (reference, value), users in gone.items():
        case = Case(f"The {reference.noun} {value} is used by {' and '.join(sorted(users))}.", value=value)
        yield delivery.table(reference.dataset, reference.table).found([case], reference.attname)
