"""Links to the API's operations, by their ids. A link to an operation that does not exist is an error."""

from collections.abc import Callable
from functools import cache
from typing import Any

from django.urls import get_script_prefix, reverse
from rest_framework import serializers
from rest_framework.request import Request

from reporting.api.operations import OF_RELEASE
from reporting.envelopes.versions import Version


def link(request: Request, operation_id: str, /, **parameters: object) -> str:
    """Return the absolute address of an operation, such as `link(request, "read_job", id=7)`."""
    path = _path_template(operation_id, *parameters).format_map(parameters)
    return request.build_absolute_uri(path)


def version_link(request: Request, version: Version, operation_id: str, /, **parameters: object) -> str:
    """Return the absolute address of an operation on this draft or release."""
    if version.release:
        operation_id += OF_RELEASE
        parameters["number"] = version.release.number
    return link(request, operation_id, envelope_id=version.envelope.pk, **parameters)


@cache
def _path_template(operation_id: str, *names: str) -> str:
    """Return an operation's path with placeholders, such as "/api/v1/jobs/{id}/".

    A page of envelopes has a thousand links, and `reverse` is too slow to call for each.
    """
    # Every converter takes digits, and no route holds these.
    stand_ins = {name: str(10**9 + position) for position, name in enumerate(names)}
    path = reverse(f"api:{operation_id}", kwargs=stand_ins)
    path = "/" + path.removeprefix(get_script_prefix())  # what is cached must not depend on one request
    for name, stand_in in stand_ins.items():
        path = path.replace(stand_in, "{" + name + "}")
    return path


class LinkField(serializers.URLField):
    """A link whose parameters are attributes of the object, as in `LinkField("read_job", id="pk")`."""

    def __init__(self, operation_id: str, **attributes: str) -> None:
        super().__init__(source="*", read_only=True)
        self.operation_id = operation_id
        self.attributes = attributes

    def to_representation(self, instance: Any) -> str:
        parameters = {name: getattr(instance, attribute) for name, attribute in self.attributes.items()}
        return link(self.context["request"], self.operation_id, **parameters)


class ComputedLinkField(serializers.URLField):
    """A link that a function makes from the request and the object."""

    def __init__(self, make_link: Callable[[Request, Any], str | None], **options: Any) -> None:
        super().__init__(source="*", read_only=True, **options)
        self.make_link = make_link

    def to_representation(self, instance: Any) -> Any:
        return self.make_link(self.context["request"], instance)
