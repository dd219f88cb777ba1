"""A row of a 2017 table or shapefile of noise sources, as cells of today's table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import shapely

from dataflows.cells import as_text, crs
from dataflows.cells.numbers import finite_float
from dataflows.matching.body import TOTALS
from dataflows.profiles import source_forms as forms
from dataflows.profiles.listings import ListedRecord, Listing
from dataflows.profiles.source_forms import FORMS, SourceForm
from dataflows.readers.notes import COLUMN_IGNORED, NORMALISED
from dataflows.readers.sheets import File, Sheet, Upload, fold

MARKS = {"1": "not applicable", "2": "not available"}
_MARK = re.compile(r"[-−]([12])([.,]0+)?")
_DEGREES = {"etrs89": "4258", "wgs84": "4326"}
_FIGURES = ("inhabitants", "size", "annual_traffic", "length")
_NOT_DATA = (forms.ENTITY, forms.COUNTRY, forms.AIRPORT_X, forms.AIRPORT_Y, forms.AIRPORT_CRS)


@dataclass(frozen=True)
class SourceOrigin:
    """The sheet that a half comes from."""

    label: str
    has_shapes: bool
    crs: str = ""
    localised: bool = False
    file: str = ""  # of a stored row


@dataclass(eq=False)
class SourceHalf:
    """What one file says about a source. The table and the shapefile each give a half."""

    origin: SourceOrigin
    number: int
    code: str
    cells: dict[str, Any] = field(default_factory=dict)  # by attribute name
    stored: int | None = None  # its primary key, if it was imported earlier


def worksheet_form(file: File, sheet: Sheet) -> tuple[SourceForm, Listing] | None:
    """Return the 2017 form that a worksheet has, with its listing, or None.

    The sheet's name says which table it is, and its columns that it is the old form of it.
    """
    for form in FORMS:
        if fold(form.sheet)[:7] in fold(sheet.name).replace("df1df5", "df15"):
            listing = Listing(file, sheet, form.spellings, form.table)
            if _has_old_columns(form, listing):
                return form, listing
    return None


def layer_form(file: File, sheet: Sheet) -> tuple[SourceForm, Listing] | None:
    """Return the 2017 form that a layer has, by its name or else its columns, with its listing, or None."""
    listings = [(form, Listing(file, sheet, form.spellings, form.table)) for form in FORMS]
    for form, listing in listings:
        if fold(form.shapefile) in fold(sheet.name) and listing.positions:
            return form, listing
    for form, listing in listings:
        if form.code.name in listing.positions and _has_old_columns(form, listing):
            return form, listing
    return None


def _has_old_columns(form: SourceForm, listing: Listing) -> bool:
    # Today's table of airports has an ICAOCode too.
    own = forms.AIRPORT_X if form is forms.AIRPORTS else form.code
    named = form is forms.AIRPORTS and listing.sheet.header is None and "AirportName" in listing.positions
    return named or own.name in listing.positions or forms.ENTITY.name in listing.positions


def no_value_mark(raw: Any) -> str:
    """Return the "1" of -1 or the "2" of -2, which stood for no value, and "" for any other cell."""
    match = _MARK.fullmatch(as_text(raw).strip()) if raw is not None else None
    return match[1] if match else ""


def is_placeholder(record: ListedRecord) -> bool:
    """Tell whether a row holds only -1, with which a country said that it has no such sources."""
    cells = [raw for name, raw in record.cells.items() if name not in (forms.ENTITY.name, forms.COUNTRY.name)]
    return record.geometry is None and all(no_value_mark(raw) == "1" for raw in cells)


def is_totals_or_units(form: SourceForm, record: ListedRecord) -> bool:
    """Tell whether a row is one of totals below the table, or of units below its header."""
    code = record.text(form.code.name)
    if record.geometry is not None or re.search(r"\d|^[A-Z]{4}$", code):
        return False
    if any(fold(record.text(name)) in TOTALS for name in record.cells):
        return True
    figures = [record.text(old.name) for old in form.fields if old.attname in _FIGURES]
    has_entity = re.fullmatch("[a-z]", record.text(forms.ENTITY.name))
    return any(figures) and not has_entity and not any(re.match(r"[-−]?\d", text) for text in figures)


def halves(upload: Upload, form: SourceForm, listing: Listing) -> Iterator[SourceHalf]:
    """Yield what a listing says about each source, and note what is left out."""
    sheet = listing.sheet
    origin = SourceOrigin(str(sheet), sheet.geometry is not None, sheet.crs, sheet.localised)
    for record in listing.records(upload):
        if is_placeholder(record):
            continue
        if is_totals_or_units(form, record):
            shown = " | ".join(map(record.text, record.cells))
            listing.note(
                upload, NORMALISED, "A row of totals or units was left out.", "", record.number, shown
            )
            continue
        code = record.text(form.code.name)
        half = SourceHalf(origin, record.number, "" if no_value_mark(code) else code)
        for old in form.fields:
            raw = record.cells.get(old.name)
            if raw is None or old in _NOT_DATA:
                continue
            if meaning := no_value_mark(raw):
                rule = NORMALISED
                message = f"-{meaning}, “{MARKS[meaning]}”, was read as an empty cell."
            elif old.attname:
                half.cells[old.attname] = raw
                continue
            else:
                rule = COLUMN_IGNORED
                message = f"{old.name} was not imported: today's table has no such column."
            listing.note(upload, rule, message, old.name, record.number, raw)
        if geometry := record.geometry or _airport_point(upload, listing, record):
            half.cells["geometry"] = geometry
        yield half


def _airport_point(upload: Upload, listing: Listing, record: ListedRecord) -> str | None:
    # -1 and -2 are longitudes in Europe, but not latitudes.
    x, y = record.cells.get(forms.AIRPORT_X.name), record.cells.get(forms.AIRPORT_Y.name)
    if x is None or y is None or no_value_mark(y):
        return None
    named = record.text(forms.AIRPORT_CRS.name)
    if not named or no_value_mark(named):
        code = _DEGREES["etrs89"]
    else:
        code = _DEGREES.get(fold(named).replace("19", ""), named)
    system = crs.system(code) or crs.system(upload.options.crs)
    east, north = finite_float(x), finite_float(y)
    if system and system.name.startswith("EPSG:") and east is not None and north is not None:
        return f"SRID={system.name.removeprefix('EPSG:')};POINT ({east} {north})"
    message = "The coordinates were not imported: they need to be numbers in ETRS89, WGS84 or an EPSG code."
    listing.note(upload, COLUMN_IGNORED, message, forms.AIRPORT_X.name, record.number, f"{x} {y} {named}")
    return None


def point_on(wkb: Any) -> bytes | None:
    """Return a point on an airport that was drawn as its area, and None for any other geometry."""
    area = shapely.from_wkb(wkb, on_invalid="ignore") if isinstance(wkb, bytes) else None
    if area is None or area.is_empty or shapely.get_dimensions(area) < 2:
        return None
    point = shapely.set_srid(area.point_on_surface(), shapely.get_srid(area))
    return shapely.to_wkb(point, include_srid=True)
