"""Rows added, removed and changed in one table. The database compares digests, so no geometry travels.

Rows are matched by their natural key, or by their whole content if the table has none. A file's own
numbering is no content: `id` is left out, and a link to one stands for the key of the row that it names.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db import connection

from dataflows.models import Revision
from dataflows.models.df4_8_contours import Contours, Voidables
from dataflows.schema.columns import Column, Kind
from dataflows.schema.tables import Row

EXAMPLES = 100  # for each table and kind of change


class FieldChange(NamedTuple):
    name: str
    before: str | None
    after: str | None


@dataclass(frozen=True)
class RowChange:
    kind: str  # "added", "removed" or "changed"
    key: str  # its natural key as one text; for a contour, its category
    before_id: int | None  # primary keys of the stored rows
    after_id: int | None
    fields: list[FieldChange]  # of a changed row


@dataclass
class TableChanges:
    table: str
    before: int  # rows in all
    after: int
    added: int = 0
    removed: int = 0
    changed: int = 0
    examples: list[RowChange] = field(default_factory=list)


# Equal rows cancel out first, one for one. What is left pairs up by key, so repeated keys count right too.
_DIFFERENCES = """
WITH numbered AS (
    SELECT *, row_number() OVER (PARTITION BY is_new, key, digest ORDER BY id) AS copy
    FROM (SELECT false AS is_new, * FROM ({before}) b UNION ALL SELECT true, * FROM ({after}) a) AS sides
), unmatched AS (
    SELECT bool_or(is_new) AS is_new, key, min(id) AS id, min(label) AS label,
           row_number() OVER (PARTITION BY bool_or(is_new), key ORDER BY min(id)) AS occurrence
    FROM numbered GROUP BY key, digest, copy HAVING count(*) = 1
), paired AS (
    SELECT CASE WHEN count(*) = 2 THEN 'changed' WHEN bool_or(is_new) THEN 'added' ELSE 'removed' END AS kind,
           min(label) AS label, min(id) FILTER (WHERE NOT is_new) AS old, min(id) FILTER (WHERE is_new) AS new
    FROM unmatched GROUP BY key, occurrence
), ranked AS (
    SELECT *, count(*) OVER (PARTITION BY kind) AS total,
           row_number() OVER (PARTITION BY kind ORDER BY new, old) AS place
    FROM paired
)
SELECT kind, total, label, old, new FROM ranked WHERE place <= {examples:d} ORDER BY kind, place
"""


def compare_table(before: Revision | None, after: Revision, table: type[Row], examples: int) -> TableChanges:
    """Count a table's added, removed and changed rows, with up to `examples` of each kind."""
    changes = TableChanges(table.table_name, before.count(table) if before else 0, after.count(table))
    if not (changes.before or changes.after) or (before and before.state(table) == after.state(table)):
        return changes
    query = _DIFFERENCES.format(
        before=_digests(table, before, after), after=_digests(table, after, before), examples=max(examples, 1)
    )
    with connection.cursor() as cursor:
        cursor.execute(query)
        found = cursor.fetchall()
    cells = _shown_cells(table, [pk for kind, _, _, *pks in found if kind == "changed" for pk in pks])
    for kind, total, label, old, new in found:
        setattr(changes, kind, total)
        fields = _changed_fields(table, cells[old], cells[new]) if kind == "changed" else []
        changes.examples.append(RowChange(kind, label, old, new, fields))
    return changes


def _digests(table: type[Row], revision: Revision | None, other: Revision | None) -> str:
    """Return SQL for the id, key, label and digest of the rows that `revision` sees and `other` does not."""
    link = next((column for column in table.columns() if column.feature_id and column.name != "id"), None)
    content = {column.attname: _content(column) for column in _compared(table)}
    join = ""
    if link and revision:
        parent = "r.primary_table" if table is Voidables else f"'{_parent_name(table, link)}'"
        join = (
            f"LEFT JOIN ({_link_targets(revision)}) AS p ON p.name = {parent} AND p.number = r.{link.attname}"
        )
        content[link.attname] = f"coalesce(p.label, {_text(link)})"
    digest = f"md5(ROW({', '.join(content.values())})::text)"
    key = [content[attname] for attname in table.key if attname in content]
    label = f"concat_ws(' ', {', '.join(key)})" if key else _label(table)
    natural_key = f"md5(ROW({', '.join(key)})::text)" if key else "NULL"
    # OFFSET keeps the planner from computing a digest twice.
    return f"""
        SELECT id, coalesce(natural_key, digest) AS key, label, digest FROM (
            SELECT r.id, {natural_key} AS natural_key, {label} AS label, {digest} AS digest
            FROM {_name(table)} AS r {join} WHERE {_seen_by(revision)} AND NOT {_seen_by(other)} OFFSET 0
        ) AS digests
    """


def _link_targets(revision: Revision) -> str:
    return " UNION ALL ".join(
        f"""SELECT '{table.table_name}' AS name, r.{column.attname} AS number, min({_label(table)}) AS label
            FROM {_name(table)} AS r WHERE {_seen_by(revision)} GROUP BY 2"""
        for table in revision.dataset.schema.tables
        for column in table.columns()
        if column.name == "id"
    )


def _parent_name(table: type[Row], column: Column) -> str:
    return next(link.parent for link in table.links if column.attname in link.attnames)


def _label(table: type[Row]) -> str:
    attnames = ("category",) if issubclass(table, Contours) else table.key
    cells = ["NULL", *(_text(table.column(name)) for name in attnames)]  # SQL needs at least one
    return f"concat_ws(' ', {', '.join(cells)})"


def _compared(table: type[Row]) -> list[Column]:
    return [column for column in table.columns() if not column.feature_id]


def _text(column: Column, value: str = "{}::text") -> str:
    cell = value.format(f"r.{connection.ops.quote_name(column.attname)}")
    return f"coalesce(r.unparsed ->> '{column.attname}', {cell})"


def _content(column: Column) -> str:
    # Tools turn a polygon into a multipolygon of one part as they please.
    return _text(column, "md5(ST_AsBinary(ST_Multi({})))") if column.kind is Kind.GEOMETRY else _text(column)


def _shown(column: Column) -> str:
    described = "initcap(GeometryType({0})) || ', vertices: ' || ST_NPoints({0})"
    return _text(column, described) if column.kind is Kind.GEOMETRY else _text(column)


def _shown_cells(table: type[Row], pks: list[int]) -> dict[int, Any]:
    """Return, for each row, its compared cells and how to show them."""
    if not pks:
        return {}
    contents, shown = (", ".join(map(sql, _compared(table))) for sql in (_content, _shown))
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT id, ARRAY[{contents}], ARRAY[{shown}] FROM {_name(table)} AS r WHERE id = ANY(%s)", [pks]
        )
        return {pk: list(zip(content, texts, strict=True)) for pk, content, texts in cursor.fetchall()}


def _changed_fields(table: type[Row], old: Any, new: Any) -> list[FieldChange]:
    return [
        FieldChange(column.name, was_shown, is_shown)
        for column, (was, was_shown), (now, is_shown) in zip(_compared(table), old, new, strict=True)
        if was != now
    ]


def _seen_by(revision: Revision | None) -> str:
    if revision is None:
        return "false"
    dataset, number = revision.dataset_id, revision.number
    return (
        f"(r.dataset_id = {dataset:d} AND r.added <= {number:d} AND coalesce(r.removed > {number:d}, true))"
    )


def _name(table: type[Row]) -> str:
    return connection.ops.quote_name(table._meta.db_table)
