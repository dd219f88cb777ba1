"""A walk over WKB that reads only its counts and ring ends, and so costs little at any size.

PostGIS aborts a whole COPY for one open ring or short buffer, so nothing reaches it unwalked.
"""

from struct import Struct, error

from dataflows import limits
from dataflows.cells.base import BadCell
from dataflows.schema.columns import SRID, Shape

POINT, LINE, POLYGON, MULTIPOLYGON, COLLECTION, ARC = 1, 2, 3, 6, 7, 8
_SHAPES = {POINT: Shape.POINT, LINE: Shape.LINE, POLYGON: Shape.AREA}
_MEMBERS = {4: POINT, 5: LINE, MULTIPOLYGON: POLYGON}
_CURVED = range(ARC, 13)
_NUMBERS = (Struct(">I"), Struct("<I"))  # by the byte that begins each geometry
_PAIRS = (Struct(">dd"), Struct("<dd"))
_HAS_Z, _HAS_M, _HAS_SRID = 0x80000000, 0x40000000, 0x20000000

_HEAD = Struct("<BII")  # 9 bytes: order, type and count
_read_head, _read_count = _HEAD.unpack_from, _NUMBERS[1].unpack_from


def plain_polygons(wkb: object, srid: int = SRID) -> bytes | None:
    """Return flat, little-endian, well-formed polygons as EWKB, and None for anything else.

    National contour files are made of these. It is a shortcut past WkbStructure, which judges the rest.
    """
    if type(wkb) is not bytes:
        return None
    try:
        order, code, polygons = _read_head(wkb)
        if order != 1 or code not in (POLYGON, MULTIPOLYGON) or not polygons:
            return None
        at, polygons = (0, 1) if code == POLYGON else (9, polygons)
        while polygons:
            order, kind, rings = _read_head(wkb, at)
            if order != 1 or kind != POLYGON or not rings:
                return None
            at, polygons = at + 9, polygons - 1
            while rings:
                first, rings = at + 4, rings - 1
                at = first + 16 * _read_count(wkb, at)[0]
                if at - first < 4 * 16 or wkb[first : first + 16] != wkb[at - 16 : at]:
                    return None
    except error:
        return None
    return _HEAD.pack(1, code | _HAS_SRID, srid) + memoryview(wkb)[5:] if at == len(wkb) else None


def labelled(wkb: bytes, srid: int) -> bytes:
    """Return well-formed WKB or EWKB as EWKB with this SRID."""
    number = _NUMBERS[wkb[0]]
    (code,) = number.unpack_from(wkb, 1)
    body = memoryview(wkb)[9 if code & _HAS_SRID else 5 :]
    return b"".join((wkb[:1], number.pack(code | _HAS_SRID), number.pack(srid), body))


class WkbStructure:
    """What a geometry in WKB is made of. Raises BadCell if the WKB is damaged."""

    def __init__(self, wkb: bytes) -> None:
        self.wkb = wkb
        self.srid = 0
        self.shapes: set[Shape] = set()  # none: it is empty
        self.curved = self.has_z = self.has_m = False
        self._mends: list[tuple[int, int, bytes]] = []  # from, to, and what to put there
        try:
            complete = self._walk(0, 0, None) == len(wkb)
        except error, IndexError:
            complete = False
        if not complete:
            raise BadCell("The geometry is damaged or cut short.")

    def mended(self) -> bytes | None:
        """Return the WKB in a form that can be stored, or None if it needs no change.

        Open rings are closed, and the first point is repeated in rings and lines that are too short.
        """
        if not self._mends:
            return None
        parts, done = [], 0
        for start, end, replacement in self._mends:
            parts += [self.wkb[done:start], replacement]
            done = end
        return b"".join([*parts, self.wkb[done:]])

    def without_srid(self) -> bytes:
        number = _NUMBERS[self.wkb[0]]
        (code,) = number.unpack_from(self.wkb, 1)
        return self.wkb[:1] + number.pack(code ^ _HAS_SRID) + self.wkb[9:] if code & _HAS_SRID else self.wkb

    def _walk(self, at: int, depth: int, expected: int | None) -> int:
        """Check the geometry that begins at this offset, and return where it ends."""
        order = self.wkb[at]
        number = _NUMBERS[order].unpack_from
        (code,) = number(self.wkb, at + 1)
        at, kind, width = at + 5, code, 16
        if code > COLLECTION:
            dimensions, kind = divmod(code & 0x1FFFFFFF, 1000)
            z, m = bool(code & _HAS_Z or dimensions & 1), bool(code & _HAS_M or dimensions & 2)
            self.has_z |= z
            self.has_m |= m
            width = 16 + 8 * (z + m)
            self.curved |= kind in _CURVED
            if dimensions > 3 or (depth and code & _HAS_SRID):
                kind = 0
            elif code & _HAS_SRID:
                (self.srid,) = number(self.wkb, at)
                at += 4
        if not POINT <= kind < _CURVED.stop or (expected and kind != expected):
            raise BadCell("The geometry is damaged, or not made of points, lines and polygons.")
        if kind == POINT:
            x, y = _PAIRS[order].unpack_from(self.wkb, at)
            if x == x or y == y:  # an empty point is written as NaN
                self.shapes.add(Shape.POINT)
            return at + width
        if kind in (LINE, ARC):
            return self._points(at, order, width, LINE)
        (count,) = number(self.wkb, at)
        at += 4
        if depth > limits.GEOMETRY_NESTING:
            raise BadCell(f"The geometry has collections nested more than {limits.GEOMETRY_NESTING} deep.")
        if kind == POLYGON and count == 1 and number(self.wkb, at) == (0,):  # another way to write "empty"
            self._mends.append((at - 4, at + 4, bytes(4)))
            return at + 4
        for _ in range(count):
            if kind == POLYGON:
                at = self._points(at, order, width, POLYGON)
            else:
                at = self._walk(at, depth + 1, _MEMBERS.get(kind))
        return at

    def _points(self, at: int, order: int, width: int, kind: int) -> int:
        """Check the line or ring that begins at this offset, and return where it ends."""
        wkb = self.wkb
        (count,) = _NUMBERS[order].unpack_from(wkb, at)
        first, end = at + 4, at + 4 + count * width
        if not count:
            if kind == POLYGON:
                raise BadCell("The polygon has a ring without points.")
            return end
        self.shapes.add(_SHAPES[kind])
        last = end - width
        is_open = kind == POLYGON and wkb[first : first + 16] != wkb[last : last + 16]
        fewest = 4 if kind == POLYGON else 2
        missing = max(fewest - count, 1 if is_open else 0)
        if missing:
            self._mends.append((at, first, _NUMBERS[order].pack(min(count + missing, 2**32 - 1))))
            self._mends.append((end, end, wkb[first : first + width] * missing))
        return end
