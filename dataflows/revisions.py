"""Every change to a dataset is one transaction that makes a new revision."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction
from django.db.models import Expression, F, IntegerField, Q, QuerySet, Value

from dataflows.errors import Refused
from dataflows.models import Dataset, ImportNote, Revision
from dataflows.schema.tables import Row, Stamped


class Change:
    """The revision being made. `before` is the one that it follows."""

    def __init__(self, before: Revision, kind: str, summary: str) -> None:
        self.before = before
        self.dataset = before.dataset
        self.number = before.number + 1
        imports = [*before.imports, self.number] if kind == Revision.Kind.IMPORT else list(before.imports)
        repairs = [*before.repairs, self.number] if kind == Revision.Kind.REPAIR else list(before.repairs)
        self.revision = Revision(
            dataset=self.dataset,
            number=self.number,
            kind=kind,
            summary=summary,
            imports=imports,
            repairs=repairs,
        )
        self._added: Counter[type[Stamped]] = Counter()
        self._removed: Counter[type[Stamped]] = Counter()

    def add(self, records: Sequence[Stamped]) -> None:
        """Insert unsaved records of one model."""
        for record in records:
            record.dataset_id, record.added = self.dataset.pk, self.number
            record.origin = record.origin or self.number
        if records:
            type(records[0]).objects.bulk_create(records, batch_size=1000)
            self.loaded(type(records[0]), len(records))

    def loaded(self, model: type[Stamped], count: int) -> None:
        """Account for rows that the caller has written itself, as with COPY."""
        self._added[model] += count

    def remove(self, records: QuerySet[Any]) -> int:
        """End these records with this revision, and return how many. Earlier revisions still see them."""
        count = records.filter(dataset=self.dataset, removed=None).update(removed=self.number)
        self._removed[records.model] += count
        return count

    def clear(self, tables: Iterable[type[Row]] | None = None) -> None:
        """Remove what was in these tables, or in the whole dataset, before this change."""
        notes = self.before.rows(ImportNote)
        if tables is None:
            tables = self.dataset.schema.tables
            self.revision.imports = [number for number in self.revision.imports if number == self.number]
        else:
            tables = list(tables)
            notes = notes.filter(table__in=[table.table_name for table in tables])
        self.remove(notes)
        names = {table.table_name for table in tables}
        repairs = self.dataset.revisions.filter(number__in=self.revision.repairs)
        self.revision.repairs = sorted(repair.number for repair in repairs if not repair.touched() & names)
        for table in tables:
            self.remove(self.before.rows(table))

    def copy(self, records: QuerySet[Any], **changed: Expression) -> int:
        """Add records again inside the database, so that no geometry travels."""
        meta = records.model._meta
        fields = [field for field in meta.fields if not field.primary_key]
        stamps = {"dataset_id": Value(self.dataset.pk), "added": Value(self.number)}
        values = {**changed, **stamps, "removed": Value(None, IntegerField())}
        selected = {f"c{n}": values.get(field.attname, F(field.attname)) for n, field in enumerate(fields)}
        query = records.order_by("pk").values(**selected).query
        query.subquery = True  # or geometry would be converted to WKB and back
        select, params = query.sql_with_params()
        quote = connection.ops.quote_name
        columns = ", ".join(quote(field.column) for field in fields)
        with connection.cursor() as cursor:
            cursor.execute(f"INSERT INTO {quote(meta.db_table)} ({columns}) {select}", params)
            self.loaded(records.model, cursor.rowcount)
            return int(cursor.rowcount)

    def _save(self) -> None:
        for table in self.dataset.schema.tables:
            added, removed = self._added[table], self._removed[table]
            if added or removed:
                rows = self.before.count(table) + added - removed
                entry = {"rows": rows, "changed": self.number, "added": added, "removed": removed}
                self.revision.tables[table.table_name] = entry
            elif earlier := self.before.tables.get(table.table_name):
                self.revision.tables[table.table_name] = {key: earlier[key] for key in ("rows", "changed")}
            elif table in self._added:  # a file had the table, with no rows
                self.revision.tables[table.table_name] = {"rows": 0, "changed": 0}
        self.revision.save()


@contextmanager
def revise(dataset: Dataset, kind: str, summary: str) -> Iterator[Change]:
    """Yield a Change, and save it as the dataset's next revision.

    Changes to one dataset take turns. An exception leaves it untouched.
    """
    with transaction.atomic():
        Dataset.objects.select_for_update(no_key=True).get(pk=dataset.pk)
        change = Change(dataset.head(), kind, summary)
        yield change
        change._save()


def clear(dataset: Dataset, table: type[Row] | None = None) -> Revision:
    """Empty one table, or the whole dataset, in a new revision."""
    summary = f"Emptied {table.table_name if table else 'the dataset'}"
    with revise(dataset, Revision.Kind.CLEAR, summary) as change:
        change.clear([table] if table else None)
    return change.revision


def undo_import(imported: Revision) -> Revision:
    """Remove one import's rows, edited or not, and bring back the rows that it replaced."""
    with revise(imported.dataset, Revision.Kind.UNDO, f"Undid: {imported.summary}") as change:
        if imported.number not in change.before.imports:
            raise Refused("This import is no longer in the dataset: it has been undone or replaced.")
        earlier = imported.dataset.revisions.get(number=imported.number - 1)
        if earlier.pruned and imported.moved("removed"):
            raise Refused("The rows that this import replaced are no longer kept. Upload their file again.")
        returning = set(earlier.imports) - set(imported.imports)
        undone_since = set(imported.imports) - set(change.before.imports)
        change.revision.imports = sorted({*change.before.imports, *returning} - {imported.number})
        emptied_since = _emptied_since(imported)
        for model in change.dataset.stamped_models:
            change.remove(change.before.rows(model).filter(origin=imported.number))
            replaced = earlier.rows(model).filter(removed=imported.number).exclude(origin__in=undone_since)
            if model is ImportNote:
                change.copy(replaced.exclude(table__in=emptied_since))
            elif getattr(model, "table_name", "") not in emptied_since:
                change.copy(replaced)
        displaced = imported.dataset.revisions.filter(number__in=set(earlier.repairs) - set(imported.repairs))
        repairs = [
            *imported.dataset.revisions.filter(number__in=change.before.repairs),
            *(repair for repair in displaced if not repair.touched() & emptied_since),
        ]
        change.revision.repairs = sorted({r.number for r in repairs if _has_effect(r, change.revision)})
    return change.revision


