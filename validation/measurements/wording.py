"""Measures and rows as a reporter reads them."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import shapely

from dataflows.geometry.paths import Box
from validation.findings import CAP, Case, Found
from validation.measurements.layers import Layer


def distance(metres: float) -> str:
    """Word a distance, such as "350 m" or "12.5 km"."""
    if metres >= 10_000:
        return f"{metres / 1000:,.1f} km"
    return f"{metres:,.0f} m" if metres >= 10 else f"{metres:.2g} m"


def area(square_metres: float) -> str:
    """Word an area, such as "350 m²" or "1.25 km²"."""
    if square_metres >= 1e6:
        return f"{square_metres / 1e6:,.2f} km²"
    return f"{square_metres:,.0f} m²" if square_metres >= 10 else f"{square_metres:.1f} m²"


def percentage(share: float) -> str:
    """Word a share with two digits that count, such as "12%" or "0.0031%"."""
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"


def extent_of(box: Box | None) -> bytes | None:
    """Return a box as the extent of a finding."""
    return shapely.box(*box).wkb if box else None


def labels(layer: Layer, rows: Iterable[int]) -> dict[int, tuple[str | None, int]]:
    """Return each row's category or identifier, and its number in the file."""
    attname = "category" if layer.has_bands else next(iter(layer.table.model.key), "source_identifier")
    found = layer.table.model.objects.filter(pk__in=list(rows)).values_list("pk", attname, "row_number")
    return {pk: (label, number) for pk, label, number in found}


def found_in[T](layer: Layer, items: Sequence[T], case: Callable[[T], Case]) -> Found:
    """Turn items into a layer's findings, counting all and wording only those that will be stored."""
    found = layer.table.found(map(case, items[:CAP]), layer.column.attname)
    found.count = len(items)
    return found
