"""Which datasets an upload holds, and which table each of its sheets feeds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.cells import as_text
from dataflows.conventions import OWN_SHEETS
from dataflows.errors import UnreadableFile
from dataflows.matching.candidates import Candidate, Fit, Named, names_of
from dataflows.models.df4_8_contours import Contours
from dataflows.models.df7_10 import PLANS
from dataflows.readers.notes import TABLE_IGNORED
from dataflows.readers.options import OptionNeeded
from dataflows.readers.sheets import Sheet, Upload, fold, is_blank
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row

_NO_DATA = {fold(name) for name in (*OWN_SHEETS, "DatasetDefaultProperties", "CodelistProperties")}


def _books(sheets: list[Sheet]) -> list[list[Candidate]]:
    """Group the sheets that may hold data by their book."""
    books = defaultdict(list)
    for sheet in sheets:
        if fold(sheet.name) not in _NO_DATA:
            books[sheet.book].append(Candidate(sheet))
    return list(books.values())


def _datasets_in_book(
    book: list[Candidate], name: str, wanted: DatasetSchema | None = None
) -> list[list[DatasetSchema]]:
    """Return the datasets that account for a book's sheets.

    Each entry lists those that do so equally well.
    """
    held: list[list[DatasetSchema]] = []
    unexplained = [candidate for candidate in book if candidate.claimed_by]
    words = fold(f"{name} {book[0].sheet.book} {book[0].sheet.name if len(book) == 1 else ''}")

    def rank(dataset: DatasetSchema) -> tuple[int, ...]:
        fits = [candidate.fits[dataset][0] for candidate in unexplained if dataset in candidate.claimed_by]
        return (
            sum(1 + 10 * fit.named for fit in fits),
            dataset is wanted,
            any(_names_plan_of(dataset, candidate) for candidate in unexplained),
            any(earlier[0].dataflow == dataset.dataflow for earlier in held),
            sum(bool(clue) and fold(clue) in words for clue in _clues(dataset)),
            sum(fit.header.matched - len(fit.table.columns()) for fit in fits),
        )

    while unexplained:
        ranks = {
            dataset: rank(dataset)
            for dataset in DATASETS.values()
            if any(dataset in c.claimed_by for c in unexplained)
        }
        best = [dataset for dataset in ranks if ranks[dataset] == max(ranks.values())]
        claimed = [candidate for candidate in unexplained if best[0] in candidate.claimed_by]
        if not held or any(_brings_further_dataset(candidate, best[0], held) for candidate in claimed):
            held.append(best)
        unexplained = [candidate for candidate in unexplained if candidate not in claimed]
    return held


def _names_plan_of(dataset: DatasetSchema, candidate: Candidate) -> bool:
    """Tell whether a sheet's first plan identifier is of this dataset's kind.

    The four kinds of plan share their coverage area's tables, but each has its own identifiers.
    """
    if dataset.dataflow not in PLANS or dataset not in candidate.fits:
        return False
    plan = candidate.first_cell(candidate.fits[dataset][0].header, "actionPlanIdIdentifier")
    return plan.strip().upper().startswith(PLANS[dataset.dataflow].column("plan_id").prefix)


def _clues(dataset: DatasetSchema) -> tuple[str, ...]:
    return dataset.file_name, dataset.dataflow, dataset.slug.removeprefix("major-").removesuffix("s")


def _brings_further_dataset(
    candidate: Candidate, dataset: DatasetSchema, held: list[list[DatasetSchema]]
) -> bool:
    """Tell whether a sheet brings a further dataset, or is just an extra layer in another's file."""
    fit, sheet = candidate.fits[dataset][0], candidate.sheet
    if sheet.dataset or sheet.book.endswith("/"):
        return True
    extra = issubclass(fit.table, Contours) or any(earlier[0] in candidate.fits for earlier in held)
    return fit.named is Named.EXACTLY and fit.table.mandatory and not extra


def datasets_of(upload: Upload, sheets: list[Sheet]) -> list[DatasetSchema]:
    """Return the datasets that an upload holds. Raises UnreadableFile if that is none, or unclear."""
    books = _books(sheets)
    table = upload.options.table
    held = [tied for book in books for tied in _datasets_in_book(book, upload.name)]
    if table:
        narrowed = ([dataset for dataset in tied if _table(dataset, table)] for tied in held)
        held = [tied for tied in narrowed if tied]
    certain = {tied[0] for tied in held if len(tied) == 1}
    for tied in held:
        if not certain.intersection(tied):
            names = ", ".join(dataset.name for dataset in tied)
            raise UnreadableFile(f"{upload.name} fits several datasets: {names}. Say which one it is for.")
    if not certain:
        raise UnreadableFile(
            f"{upload.name} matches no dataset. {_contents(books)} "
            "Name its tables and columns as in the dataset's template."
        )
    return [dataset for dataset in DATASETS.values() if dataset in certain]


