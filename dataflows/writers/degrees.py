"""Stored geometry in longitude and latitude, with its valid polygons still valid."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import shapely

from dataflows.cells import BadCell, crs
from dataflows.errors import Refused
from dataflows.geometry.moving import is_small_and_valid, keep_contacts, moved


class OffTheGlobe(Refused):
    """A stored geometry has no longitude and latitude."""


def all_in_degrees(wkbs: Sequence[bytes]) -> list[bytes]:
    """Convert little-endian WKB from EPSG:3035 to EPSG:4326."""
    with _on_the_globe():
        return moved(wkbs, crs.to_degrees().move)


def in_degrees(geometry: shapely.Geometry) -> shapely.Geometry:
    """Convert one geometry from EPSG:3035 to EPSG:4326."""
    wkb = shapely.to_wkb(geometry, output_dimension=2, byte_order=1)
    with _on_the_globe():
        converted = crs.to_degrees().vertices(wkb)
        if shapely.get_dimensions(geometry) == 2 and not is_small_and_valid(converted):
            (converted,) = keep_contacts([wkb], [converted], crs.to_degrees().move)
    return shapely.from_wkb(converted)


@contextmanager
def _on_the_globe() -> Iterator[None]:
    try:
        yield
    except BadCell:
        raise OffTheGlobe(
            f"A geometry lies off the globe, so it cannot be written in {crs.DEGREES}. "
            "The checks name its row."
        ) from None
