"""The checks of chapter 9 of the 2017 delivery guide that need the files. Rules report their notes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from dataflows.cells.numbers import finite_float
from dataflows.errors import UnreadableFile
from dataflows.profiles.listings import WORKBOOKS, ListedRecord, Listing, missing_parts
from dataflows.profiles.source_forms import AIRPORTS, ENTITY, SourceForm
from dataflows.profiles.source_records import is_placeholder, is_totals_or_units, no_value_mark
from dataflows.readers import archives, formats
from dataflows.readers.sheets import File, Upload, fold
from vocabularies.countries import ISO_CODES

RANGE, CODE = "legacy-out-of-range", "legacy-code-convention"
INCOMPLETE, FILE_NAME, METADATA = "shapefile-incomplete", "legacy-file-name", "legacy-metadata-missing"

_PACKED = {".docx": "word/document.xml", ".odt": "content.xml"}  # and the part that has the text
_SEARCHED = (".xml", ".txt", ".rtf", ".htm", ".html", *_PACKED)
_DOCUMENTS = (*_SEARCHED, ".pdf", ".doc")
_OPENING = 1_000_000  # bytes
# What chapters 7 and 9 ask for, with the English words and the ISO 19139 and ArcGIS tags that show it.
_TOPICS = {
    "reference year": "year|date",
    "organisation": "organi[sz]ation|rpOrgName",
    "contact": "contact|rpCntInfo",
}
_TABLE_TOPICS = _TOPICS | {
    "census year": "census|population",
    "year of the traffic flow": "traffic",
    "constraints": "constraint|restriction|limitation",
}
_SPATIAL_TOPICS = _TOPICS | {
    "description": "descri|abstract|idAbs|purpose",
    "ownership": "owner|responsibleParty|RoleCd",
    "use rights": "rights|licen[cs]e|constraint|restriction|useLimit",
    "accuracy": "accura|resolution|scale|precision",
    "coordinate system": r"coordinate|reference ?system|refSys|projection|EPSG|ETRS|\bCRS",
    "methodology": "method|lineage",
    "source": "source|lineage",
}
_CONSEQUENCES = {
    ".dbf": "so it was not imported",
    ".prj": "so its coordinate reference system had to be given by hand",
    ".shx": "so its index was rebuilt",
}


def check_sources(upload: Upload, form: SourceForm, listings: Sequence[Listing]) -> None:
    """Note the faults in the values, codes, file names and metadata of one kind of source."""
    for listing in listings:
        for record in listing.records():
            if not is_placeholder(record) and not is_totals_or_units(form, record):
                for rule, field, message in (*_ranges(form, record), *_conventions(upload, form, record)):
                    listing.note(upload, rule, message, field, record.number, record.text(field))
    for file in dict.fromkeys(listing.file for listing in listings):
        check_parts(upload, file)
        _check_name(upload, form, file)
        _check_metadata(upload, file)


def check_parts(upload: Upload, file: File) -> None:
    """Note each file that a shapefile lacks."""
    if file.suffix != ".shp":
        return
    for suffix in missing_parts(upload, file):
        upload.notes.add(INCOMPLETE, f"{file.name} has no {suffix} file, {_CONSEQUENCES[suffix]}.")
        if suffix == ".dbf":
            break


def is_metadata(file: File) -> bool:
    """Tell whether a file is a document that may describe the data."""
    return file.suffix in _DOCUMENTS and (file.suffix != ".txt" or "meta" in fold(file.name))


def _ranges(form: SourceForm, record: ListedRecord) -> Iterator[tuple[str, str, str]]:
    """Yield the rule, field and message for each cell that is too long or out of range.

    The thresholds and the types of numbers have rules of their own.
    """
    for field in form.fields:
        text = record.text(field.name)
        if not text or no_value_mark(text):
            continue
        if field is ENTITY and not re.fullmatch("[a-z]", text):
            yield RANGE, field.name, f"{field.name} is one letter from a to z."
        elif len(text) > field.longest:
            yield RANGE, field.name, f"{field.name} has at most {field.longest} characters."
        elif field.between:
            low, high = field.between
            degrees = finite_float(text)
            if degrees is None or not low <= degrees <= high:
                yield RANGE, field.name, f"{field.name} is in decimal degrees, from {low} to {high}."


def _conventions(upload: Upload, form: SourceForm, record: ListedRecord) -> Iterator[tuple[str, str, str]]:
    code, entity = record.text(form.code.name), record.text(ENTITY.name)
    if form is AIRPORTS or not code or no_value_mark(code):
        return
    entity = entity if re.fullmatch("[a-z]", entity) else ""
    digits, example = ("{1,7}", "001") if form.letters == "ag" else ("{5}", "00001")
    if not re.fullmatch(f"{_country(upload)}_{entity or '[a-z]'}_{form.letters}[0-9]{digits}", code):
        expected = f"{upload.country}_{entity or 'a'}_{form.letters}{example}"
        yield CODE, form.code.name, f"{form.code.name} should look like {expected}."


def _check_name(upload: Upload, form: SourceForm, file: File) -> None:
    if file.suffix in WORKBOOKS:
        pattern, example = r"DF1_5_\d{4}_(del|upd\d\d(0[1-9]|1[0-2])[0-3]\d)", "DF1_5_2015_del"
    else:
        pattern = example = form.shapefile
    if not re.fullmatch(f"{_country(upload)}_[a-z]_{pattern}", file.stem, re.IGNORECASE):
        upload.notes.add(
            FILE_NAME, f"{file.name} should be named like {upload.country}_a_{example}{file.suffix}."
        )


def _country(upload: Upload) -> str:
    """Return a pattern for the country's code, in its reporting and its ISO form."""
    iso_codes = [iso for iso, code in ISO_CODES.items() if code == upload.country]
    return f"({'|'.join([upload.country, *iso_codes])})"


def _check_metadata(upload: Upload, file: File) -> None:
    documents = _metadata(upload, file)
    if not documents:
        upload.notes.add(METADATA, f"No metadata file came with {file.name}.")
    elif all(document.suffix in _SEARCHED for document in documents):
        text = " ".join(_opening(document) for document in documents)
        topics = _TABLE_TOPICS if file.suffix in WORKBOOKS else _SPATIAL_TOPICS
        if lacking := [topic for topic, words in topics.items() if not re.search(words, text, re.I)]:
            upload.notes.add(METADATA, f"The metadata of {file.name} does not state: {', '.join(lacking)}.")


def _metadata(upload: Upload, file: File) -> list[File]:
    """Return the documents named after the file, or that call themselves metadata and are no shapefile's."""
    if not upload.packed:
        beside = file.path.with_name(f"{file.path.name}.xml")
        return [File(beside, beside.name, formats.sniff(beside))] if beside.is_file() else []
    return [
        other
        for other in filter(is_metadata, upload.files)
        if fold(file.stem) in fold(other.stem)
        or ("meta" in fold(other.name) and ".shp." not in other.name.lower())
    ]


def _opening(document: File) -> str:
    """Return the start of a document's text.

    The words looked for are ASCII, so dropping zero bytes reads them in any encoding.
    """
    if document.suffix in _PACKED:
        with (
            suppress(UnreadableFile, KeyError, *archives.DAMAGE),
            archives.opened(document) as archive,
            archive.open(_PACKED[document.suffix]) as part,
        ):
            return re.sub("<[^<>]*>", "", part.read(_OPENING).decode("latin-1"))
        return ""
    with document.path.open("rb") as stream:
        return stream.read(_OPENING).replace(b"\0", b"").decode("latin-1")
