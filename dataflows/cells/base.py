"""What the parsers of all kinds of cell share."""

import datetime
import json
import re
from dataclasses import dataclass
from typing import Any

# A cell's value, and how it was converted if it was not written in the standard way.
Reading = tuple[Any, str]

UNSTORABLE = re.compile("[\0\ud800-\udfff]")  # PostgreSQL takes neither in text


class BadCell(ValueError):
    """A cell that is not what its column asks for. The message says why, for the reporter."""


class Ambiguous(BadCell):
    """A cell that can be read in several ways. The import option `option` would tell which."""

    def __init__(self, option: str, message: str) -> None:
        super().__init__(message)
        self.option = option


@dataclass
class Conventions:
    """How the cells of one sheet are written, as far as that is known."""

    decimal: str = ""
    point_is_decimal: bool = False  # short of knowing `decimal`: 1.234 is read in the standard way
    date_order: str = ""
    crs: str = ""  # of geometry that does not name its own
    crs_is_certain: bool = False  # the user gave it, or a geometry has borne it out
    country: str = ""
    defers_contacts: bool = False  # the caller passes converted polygons to `with_contacts`, many at a time


def as_text(raw: Any) -> str:
    """Return a raw cell as the reporter would see it, in a form that can be stored."""
    if isinstance(raw, str):
        return UNSTORABLE.sub("\ufffd", raw)
    if isinstance(raw, bool):
        return str(raw).lower()
    if isinstance(raw, float) and raw.is_integer() and abs(raw) < 1e16:
        return str(int(raw))
    if isinstance(raw, datetime.datetime) and raw.time() == datetime.time() and not raw.tzinfo:
        return raw.date().isoformat()
    if isinstance(raw, datetime.date | datetime.time):
        return raw.isoformat()
    if isinstance(raw, bytes):
        return f"{raw[:5000].hex()}…" if len(raw) > 5000 else raw.hex()
    if isinstance(raw, dict | list):
        return as_text(json.dumps(raw, ensure_ascii=False, default=str))
    return str(raw)


def quoted(raw: Any) -> str:
    """Return the start of a cell in quotation marks, for a message."""
    text = as_text(raw[:100] if isinstance(raw, str) else raw)
    return f"“{text[:60]}…”" if len(text) > 60 else f"“{text}”"
