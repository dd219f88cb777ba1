"""Geometry from WKB, WKT, EWKT or GeoJSON, as flat EWKB in EPSG:3035."""

import json
import math
import re
import struct
from collections import defaultdict
from collections.abc import Sequence
from ctypes import byref, c_char_p, c_void_p
from typing import Any, NamedTuple

from django.contrib.gis.gdal import GDALException, OGRGeometry
from django.contrib.gis.gdal.prototypes import geom as gdal

from dataflows import limits
from dataflows.cells import crs
from dataflows.cells.base import Ambiguous, BadCell, Conventions, Reading, quoted
from dataflows.cells.wkb import COLLECTION, LINE, POINT, POLYGON, WkbStructure, labelled
from dataflows.geometry.moving import is_small_and_valid, keep_contacts
from dataflows.schema.columns import SRID, Shape

_WKT = re.compile(
    r"(?:SRID ?= ?(\d{1,6}) ?; ?)?"
    r"((?:MULTI|CIRCULAR|COMPOUND|CURVE|GEOMETRY|POINT|LINE|POLYGON)[A-Z\s]*(?:\([-+\w\s.,()]*\)|EMPTY))",
    re.ASCII | re.IGNORECASE,
)
_HEX = re.compile(r"0[01][0-9a-f]{16,}", re.IGNORECASE)
_TYPES = (
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
)


class Drawing(NamedTuple):
    """Polygons as the reporter drew them, in flat WKB and in another CRS than EPSG:3035."""

    wkb: bytes
    system: crs.System


class Geometry(NamedTuple):
    """A geometry as it is stored, and whether it consists of lines only."""

    ewkb: bytes
    is_line: bool
    drawing: Drawing | None = None  # if it has yet to pass `with_contacts`


def read_geometry(raw: Any, conventions: Conventions) -> Reading:
    """Read a cell as a flat Geometry in EPSG:3035. An empty geometry gives None."""
    wkb, own_crs, how = _as_wkb(raw)
    if wkb is None:
        return None, ""
    structure = WkbStructure(wkb)
    if not structure.shapes:
        return None, ""
    own_crs = f"EPSG:{structure.srid}" if structure.srid else own_crs
    if mended := structure.mended():
        structure = WkbStructure(mended)
        how.append("An open or too short ring or line was completed with its first point")
    wkb, drawing = structure.wkb, None
    if structure.curved or structure.has_z or structure.has_m or not is_stored(own_crs or conventions.crs):
        wkb, system = _flat_in_system(structure, own_crs, conventions, isinstance(raw, bytes), how)
        if not system.is_stored:
            drawing = Drawing(wkb, system) if structure.curved or Shape.AREA in structure.shapes else None
            wkb = system.to_stored.vertices(wkb)
            how.append(f"Coordinates were converted from {system.name} to {crs.STORED}")
        if structure.curved:
            structure = WkbStructure(wkb)
    geometry = Geometry(labelled(wkb, SRID), structure.shapes == {Shape.LINE}, drawing)
    if drawing and not conventions.defers_contacts:
        is_sound = is_small_and_valid(drawing.wkb) and is_small_and_valid(wkb)
        geometry = geometry._replace(drawing=None) if is_sound else with_contacts([geometry])[0]
    return geometry, "; ".join(how)


def with_contacts(geometries: Sequence[Geometry]) -> list[Geometry]:
    """Make converted polygons touch and cross, within and between these geometries, as they were drawn."""
    result = list(geometries)
    by_system: dict[crs.System, dict[int, bytes]] = defaultdict(dict)
    for position, geometry in enumerate(geometries):
        if geometry.drawing:
            by_system[geometry.drawing.system][position] = geometry.drawing.wkb
    for system, drawn in by_system.items():
        converted = [geometries[position].ewkb for position in drawn]
        kept = _keep_contacts(list(drawn.values()), converted, system)
        for position, before, after in zip(drawn, converted, kept, strict=True):
            ewkb = before if after == before else labelled(after, SRID)
            result[position] = Geometry(ewkb, geometries[position].is_line)
    return result


