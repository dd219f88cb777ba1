"""Loads Eurostat's NUTS and LAU files, and code lists, in any format that a delivery may have."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import shapely
from django.db import transaction

from dataflows import cells
from dataflows.catalogue import DATASETS
from dataflows.cells.numbers import code_digits
from dataflows.cells.texts import lau_code
from dataflows.checksums import sha256_of
from dataflows.errors import UnreadableFile
from dataflows.models import Dataset
from dataflows.plurals import counted
from dataflows.readers.files import open_upload, read_all
from dataflows.readers.header_rows import HeaderFinder, rows_below
from dataflows.readers.options import ImportOptions
from dataflows.readers.sheets import Sheet, fold, is_blank
from dataflows.schema.columns import OPTIONAL, Column, Kind
from vocabularies.codelist import CodeList
from vocabularies.countries import COUNTRIES, ISO_CODES
from vocabularies.loading import GivenUnit, built_in_codelists, store_units
from vocabularies.models import ExtraCode, Load
from vocabularies.units import BUILT_IN_NUTS, LAU, LAU_VERSION, built_in_nuts, nuts_unit

# What a column is for -> its titles, without case and punctuation, the best first.
TITLES = {
    "lau": "lauid laucode",
    "gisco": "giscoid",  # country and LAU code: AT_90001
    "nuts": "nutsid nutscode srcode",
    "region": "nuts3code nuts3id nuts3",
    "country": "cntrcode countrycode country",
    "level": "levlcode level nutslevel",
    "year": "year",
    "name": "launame launamenational launamelatin nutsname name namelatn namelatin nutslabel srlabel label",
    "geometry": "geometry geom wkt",
    "list": "list codelist vocabulary",
    "code": "notation code value",
    "uri": "uri",
    "status": "status",
}
YEARS = range(1990, 2100)
BOUNDARY = Column("boundary", Kind.GEOMETRY, OPTIONAL, "")
NUTS_CODE = re.compile("[A-Z]{2}[0-9A-Z]{0,3}")


@dataclass
class ReferenceRecord:
    """One row, by the purposes in TITLES."""

    sheet: Sheet
    number: int
    raw: dict[str, Any]

    def __getitem__(self, purpose: str) -> str:
        cell = self.raw.get(purpose)
        return "" if is_blank(cell) else " ".join(cells.as_text(cell).split())


@dataclass
class ReferenceTable:
    """A sheet that holds units or codes."""

    sheet: Sheet
    positions: dict[str, int]  # by the purposes in TITLES
    header_row: int | None

    def records(self) -> Iterator[ReferenceRecord]:
        for number, row in rows_below(self.sheet, self.header_row):
            raw = {purpose: row[at] for purpose, at in self.positions.items() if at < len(row)}
            yield ReferenceRecord(self.sheet, number, raw)


@dataclass
class ReferenceFile:
    """One file while it is being loaded."""

    name: str
    year: int | None
    options: ImportOptions
    boundaries: int = 0
    left_out: Counter[str] = field(default_factory=Counter)  # rows, by reason

    def refuse(self, record: ReferenceRecord, why: str) -> UnreadableFile:
        """Return the error for a row that stops the whole file from being loaded."""
        where = self.name if record.sheet.name in self.name else f"{record.sheet} in {self.name}"
        return UnreadableFile(f"Row {record.number} of {where}: {why} Nothing was loaded.")


@transaction.atomic
def load(
    path: Path,
    name: str = "",
    *,
    year: int | None = None,
    replace: bool = False,
    options: ImportOptions | None = None,
) -> Load:
    """Load a file of NUTS units, LAU units or codes, and return the record whose `summary` says what.

    It loads all of the file or, raising UnreadableFile, nothing.
    """
    if year is not None and year not in YEARS:
        raise UnreadableFile(f"{year} is not the year of a NUTS or LAU edition.")
    file = ReferenceFile(name or path.name, year, options or ImportOptions())
    # Without a dataset, even an unsaved one, the readers only skim a file and do not decode its text.
    with open_upload(path, file.name, file.options, Dataset()) as upload:
        tables = [table for sheet in read_all(upload) if (table := _recognised(sheet))]
        if not tables:
            raise UnreadableFile(
                f"{file.name} holds no reference data. NUTS units need a column NUTS_ID, LAU units "
                "LAU_ID or LAU CODE, and a code list the columns list and code."
            )
        if of_units := [table for table in tables if _has_units(table.positions)]:
            units = chain.from_iterable(_units(file, table) for table in of_units)
            loaded = [
                f"{counted(n, 'unit')} of {edition}"
                for edition, n in store_units(units, replace=replace).items()
            ]
            if file.boundaries:
                loaded.append(f"{file.boundaries:,} with a boundary")
        else:
            loaded = _store_codes(file, chain.from_iterable(table.records() for table in tables), replace)
    left_out = "".join(
        f" Rows left out because {why}: {count:,}." for why, count in file.left_out.most_common(5)
    )
    if not loaded:
        raise UnreadableFile(f"{file.name} has no row that can be loaded.{left_out}")
    with path.open("rb") as content:
        sha256 = sha256_of(content)
    notes = "".join(f" {note.message}" for note in upload.notes.records()[:5])
    summary = f"Loaded {', '.join(loaded)}.{left_out}{notes}"
    return Load.objects.create(file_name=file.name, sha256=sha256, summary=summary)


def _positions(titles: Iterable[Any]) -> dict[str, int]:
    """Return the position of each known column, by its purpose."""
    folded = {fold(title): position for position, title in reversed(list(enumerate(titles)))}
    found = {
        purpose: folded[title]
        for purpose, spellings in TITLES.items()
        for title in reversed(spellings.split())
        if title in folded
    }
    if "level" in found and "code" in found and "list" not in found:
        found.setdefault("nuts", found.pop("code"))
    # Eurostat's NUTS workbooks have a column for each edition, "Code 2021", and one for each level's names.
    for title, at in folded.items():
        if edition := re.fullmatch(r"code(\d{4})", title):
            found[f"nuts{edition[1]}"] = at
        if level := re.search(r"level(\d)", title):
            found[f"name{level[1]}"] = at
    return found


def _has_units(positions: dict[str, int]) -> bool:
    return any(purpose.startswith(("lau", "gisco", "nuts")) for purpose in positions)


def _header_score(titles: set[str]) -> int:
    """Count the known columns among these titles, if they include one of units or of codes."""
    positions = _positions(titles)
    return len(positions) if _has_units(positions) or "code" in positions else 0


def _recognised(sheet: Sheet) -> ReferenceTable | None:
    header = HeaderFinder.of(sheet).best(_header_score)
    if not header.score:
        return None
    positions = _positions(header.titles)
    if sheet.geometry is not None:
        positions["geometry"] = sheet.geometry
    return ReferenceTable(sheet, positions, header.number)


def _edition(file: ReferenceFile, sheet: Sheet, kind: str) -> int | None:
    """Return the year in a name such as LAU_RG_01M_2020_3035 or EU-27-LAU-2021-NUTS-2021."""
    for name in (sheet.name, file.name):
        if years := re.findall(rf"{kind}(?:(?!nuts|lau).)*?(?<!\d)(20\d\d)(?!\d)", name, re.IGNORECASE):
            return int(years[-1])
    return None


def _nuts_edition_of_codes(table: ReferenceTable) -> int:
    """Return the built-in edition that has most of a table's codes, and the older of two that do."""
    codes = {record["nuts"].upper() for record in table.records()}
    return max(BUILT_IN_NUTS, key=lambda year: len(codes & built_in_nuts(year).keys()))


