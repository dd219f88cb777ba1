"""A finding's value as the pages show it."""

from collections.abc import Callable

from validation.measurements.wording import area, distance


def _square_kilometres(km2: float) -> str:
    return area(km2 * 1e6)


def _count(number: float) -> str:
    return f"{number:,.0f}"


# The rules whose value is a quantity. That of any other may be a code, a year, or a cell as it was typed.
QUANTITIES: dict[str, Callable[[float], str]] = {
    "contours-overlap": area,
    "contour-slivers": area,
    "contour-bands-stacked": area,
    "isoline-not-closed": distance,
    "area-differs-from-contours": _square_kilometres,
    "exposed-area-implausible": _square_kilometres,
    "exposed-exceeds-inhabitants": _count,
    "exposure-implausible": _count,
    "exposure-incoherent": _count,
    "night-exceeds-day": _count,
    "rounded-to-hundreds": _count,
}


def quantity(value: str | None, code: str) -> str:
    """Word the value of a rule's finding as its message would, or return "" if it is no quantity."""
    try:
        return QUANTITIES[code](float(value or ""))
    except KeyError, ValueError:
        return ""
