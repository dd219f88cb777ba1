"""Action plans in words, for people who do not know the tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from dataflows.models import Revision
from dataflows.models import df7_10_parts as parts
from dataflows.models.df7_10 import PLANS
from dataflows.models.df7_10_scopes import SegmentScope, is_of_2024, units_in
from dataflows.schema.columns import SEPARATOR, Column, Kind
from reporting.envelopes.models import Release
from reporting.public.database import PublishedCycle, revision_of
from vocabularies.codelists.plans_measures import NO_MEASURE, ROAD_MEASURES
from vocabularies.countries import COUNTRIES

NOTHING = ROAD_MEASURES.labels[NO_MEASURE]  # in the lists for other kinds of source
NAMES = ("local_name", "english_name", "name", "citation_name")
MOST_ROWS = 60  # of one table: a plan may have a row for each of thousands of segments


def plans_in(release: Release) -> QuerySet[Any]:
    dataflow = release.envelope.dataflow
    return revision_of(release, f"{dataflow}/plan").rows(PLANS[dataflow]).order_by("plan_id")


def all_plans(published_cycle: PublishedCycle, country: str = "") -> list[tuple[Release, int]]:
    """List the release and row id of every published plan, or of one country's.

    Only the ids, so that a page can fetch the few that it shows.
    """
    releases = (published_cycle.releases(dataflow).get(code) for code in COUNTRIES for dataflow in PLANS)
    return [
        (release, pk)
        for release in releases
        if release and country in ("", release.envelope.country)
        for pk in plans_in(release).values_list("pk", flat=True)
    ]


def _covered(cells: dict[str, Any]) -> dict[str, Any]:
    """Reduce a row of a scope to the units that it covers wholly, if it has any."""
    whole = {units.sheet.whole: cells[units.attname] for units in units_in(cells) if units.wholly}
    return whole if whole and is_of_2024(cells) else cells


@dataclass
class Summary:
    """One action plan, with names in place of its codes and identifiers."""

    published_cycle: PublishedCycle
    release: Release
    row: Any

    @property
    def title(self) -> str:
        return self.row.citation_name or f"Action plan {self.row.plan_id}"

    @property
    def kind(self) -> str:
        return f"{self.row.sources.noun}s"

    @cached_property
    def plan(self) -> dict[str, Any]:
        return self._worded(self.row)

    @cached_property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The plan's rows in its other tables, by the name of the kind of table, such as Measures."""
        return {kind.__name__: list(map(self._worded, rows[:MOST_ROWS])) for kind, rows in self._parts()}

    @property
    def is_abridged(self) -> bool:
        return any(len(rows) == MOST_ROWS for rows in self.tables.values())

    def _parts(self) -> Iterator[tuple[type, QuerySet[Any]]]:
        revision: Revision = revision_of(self.release, f"{self.release.envelope.dataflow}/plan")
        kinds = {*parts.PlanPart.__subclasses__(), *parts.PlanDetail.__subclasses__()} - {parts.PlanDetail}
        for table in revision.dataset.schema.tables:
            for kind in kinds:
                if kind.__module__ == parts.__name__ and issubclass(table, kind):
                    yield kind, revision.rows(table).filter(plan_id=self.row.plan_id).order_by("pk")

    def _worded(self, row: Any) -> dict[str, Any]:
        """Return a row's cells, with codes and identifiers as lists of names.

        An agglomeration's lists of measures merge.
        """
        cells = {column.attname: getattr(row, column.attname) for column in row.columns()}
        if isinstance(row, SegmentScope):
            cells = _covered(cells)
        worded: dict[str, Any] = {}
        for column in row.columns():
            value = cells.get(column.attname)
            if value is None:
                continue
            has_names = column.codelist or column.refers_to or column.many
            if isinstance(value, int | float | date) or not has_names:
                is_safe = column.kind is not Kind.URL or value.lower().startswith(("http://", "https://"))
                worded[column.attname] = value if is_safe else None
            else:
                group = column.attname.partition("_")[0]
                name = group if group in parts.Measures.listed else column.attname
                words = self._names(column, value.split(SEPARATOR)[:MOST_ROWS])
                merged = list(dict.fromkeys([*worded.get(name, ()), *words]))
                worded[name] = [word for word in merged if word != NOTHING] or merged
        subject = (worded.get(attname) for attname in getattr(row, "subject", ()))
        worded["about"] = ", ".join(each if isinstance(each, str) else each[0] for each in subject if each)
        return worded

    def _names(self, column: Column, codes: list[str]) -> list[str]:
        names = dict(column.codelist.labels) if column.codelist else {}
        reference = column.refers_to
        country = self.release.envelope.country
        if reference and (release := self.published_cycle.reference(reference.dataflow, country)):
            revision = revision_of(release, reference.dataset)
            table = revision.dataset.schema.table(reference.table)
            fields = [column.attname for column in table.columns() if column.attname in NAMES]
            rows = revision.rows(table).filter(**{f"{reference.attname}__in": codes})
            for code, *given in rows.values_list(reference.attname, *fields):
                names[code] = next(filter(None, reversed(given)), code)
        return [names.get(code, code) for code in codes]
