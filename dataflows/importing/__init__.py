"""From a file to rows: sheets are matched to tables, parsed, and copied in as one revision."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from dataflows.cells import as_text, crs
from dataflows.errors import Conflict
from dataflows.importing import loading
from dataflows.importing.defaults import FileDefaults
from dataflows.importing.feature_ids import LoadedSheet, last_key, renumber_clashing_ids
from dataflows.importing.rows import TypedRows
from dataflows.matching.assignment import datasets_of, fits_for
from dataflows.matching.body import Body
from dataflows.matching.candidates import Fit
from dataflows.models import Dataset, Revision
from dataflows.profiles import PROFILES
from dataflows.progress import Progress, portion, silent
from dataflows.readers.files import open_upload, read_all, without_sidecars
from dataflows.readers.options import CHOICES, ImportOptions, Mode, OptionNeeded
from dataflows.readers.sheets import Sheet, Upload
from dataflows.revisions import Change, revise
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row
from vocabularies.cycles import Period

__all__ = ["CHOICES", "ImportOptions", "Mode", "OptionNeeded", "import_file", "recognise", "without_sidecars"]

_DEFAULTS = ImportOptions()


def import_file(
    dataset: Dataset,
    path: Path,
    name: str,
    options: ImportOptions = _DEFAULTS,
    progress: Progress = silent,
    *,
    period: Period | None = None,
) -> Revision:
    """Import a file into a dataset, as one new revision.

    `period` is the one that the cycle's maps describe, if the cycle is not the current one.
    Raises UnreadableFile, or its subclass OptionNeeded, and then leaves the dataset as it was.
    """
    name = as_text(name)
    progress(0, f"Opening {name}")
    with open_upload(path, name, _with_known_crs(options), dataset, portion(progress, 0, 0.1)) as upload:
        fits = fits_for(upload, _sheets(upload), dataset.schema)
        with revise(dataset, Revision.Kind.IMPORT, f"Imported {name}") as change:
            _make_room(change, upload, fits)
            _load(change, upload, fits, period, portion(progress, 0.1, 1))
            change.add(upload.notes.records())
    return change.revision


def recognise(path: Path, name: str, options: ImportOptions = _DEFAULTS) -> list[DatasetSchema]:
    """Return the datasets that a file holds, by its content and name.

    Raises UnreadableFile if that is unclear.
    """
    with open_upload(path, as_text(name), _with_known_crs(options)) as upload:
        return datasets_of(upload, _sheets(upload))


def _with_known_crs(options: ImportOptions) -> ImportOptions:
    if not options.crs:
        return options
    system = crs.system(options.crs)
    if not system or not system.name.startswith("EPSG:"):
        raise OptionNeeded(
            "crs", f"“{options.crs}” is not a known CRS. Give an EPSG code, such as EPSG:3035."
        )
    return replace(options, crs=system.name)


def _sheets(upload: Upload) -> list[Sheet]:
    """Return an upload's sheets, converted by the first profile that knows its kind, if any does."""
    for profile in PROFILES:
        if (sheets := profile(upload)) is not None:
            return list(sheets)
    return read_all(upload)


def _make_room(change: Change, upload: Upload, fits: list[Fit]) -> None:
    """Remove the rows that this import replaces."""
    if upload.options.mode == Mode.REPLACE:
        change.clear()
    elif upload.options.mode == Mode.REPLACE_TABLES:
        change.clear({fit.table for fit in fits})
    if upload.superseded and change.before.pk != upload.based_on:
        raise Conflict("The dataset changed while the file was being read. Upload it again.")
    for rows in upload.superseded:
        change.remove(rows)


def _load(change: Change, upload: Upload, fits: list[Fit], period: Period | None, progress: Progress) -> None:
    loading.prefer_fast_compression()
    feeding = Counter(fit.table for fit in fits)
    weights = [max(fit.sheet.length, 1) * (100 if fit.table.geometry_columns() else 1) for fit in fits]
    loaded = []
    counts: Counter[type[Row]] = Counter()
    done = 0
    for fit, weight in zip(fits, weights, strict=True):
        sheet, table = fit.sheet, fit.table
        step = f"Importing {table.table_name}"
        report = portion(progress, done / sum(weights), (done + weight) / sum(weights))
        report(0, step)
        change.loaded(table, 0)  # an empty sheet counts as given too
        label = _label(fit, shared=feeding[table] > 1)
        defaults = FileDefaults(upload, fit, change.dataset.schema, period)
        rows = TypedRows(upload, Body(fit, upload.notes, label), defaults)
        after = last_key(table)
        count = 0
        for count in loading.load(change, table, label, rows):
            report(min(count / max(sheet.length, 1), 1), step)
        if count:
            loaded.append(LoadedSheet(table, sheet.book, label, after, last_key(table)))
        counts[table] += count
        done += weight
    renumber_clashing_ids(change, loaded, upload.notes)
    loading.analyze(counts)
    progress(1, "Imported")


def _label(fit: Fit, shared: bool) -> str:
    """Return what findings call a sheet.

    It is empty for a sheet that is named as its table, unless others feed that table too.
    """
    sheet = fit.sheet
    if shared and not sheet.label and sheet.name == fit.table.table_name and sheet.book.strip("/"):
        return as_text(f"{sheet.book.rstrip('/')}/{sheet.name}")
    return "" if str(sheet) == fit.table.table_name else as_text(str(sheet))