def _units(file: ReferenceFile, table: ReferenceTable) -> Iterator[GivenUnit]:
    sheet = table.sheet
    # Loading makes every boundary valid, so nothing depends on how its rings touched.
    conventions = cells.Conventions(crs=file.options.crs or sheet.crs, defers_contacts=True)
    read_boundary = cells.reader(BOUNDARY, conventions)
    if "lau" in table.positions or "gisco" in table.positions:
        units_in, named = _lau, _edition(file, sheet, "lau") or LAU_VERSION
    else:
        units_in, named = _nuts, file.year or _edition(file, sheet, "nuts") or _nuts_edition_of_codes(table)
    for record in table.records():
        year = code_digits(record["year"]) or ""
        stated = int(year) if re.fullmatch("20[0-9]{2}", year) else named
        for unit in units_in(file, record, file.year or stated):
            if unit.country not in COUNTRIES:
                file.left_out[f"{unit.country} does not report"] += 1
                continue
            try:
                boundary, _ = read_boundary(record.raw.get("geometry"))
            except cells.BadCell as fault:
                raise file.refuse(record, str(fault)) from None
            # Eurostat also publishes label points under the same codes.
            is_area = boundary and shapely.get_dimensions(shapely.from_wkb(boundary.ewkb)) == 2
            if is_area:
                file.boundaries += 1
            yield unit._replace(boundary=boundary.ewkb if is_area else None)


