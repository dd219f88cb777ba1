"""The values that a field offers: codes, identifiers from other tables and dataflows, units and files."""

from typing import NamedTuple

from dataflows.catalogue import DATAFLOWS
from dataflows.models import Revision
from dataflows.schema.columns import Column, Kind, Reference
from dataflows.schema.tables import Row
from reporting.envelopes.versions import Version
from vocabularies.loading import with_extra_codes
from vocabularies.units import LEVELS

MOST_PICKS = 5000  # values in one list


class Picks(NamedTuple):
    """The values that a field offers."""

    values: dict[str, str]  # with what each stands for
    closed: bool = False  # whether no other value is right
    remark: str = ""


def pick_list(draft: Version, slug: str, table: type[Row], column: Column) -> Picks:
    """Return the values to offer for a column, which may be none."""
    if column.codelist and (codes := with_extra_codes(column.codelist).labels):
        return Picks(dict(codes), closed=True)
    if column.kind is Kind.ATTACHMENT:
        return Picks(dict.fromkeys(draft.supporting_files().values_list("name", flat=True), ""), closed=True)
    if column.refers_to:
        return _referred(draft, column.refers_to)
    if column.territorial_unit:
        known = [unit for level in LEVELS for unit in draft.units.at(level).values()]
        return Picks({unit.code: f"{unit.name} ({unit.level})" for unit in known[:MOST_PICKS]})
    for link in table.links:
        if theirs := dict(link.pairs).get(column.attname):
            revision = draft.revision(slug)
            return Picks(_values(revision, revision.dataset.schema.table(link.parent), theirs))
    return Picks({})


def _referred(draft: Version, reference: Reference) -> Picks:
    if reference.dataset in draft.revisions:
        revision = draft.revisions[reference.dataset]
    elif release := draft.references.get(reference.dataflow):
        revision = release.pinned()[reference.dataset]
    else:
        return Picks(
            {}, remark=f"Once {DATAFLOWS[reference.dataflow].label} is released, you can pick from it."
        )
    values = _values(revision, revision.dataset.schema.table(reference.table), reference.attname)
    return Picks(values, closed=bool(values))


def _values(revision: Revision, table: type[Row], attname: str) -> dict[str, str]:
    """Return a column's values, each with the name in its row if the table has names."""
    names = [c.attname for c in table.columns() if c.kind is Kind.TEXT and "name" in c.attname.split("_")]
    rows = revision.rows(table).exclude(**{attname: None}).order_by(attname)
    if not names:
        return {str(value): "" for value in rows.values_list(attname, flat=True)[:MOST_PICKS]}
    return {str(value): name or "" for value, name in rows.values_list(attname, names[0])[:MOST_PICKS]}
