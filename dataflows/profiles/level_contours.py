"""Contours that give their band as a level in decibels, as the shapefiles of 2017 do."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dataflows.cells import BadCell
from dataflows.cells.numbers import read_float
from dataflows.cells.wkb import WkbStructure
from dataflows.models.df4_8 import Contours
from dataflows.profiles.contour_tables import contour_sheet
from dataflows.profiles.listings import ListedRecord, Listing, spellings_from
from dataflows.profiles.source_forms import COUNTRY, ENTITY, FORMS
from dataflows.readers.notes import NORMALISED, Notes
from dataflows.readers.sheets import File, Sheet, Upload
from dataflows.schema.columns import Shape
from vocabularies.bands import INDICATORS, TOP, band_of

BAND_SKIPPED = "legacy-band-skipped"
LEVELS = ("DB_LOW", "NoiseVal", "DB", *INDICATORS)  # if a layer has several, the first counts

SPELLINGS = spellings_from(
    DB_LOW="DB_LO,ISOV1",
    DB_HIGH="DB_HI,ISOV2",
    NoiseVal="NoiseValue",
    DB="DBA,ISOVALUE",
    Lden="LDWN",
    Lnight="LN",
    # Whose contours they are. Today's tables do not ask.
    **{field.name: field.titles for field in (COUNTRY, ENTITY, *(form.code for form in FORMS))},
)
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_LEVEL = re.compile(
    rf"(?:[>≥]=?\s*)?{_NUMBER}(?:\s*(?:-|–|to)\s*<?{_NUMBER})?\s*\+?\s*(?:dB.{{0,3}})?", re.I | re.A
)


def level_listing(file: File, sheet: Sheet) -> Listing | None:
    """Return the sheet as a listing of contours, if it has a column of levels."""
    listing = Listing(file, sheet, SPELLINGS)
    return listing if level_field(listing) else None


def level_field(listing: Listing, indicator: str = "") -> str | None:
    """Return the column that holds the level, passing over one that is named for another indicator."""
    fields = [name for name in LEVELS if name in listing.positions]
    return next((name for name in fields if name not in INDICATORS or indicator in ("", name)), None)


def shapes_of(geometry: Any) -> set[Shape]:
    """Return the kinds of shape in a raw cell: none, unless it is sound WKB."""
    try:
        return WkbStructure(geometry).shapes if isinstance(geometry, bytes) else set()
    except BadCell:
        return set()


def levels(record: ListedRecord, field: str) -> tuple[float, float | None] | None:
    """Return a contour's lower bound, and its upper one if that is given."""
    if not (match := _LEVEL.fullmatch(record.text(field))):
        return None
    upper = match[2]
    if not upper and (in_own_field := _LEVEL.fullmatch(record.text("DB_HIGH"))):
        upper = in_own_field[1]
    high = read_float(upper) if upper else None
    return read_float(match[1]), high or None  # an upper bound of 0 stands for none


def category(indicator: str, low: float, high: float | None, *, line: bool) -> str:
    """Return the category code for a contour's levels.

    Levels that are none of the Directive's bands give a code that is not in the list, and so a finding.
    """
    if line:
        return f"{indicator}{low:g}"
    band = band_of(indicator, low)
    if high is not None and band.high is not None and high > band.high:
        return f"{indicator}{low:g}{high:g}"
    return band.code


def level_sheet(upload: Upload, listing: Listing, table: type[Contours]) -> Sheet:
    """Convert a listing of contours with levels to a sheet with categories."""
    indicator = table.indicator
    listing.table = table
    field = level_field(listing, indicator) or level_field(listing) or ""
    title = listing.titles[listing.positions[field]]

    def contours() -> Iterator[tuple[int, Any, Any]]:
        # Matching starts passes too, but only the import goes to the end, and only its notes count.
        trial = replace(upload, notes=Notes(upload.notes.source))
        open_ended: set[int] = set()  # the bands of areas that state no upper bound
        for record in listing.records(trial):
            code = text = record.text(field)
            if bounds := levels(record, field):
                line = shapes_of(record.geometry) == {Shape.LINE}
                code = category(indicator, *bounds, line=line)
                listing.note(
                    trial, NORMALISED, f"{title} {text} was read as {code}.", title, record.number, text
                )
                if not line and bounds[1] is None:
                    open_ended.add(min(int(bounds[0]) // 5 * 5, TOP[indicator]))
            yield record.number, code, record.geometry
        _note_skipped(trial, listing, indicator, open_ended)
        for note in trial.notes.records():
            place = {"table": note.table, "field": note.field, "sheet": note.sheet}
            upload.notes.add(
                note.rule, note.message, row=note.row_number, value=note.value, count=note.count, **place
            )

    return contour_sheet(table, listing.sheet, contours)


def _note_skipped(upload: Upload, listing: Listing, indicator: str, lows: set[int]) -> None:
    """Note each area without an upper bound whose next band is missing."""
    for low in sorted(lows)[:-1]:
        if low + 5 not in lows:
            following = min(other for other in lows if other > low)
            message = (
                f"The area at {low} dB was read as {band_of(indicator, low).code}, but the next is at "
                f"{following} dB, so it probably reaches that far."
            )
            listing.note(upload, BAND_SKIPPED, message, value=low)