def _keep_contacts(drawn: list[bytes], converted: list[bytes], system: crs.System) -> list[bytes]:
    try:
        return keep_contacts(drawn, converted, system.to_stored.move, between_features=True)
    except BadCell:  # an edge leads through places that the CRS does not cover, and is left straight
        if len(drawn) == 1:
            return converted
    half = len(drawn) // 2
    halves = slice(half), slice(half, None)
    return [wkb for part in halves for wkb in _keep_contacts(drawn[part], converted[part], system)]


def is_stored(declared: str) -> bool:
    """Tell whether a declared CRS is EPSG:3035, in which geometry is stored."""
    if declared == crs.STORED:
        return True
    system = crs.system(declared)
    return system is not None and system.is_stored


def _flat_in_system(
    structure: WkbStructure, own: str, conventions: Conventions, binary: bool, how: list[str]
) -> tuple[bytes, crs.System]:
    """Return a geometry as flat, little-endian WKB, with its own CRS or else its sheet's."""
    try:
        geometry = _flat(structure, how)
        system = _own_system(geometry, own) if own else _sheets_system(geometry, conventions, binary)
        wkb = bytes(geometry.wkb)
    except GDALException:
        raise BadCell("The geometry is damaged.") from None
    if wkb == structure.wkb:
        return structure.wkb, system  # one copy of a large geometry is enough
    return WkbStructure(wkb).mended() or wkb, system


def _flat(structure: WkbStructure, how: list[str]) -> OGRGeometry:
    """Return the geometry without Z, M and curves, and add to `how` what was left out."""
    geometry = OGRGeometry(memoryview(structure.without_srid()))
    if structure.has_z or structure.has_m:
        geometry.set_3d(False)
        geometry.set_measured(False)
        dropped = [axis for axis, present in (("Z", structure.has_z), ("M", structure.has_m)) if present]
        how.append(f"{' and '.join(dropped)} values were left out")
    if structure.curved:
        geometry = geometry.get_linear_geometry()
        how.append("Curves were converted to straight segments")
    return geometry


def _own_system(geometry: OGRGeometry, own: str) -> crs.System:
    """Return the CRS that a geometry names itself."""
    system = crs.system(own)
    if not system:
        raise BadCell(f"The coordinate reference system {quoted(own)} is not known.")
    if system.geographic and not crs.could_be_degrees(geometry):
        raise BadCell(f"The coordinates are not degrees, as {system.name} demands.")
    return system


def _sheets_system(geometry: OGRGeometry, conventions: Conventions, binary: bool) -> crs.System:
    """Return the CRS of a geometry that names none itself.

    Text without a CRS is in degrees, as in GeoJSON and Reportnet. A layer has to declare its CRS.
    """
    missing = "The geometry has no coordinate reference system (CRS)."
    if binary and not conventions.crs:
        raise Ambiguous("crs", missing)
    system = crs.system(conventions.crs or crs.DEGREES)
    if not system:
        raise Ambiguous(
            "crs", f"The coordinate reference system (CRS) {quoted(conventions.crs)} is not known."
        )
    if system.geographic and not crs.could_be_degrees(geometry):
        wrong = f"The coordinates are not degrees, so the CRS cannot be {system.name}."
        if conventions.crs_is_certain:
            raise BadCell(wrong)
        raise Ambiguous("crs", wrong if conventions.crs else missing)
    conventions.crs_is_certain = True
    return system


