"""The check that an operation's function takes exactly the arguments that it will be given."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from rest_framework.fields import empty
from rest_framework.serializers import Serializer


class OperationArgument(NamedTuple):
    """A value that an operation's function is called with."""

    name: str
    source: str  # for messages, such as "the address"
    is_field: bool = False  # only fields may be gathered by **
    optional: bool = False


def field_arguments(shape: type[Serializer] | None, source: str) -> list[OperationArgument]:
    """Return the arguments that a serializer's valid data gives."""
    if shape is None:
        return []
    return [
        OperationArgument(name, source, is_field=True, optional=not field.required and field.default is empty)
        for name, field in shape().fields.items()
        if not field.read_only
    ]


def mismatches(function: Callable[..., Any], arguments: Sequence[OperationArgument]) -> Iterator[str]:
    """Yield a sentence for each way in which `function(request, **arguments)` would go wrong."""
    parameters = list(inspect.signature(function).parameters.values())
    if not parameters or parameters[0].name != "request":
        yield "Its first parameter must be `request`."
        return
    named = {each.name: each for each in parameters[1:] if each.kind is not each.VAR_KEYWORD}
    gathers_fields = any(each.kind is each.VAR_KEYWORD for each in parameters)
    given = Counter(argument.name for argument in arguments)

    for name in named:
        if name not in given:
            yield f"Its parameter `{name}` is not given by its address, FINDERS, body or query."
    for argument in arguments:
        name, source = argument.name, argument.source
        if given[name] > 1:
            yield f"`{name}` of {source} has the name of another argument."
        elif name not in named:
            if not (argument.is_field and gathers_fields):
                yield f"It has no parameter for `{name}` of {source}."
        elif argument.optional and named[name].default is inspect.Parameter.empty:
            yield f"Its parameter `{name}` needs a default, since {source} may leave it out."
