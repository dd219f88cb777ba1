"""What Poland's coding rules ask of a package.

The rules of validation/rules/national/poland.py report the notes.
"""

from collections import Counter
from pathlib import PurePosixPath

from dataflows.models.df4_8 import Contours
from dataflows.profiles.level_contours import level_field, levels, shapes_of
from dataflows.profiles.listings import WORKBOOKS, Listing, is_for
from dataflows.profiles.poland import names
from dataflows.profiles.poland.package import Package
from dataflows.profiles.source_forms import AGGLOMERATIONS, AIRPORTS, COUNTRY, ENTITY, RAILWAYS
from dataflows.profiles.source_records import is_placeholder, is_totals_or_units, no_value_mark
from dataflows.readers.notes import TABLE_IGNORED
from dataflows.readers.sheets import File, Upload, fold
from dataflows.schema.columns import Shape
from vocabularies.bands import INDICATORS, LDEN

FILE_NAME, INCOMPLETE, IDENTIFIER = "poland-file-name", "poland-package-incomplete", "poland-identifier"
ATTRIBUTES, CRS, DIFFER = "poland-attributes", "poland-crs", "poland-identifiers-differ"
LEVEL_MISSING, BAND_REPEATED = "poland-level-missing", "poland-band-repeated"

MANDATORY_LEVELS = (55, 65)  # of Lden, for major sources
# PL-1992 and the four zones of PL-2000, by EPSG code and by the names that .prj files give them.
_SYSTEMS = (
    "cs92",
    "pl1992",
    "puwg1992",
    "cs2000",
    "pl2000",
    "puwg2000",
    "epsg2180",
    *(f"epsg{n}" for n in range(2176, 2180)),
)
_SHAPEFILE_PARTS = (".shp", ".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".xml", ".txt")


def check_archives(upload: Upload) -> None:
    """Note each archive in the upload whose name does not follow the scheme."""
    paths = (upload.name, *(file.folder for file in upload.files))
    for name in dict.fromkeys(part for path in paths for part in path.split("/")):
        if name.lower().endswith(".zip") and (names.looks_polish(name) or name != upload.name):
            _check_name(upload, name)


def check_file(upload: Upload, file: File) -> None:
    """Note a file whose name does not follow the scheme, or that is not imported."""
    if file.suffix in (".shp", *WORKBOOKS):
        _check_name(upload, file.name)
    elif file.suffix == ".dbf" and not upload.sibling(file, ".shp"):
        upload.notes.add(TABLE_IGNORED, f"{file.name} was not imported: its .shp file is missing.")
    elif file.suffix not in _SHAPEFILE_PARTS and file not in upload.opened:
        upload.notes.add(TABLE_IGNORED, f"{file.name} was not imported: it is no workbook or shapefile.")


def _check_name(upload: Upload, path: str) -> None:
    file, name = PurePosixPath(path), names.name_of(PurePosixPath(path).name)
    if not name or not names.follows_scheme(file.stem):
        upload.notes.add(FILE_NAME, f"{file.name} does not follow the naming scheme.")
    elif name.form is not AIRPORTS and (fault := names.unit_fault(name.form, name.unit)):
        upload.notes.add(FILE_NAME, f"{file.name} has a wrong code, {name.unit}. {fault}")


def check_package(upload: Upload, package: Package) -> None:
    """Note where a package breaks the coding rules.

    Each layer is checked with the dataflow that it goes into, and the whole with both.
    """
    if upload.packed:
        _check_completeness(upload, package)
    _check_agreement(upload, package)
    if is_for(upload, package.form.dataset):
        name = {"AgglomerationName": "AgglName"} if package.form is AGGLOMERATIONS else {}
        for listing in package.locations:
            _check_layer(upload, package, listing, {ENTITY.name: "RepEnCD", **name})
        for listing in package.tables + package.locations:
            _check_codes(upload, package, listing)
        return
    country = {} if package.form is RAILWAYS else {COUNTRY.name: "CTRY_CD"}
    for listing, table in package.contours:
        _check_layer(upload, package, listing, {**country, ENTITY.name: "RpEnt_CD", "NoiseVal": "NoiseVal"})
        _check_codes(upload, package, listing)
        _check_bands(upload, package, listing, table)
    for file in package.unreadable:
        upload.notes.add(ATTRIBUTES, f"{file.name} was not imported: it has no field NoiseVal.")


def _check_completeness(upload: Upload, package: Package) -> None:
    present = {"workbook": package.worksheets, "Location shapefile": package.locations}
    if package.form is not AGGLOMERATIONS:
        for indicator in INDICATORS:
            maps = [listing for listing, table in package.contours if table.indicator == indicator]
            present[f"{indicator} contour map"] = maps
    for part, found in present.items():
        if not found:
            upload.notes.add(INCOMPLETE, f"The package of {package.unit} has no {part}.")


def _check_layer(upload: Upload, package: Package, listing: Listing, fields: dict[str, str]) -> None:
    code = package.form.code
    fields = {code.name: "ICAOCode" if package.form is AIRPORTS else code.titles.split(",")[0], **fields}
    for name, title in fields.items():
        if name not in listing.positions:
            listing.note(upload, ATTRIBUTES, f"The attribute table has no field {title}.", title)
    fixed = {
        name: value for name, value in ((COUNTRY.name, "PL"), (ENTITY.name, "a")) if name in listing.positions
    }
    for record in listing.records():
        for name, value in fixed.items():
            if record.text(name) != value:
                title = listing.titles[listing.positions[name]]
                listing.note(
                    upload,
                    ATTRIBUTES,
                    f"{title} is always “{value}”.",
                    title,
                    record.number,
                    record.text(name),
                )
    declared = upload.options.crs or listing.sheet.crs
    if not any(system in fold(declared[:100]) for system in _SYSTEMS):
        listing.note(upload, CRS, f"{listing.file.name} is in neither PL-1992 nor PL-2000.")


def _check_codes(upload: Upload, package: Package, listing: Listing) -> None:
    form = package.form
    year = names.year_of(listing.file.name) or names.year_of(upload.name)
    for code, number in _codes(package, listing).items():
        if fault := _fault(package, code) or names.outdated_fault(form, code, year):
            listing.note(upload, IDENTIFIER, fault, form.code.name, number, code)


def _fault(package: Package, code: str) -> str | None:
    form, unit = package.form, package.unit
    if code == unit:  # a map of the manager's whole area
        return None
    if fault := names.code_fault(form, code):
        return fault
    # A package for the country or a voivodeship may hold sections that are coded by their powiat.
    territory = unit[:4].removesuffix("00").removesuffix("00")
    if form is AIRPORTS or not code.startswith(territory) or code[4:6] != unit[4:6]:
        return f"It does not belong to {unit}, which the package is named after."
    return None


def _check_bands(upload: Upload, package: Package, listing: Listing, table: type[Contours]) -> None:
    field = level_field(listing) or ""
    found: Counter[tuple[str, float]] = Counter()
    for record in listing.records():
        if shapes_of(record.geometry) - {Shape.AREA}:
            listing.note(upload, ATTRIBUTES, "A contour must be a polygon.", row=record.number)
        if bounds := levels(record, field):
            code, level = record.text(package.form.code.name), bounds[0]
            found[code, level] += 1
            if found[code, level] > 1:
                message = f"The band at {level:g} dB has more than one feature for the same source."
                listing.note(upload, BAND_REPEATED, message, field, record.number, code)
    if table.is_major() and table.indicator == LDEN:
        for level in sorted({*MANDATORY_LEVELS} - {level for _, level in found}):
            listing.note(upload, LEVEL_MISSING, f"No contour has the mandatory value {level}.", field)


def _check_agreement(upload: Upload, package: Package) -> None:
    """Check that the workbook and the Location shapefile name the same sources, and contours no others."""
    sheets = [
        Listing(each.file, each.sheet, {**each.spellings, package.reference: package.form.code.name})
        for each in package.worksheets
    ]
    listed = {code for listing in sheets for code in _codes(package, listing)}
    located = {code for listing in package.locations for code in _codes(package, listing)}
    comparisons = (
        (sheets, located, "is in the workbook, but not in the Location shapefile"),
        (package.locations, listed, "is in the Location shapefile, but not in the workbook"),
        ([each for each, _ in package.contours], listed | located, "has contours, but no location or row"),
    )
    for listings, others, lack in comparisons:
        if not others:
            continue
        for listing in listings:
            for code, number in _codes(package, listing).items():
                is_whole_area = code == package.unit and package.form not in (AGGLOMERATIONS, AIRPORTS)
                if code not in others and not is_whole_area:
                    listing.note(upload, DIFFER, f"{code} {lack}.", package.form.code.name, number, code)


def _codes(package: Package, listing: Listing) -> dict[str, int]:
    """Return a listing's codes, each with the first row that has it."""
    codes: dict[str, int] = {}
    if package.form.code.name in listing.positions:
        for record in listing.records():
            code = names.code_of(package.form, record.cells.get(package.form.code.name))
            if code and not (
                no_value_mark(code) or is_placeholder(record) or is_totals_or_units(package.form, record)
            ):
                codes.setdefault(code, record.number)
    elif listing.sheet.geometry is None:  # the rules fix no titles, but a section's code shows by its form
        for number, cells in listing.sheet.rows():
            for cell in cells:
                if isinstance(cell, str) and names.SECTION.fullmatch(cell.strip()):
                    codes.setdefault(cell.strip(), number)
    return codes
