"""Undoing a repair: its rows go, and those that it changed or deleted come back as they were."""

from collections import defaultdict
from typing import Any

from django.db.models import F, Func, QuerySet, TextField

from dataflows.errors import Conflict, Refused
from dataflows.models import Revision
from dataflows.plurals import counted
from dataflows.revisions import Change, revise
from dataflows.schema.tables import Row

STAMPS = ("id", "added", "removed")  # all that differs between a row and a copy of it


def is_kept(repair: Revision) -> bool:
    """Tell whether pruning has spared the rows from before and after a repair, which its undo needs."""
    around = repair.dataset.revisions.filter(number__in=(repair.number - 1, repair.number))
    return not around.filter(pruned=True).exists()


def undoable_repair(head: Revision, number: int) -> Revision:
    """Return the repair that made the revision of this number, or refuse if it is past undoing.

    It reads no rows, so `undo_repair` may still find a later change in its way.
    """
    if number not in head.repairs:
        raise Conflict(
            "This repair is not in the dataset: it has been undone, or a table that it changed has been "
            "replaced or emptied."
        )
    repair = head.dataset.revisions.get(number=number)
    if not is_kept(repair):
        raise Refused("The rows from before this repair are no longer kept. Upload their file again.")
    return repair


def undo_repair(repair: Revision) -> Revision:
    """Bring back the rows as they were before a repair, in a new revision that keeps all later changes.

    The rows of an import that has been undone since stay away.
    """
    with revise(repair.dataset, Revision.Kind.UNDO, "Put the geometries back as before the repair") as change:
        undoable_repair(change.before, repair.number)
        change.revision.repairs.remove(repair.number)
        undone_imports = set(repair.imports) - set(change.before.imports)
        for name in sorted(repair.touched()):
            table = repair.dataset.schema.table(name)
            rows = table.objects.filter(dataset=repair.dataset).exclude(origin__in=undone_imports)
            originals = rows.filter(added__lt=repair.number, removed=repair.number)
            _remove_repaired(change, repair, rows.filter(added=repair.number).exclude(removed=repair.number))
            _require_free_keys(repair, originals)
            change.copy(originals)
    return change.revision


def _remove_repaired(change: Change, repair: Revision, repaired: QuerySet[Any]) -> None:
    """Remove the rows that a repair wrote to one table, or refuse if one has been changed since.

    A later undo or restore may have put an exact copy in a row's place. The copy is then removed.
    """
    table: type[Row] = repaired.model
    ended = repaired.exclude(removed=None)
    if ended.exists():
        later = change.before.rows(table).filter(added__gt=repair.number, origin__lte=repair.number)
        copies = defaultdict(list)
        for pk, checksum in later.values_list("pk", _checksum(table)).iterator():
            copies[checksum].append(pk)
        found, missing = [], []
        for pk, checksum in ended.order_by("pk").values_list("pk", _checksum(table)).iterator():
            if copies[checksum]:
                found.append(copies[checksum].pop())
            else:
                missing.append(pk)
        if missing:
            raise _changed_since(change.before, repair, table, missing)
        change.remove(table.objects.filter(pk__in=found))
    change.remove(repaired)


def _checksum(table: type[Row]) -> Func:
    """Return an expression that is equal for a row and its exact copies."""
    geometries = {column.attname for column in table.geometry_columns()}
    cells = [
        Func(name, template="md5(ST_AsEWKB(%(expressions)s))") if name in geometries else F(name)
        for name in (field.attname for field in table._meta.fields)
        if name not in STAMPS
    ]
    return Func(*cells, template="md5(ROW(%(expressions)s)::text)", output_field=TextField())


def _changed_since(head: Revision, repair: Revision, table: type[Row], rows: list[int]) -> Conflict:
    """Word the refusal for these repaired rows, which a later revision has changed or deleted."""
    source, number, removed = table.objects.values_list("source_identifier", "row_number", "removed").get(
        pk=rows[0]
    )
    if removed in head.repairs:
        return Conflict(
            f"A later repair has changed the same rows of {table.table_name}. Undo that one first."
        )
    return Conflict(
        f"The undo would lose a later change to {counted(len(rows), 'repaired row')} of {table.table_name}, "
        f"such as row {number} of {source}. To start again from the rows as they were, upload their file."
    )


def _require_free_keys(repair: Revision, originals: QuerySet[Any]) -> None:
    """Refuse if a later row has taken the id or key of a row that the repair deleted."""
    table: type[Row] = originals.model
    later = table.objects.filter(dataset=repair.dataset, added__gt=repair.number, removed=None)
    for attnames in filter(None, (table.key, *table.unique)):
        filled = originals.filter(**{f"{attname}__isnull": False for attname in attnames})
        taken = filled.values_list(*attnames).intersection(later.values_list(*attnames))
        for values in taken.difference(repair.rows(table).values_list(*attnames))[:1]:
            cells = (f"{table.column(a).name} {value}" for a, value in zip(attnames, values, strict=True))
            raise Conflict(
                f"The repair deleted the row of {table.table_name} with {' and '.join(cells)}, and a later "
                "row has the same. Change or delete that row, or undo its import, and then undo the repair."
            )
