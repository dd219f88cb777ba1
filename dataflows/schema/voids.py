"""INSPIRE's reasons for giving no value, which may stand in the cells of voidable properties.

A reason is stored as it was written: in a column of dates or links, as the text of an unparsed cell.
"""

import re

from django.db.models import Q

from dataflows.schema.columns import Column
from dataflows.schema.tables import Row

# Python and PostgreSQL read this pattern alike.
_REASON = (
    r"^\s*(https?://inspire\.ec\.europa\.eu/codelists?/VoidReasonValue/)?(unpopulated|unknown|withheld)/?\s*$"
)


def is_void_reason(text: str) -> bool:
    return bool(re.match(_REASON, text, re.IGNORECASE))


def is_voidable(model: type[Row], column: Column) -> bool:
    """Tell whether a column is voidable. The templates keep all such in tables of their own."""
    return model.table_name.endswith("Voidables") and not column.mandatory and not column.feature_id


def is_void(model: type[Row], column: Column, text: str) -> bool:
    """Tell whether this text is a void reason in a column that allows one."""
    return is_voidable(model, column) and is_void_reason(text)


def void(model: type[Row], column: Column) -> Q:
    """Match the rows that give a void reason in this column, if it allows one."""
    if not is_voidable(model, column):
        return Q(pk__in=[])
    name = column.attname
    unparsed = Q(unparsed__isnull=False, unparsed__has_key=name) & Q(**{f"unparsed__{name}__iregex": _REASON})
    return unparsed | Q(**{f"{name}__isnull": False, f"{name}__iregex": _REASON})