def _lau(file: ReferenceFile, record: ReferenceRecord, year: int) -> Iterator[GivenUnit]:
    prefix, _, own = record["gisco"].partition("_")
    code = own or record["lau"]
    region = record["region"].upper()
    if fold(code) in ("", "na"):  # a footnote, or a region that has no LAU
        return
    region = region if len(region) == 5 and NUTS_CODE.fullmatch(region) else ""
    clues = (prefix, record["country"], region[:2], record.sheet.name.strip())
    country = next((clue.upper() for clue in clues if re.fullmatch("[A-Za-z]{2}", clue)), None)
    if not country:
        raise file.refuse(record, "Its country is not given. Add a column CNTR_CODE or NUTS 3 CODE.")
    if len(code) > 30:
        raise file.refuse(record, f"“{code[:40]}” is too long to be a LAU code.")
    country = ISO_CODES.get(country, country)
    yield GivenUnit(country, LAU, year, lau_code(code, country), record["name"], region)


def _nuts(file: ReferenceFile, record: ReferenceRecord, year: int) -> Iterator[GivenUnit]:
    name = next(filter(None, (record[each] for each in ("name", "name1", "name2", "name3"))), "")
    for purpose in record.raw:
        if purpose.startswith("nuts") and (code := record[purpose].upper()):
            if not NUTS_CODE.fullmatch(code):
                file.left_out[f"“{record[purpose][:30]}” is not a NUTS code"] += 1
            elif len(code) > 2 and code[2] != "Z":  # not a country, nor Extra-Regio, which is no territory
                unit = nuts_unit(code, name)
                yield GivenUnit(code[:2], unit.level, int(purpose[4:] or year), code, name, unit.parent)


def _lists_by_name() -> dict[str, list[CodeList]]:
    """Return the code lists by their own names and by those in their addresses.

    A field's part of a list is a list too.
    """
    used = (
        c.codelist for d in DATASETS.values() for table in d.tables for c in table.columns() if c.codelist
    )
    named: dict[str, list[CodeList]] = {}
    for codelist in {*built_in_codelists(), *used}:
        for name in {fold(codelist.name), fold(codelist.url.rstrip("/").rpartition("/")[2])} - {""}:
            named.setdefault(name, []).append(codelist)
    return named


def _store_codes(file: ReferenceFile, records: Iterable[ReferenceRecord], replace: bool) -> list[str]:
    """Store the further codes, and return phrases for the summary.

    A built-in code is not stored: that would allow it in the fields that it does not apply to.
    """
    lists = _lists_by_name()
    new: dict[str, dict[str, str]] = {}  # labels by code, for each list that the file names
    for record in records:
        if code := record["code"]:
            name = record["list"] or "".join(record["uri"].split("/")[-2:-1]) or record.sheet.name
            # Some sources qualify the name, as in DF4_8:NoiseSourceValue or NoiseSourceValue_All.
            targets = lists.get(fold(name)) or lists.get(fold(name.rpartition(":")[2].partition("_")[0]))
            if not targets:
                file.left_out[f"no field uses a code list “{name[:60]}”"] += 1
                continue
            retired = record["status"].lower() in ("retired", "invalid", "deprecated", "superseded")
            known = any(codelist.resolve(code) for codelist in targets)
            if not known and not re.fullmatch(r"[^;]{1,200}", code):
                raise file.refuse(record, "A code has at most 200 characters, and no semicolon.")
            for codelist in targets:
                labels = new.setdefault(codelist.name, {})
                if not known and not retired:
                    labels[code] = record["name"]
    if replace:
        ExtraCode.objects.filter(codelist__in=new).delete()
    ExtraCode.objects.bulk_create(
        [
            ExtraCode(codelist=name, code=code, label=label)
            for name in new
            for code, label in new[name].items()
        ],
        update_conflicts=True,
        unique_fields=["codelist", "code"],
        update_fields=["label"],
    )
    loaded = [
        f"{counted(len(codes), 'further code')} of {name}" for name, codes in sorted(new.items()) if codes
    ]
    if new and not loaded:
        return ["no further codes, as all are built in"]
    return loaded
