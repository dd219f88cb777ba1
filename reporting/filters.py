"""The filter sets that pages and the API share: for roles, jobs, the audit log and the rows of a table."""

import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import django_filters
from django import forms
from django.db.models import Func, Q, QuerySet, TextField
from django.db.models.functions import Cast, Collate
from django.db.models.lookups import IContains
from django.utils.choices import CallableChoiceIterator

from dataflows.catalogue import DATAFLOWS
from dataflows.schema.columns import SEPARATOR, Column, Kind
from dataflows.schema.constraints import empty
from dataflows.schema.tables import Row
from reporting.accounts.models import Role
from reporting.jobs.models import Job
from vocabularies.codelist import CodeList
from vocabularies.countries import COUNTRIES
from vocabularies.loading import with_extra_codes

DATAFLOW_CHOICES = [(code, str(dataflow)) for code, dataflow in DATAFLOWS.items()]
COUNTRY_CHOICES = sorted(
    ((code, country.name) for code, country in COUNTRIES.items()), key=lambda pair: pair[1]
)


class SearchFilter(django_filters.CharFilter):
    """A filter that finds text in any of several fields."""

    def __init__(self, *fields: str, label: str) -> None:
        super().__init__(label=label)
        self.searched = fields

    def filter(self, items: QuerySet[Any], text: str | None) -> QuerySet[Any]:
        if not text:
            return items
        matches = [(f"{name}__icontains", text) for name in self.searched]
        return items.filter(Q(*matches, _connector=Q.OR))


def country_filter(field: str) -> django_filters.ChoiceFilter:
    return django_filters.ChoiceFilter(field, label="Country", choices=COUNTRY_CHOICES, empty_label="Any")


class RoleFilterSet(django_filters.FilterSet):
    person = SearchFilter("user__username", "user__email", "user__last_name", label="Person")
    kind = django_filters.ChoiceFilter(label="Role", choices=Role.Kind.choices, empty_label="Any")
    country = country_filter("country")
    dataflow = django_filters.ChoiceFilter(label="Dataflow", choices=DATAFLOW_CHOICES, empty_label="Any")


class JobFilterSet(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(label="Status", choices=Job.Status.choices, empty_label="Any")
    country = country_filter("envelope__country")
    kind = django_filters.CharFilter(label="Kind")


class JobSearch(JobFilterSet):
    """The filters of the custodian's page of jobs."""

    kind = None  # the page shows titles, not kinds
    text = SearchFilter("title", "message", "user__username", "request_id", label="Work, person or request")


class AuditSearch(django_filters.FilterSet):
    """The filters of the custodian's page of the audit log."""

    country = country_filter("envelope__country")
    text = SearchFilter("summary", "user__username", "request_id", label="Action, person or request")


AS_DELIVERED = ("origin", "row_number", "pk")  # the order of rows in their files


class _WholeNumberFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField


class _AmongFilter(django_filters.CharFilter):
    """A filter that matches one of the values of a cell that holds many."""

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        pattern = f"(^|{SEPARATOR}){re.escape(value)}({SEPARATOR}|$)"
        return rows.filter(**{f"{self.field_name}__regex": pattern}) if value else rows


_RANGE_FILTERS = {
    Kind.INTEGER: _WholeNumberFilter,
    Kind.DECIMAL: django_filters.NumberFilter,
    Kind.DATE: django_filters.DateFilter,
    Kind.DATETIME: django_filters.IsoDateTimeFilter,
}


class RowFilters(django_filters.FilterSet):
    """The filters that every table has. `filterset_for` adds those of its columns.

    `.qs` always has a total order, so that pages of it neither skip nor repeat a row.
    """

    table: type[Row]

    search = django_filters.CharFilter(method="_search", label="Any text contains")
    sourceIdentifier = django_filters.CharFilter("source_identifier", label="File")

    def _search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        texts = (c.attname for c in self.table.columns() if c.kind not in (*_RANGE_FILTERS, Kind.GEOMETRY))
        cells: list[Func] = [Cast(attname, TextField()) for attname in (*texts, "unparsed")]
        if text.isascii():
            # Folding the case of ASCII letters only is much quicker, and enough for such a text.
            cells = [Collate(cell, "C") for cell in cells]
        matches = (IContains(cell, text) for cell in cells)
        return rows.filter(Q(*matches, _connector=Q.OR))

    def _empty(self, rows: QuerySet[Any], name: str, column: str) -> QuerySet[Any]:
        return rows.filter(empty(self.table.column(column).attname))

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        rows = super().filter_queryset(queryset.order_by())
        return rows.order_by(*rows.query.order_by, *AS_DELIVERED)


@cache
def filterset_for(table: type[Row]) -> type[RowFilters]:
    """Return the filter set of a table, whose filters have the fields' official names.

    Use it as `filterset_for(table)(request.GET, revision.rows(table))`.
    """
    sortable = {column.attname: column.name for column in table.columns() if column.kind is not Kind.GEOMETRY}
    declared = {
        "table": table,
        "empty": django_filters.ChoiceFilter(
            method="_empty",
            label="Empty field",
            empty_label="Any",
            choices=[(c.name, c.name) for c in table.columns()],
        ),
        "sort": django_filters.OrderingFilter(fields={"row_number": "row", **sortable}),
        **{name: one for column in table.columns() for name, one in _filters_of(column)},
    }
    return type(f"{table.__name__}Filters", (RowFilters,), declared)


def _choices(codelist: CodeList) -> list[tuple[str, str]]:
    return [("", "Any"), *((code, code) for code in with_extra_codes(codelist).labels)]


def _filters_of(column: Column) -> Iterator[tuple[str, django_filters.Filter]]:
    """Yield a column's filters, each with its parameter's name."""
    name, attname = column.name, column.attname
    if range_filter := _RANGE_FILTERS.get(column.kind):
        yield name, range_filter(attname, label=name)
        yield f"{name}__gte", range_filter(attname, "gte", label=f"{name} from")
        yield f"{name}__lte", range_filter(attname, "lte", label=f"{name} up to")
    elif column.kind is not Kind.GEOMETRY:
        exact = _AmongFilter if column.many else django_filters.CharFilter
        if column.codelist and column.codelist.codes:
            # Any text is taken, since a wrong code is worth looking for too.
            codes = forms.Select(choices=CallableChoiceIterator(partial(_choices, column.codelist)))
            yield name, exact(attname, label=name, widget=codes)
        else:
            yield name, exact(attname, label=name)
            yield (
                f"{name}__icontains",
                django_filters.CharFilter(attname, "icontains", label=f"{name} contains"),
            )
