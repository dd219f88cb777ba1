"""Coordinate reference systems, as files and users name them, and the way from each to EPSG:3035."""

import math
import re
import struct
import threading
from functools import cache, lru_cache

import numpy as np
from django.contrib.gis.gdal import CoordTransform, GDALException, OGRGeometry, SpatialReference, SRSException

from dataflows.cells.base import BadCell, quoted
from dataflows.geometry.moving import DEGREE, Move
from dataflows.geometry.paths import Floats
from dataflows.geometry.shapes import LINE
from dataflows.geometry.wkb_paths import WkbPaths
from dataflows.schema.columns import SRID

STORED = f"EPSG:{SRID}"
DEGREES = "EPSG:4326"

_LINE_HEADER = struct.Struct("<BII")  # of WKB: byte order, type and number of points
_LARGE_BYTES = 1_000_000  # from here on a geometry is converted in slices, by several threads

_CODE = re.compile(
    r"(?:(?:urn:ogc:def:crs:)?EPSG:(?:[\d.]*:)? ?|https?://\S+/EPSG/\d+/)?(\d{4,6})", re.I | re.A
)
_WKT = re.compile(r"(PROJCS|GEOGCS|COMPD_CS|PROJCRS|GEOGCRS|GEODCRS|COMPOUNDCRS|BOUNDCRS)\s*\[", re.I)
_NAMES_FILES = re.compile(r"EXTENSION|PARAMETERFILE|PROJ4|PROJ-based|PROJ |\+[a-z_]+=")


class Transformation:
    """The way from one CRS to another, which any number of threads may take at once.

    Coordinates that have no place in either CRS raise BadCell.
    """

    def __init__(self, source: SpatialReference, target: SpatialReference, source_name: str) -> None:
        self._ends = source, target
        self._impossible = f"The coordinates are not possible in {source_name}."
        self._idle = [CoordTransform(source, target)]  # each of GDAL's serves one thread at a time
        self._lock = threading.Lock()
        self.move = Move(self.points, DEGREE if target.geographic else 1)

    def points(self, points: Floats) -> Floats:
        """Convert points, given as two rows. They go to GDAL as one line, so that one call takes them all."""
        wkb = _LINE_HEADER.pack(1, LINE, points.shape[1]) + points.T.astype("<f8").tobytes()
        converted = np.frombuffer(self._by_gdal(wkb), "<f8", offset=_LINE_HEADER.size).reshape(-1, 2).T
        if not np.isfinite(converted).all():
            raise BadCell(self._impossible)
        return converted

    def vertices(self, wkb: bytes) -> bytes:
        """Convert flat WKB vertex by vertex. Its polygons then need `keep_contacts`."""
        if len(wkb) > _LARGE_BYTES:
            return WkbPaths([wkb]).converted(self.points)[0]
        return self._by_gdal(wkb)

    def _by_gdal(self, wkb: bytes) -> bytes:
        with self._lock:
            transformation = self._idle.pop() if self._idle else CoordTransform(*self._ends)
        try:
            geometry = OGRGeometry(memoryview(wkb))
            geometry.transform(transformation)
        except GDALException:
            raise BadCell(self._impossible) from None
        finally:
            self._idle.append(transformation)
        if not all(map(math.isfinite, geometry.extent)):
            raise BadCell(self._impossible)
        return bytes(geometry.wkb)


class System:
    """A coordinate reference system, with its transformation to EPSG:3035."""

    def __init__(self, reference: SpatialReference, name: str) -> None:
        self.name = name
        self.geographic = bool(reference.geographic)
        self.to_stored = Transformation(reference, SpatialReference(SRID), name)
        # An ESRI .prj describes EPSG:3035 without naming it.
        self.is_stored = "azimuthal" in reference.wkt.lower() and self._keeps_places()

    def _keeps_places(self) -> bool:
        """Tell whether the transformation leaves points where they are."""
        places = np.array([[3e6, 6e6], [2e6, 4e6]])
        try:
            return bool(np.hypot(*(self.to_stored.points(places) - places)).max() < 1e-6)
        except BadCell:
            return False


@cache
def to_degrees() -> Transformation:
    """Return the transformation from EPSG:3035 to longitude and latitude in EPSG:4326."""
    return Transformation(SpatialReference(SRID), SpatialReference(4326), STORED)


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
    except GDALException, SRSException, IndexError, UnicodeError:
        return None
