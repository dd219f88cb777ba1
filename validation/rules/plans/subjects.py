"""What the rows of a plan are about, and what findings call that."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from dataflows.exposure import PART_OF
from dataflows.models.df7_10_parts import PlanDetail
from dataflows.schema.columns import Reference
from validation.delivery import Delivery, Table
from validation.naming import LONGEST, noise_name, source_name, unit_name
from validation.rules.plans.scopes import sources_of
from vocabularies.units import Units


class Subject(NamedTuple):
    """A whole plan, or a part of it."""

    plan: str
    kind: str | None = None  # of noise, in an agglomeration
    unit: str | None = None
    source: str | None = None  # an agglomeration, airport, road or railway

    def wholes(self, units: Units) -> list[Subject]:
        """List this subject and all that include it, the narrowest first."""
        kinds = (self.kind, PART_OF[self.kind]) if self.kind in PART_OF else (self.kind,)
        places = (self.unit, *units.holders(self.unit), None) if self.unit else (None,)
        sources = (self.source, None) if self.source else (None,)
        return [Subject(self.plan, k, place, source) for k in kinds for place in places for source in sources]


def details(table: Table, *attnames: str) -> Iterator[tuple[Subject, dict[str, Any]]]:
    """Yield the subject of each row that names a plan, with the row's `pk` and these cells."""
    assert issubclass(table.model, PlanDetail)
    source = sources_of(table).attname
    rows = table.rows.exclude(plan_id=None).order_by("origin", "row_number")
    for row in rows.values("pk", "plan_id", *table.model.subject, *attnames).iterator():
        yield Subject(row["plan_id"], row.get("noise_source"), row.get("unit_code"), row[source]), row


def plan_name(plan: str) -> str:
    return f"Plan {plan[:LONGEST]}"


def the_source(delivery: Delivery, sources: Reference, identifier: str) -> str:
    """Name a source as "Vienna airport (LOWW)" or, if it has no name, as "the major airport LOWW"."""
    name = source_name(delivery, identifier)
    return f"the {sources.noun} {name}" if name == identifier[:LONGEST] else name


def for_part(table: Table, subject: Subject) -> str:
    """Word a part of a plan, as " for Vienna airport (LOWW)". Give nothing for a whole plan."""
    words = [noise_name(subject.kind)] if subject.kind else []
    if subject.source:
        words.append(the_source(table.delivery, sources_of(table), subject.source))
    if subject.unit:
        words.append(unit_name(table.delivery, subject.unit))
    return f" for {' in '.join(words)}" if words else ""
