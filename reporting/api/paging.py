"""Lists are continued after the last item's id, so the last page costs no more than the first."""

from typing import Any

from django.db.models import Q, QuerySet
from django.forms import Field
from django_filters import FilterSet
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.utils.urls import replace_query_param

from dataflows.errors import Conflict


class PagingSerializer(serializers.Serializer):
    limit = serializers.IntegerField(min_value=1, max_value=5000, default=100, help_text="Items on a page.")
    cursor = serializers.IntegerField(
        min_value=0, max_value=2**63 - 1, required=False, help_text="As the address in `next` gives it."
    )


def filtered(filters: type[FilterSet], request: Request, items: QuerySet[Any]) -> QuerySet[Any]:
    """Apply the request's filters, or raise ValidationError with the choices for a wrong one."""
    found = filters(request.query_params, items)
    if not found.is_valid():
        faults = {name: [*errors, *_advice(found.form.fields[name])] for name, errors in found.errors.items()}
        raise ValidationError(faults)
    return found.qs


def _advice(field: Field) -> list[str]:
    choices = [value for value, _ in getattr(field, "choices", ()) if value]
    return [f"Choose from {', '.join(choices)}."] if choices else []


def rest_of(items: QuerySet[Any], order: list[str], cursor: int | None) -> QuerySet[Any]:
    """Return the items that follow the one whose id is `cursor`, in an order that ends in "pk" or "-pk"."""
    items = items.order_by(*order)
    if cursor is None:
        return items
    *sorted_by, last = order
    beyond = Q(pk__lt=cursor) if last == "-pk" else Q(pk__gt=cursor)
    if sorted_by:
        names = [key.removeprefix("-") for key in sorted_by]
        anchor = items.filter(pk=cursor).values(*names).first()
        if anchor is None:
            raise Conflict("The rows have changed since the page before. Start again from the first page.")
        for key, name in zip(reversed(sorted_by), reversed(names), strict=True):
            tied = Q(**{name: anchor[name]})
            beyond = _after(name, anchor[name], descending=key.startswith("-")) | (tied & beyond)
    return items.filter(beyond)


def _after(name: str, value: Any, descending: bool) -> Q:
    """Return the condition that a cell sorts after this value. PostgreSQL takes an empty one as greatest."""
    empty = Q(**{f"{name}__isnull": True})
    if value is None:
        return ~empty if descending else Q(pk__in=[])
    if descending:
        return Q(**{f"{name}__lt": value})
    return Q(**{f"{name}__gt": value}) | empty


def address_after(request: Request, pk: int) -> str:
    """Return the address of the page that follows the item with this id."""
    return replace_query_param(request.build_absolute_uri(), "cursor", pk)


def page(request: Request, items: Any, limit: int, cursor: int | None = None) -> tuple[list[Any], str | None]:
    """Return a page's items and the address of the next page. A plain list is short, and comes whole."""
    if not isinstance(items, QuerySet):
        return list(items), None
    newest_first = items.model._meta.ordering == ["-pk"]
    found = list(rest_of(items, ["-pk" if newest_first else "pk"], cursor)[: limit + 1])
    if len(found) <= limit:
        return found, None
    return found[:limit], address_after(request, found[limit - 1].pk)
