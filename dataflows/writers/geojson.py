"""GeoJSON features and collections, put together as text.

The geometry comes already written, by PostGIS or GEOS. Parsing it only to write it again would be slow, and
as Python objects it is many times larger.
"""

from collections.abc import Iterable
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder

Members = dict[str, Any]

_SPACED = DjangoJSONEncoder()
_COMPACT = DjangoJSONEncoder(separators=(",", ":"))


def feature(
    geometry: str | None,
    *,
    before: Members | None = None,
    after: Members | None = None,
    compact: bool = False,
) -> str:
    """Write a feature around the GeoJSON text of its geometry, which may be missing.

    `before` and `after` are the members on either side of the geometry, such as `id` and `properties`.
    `compact` leaves out the spaces between them.
    """
    return _object("Feature", before, "geometry", geometry or "null", after, compact)


def collection(
    features: Iterable[str],
    *,
    before: Members | None = None,
    after: Members | None = None,
    compact: bool = False,
) -> str:
    """Write a feature collection around texts from `feature`, whose options it shares."""
    return _object("FeatureCollection", before, "features", f"[{','.join(features)}]", after, compact)


def _object(
    kind: str, before: Members | None, name: str, text: str, after: Members | None, compact: bool
) -> str:
    """Write a JSON object whose member `name` is `text` as it stands."""
    encoder = _COMPACT if compact else _SPACED
    comma, colon = encoder.item_separator, encoder.key_separator
    opening = encoder.encode({"type": kind, **(before or {})}).removesuffix("}")
    closing = comma + encoder.encode(after).removeprefix("{") if after else "}"
    return f'{opening}{comma}"{name}"{colon}{text}{closing}'
