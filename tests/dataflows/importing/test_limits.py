"""Input past each limit is refused by name, in a process that could not hold it."""

import io
import json
import sqlite3
import struct
import subprocess
import sys
import zipfile

import pytest
import shapely

from dataflows import limits
from dataflows.readers.files import open_upload
from dataflows.readers.notes import Notes
from dataflows.readers.options import ImportOptions
from tests.support.files import geopackage, shapefile, workbook, zipped

# Reads every row of each file, with 400 MB of address space beyond what the libraries take.
CAPPED = """
import json, resource, sys
from pathlib import Path
import django, openpyxl
django.setup()
from dataflows.errors import UnreadableFile
from dataflows.readers.files import open_upload, read_all
from dataflows.readers.options import ImportOptions

cap = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
outcomes = {}
for path in map(Path, sys.argv[1:]):
    try:
        with open_upload(path, path.name, ImportOptions()) as upload:
            outcomes[path.name] = f"{sum(1 for sheet in read_all(upload) for _ in sheet.rows())} rows"
    except (UnreadableFile, MemoryError) as error:
        outcomes[path.name] = repr(error)
print(json.dumps(outcomes))
"""

OUTCOMES = {
    "file.csv": "is 21 GB, and the limit is 20 GB",
    "unpacked.zip": "Unpacked, unpacked.zip is 44 GB, and the limit is 40 GB",
    "ratio.zip": "more than 200 times its size",
    "understated.zip": "truncated or damaged",
    "nested.zip": "nested more than 3 deep",
    "nested-enough.zip": "1 rows",
    "members.zip": "more than 10,000 files",
    "unpacked.xlsx": "and the limit is 2 GB",
    "styles.xlsx": "and the limit is 30 MB",
    "columns.xlsx": "more than 1,000 columns",
    "far-row.xlsx": "2 rows",
    "entities.xlsx": "not an ordinary Excel workbook",
    "columns.csv": "more than 1,000 columns",
    "columns.gpkg": "more than 1,000 columns",
    "columns.json": "more than 1,000 columns",
    "geometry.csv": "more than 500 MB",
    "geometry.gpkg": "more than 500 MB",
    "geometry.shp": "more than 500 MB",
    "geometry.json": "more than 100 MB",
    "quote.csv": "quotation mark that is not closed",
    "large.xls": "and the limit is 100 MB",
}


def declaring(size, members):
    """An archive whose directory states this unpacked size for its members, or for the one named."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
            archive.getinfo(name).file_size = size.get(name, len(content)) if isinstance(size, dict) else size
    return buffer.getvalue()


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)} if depth > 1 else {"a.csv": "a,b"})


def write_files(folder):
    def write(name, content, length=0):
        with (folder / name).open("wb") as file:
            file.write(content)
            file.truncate(length or len(content))  # the rest takes no room on disk

    with zipfile.ZipFile(io.BytesIO(workbook(Sheet=[["a"], ["b"]]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    many = {f"c{n}": n for n in range(limits.COLUMNS + 1)}

    write("file.csv", b"a,b\n", 21 * limits.GB)
    write("unpacked.zip", declaring(4 * limits.GB, {f"{n}.csv": "a" for n in range(11)}))
    write("ratio.zip", declaring(2 * limits.GB, {"a.csv": "a"}))
    write("understated.zip", declaring(10, {"a.csv": "a" * limits.MB}))
    write("nested.zip", nested(4))
    write("nested-enough.zip", nested(3))
    write("members.zip", zipped({f"{n}.csv": "" for n in range(limits.ARCHIVE_MEMBERS + 1)}))
    write("unpacked.xlsx", declaring({sheet: 3 * limits.GB}, parts))
    write("styles.xlsx", declaring({"xl/styles.xml": limits.GB}, parts))
    write("columns.xlsx", zipped(parts | {sheet: parts[sheet].replace(b'r="A2"', b'r="XFD2"')}))
    write("far-row.xlsx", zipped(parts | {sheet: parts[sheet].replace(b'<row r="2"', b'<row r="1048576"')}))
    write("entities.xlsx", zipped(parts | {sheet: b'<!DOCTYPE a [<!ENTITY b "c">]>' + parts[sheet]}))
    write("columns.csv", b'"a"' + b"," * 60 * limits.MB)
    write("columns.gpkg", geopackage({"wide": [many]}))
    write("columns.json", json.dumps({"type": "Feature", "properties": many}).encode())
    write("geometry.csv", b"wkt\n" + b"1" * 9000, 600 * limits.MB)
    write("geometry.json", b'{"features": ["' + b"1" * 101 * limits.MB)
    write("quote.csv", b'a,b\n"' + (b"1" * 999 + b"\n") * 40_000 + b'",b\n')
    write("large.xls", b"\xd0\xcf\x11\xe0", 101 * limits.MB)
    write("geometry.gpkg", geopackage({"layer": [{"geom": None}]}))
    with sqlite3.connect(folder / "geometry.gpkg", isolation_level=None) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        database.execute("INSERT INTO layer (geom) VALUES (zeroblob(?))", [501 * limits.MB])
    database.close()
    shapes = shapefile("geometry", [{"a": 1, "geom": shapely.Point(1, 2)}])
    head, words = shapes["geometry.shp"], 300 * limits.MB
    stretched = (
        head[:24] + struct.pack(">I", words + 54) + head[28:104] + struct.pack(">I", words) + head[108:]
    )
    write("geometry.shp", stretched, 2 * words + 108)
    write("geometry.dbf", shapes["geometry.dbf"])


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    try:
        write_files(folder)
        command = [sys.executable, "-c", CAPPED, *(str(folder / name) for name in OUTCOMES)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    finally:
        for path in folder.iterdir():
            path.unlink()


@pytest.mark.parametrize("name", OUTCOMES)
@pytest.mark.processes
def test_a_limit_is_met_with_a_message_and_little_memory(outcomes, name):
    assert OUTCOMES[name] in outcomes[name]


def test_notes_are_bounded_but_counted_in_full():
    notes = Notes("a.csv")

    for number in range(3 * limits.NOTES):
        notes.add("column-ignored", f"Column {number} was not imported.", count=2)

    assert len(notes.records()) == limits.NOTES + 1
    assert sum(note.count for note in notes.records()) == 6 * limits.NOTES


def test_an_archive_is_unpacked_where_leftovers_are_pruned(tmp_path, settings):
    settings.FILE_UPLOAD_TEMP_DIR = scratch = tmp_path / "scratch"
    scratch.mkdir()
    with zipfile.ZipFile(path := tmp_path / "upload", "w") as archive:
        archive.writestr("values.csv", "a,b\n1,2\n")

    with open_upload(path, "values.zip", ImportOptions()) as upload:
        assert upload.files[0].path.is_relative_to(scratch)
    assert not any(scratch.iterdir())