def _as_wkb(raw: Any) -> tuple[bytes | None, str, list[str]]:
    """Return a cell's geometry as WKB, the CRS that the cell itself names, and what was converted."""
    if isinstance(raw, bytes):
        return raw, "", []
    try:
        if isinstance(raw, dict):
            return _from_geojson(raw)
        if isinstance(raw, str) and raw.startswith("{") and len(raw) <= limits.GEOJSON_BYTES:
            return _from_geojson(json.loads(raw))
        if isinstance(raw, str) and (match := _WKT.fullmatch(raw)):
            srid, wkt = match.groups()
            return _from_wkt(wkt), f"EPSG:{srid}" if int(srid or 0) else "", []
        if isinstance(raw, str) and _HEX.fullmatch(raw):
            return bytes.fromhex(raw), "", []
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
        struct.error,
        GDALException,
    ):
        pass
    raise BadCell(f"{quoted(raw)} is not a complete geometry in WKT or GeoJSON.")


def _from_wkt(text: str) -> bytes | None:
    """Convert WKT to WKB.

    GDAL's C function is called, since Django's wrapper knows no curves and overlooks trailing text.
    """
    encoded = " ".join(text.split()).encode() if "\n" in text or "\r" in text else text.encode()
    if re.search(rb"\d[a-df-zA-DF-Z_]|\.\d*\.|\d[-+]", encoded):  # GDAL would read "12x" as 12
        raise ValueError(text)
    rest = c_char_p(encoded)
    geometry = OGRGeometry(gdal.from_wkt(byref(rest), None, byref(c_void_p())))
    if (rest.value or b"").strip():
        raise ValueError(text)
    return None if geometry.empty else bytes(geometry.wkb)


def _from_geojson(found: dict[str, Any]) -> tuple[bytes | None, str, list[str]]:
    named = geojson_crs(found)
    if found["type"] == "Feature":
        srid = (found.get("properties") or {}).get("srid")  # where Reportnet puts it
        found = found["geometry"]
        if found is None:
            return None, "", []
        if srid:
            named = f"EPSG:{srid}"
        elif not named:
            named = geojson_crs(found)
    dimensions: set[int] = set()
    wkb = _packed(
        _TYPES.index(found["type"]) + 1, found.get("coordinates", found.get("geometries")), dimensions, 0
    )
    return wkb, named, ["Z values were left out"] if dimensions - {2} else []


def geojson_crs(found: dict[str, Any]) -> str:
    """Return the CRS that a GeoJSON object names, or "".

    The `crs` member is from GeoJSON's first edition, but GDAL and ArcGIS still write it.
    """
    member = found.get("crs")
    properties = member.get("properties") if isinstance(member, dict) else None
    named = (properties.get("name") or properties.get("code")) if isinstance(properties, dict) else None
    return str(named or member or "")


def _packed(kind: int, content: Any, dimensions: set[int], depth: int) -> bytes:
    """Return GeoJSON coordinates as flat WKB, and add the lengths of their positions to `dimensions`."""

    def positions(points: list[list[float]]) -> bytes:
        dimensions.update(map(len, points))
        numbers = [number for point in points for number in (point[0], point[1])]
        if not all(map(math.isfinite, numbers)):
            raise ValueError(numbers)
        return struct.pack(f"<I{len(numbers)}d", len(points), *numbers)

    if depth > limits.GEOMETRY_NESTING or not isinstance(content, list):
        raise ValueError(kind)
    head = struct.pack("<BI", 1, kind)
    if kind == POINT:
        return head + (positions([content])[4:] if content else struct.pack("<2d", math.nan, math.nan))
    if kind == LINE:
        return head + positions(content)
    if kind == POLYGON:
        parts = [positions(ring) for ring in content]
    elif kind == COLLECTION:
        members = ((_TYPES.index(m["type"]) + 1, m.get("coordinates", m.get("geometries"))) for m in content)
        parts = [_packed(*member, dimensions, depth + 1) for member in members]
    else:  # the code of a multi-geometry is that of its members plus 3
        parts = [_packed(kind - 3, member, dimensions, depth + 1) for member in content]
    return b"".join((head, struct.pack("<I", len(parts)), *parts))
