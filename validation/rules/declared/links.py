"""Rules on links between tables. A misspelt key breaks a link in both directions, and is one finding."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import chain, islice
from typing import Any, NamedTuple

from django.db.models import Count, Exists, F, Min, OuterRef, QuerySet, TextField, Value
from django.db.models.functions import Cast, Coalesce

from dataflows.schema.constraints import Link
from validation.delivery import Table
from validation.findings import Case, Found, Level, NotChecked
from validation.rule import Rule
from validation.rules.declared.keys import TABLE_OVERVIEWS, named
from vocabularies.loading import with_extra_codes

PARENT_MISSING = Rule(
    "parent-missing",
    Level.BLOCKER,
    "A link between tables has no target",
    "The row belongs to a row of another table, and that row is not there. Each missing row is reported "
    "once, at the first row that links to it.",
    "Add the row to the other table, or write the linking fields exactly as they are written there.",
    TABLE_OVERVIEWS,
)
PARENT_UNUSED = Rule(
    "parent-unused",
    Level.ERROR,
    "A row lacks its details",
    "Each row of this table needs at least one row in a table of details.",
    "Add the details, or delete the row.",
    TABLE_OVERVIEWS,
)

MOST_COMPARISONS = 10_000  # beyond that the tables disagree as a whole, not by a slip
KEPT_KEYS = MOST_COMPARISONS + 1  # of one side of a link; further ones are only streamed
ALIKE = 0.7

Key = tuple[Any, ...]


class Use(NamedTuple):
    first_row: int
    rows: int


@dataclass
class BrokenLink:
    """The keys on either side of a link that have no counterpart."""

    parent: Table
    child: Table
    link: Link
    strays: dict[Key, Use]  # in the child, without a parent
    unused: dict[Key, Use]  # in the parent, without a child
    meant: dict[Key, Key]  # a stray, and the unused key that is most like it

    @property
    def parent_key(self) -> list[str]:
        return [theirs for _, theirs in self.link.pairs]


def matched_in(others: QuerySet[Any], pairs: Sequence[tuple[str, str]]) -> Exists:
    """Match the rows that have a counterpart among the others, by these pairs of columns.

    Empty parts of a key match each other, in a form that PostgreSQL can hash.
    """

    def text(column: F) -> Coalesce:
        return Coalesce(Cast(column, TextField()), Value(""), output_field=TextField())

    others = others.alias(**{f"part{n}": text(F(theirs)) for n, (_, theirs) in enumerate(pairs)})
    return Exists(others.filter(**{f"part{n}": text(OuterRef(own)) for n, (own, _) in enumerate(pairs)}))


def _unmatched(
    table: Table, other: Table, pairs: Sequence[tuple[str, str]], part: slice
) -> Iterator[tuple[Key, Use]]:
    rows = table.rows.filter(~matched_in(other.rows, pairs))
    if table.count and not table.known_to_lack(rows):
        uses = rows.values_list(*(own for own, _ in pairs)).annotate(first=Min("pk"), times=Count("pk"))
        for *key, first, times in uses.order_by("first")[part].iterator():
            yield tuple(key), Use(first, times)


def _backwards(link: Link) -> list[tuple[str, str]]:
    return [(theirs, own) for own, theirs in link.pairs]


def _likeness(one: Key, other: Key) -> float:
    differing = [(a, b) for a, b in zip(one, other, strict=True) if a != b]
    if len(differing) != 1:
        return 0
    ((a, b),) = differing
    return ALIKE if a is None or b is None else SequenceMatcher(None, str(a)[:80], str(b)[:80]).ratio()


def paired(strays: Collection[Key], unused: Collection[Key]) -> dict[Key, Key]:
    """Pair stray keys with unused ones that differ in one part, which is empty or similar.

    The most alike are paired first.
    """
    meant: dict[Key, Key] = {}
    if len(strays) * len(unused) <= MOST_COMPARISONS:
        pairs = ((_likeness(stray, key), stray, key) for stray in strays for key in unused)
        alike = [pair for pair in pairs if pair[0] >= ALIKE]
        for _, stray, key in sorted(alike, key=lambda pair: -pair[0]):
            if stray not in meant and key not in meant.values():
                meant[stray] = key
    return meant


def broken_links(parent: Table) -> list[BrokenLink]:
    """Return what is unmatched in each link to this table.

    A link is left out if either side is empty and mandatory, since table-empty says that.
    """
    memo = parent.delivery.memo
    key = (broken_links, parent.schema.name, parent.name)
    if key not in memo:
        children = (parent.sibling(model.table_name) for model in parent.schema.tables)
        memo[key] = [
            _compare(parent, child, link)
            for child in children
            for link in child.model.links
            if link.parent == parent.name and all(t.count or not t.model.mandatory for t in (parent, child))
        ]
    return memo[key]


def _compare(parent: Table, child: Table, link: Link) -> BrokenLink:
    kept = slice(KEPT_KEYS)
    strays = dict(_unmatched(child, parent, link.pairs, kept))
    unused = dict(_unmatched(parent, child, _backwards(link), kept)) if strays or link.every_parent else {}
    if not link.every_parent:  # to have no rows there is ordinary, and points to no slip
        unused = {key: use for key, use in unused.items() if None in key}
    return BrokenLink(parent, child, link, strays, unused, paired(strays, unused))


def _sound(table: Table, attnames: Sequence[str], keys: Collection[Key]) -> list[Key]:
    """Drop the keys that have an empty part or an unknown code, since the cell has a blocker."""
    sound = list(keys)
    for position, column in enumerate(map(table.model.column, attnames) if keys else ()):
        codes = with_extra_codes(column.codelist).labels if column.codelist else None
        if column.mandatory:
            sound = [key for key in sound if key[position] is not None]
        if codes:
            sound = [key for key in sound if key[position] is None or key[position] in codes]
    return sound


def _lacking(table: Table, other: Table, attnames: Sequence[str], key: Key, use: Use) -> Case:
    return Case(f"{other.name} has no row for {_named(table, attnames, key)}.", use.first_row, key[0])


def _further(
    table: Table, other: Table, pairs: Sequence[tuple[str, str]], kept: Collection[Key]
) -> Iterator[Case]:
    """Yield the cases after the keys that were kept, so that all are counted in bounded memory."""
    if len(kept) == KEPT_KEYS:
        attnames, rest = [own for own, _ in pairs], _unmatched(table, other, pairs, slice(KEPT_KEYS, None))
        while uses := dict(islice(rest, KEPT_KEYS)):
            yield from (
                _lacking(table, other, attnames, key, uses[key]) for key in _sound(table, attnames, uses)
            )


def _has_blocker(parent: Table, attnames: Sequence[str], key: Key) -> bool:
    for column, part in zip(map(parent.model.column, attnames), key, strict=True):
        if (reference := column.refers_to) and part:
            with suppress(NotChecked):
                known = parent.delivery.table(reference.dataset, reference.table).rows
                if not known.filter(**{reference.attname: part}).exists():
                    return True
    return not _sound(parent, attnames, [key])


def _named(table: Table, attnames: Sequence[str], key: Key) -> str:
    return named(table, attnames, dict(zip(attnames, key, strict=True)))


@PARENT_MISSING.on_tables(where=lambda model: model.links)
def orphans(table: Table) -> Iterator[Found]:
    for link in table.model.links:
        links = broken_links(table.sibling(link.parent))
        own = (broken for broken in links if broken.child.name == table.name and broken.link == link)
        further = (_further(table, broken.parent, link.pairs, broken.strays) for broken in own)
        yield table.found(chain(_orphans(table, links), *further), link.attnames[0])


def _orphans(table: Table, links: list[BrokenLink]) -> Iterator[Case]:
    users: dict[Key, list[BrokenLink]] = defaultdict(list)
    for broken in links:
        for key in _sound(broken.child, broken.link.attnames, broken.strays):
            users[key].append(broken)
    for key, (first, *others) in users.items():
        if first.child.name != table.name:
            continue
        parent, attnames = first.parent, first.parent_key
        rows = sum(each.strays[key].rows for each in (first, *others))
        where = f" in {len(others) + 1} tables" if others else ""
        used = f", to which {rows:,} rows{where} link" if rows > 1 else ""
        message = f"{parent.name} has no row for {_named(table, first.link.attnames, key)}{used}."
        if pairing := next((each for each in (first, *others) if key in each.meant), None):
            if _has_blocker(parent, attnames, pairing.meant[key]):
                continue
            if pairing.link.every_parent:
                message += (
                    f" Its row for {_named(parent, attnames, pairing.meant[key])} has no details in "
                    f"{pairing.child.name}, so one of the two may be misspelt."
                )
        yield Case(message, first.strays[key].first_row, key[0])


@PARENT_UNUSED.on_tables(where=lambda model: model.key)
def childless(table: Table) -> Iterator[Found]:
    for broken in broken_links(table):
        if broken.link.every_parent:
            attnames, explained = broken.parent_key, set(broken.meant.values())
            cases = (
                _lacking(table, broken.child, attnames, key, broken.unused[key])
                for key in _sound(table, attnames, broken.unused)
                if key not in explained
            )
            further = _further(table, broken.child, _backwards(broken.link), broken.unused)
            yield table.found(chain(cases, further), attnames[0])


def misspelt(parent: Table) -> set[Any]:
    """Return both spellings of each key of one part that seems misspelt.

    Other rules pass over them, since what else they lack would follow.
    """
    links = broken_links(parent)
    return {key[0] for each in links if each.link.every_parent for pair in each.meant.items() for key in pair}