def fits_for(upload: Upload, sheets: list[Sheet], dataset: DatasetSchema) -> list[Fit]:
    """Return the sheets to import into a dataset, each with its table. What is left out gets a note."""
    books = _books(sheets)
    only_table = _chosen_table(upload, dataset)
    candidates = [candidate for book in books for candidate in book]
    others: list[list[DatasetSchema]] = []
    if only_table and len(candidates) == 1 and not candidates[0].sheet.dataset:
        fits = [candidates[0].fit(only_table)]
    else:
        fits = []
        for book in books:
            held = _datasets_in_book(book, upload.name, dataset)
            foreign = [tied for tied in held if dataset not in tied]
            others += foreign
            if len(foreign) < len(held):
                fits += _assign(book, dataset, {tied[0] for tied in foreign})
        if only_table and fits:
            fits = [fit for fit in fits if fit.table is only_table]
            if not fits:
                raise UnreadableFile(
                    f"{upload.name} has no table {only_table.table_name}. {_contents(books)}"
                )
    if not fits:
        raise UnreadableFile(_nothing_fits(upload, dataset, books, others))
    taken = {fit.sheet: fit for fit in fits}
    for candidate in candidates:
        sheet = candidate.sheet
        if sheet in taken:
            _check_header(taken[sheet], candidate)
        elif sheet.dataset in ("", dataset.name) and candidate.has_data():
            fed_tables = {fit.table for fit in fits}
            if only_table:
                why = f"only {only_table.table_name} was asked for"
            elif any(fit.table in fed_tables for fit in candidate.fits.get(dataset, ())):
                why = "it does not have the name of one of this dataset's tables"
            else:
                why = "it is none of this dataset's tables"
            upload.notes.add(TABLE_IGNORED, f"{sheet} was not imported: {why}.", sheet=str(sheet))
    return fits


def _assign(book: list[Candidate], dataset: DatasetSchema, others: set[DatasetSchema]) -> list[Fit]:
    """Choose a table for each of a book's sheets that belong to this dataset.

    A sheet without a table's name must not add to one that has it: it is likely a copy or a draft.
    """
    choices = [
        candidate.fits[dataset]
        for candidate in book
        if dataset in candidate.claimed_by
        or (dataset in candidate.fits and not candidate.claimed_by & others)
    ]
    named = {fits[0].table for fits in choices if fits[0].named is Named.EXACTLY}
    assigned = []
    for fit, *rivals in choices:
        if fit.named is not Named.EXACTLY and named:
            guessed = not fit.named and (rivals or issubclass(fit.table, Contours))
            if fit.table in named or guessed:
                continue
        if rivals:
            names = {other.table.table_name: other.table.table_name for other in (fit, *rivals)}
            message = (
                f"{fit.sheet} fits several tables: {', '.join(names)}. Choose one, or name it after one."
            )
            raise OptionNeeded("table", message, names)
        assigned.append(fit)
    return assigned


def _check_header(fit: Fit, candidate: Candidate) -> None:
    if fit.header.repeated:
        raise UnreadableFile(
            f"{fit.sheet} has the column {fit.header.repeated[0]} twice. Remove one of them."
        )
    if not fit.header.matched and (candidate.top_rows or candidate.has_data()):
        expected = ", ".join(column.name for column in fit.table.columns()[:4])
        raise UnreadableFile(
            f"{fit.sheet} has none of the columns of {fit.table.table_name} ({expected}, ...). "
            "It needs a header with the official names."
        )


def _table(dataset: DatasetSchema, name: str) -> type[Row] | None:
    return next((table for table in dataset.tables if fold(name) in names_of(table)), None)


def _chosen_table(upload: Upload, dataset: DatasetSchema) -> type[Row] | None:
    name = upload.options.table
    if not name:
        return None
    if chosen := _table(dataset, name):
        return chosen
    names = {table.table_name: table.table_name for table in dataset.tables}
    raise OptionNeeded("table", f"{_described(dataset)} has no table {name}, but {', '.join(names)}.", names)


def _nothing_fits(
    upload: Upload, dataset: DatasetSchema, books: list[list[Candidate]], others: list[list[DatasetSchema]]
) -> str:
    own = _described(dataset)
    if others:
        belongs = " and ".join(dict.fromkeys(" or ".join(map(_described, tied[:3])) for tied in others))
        return f"{upload.name} is a file of another dataset: it is for {belongs}, not for {own}."
    tables = ", ".join(table.table_name for table in dataset.tables[:4])
    if len(dataset.tables) > 4:
        tables += " and others"
    return (
        f"{upload.name} has none of the tables of {own}: {tables}. {_contents(books)} "
        "Name its tables and columns as in the template."
    )


def _described(dataset: DatasetSchema) -> str:
    return f"{DATAFLOWS[dataset.dataflow].label} {dataset.title} ({dataset.name})"


def _contents(books: list[list[Candidate]]) -> str:
    """Say what an upload holds, for a refusal."""
    candidates = [candidate for book in books for candidate in book]
    if len(candidates) != 1:
        return f"It holds {', '.join(str(candidate.sheet) for candidate in candidates[:8]) or 'no table'}."
    (single,) = candidates
    titles: Sequence[Any] = single.sheet.header or ()
    if single.top_rows:
        _, titles = single.top_rows[0]
    listed = ", ".join(as_text(title)[:40] for title in titles[:8] if not is_blank(title))
    if not listed:
        return f"It holds {single.sheet}, which is empty."
    return f"It holds {single.sheet}, with the columns {listed}."
