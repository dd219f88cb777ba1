"""Join the 2017 table and shapefile of one kind of source on their unique codes.

They may come in one upload or one after the other. A row that lacks its other half says so in the name
of its sheet, and a later upload completes it.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from typing import Any

from django.contrib.gis.geos import GEOSGeometry
from django.db.models import Max

from dataflows.cells import BadCell, as_text, parse
from dataflows.conventions import hold_unparsed
from dataflows.matching.headers import SOURCE_IDENTIFIER
from dataflows.models import Revision
from dataflows.profiles import identifiers
from dataflows.profiles.listings import Listing, is_for
from dataflows.profiles.source_forms import AIRPORTS, SourceForm
from dataflows.profiles.source_records import SourceHalf, SourceOrigin, halves, is_placeholder, point_on
from dataflows.readers.notes import NORMALISED
from dataflows.readers.options import Mode
from dataflows.readers.sheets import NumberedRow, Sheet, Upload

VALUES_DIFFER = "legacy-values-differ"
TABLE_ONLY, SHAPES_ONLY, JOINED = " (no shapefile)", " (no table)", " joined with "

Pair = tuple[SourceHalf | None, SourceHalf | None]  # from the table, and from the shapefile


def source_sheets(
    upload: Upload,
    form: SourceForm,
    listings: Sequence[Listing],
    convert: identifiers.Converter,
    *,
    join_across_uploads: bool,
) -> list[Sheet]:
    """Join the listings of one kind of source into sheets of today's table.

    With `join_across_uploads`, halves are also joined across uploads.
    """
    if not is_for(upload, form.dataset) or upload.dataset is None:
        filled = any(not is_placeholder(record) for listing in listings for record in listing.records())
        return [_sheet(form, [])] if filled else []
    head = upload.dataset.head() if upload.options.mode == Mode.APPEND else None
    new = [half for listing in listings for half in halves(upload, form, listing)]
    known = identifiers.mapping(head) if head else {}
    stored = list(_waiting(head, form, new, known)) if head and join_across_uploads else []
    pairs = [pair for pair in _pairs([*stored, *new]) if any(half and not half.stored for half in pair)]
    if head:
        merged = [half.stored for pair in pairs for half in pair if half and half.stored]
        upload.superseded.append(head.rows(form.table).filter(pk__in=merged))
        upload.based_on = head.pk
    codes = [half.code for pair in pairs for half in pair if half and half.code]
    renamed = identifiers.assign(upload, form, codes, head, convert)

    last_id = head.rows(form.table).aggregate(last=Max("feature_id"))["last"] if head else None
    ids = count((last_id or 0) + 1)
    groups: dict[tuple[SourceOrigin | None, ...], list[NumberedRow]] = defaultdict(list)
    for pair in pairs:
        first = next(filter(None, pair))
        cells = {"feature_id": next(ids), **_merged(upload, form, *pair)}
        cells[form.code.attname] = renamed.get(first.code, first.code)
        row = [*(cells.get(column.attname) for column in form.table.columns()), first.origin.file]
        groups[tuple(half.origin if half else None for half in pair)].append((first.number, row))
    sheets = [
        _described(_sheet(form, rows), *origins, join_across_uploads=join_across_uploads)
        for origins, rows in groups.items()
    ]
    return sheets or [_sheet(form, [])]


def _sheet(form: SourceForm, rows: list[NumberedRow]) -> Sheet:
    header = [*(column.name for column in form.table.columns()), SOURCE_IDENTIFIER]
    name = form.table.table_name
    return Sheet(name, partial(iter, rows), header, book=form.dataset, dataset=form.dataset, length=len(rows))


def _described(
    sheet: Sheet, table: SourceOrigin | None, shapes: SourceOrigin | None, *, join_across_uploads: bool
) -> Sheet:
    sheet.label = JOINED.join(origin.label for origin in (table, shapes) if origin)
    if join_across_uploads and not (table and shapes):
        sheet.label += TABLE_ONLY if table else SHAPES_ONLY
    sheet.crs = shapes.crs if shapes else ""
    sheet.localised = bool(table and table.localised)
    return sheet


def _pairs(all_halves: list[SourceHalf]) -> Iterator[Pair]:
    """Pair the halves from tables with those from shapefiles, by their code.

    A code that repeats gives a row each time, so that it is reported and nothing is lost.
    """
    shapes: dict[str, deque[SourceHalf]] = defaultdict(deque)
    for half in all_halves:
        if half.origin.has_shapes:
            shapes[half.code.casefold()].append(half)
    for half in all_halves:
        if not half.origin.has_shapes:
            partners = shapes.get(half.code.casefold()) if half.code else None
            yield half, partners.popleft() if partners else None
    yield from ((None, half) for left in shapes.values() for half in left)


def _merged(
    upload: Upload, form: SourceForm, table: SourceHalf | None, shape: SourceHalf | None
) -> dict[str, Any]:
    """Take the table's values, the shapefile's geometry, and from either what the other lacks."""
    listed = table.cells if table else {}
    drawn = shape.cells if shape else {}
    cells = drawn | listed
    if shape and "geometry" in drawn:
        cells["geometry"] = drawn["geometry"]
        if form is AIRPORTS and (point := point_on(drawn["geometry"])):
            cells["geometry"] = listed.get("geometry", point)
            message = "An airport's area was replaced by its point in the table, or else by a point on it."
            upload.notes.add(NORMALISED, message, sheet=shape.origin.label, row=shape.number)
    for old in form.fields[1:]:
        if table and old.attname in listed.keys() & drawn.keys():
            values = listed[old.attname], drawn[old.attname]
            if not _agree(form, old.attname, *values):
                upload.notes.add(
                    VALUES_DIFFER,
                    f"The table and the shapefile disagree on {old.name}. The table's value was taken.",
                    field=old.name,
                    sheet=table.origin.label,
                    row=table.number,
                    value=" / ".join(map(as_text, values)),
                )
    return cells


def _agree(form: SourceForm, attname: str, *values: Any) -> bool:
    try:
        return len({parse(form.table.column(attname), value) for value in values}) == 1
    except BadCell:
        return len(set(map(as_text, values))) == 1


def _waiting(
    head: Revision, form: SourceForm, new: list[SourceHalf], known: Mapping[str, str]
) -> Iterator[SourceHalf]:
    """Yield the stored rows of the kind that the new halves could complete."""
    old_codes = {identifier: code for code, identifier in known.items()}
    for has_shapes in {not half.origin.has_shapes for half in new}:
        suffix = SHAPES_ONLY if has_shapes else TABLE_ONLY
        for row in head.rows(form.table).filter(sheet__endswith=suffix).order_by("pk"):
            origin = SourceOrigin(row.sheet.removesuffix(suffix), has_shapes, file=row.source_identifier)
            code = getattr(row, form.code.attname) or ""
            yield SourceHalf(origin, row.row_number, old_codes.get(code, code), _raw_cells(form, row), row.pk)


def _raw_cells(form: SourceForm, row: Any) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for column in form.table.columns():
        if column.attname in (row.unparsed or {}):
            cells[column.attname] = hold_unparsed(column, row.unparsed[column.attname])
        elif (value := getattr(row, column.attname)) is not None:
            cells[column.attname] = bytes(value.ewkb) if isinstance(value, GEOSGeometry) else value
    return cells