def _has_effect(repair: Revision, later: Revision) -> bool:
    """Tell whether a repair changed any row besides those of the imports that have been undone since."""
    undone = set(repair.imports) - set(later.imports)
    tables = map(repair.dataset.schema.table, repair.touched())
    changed = Q(dataset=repair.dataset) & (Q(added=repair.number) | Q(removed=repair.number))
    return not undone or any(t.objects.filter(changed).exclude(origin__in=undone).exists() for t in tables)


def _emptied_since(imported: Revision) -> set[str]:
    """Return the tables that a later import, still in place, has replaced.

    Old rows must not return beside that import's own.
    """
    later = imported.dataset.revisions.filter(
        number__gt=imported.number, number__in=imported.dataset.head().imports
    )
    return {name for revision in later for name in revision.moved("removed")}


def restore(dataset: Dataset, wanted: Revision, summary: str) -> Revision:
    """Make the dataset hold what a revision holds: one of its own, or one from another cycle."""
    if wanted.pruned:
        raise Refused("That revision is no longer kept.")
    own = wanted.dataset_id == dataset.pk
    with revise(dataset, Revision.Kind.RESTORE, summary) as change:
        change.revision.imports = list(wanted.imports) if own else []
        change.revision.repairs = list(wanted.repairs) if own else []
        for model in change.dataset.stamped_models:
            if own:  # rows that both revisions see stay as they are
                change.remove(change.before.rows(model).filter(added__gt=wanted.number))
                change.copy(wanted.rows(model).filter(removed__lte=change.before.number))
            else:
                change.remove(change.before.rows(model))
                if model is not ImportNote:
                    change.copy(wanted.rows(model), origin=Value(change.number))
    return change.revision
