"""Deliveries of the 2017 reporting mechanism: the workbook and shapefiles of sources, and contours."""

import re
from collections import defaultdict
from collections.abc import Iterator

from dataflows.profiles import contour_tables as tables
from dataflows.profiles.identifiers import assign, number_of_2017_code
from dataflows.profiles.level_contours import level_field, level_listing, level_sheet
from dataflows.profiles.listings import Listing, is_for, is_option_on, layers, spellings_from, worksheets
from dataflows.profiles.mechanism_2017 import checks
from dataflows.profiles.source_forms import FORMS, SourceForm
from dataflows.profiles.source_records import layer_form, worksheet_form
from dataflows.profiles.sources import source_sheets
from dataflows.readers import formats
from dataflows.readers.files import read, read_all
from dataflows.readers.options import Mode
from dataflows.readers.sheets import File, Sheet, Upload, fold

_INTERNAL_SHEET = re.compile("donotdelete|internaluse")  # the fifth, for the old system's own checks
_OTHER_INDICATOR = re.compile("lday|levening")


def read_delivery(upload: Upload) -> list[Sheet] | None:
    """Return the sheets of a delivery in the 2017 layout, or None if the upload is not one."""
    sources: dict[SourceForm, list[Listing]] = defaultdict(list)
    contours: list[Listing] = []
    for file, sheet in _tables(upload):
        if found := worksheet_form(file, sheet):
            sources[found[0]].append(found[1])
    for file, sheet in layers(upload):
        is_source = any(fold(form.shapefile) in fold(sheet.name) for form in FORMS)
        if not is_source and (listing := level_listing(file, sheet)):
            if not _OTHER_INDICATOR.search(fold(sheet.name)):
                contours.append(listing)
        elif found := layer_form(file, sheet):
            sources[found[0]].append(found[1])
    if not sources and not contours:
        return _with_new_identifiers(upload)

    sheets = []
    for form, listings in sources.items():
        if is_for(upload, form.dataset):
            checks.check_sources(upload, form, listings)
        sheets += source_sheets(upload, form, listings, number_of_2017_code, join_across_uploads=True)
    for listing in contours:
        sheet = _contours(upload, listing)
        sheets.append(sheet)
        if is_for(upload, sheet.dataset):
            checks.check_parts(upload, listing.file)
    used = {listing.sheet for listings in (*sources.values(), contours) for listing in listings}
    return sheets + [
        sheet
        for sheet in _the_rest(upload)
        if sheet not in used and not _INTERNAL_SHEET.search(fold(sheet.name))
    ]


def _with_new_identifiers(upload: Upload) -> list[Sheet] | None:
    """Convert the codes of 2017 in today's template, where they often remain, if the user asks."""
    form = next((form for form in FORMS if is_for(upload, form.dataset)), None)
    if not form or not upload.dataset or not is_option_on(upload, "convert_identifiers"):
        return None
    head = upload.dataset.head() if upload.options.mode == Mode.APPEND else None
    title, code = form.table.column(form.code.attname).name, form.code.name
    spellings = spellings_from(**{code: f"{title},{title[:10]}"})
    listings = [Listing(upload.files[0], sheet, spellings) for sheet in read_all(upload)]
    codes = (record.text(code) for each in listings if each.positions for record in each.records())
    renamed = assign(upload, form, codes, head, number_of_2017_code)
    return [each.rewritten(code, lambda cell: renamed.get(str(cell).strip(), cell)) for each in listings]


def _tables(upload: Upload) -> Iterator[tuple[File, Sheet]]:
    yield from worksheets(upload)
    for file in upload.files:
        if file.format == formats.TEXT and file.suffix == ".csv" and "df15" in fold(file.stem):
            yield file, read(upload, file)[0]


def _contours(upload: Upload, listing: Listing) -> Sheet:
    name = f"{listing.file.stem} {listing.sheet.name}"
    by_field = tables.indicator_in(level_field(listing) or "")
    indicator = tables.chosen_indicator(upload, listing.file.name, tables.indicator_in(name) or by_field)
    source = tables.source_in(name) or tables.source_in(listing.file.folder) or tables.source_in(upload.name)
    return level_sheet(upload, listing, tables.contour_table(upload, listing.file.name, source, indicator))


def _the_rest(upload: Upload) -> list[Sheet]:
    """Return the upload's sheets, but for metadata and for a shapefile that lacks its attributes.

    Such a shapefile becomes a finding.
    """
    broken = [file for file in upload.files if file.suffix == ".shp" and not upload.sibling(file, ".dbf")]
    for file in broken:
        form = next((form for form in FORMS if fold(form.shapefile) in fold(file.stem)), None)
        if form is None or is_for(upload, form.dataset):
            checks.check_parts(upload, file)
    upload.files = [
        f for f in upload.files if f in upload.opened or not (f in broken or checks.is_metadata(f))
    ]
    return read_all(upload)
