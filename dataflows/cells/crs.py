"""Coordinate reference systems, as files and users name them, and the way from each to EPSG:3035."""

import math
import re
import threading
from functools import lru_cache

from django.contrib.gis.gdal import CoordTransform, GDALException, OGRGeometry, SpatialReference, SRSException

from dataflows.cells.base import BadCell, quoted
from dataflows.schema.columns import SRID

STORED = f"EPSG:{SRID}"
DEGREES = "EPSG:4326"

_CODE = re.compile(
    r"(?:(?:urn:ogc:def:crs:)?EPSG:(?:[\d.]*:)? ?|https?://\S+/EPSG/\d+/)?(\d{4,6})", re.I | re.A
)
_WKT = re.compile(r"(PROJCS|GEOGCS|COMPD_CS|PROJCRS|GEOGCRS|GEODCRS|COMPOUNDCRS|BOUNDCRS)\s*\[", re.I)
_NAMES_FILES = re.compile(r"EXTENSION|PARAMETERFILE|PROJ4|PROJ-based|PROJ |\+[a-z_]+=")


class System:
    """A coordinate reference system, with its transformation to EPSG:3035."""

    def __init__(self, reference: SpatialReference, name: str) -> None:
        self.name = name
        self.geographic = bool(reference.geographic)
        self._transformation = CoordTransform(reference, SpatialReference(SRID))
        self._lock = threading.Lock()  # systems are cached, and a transformation serves one thread at a time
        # An ESRI .prj describes EPSG:3035 without naming it.
        self.is_stored = "azimuthal" in reference.wkt.lower() and all(
            map(self._keeps, ((3e6, 2e6), (6e6, 4e6)))
        )

    def _keeps(self, place: tuple[float, float]) -> bool:
        """Tell whether the transformation leaves a point where it is."""
        point = OGRGeometry(f"POINT ({place[0]} {place[1]})")
        try:
            self.transform(point)
        except BadCell:
            return False
        return math.dist(place, point.extent[:2]) < 1e-6

    def transform(self, geometry: OGRGeometry) -> None:
        """Convert a geometry to EPSG:3035 in place. Raises BadCell."""
        try:
            with self._lock:
                geometry.transform(self._transformation)
        except GDALException:
            raise BadCell(f"The coordinates are not possible in {self.name}.") from None


def could_be_degrees(geometry: OGRGeometry) -> bool:
    west, south, east, north = geometry.extent
    return max(-west, east) <= 180 and max(-south, north) <= 90


@lru_cache(maxsize=64)
def system(text: str) -> System | None:
    """Return the system that an EPSG code or WKT describes, or None if it is not known.

    GDAL's own parser of user input is avoided, since it would open files and addresses too.
    """
    text = text.strip().lstrip("\ufeff")
    if text.upper().endswith("CRS84"):
        text = DEGREES
    try:
        if code := _CODE.fullmatch(text):
            reference, name = SpatialReference(int(code[1])), f"EPSG:{code[1]}"
        elif own := re.search(r'(?:AUTHORITY|ID)\["EPSG", ?"?(\d+)"?\]\s*\]$', text):
            return system(own[1])
        elif _WKT.match(text) and not _NAMES_FILES.search(text):
            reference = SpatialReference(text, srs_type="wkt")
            name = quoted(text.split('"')[1])
        else:
            return None
        return System(reference, name) if reference.projected or reference.geographic else None
    except (GDALException, SRSException, IndexError, UnicodeError):
        return None
