"""An operation's parameters are checked as it is declared."""

import pytest
from django.core.exceptions import ImproperlyConfigured
from rest_framework import serializers

from reporting.api import operations
from reporting.api.operations import DATASET, DRAFT, RELEASE, VERSION, post


class NoteSerializer(serializers.Serializer):
    id = serializers.IntegerField(read_only=True)
    text = serializers.CharField()
    urgent = serializers.BooleanField(default=False)
    title = serializers.CharField(required=False)


BODY, QUERY = {"body": NoteSerializer}, {"query": NoteSerializer}


@pytest.fixture(autouse=True)
def routes(monkeypatch):
    monkeypatch.setattr(operations, "ROUTES", {})
    return operations.ROUTES


def test_a_function_that_fits_is_registered(routes):
    post(VERSION + DATASET, **BODY)(lambda request, version, slug, text, urgent, title="": None)
    post("notes/", **QUERY)(lambda request, custodian, text, **rest: None)
    assert list(routes) == [DRAFT + DATASET, RELEASE + DATASET, "notes/"]


@pytest.mark.parametrize(
    ("route", "shapes", "function", "fault"),
    [
        ("notes/", {}, lambda: None, "first parameter must be `request`"),
        ("notes/", {}, lambda request, colour="": None, "`colour` is not given"),
        ("notes/<int:id>/", {}, lambda request, pk: None, "`pk` is not given"),
        ("notes/<id>/", {}, lambda request, **rest: None, "no parameter for `id` of the address"),
        ("notes/", BODY, lambda request, text, title="": None, "no parameter for `urgent` of the body"),
        ("notes/", QUERY, lambda request, text, urgent: None, "no parameter for `title` of the query"),
        ("notes/", BODY, lambda request, title, **rest: None, "`title` needs a default"),
        ("notes/", BODY, lambda request, id, **rest: None, "`id` is not given"),
        ("notes/", QUERY | {"each": NoteSerializer}, lambda request, text: None, "`text` is not given"),
        ("notes/<str:text>/", BODY, lambda request, text, **rest: None, "`text` of the body has the name"),
        (DRAFT, {}, lambda request: None, "none of FINDERS to take `envelope_id`"),
        (DRAFT, {}, lambda request, draft, envelope_id: None, "`envelope_id` is not given"),
        (DRAFT, {}, lambda request, release: None, "`release` cannot be found"),
        (VERSION, {}, lambda request, draft: None, "`draft` cannot be found"),
    ],
)
def test_a_function_that_does_not_fit_is_named_with_its_parameter(route, shapes, function, fault):
    function.__name__ = "add_note"
    with pytest.raises(ImproperlyConfigured, match=f"The operation add_note does not fit POST .*{fault}"):
        post(route, **shapes)(function)
