"""What a file is, by its content. No library sees a file before this has named its format."""

import zipfile
from pathlib import Path

from dataflows.readers.encodings import unicode_form

GEOPACKAGE = "geopackage"
SHAPEFILE = "shapefile"
XLSX = "xlsx"
XLS = "xls"
ZIP = "zip"
TEXT = "text"
JSON = "json"
TIFF = "tiff"
EMPTY = "empty"
PDF = "pdf"
XML = "xml"
IMAGE = "image"
OTHER_ARCHIVE = "other-archive"
DOCUMENT = "document"
OTHER_WORKBOOK = "other-workbook"
BINARY = "binary"

_SIGNATURES = {
    b"SQLite format 3\0": GEOPACKAGE,
    b"\0\0\x27\x0a": SHAPEFILE,
    b"\xd0\xcf\x11\xe0": XLS,
    b"PK\3\4": ZIP,
    b"PK\5\6": ZIP,
    b"II*\0": TIFF,
    b"MM\0*": TIFF,
    b"II+\0": TIFF,
    b"MM\0+": TIFF,
    b"%PDF-": PDF,
    b"\x89PNG": IMAGE,
    b"\xff\xd8\xff": IMAGE,
    b"GIF8": IMAGE,
    b"\x1f\x8b": OTHER_ARCHIVE,
    b"7z\xbc\xaf": OTHER_ARCHIVE,
    b"Rar!": OTHER_ARCHIVE,
    b"{\\rtf": DOCUMENT,
}

_IMPORTABLE = "Upload a GeoPackage, an Excel workbook, CSV, GeoJSON, or a ZIP of these or of shapefiles."
REFUSALS = {
    EMPTY: "is empty. Check that it was saved, and upload it again.",
    PDF: f"is a PDF document, not a data file. {_IMPORTABLE}",
    XML: f"is an XML or HTML document, which cannot be imported. {_IMPORTABLE}",
    IMAGE: f"is a picture, not a data file. {_IMPORTABLE}",
    TIFF: f"is a TIFF image, which holds no table. {_IMPORTABLE}",
    DOCUMENT: f"is a text document or a presentation, not a data file. {_IMPORTABLE}",
    OTHER_ARCHIVE: "is a gzip, 7z or RAR archive. Pack it as a ZIP instead.",
    OTHER_WORKBOOK: "is an OpenDocument or binary (.xlsb) workbook. Save it as .xlsx.",
    BINARY: f"is not in a format that can be imported. {_IMPORTABLE}",
}


def sniff(path: Path) -> str:
    """Return a file's format, judged by its first bytes."""
    with path.open("rb") as stream:
        head = stream.read(8192)
    for signature, format in _SIGNATURES.items():
        if head.startswith(signature):
            return _zipped(path) if format == ZIP else format
    text = head.decode(unicode_form(head) or "latin-1", errors="replace").lstrip("\ufeff \t\r\n")
    if not text:
        return EMPTY if len(head) < 8192 else TEXT
    controls = sum(character < "\t" or "\x0e" <= character < "\x1a" for character in text)
    if controls > len(text) / 50:
        return BINARY
    return {"{": JSON, "<": XML}.get(text[0], TEXT)


def _zipped(path: Path) -> str:
    """Tell an ordinary ZIP archive from an office file, which is one too."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except zipfile.BadZipFile, ValueError, NotImplementedError, OSError:
        return ZIP  # unpacking says what is wrong with it
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= names:
        return OTHER_WORKBOOK
    if "[Content_Types].xml" in names:
        return XLSX if any(name.startswith("xl/") for name in names) else DOCUMENT
    return ZIP
