"""Poland's national packages: a ZIP of one source manager's workbook, Location and NoiseContourMap ZIPs.

The coding rules are those of the Chief Inspectorate of Environmental Protection (GIOŚ). To add another
country, copy this package and validation/rules/national/poland.py, and list the copy in `PROFILES`.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from dataflows.catalogue import DATASETS
from dataflows.errors import UnreadableFile
from dataflows.matching.candidates import Candidate, Named
from dataflows.profiles import contour_tables, identifiers
from dataflows.profiles.level_contours import level_listing, level_sheet
from dataflows.profiles.listings import Listing, is_for, is_option_on, layers, worksheets
from dataflows.profiles.mechanism_2017.checks import check_parts
from dataflows.profiles.poland import checks
from dataflows.profiles.poland.names import (
    PackageName,
    looks_polish,
    name_of,
    number_of_code,
    with_restored_codes,
)
from dataflows.profiles.poland.package import Package
from dataflows.profiles.source_forms import AIRPORTS, SourceForm
from dataflows.profiles.source_records import worksheet_form
from dataflows.profiles.sources import source_sheets
from dataflows.readers.notes import TABLE_IGNORED
from dataflows.readers.sheets import File, Sheet, Upload, fold


def read_package(upload: Upload) -> list[Sheet] | None:
    """Return the sheets of a Polish package, or None if the upload is not one."""
    if not any(looks_polish(name) for name in (upload.name, *(file.name for file in upload.files))):
        return None
    if not any(layers(upload)) and not any(worksheet_form(*found) for found in worksheets(upload)):
        return None  # only named so
    if upload.country not in ("", "PL"):
        raise UnreadableFile(f"{upload.name} is a Polish package, and this is data of {upload.country}.")
    packages = _packages(upload)
    sheets = []
    sources: dict[SourceForm, list[Listing]] = defaultdict(list)
    for package in packages:
        sources[package.form] += package.tables + package.locations
        sheets += [level_sheet(upload, listing, table) for listing, table in package.contours]
        sheets += [_exposure(upload, package, *found) for found in package.exposure]
        if is_for(upload, package.form.dataset) or is_for(upload, package.maps):
            checks.check_package(upload, package)
    in_parts = not all(package.worksheets and package.locations for package in packages)
    for form, listings in sources.items():
        if listings:
            sheets += source_sheets(upload, form, listings, number_of_code, join_across_uploads=in_parts)
    for file in upload.files:
        checks.check_file(upload, file)
        check_parts(upload, file)
    checks.check_archives(upload)
    return sheets


def _packages(upload: Upload) -> list[Package]:
    """Sort an upload's sheets into packages, since it may hold those of several managers."""
    packages: dict[tuple[SourceForm, str], Package] = {}
    for file, sheet in (*worksheets(upload), *layers(upload)):
        if name := name_of(file.name) or name_of(upload.name):
            package = packages.setdefault((name.form, name.unit), Package(name.form, name.unit))
            _place(upload, package, name, file, sheet)
        else:
            upload.notes.add(
                TABLE_IGNORED, f"{file.name} was not imported: its name tells no kind of source."
            )
    return list(packages.values())


def _place(upload: Upload, package: Package, name: PackageName, file: File, sheet: Sheet) -> None:
    """Add a sheet to the part of the package that it belongs to."""
    form = package.form
    if sheet.geometry is None:
        package.worksheets.append(Listing(file, sheet, form.spellings))
        found_form, old_table = worksheet_form(file, sheet) or (None, None)
        if old_table and found_form is form:
            package.tables.append(with_restored_codes(form, old_table))
        elif _is_exposure(package, sheet):
            package.exposure.append((file, sheet))
        elif any(True for _ in sheet.rows()) and (not old_table or any(old_table.records())):
            message = (
                f"{sheet} in {file.name} was not imported: Poland's rules do not define its columns. Give "
                f"exposure with the columns of the template {package.maps}, and authorities in DF2."
            )
            upload.notes.add(TABLE_IGNORED, message, sheet=str(sheet))
    elif listing := level_listing(file, sheet):
        indicator = contour_tables.chosen_indicator(upload, file.name, contour_tables.indicator_in(file.name))
        package.contours.append(
            (listing, contour_tables.contour_table(upload, file.name, name.source, indicator))
        )
    elif "noisecontourmap" in fold(file.name):
        package.unreadable.append(file)
    else:
        package.locations.append(with_restored_codes(form, Listing(file, sheet, form.spellings, form.table)))


def _is_exposure(package: Package, sheet: Sheet) -> bool:
    """Tell whether a sheet holds exposure.

    It shows by a name of the template, or by its columns under Poland's name for the sheet, DF4_DF8.
    """
    return any(
        fit.named is Named.EXACTLY or {"noiseLevel", "exposedPeople"} <= fit.header.positions.keys()
        for fit in map(Candidate(sheet).fit, DATASETS[package.maps].tables)
    )


def _exposure(upload: Upload, package: Package, file: File, sheet: Sheet) -> Sheet:
    """Return a sheet of the DF4_8 template, with its identifiers converted like those of the sources."""
    form = package.form
    converts = form is not AIRPORTS and is_option_on(upload, "convert_identifiers")

    def code(cell: Any) -> Any:
        digits = number_of_code(form, cell)
        return identifiers.identifier(form, "PL", digits) if digits and converts else cell

    listing = Listing(file, sheet, {package.reference: form.code.name})
    return replace(listing.rewritten(form.code.name, code), dataset=package.maps)
