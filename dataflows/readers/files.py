"""The way in: an upload becomes files, and its files become sheets."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

from django.conf import settings

from dataflows import limits
from dataflows.errors import UnreadableFile
from dataflows.models import Dataset
from dataflows.progress import Progress, silent
from dataflows.readers import formats
from dataflows.readers.archives import Unpacker
from dataflows.readers.delimited import has_known_header
from dataflows.readers.notes import TABLE_IGNORED, Notes
from dataflows.readers.options import ImportOptions
from dataflows.readers.sheets import File, Sheet, Upload

# Format -> its module, which has `read(upload, file)`. Each is loaded when first needed.
_READERS = {
    formats.GEOPACKAGE: "geopackage",
    formats.SHAPEFILE: "shapefile",
    formats.XLSX: "xlsx",
    formats.XLS: "xls",
    formats.TEXT: "delimited",
    formats.JSON: "geojson",
}
_SIDECARS = {".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml", ".csvt"}
_DATA_SUFFIXES = {".gpkg", ".shp", ".xlsx", ".xlsm", ".xls", ".csv", ".tsv", ".geojson"}


@contextmanager
def open_upload(
    path: Path, name: str, options: ImportOptions, dataset: Dataset | None = None, progress: Progress = silent
) -> Iterator[Upload]:
    """Check a file against the limits, unpack it if it is an archive, and yield it as an Upload."""
    options.check()
    if not path.is_file():
        raise UnreadableFile(
            f"{name} is a folder, not a file." if path.is_dir() else f"{name} does not exist."
        )
    limits.check_bytes(name, path.stat().st_size, limits.FILE_BYTES, "Split it into several files.")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(_scratch_folder()))
        upload = Upload(name, options, dataset, folder, stack, Notes(name))
        file = File(path, name, formats.sniff(path))
        upload.packed = file.format == formats.ZIP
        upload.files = Unpacker(upload, file, progress).files() if upload.packed else [file, *_beside(file)]
        yield upload


def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Make a temporary folder where pruning finds what a killed worker left.

    A command that needs no services may have no home, and then gets one of the system's.
    """
    own = Path(settings.FILE_UPLOAD_TEMP_DIR)
    return tempfile.TemporaryDirectory(dir=own if own.is_dir() else None, prefix="noiseport-")


def read(upload: Upload, file: File) -> list[Sheet]:
    """Return the sheets of one file, as they are. Each file is opened only once."""
    if file not in upload.opened:
        if file.suffix in _SIDECARS and file.format != formats.GEOPACKAGE:
            raise UnreadableFile(
                f"{file.name} is only a part of a shapefile. Upload all its parts in one ZIP."
            )
        if file.format not in _READERS:
            raise UnreadableFile(f"{file.name} {formats.REFUSALS[file.format]}")
        reader = import_module(f"dataflows.readers.{_READERS[file.format]}")
        upload.opened[file] = reader.read(upload, file)
        if sum(map(len, upload.opened.values())) > limits.SHEETS:
            raise UnreadableFile(f"{upload.name} has more than {limits.SHEETS:,} tables, which is the limit.")
    return upload.opened[file]


def read_all(upload: Upload) -> list[Sheet]:
    """Return the sheets of all data files in an upload, and note the files that are left out."""
    if not upload.packed:
        return read(upload, upload.files[0])
    sheets = []
    for file in upload.files:
        if file.suffix == ".dbf" and not upload.sibling(file, ".shp"):
            upload.notes.add(TABLE_IGNORED, f"{file.name} was not imported: its .shp file is missing.")
        elif file.suffix in (*_SIDECARS, ".xml") or (file.format == formats.EMPTY and file.suffix == ".csv"):
            continue
        elif _is_data(file):
            sheets += read(upload, file)
        else:
            upload.notes.add(TABLE_IGNORED, f"{file.name} was not imported: it is not a data file.")
    if not sheets:
        held = ", ".join(file.name for file in upload.files[:5]) or "nothing"
        raise UnreadableFile(f"{upload.name} has no file that can be imported. It holds {held}.")
    return sheets


def without_sidecars(paths: Iterable[Path]) -> list[Path]:
    """Drop the paths that are not imported by themselves, as when a command is given `folder/*`.

    A shapefile's parts go with its .shp, and XML is metadata.
    """
    paths = list(paths)
    shapes = {path.with_suffix("") for path in paths if path.suffix.lower() == ".shp"}
    parts = {path for path in paths if path.suffix.lower() in _SIDECARS and path.with_suffix("") in shapes}
    return [path for path in paths if path not in parts and path.suffix.lower() != ".xml"] or paths


def _is_data(file: File) -> bool:
    """Tell whether a member of an archive is to be imported.

    One that is named as data must be readable; a read-me or a report need not be.
    """
    if file.suffix in _DATA_SUFFIXES or (file.format, file.suffix) == (formats.JSON, ".json"):
        return True
    if file.format == formats.TEXT and file.suffix == ".txt":
        return has_known_header(file)
    return file.format in (formats.GEOPACKAGE, formats.XLSX)


def _beside(file: File) -> list[File]:
    """Return the other parts of a shapefile that lies in a folder."""
    if file.format != formats.SHAPEFILE or file.path.suffix.lower() != ".shp":
        return []
    stem = file.name.rpartition(".")[0] or file.name
    return [
        File(path, stem + path.suffix, formats.sniff(path))
        for path in sorted(file.path.parent.iterdir())
        if path.stem.casefold() == file.path.stem.casefold() and path.suffix.lower() in _SIDECARS
    ]
