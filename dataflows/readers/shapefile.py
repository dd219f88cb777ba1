"""Shapefiles. GDAL reads the shapes, which takes sorting their rings into polygons, and nothing else."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from django.contrib.gis.gdal import GDALException

from dataflows import limits
from dataflows.errors import UnreadableFile
from dataflows.geometry.moving import is_small_and_valid
from dataflows.geometry.nesting import nested_anew
from dataflows.geometry.repair import multipolygon
from dataflows.geometry.shapes import HEADER, shapes_of
from dataflows.readers.dbase import AttributeTable
from dataflows.readers.gdal_files import open_shapefile
from dataflows.readers.notes import NORMALISED
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload

_HEADER_BYTES = 100
_NULL_SHAPE = 0
_POLYGON_SHAPES = (5, 15, 25)  # plain, with Z and with M
_RINGS_REVERSED = "Rings run the wrong way round for a shapefile, so holes were told by where they lie."
_DAMAGED = b"damaged shape"  # no WKB, so it becomes a finding


def read(upload: Upload, file: File) -> list[Sheet]:
    """Read a shapefile as one sheet, with the geometry in its last column."""
    if not (dbf := upload.sibling(file, ".dbf")):
        raise UnreadableFile(
            f"{file.name} comes without its .dbf file, which holds the attributes. "
            "Upload the .shp, .dbf, .shx and .prj files together in one ZIP."
        )
    table = AttributeTable(upload, dbf, upload.sibling(file, ".cpg"))
    # Under a name of ours and with an index of ours, GDAL finds no other file.
    shapes = upload.scratch().with_suffix(".shp")
    shapes.symlink_to(file.path.resolve())
    kinds = _write_index(file, upload.sibling(file, ".shx"), shapes.with_suffix(".shx"))
    if len(kinds) != table.length:
        raise UnreadableFile(
            f"{file.name} has {len(kinds):,} shapes but {dbf.name} has {table.length:,} rows: "
            "they are not parts of the same shapefile."
        )

    noted: set[int] = set()

    def rows() -> Iterator[NumberedRow]:
        for number, (cells, shape) in enumerate(
            zip(table.records(), _shapes(file, shapes, kinds), strict=True), 1
        ):
            if cells is None:
                continue
            if kinds[number - 1] in _POLYGON_SHAPES and shape and (anew := _with_holes_by_depth(shape)):
                shape = anew
                if number not in noted:  # the rows may be gone through again
                    upload.notes.add(NORMALISED, _RINGS_REVERSED, sheet=file.stem, row=number)
                    noted.add(number)
            yield number, [*cells, shape]

    header = [*table.header, "geometry"]
    crs = _projection(upload.sibling(file, ".prj"))
    book = f"{file.folder}/"
    return [Sheet(file.stem, rows, header, len(table.header), crs, book, length=len(kinds), short_names=True)]


@np.errstate(invalid="ignore")  # a coordinate that is no number is a finding
def _with_holes_by_depth(wkb: bytes) -> bytes | None:
    """Return a shape's polygons nested anew, if its rings run so that GDAL has nested them wrongly."""
    _, _, rings_or_parts = HEADER.unpack_from(wkb)
    if rings_or_parts < 2 or is_small_and_valid(wkb):
        return None
    geometry = shapely.from_wkb(wkb, on_invalid="ignore")
    anew = nested_anew(shapes_of([geometry])) if geometry else None
    return multipolygon(anew).wkb if anew else None


def _projection(prj: File | None) -> str:
    if not prj:
        return ""
    with prj.path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.read(20_000).strip()


def _write_index(file: File, shx: File | None, path: Path) -> bytearray:
    """Write an index of the shapes for GDAL, and return the type of each.

    Walking the records also finds a truncated file or a shape over the limit.
    """
    truncated = UnreadableFile(f"{file.name} is truncated or damaged, or its .shx file is. Upload it again.")
    kinds = bytearray()
    with file.path.open("rb") as shapes, path.open("wb") as index:
        head = shapes.read(_HEADER_BYTES)
        end = 2 * int.from_bytes(head[24:28])  # lengths and offsets are in 16-bit words
        if not _HEADER_BYTES <= end <= file.path.stat().st_size:
            raise truncated
        index.write(head)
        # Editing leaves records out of order, so only without an index does each follow the one before.
        offsets = _offsets(shx) if shx else None
        following = _HEADER_BYTES
        while True:
            at = next(offsets, end) if offsets else following
            if at == end:
                break
            shapes.seek(at)
            record = shapes.read(12)
            words = int.from_bytes(record[4:8])
            following = at + 8 + 2 * words
            if words < 2 or at < _HEADER_BYTES or following > end:
                raise truncated
            if 2 * words > limits.GEOMETRY_BYTES:
                raise limits.oversized_cell(f"Row {len(kinds) + 1} of {file.name}")
            index.write(struct.pack(">II", at // 2, words))
            kinds.append(record[8])
        index.seek(24)
        index.write(struct.pack(">I", _HEADER_BYTES // 2 + 4 * len(kinds)))
    return kinds


def _offsets(shx: File) -> Iterator[int]:
    with shx.path.open("rb") as index:
        index.seek(_HEADER_BYTES)
        while entry := index.read(8):
            yield 2 * int.from_bytes(entry[:4])


def _shapes(file: File, path: Path, kinds: bytearray) -> Iterator[bytes | None]:
    if not kinds:
        return
    try:
        layer = open_shapefile(path)[0]
    except GDALException, IndexError:
        raise UnreadableFile(f"{file.name} is damaged. Save the shapefile again.") from None
    for index, kind in enumerate(kinds):
        try:
            yield None if kind == _NULL_SHAPE else bytes(layer[index].geom.wkb)
        except GDALException, IndexError, KeyError:
            yield _DAMAGED
