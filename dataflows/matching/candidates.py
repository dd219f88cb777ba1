"""How well a sheet fits each table, by its name, its columns and, for contours, its first row."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import Any

from dataflows.catalogue import DATASETS
from dataflows.cells import as_text
from dataflows.conventions import sheet_name
from dataflows.matching.headers import Header, read_header, spellings
from dataflows.models.df4_8_contours import Contours
from dataflows.readers.header_rows import HeaderFinder, abridged
from dataflows.readers.sheets import Sheet, fold, is_blank
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row


class Named(IntEnum):
    """How far a sheet's name is that of a table."""

    NOT = 0
    PARTLY = 1  # "AT_ExposureValue (1)"
    EXACTLY = 2


@dataclass
class Fit:
    """A sheet, read as a table."""

    sheet: Sheet
    header: Header
    named: Named
    hints: int = 0

    @property
    def table(self) -> type[Row]:
        return self.header.table

    @property
    def score(self) -> tuple[int, ...]:
        """What fits are ranked by: an exact name first, then the number of matching columns."""
        return self.named is Named.EXACTLY, self.header.matched, self.named, self.hints


class Candidate:
    """A sheet, and the tables of each dataset that it fits best."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self._finder = HeaderFinder.of(sheet)
        self.top_rows = self._finder.top_rows  # none for a layer
        tables = (table for dataset in DATASETS.values() for table in dataset.tables)
        self._nameless = not any(fold(sheet.name) in names_of(table) for table in tables)
        self.fits: dict[DatasetSchema, list[Fit]] = {}
        possible = [DATASETS[sheet.dataset]] if sheet.dataset else list(DATASETS.values())
        for dataset in possible:
            tried = (self.fit(table) for table in dataset.tables if self._shares_a_word(table))
            if fits := _best(filter(self._is_plausible, tried)):
                self.fits[dataset] = fits
        best = max((fits[0].score for fits in self.fits.values()), default=None)
        self.claimed_by = {dataset for dataset, fits in self.fits.items() if fits[0].score == best}

    def fit(self, table: type[Row]) -> Fit:
        """Read the sheet as this table, however badly it fits."""
        known_titles = spellings(table).keys()
        row = self._finder.best(lambda titles: len(titles & known_titles))
        name, names = fold(self.sheet.name), names_of(table)
        if name in names:
            named = Named.EXACTLY
        elif any(known in name for known in names):
            named = Named.PARTLY
        else:
            named = Named.NOT
        fit = Fit(self.sheet, read_header(self.sheet, table, row.titles, row.number), named)
        if named is Named.PARTLY:  # the longer of two names that it contains
            fit.hints = max(len(known) for known in names if known in name)
        elif self._nameless and issubclass(table, Contours) and "category" in fit.header.positions:
            fit.hints = self._contour_hints(table, fit.header)
        return fit

    def has_data(self) -> bool:
        """Tell whether the sheet holds more than a header."""
        if not self.sheet.header:
            return len(self.top_rows) > 1
        return any(
            not is_blank(cell) and position != self.sheet.key
            for _, cells in self.sheet.rows()
            for position, cell in enumerate(cells)
        )

    def first_cell(self, header: Header, name: str) -> str:
        """Return a column's text in the first row of data."""
        if name not in header.positions:
            return ""
        below = (cells for number, cells in self.top_rows if number > (header.row_number or 0))
        cells = next(below, ()) if self.top_rows else self._first_feature
        return as_text(cells[header.positions[name]]) if header.positions[name] < len(cells) else ""

    @cached_property
    def _first_feature(self) -> Sequence[Any]:
        return next((abridged(cells) for _, cells in self.sheet.rows()), ())

    def _shares_a_word(self, table: type[Row]) -> bool:
        """Tell whether the sheet may have the table's name or one of its titles, as few tables do."""
        if self.sheet.short_names or not self._finder.titles.isdisjoint(spellings(table)):
            return True
        name = fold(self.sheet.name)
        return any(known in name for known in names_of(table))

    def _is_plausible(self, fit: Fit) -> bool:
        if fit.named:
            return fit.named is Named.EXACTLY or fit.header.matched > 0
        if issubclass(fit.table, Contours):
            other_indicator = re.search("lday|levening", fold(self.sheet.name))
            return "category" in fit.header.positions and not other_indicator
        mandatory = sum(column.mandatory for column in fit.table.columns())
        titled = sum(1 for title in fit.header.titles if title)
        return fit.header.matched >= max(2, min(mandatory / 2, titled * 0.75))

    def _contour_hints(self, table: type[Contours], header: Header) -> int:
        """Count the cells of the first row that point to this contour table.

        Contour tables all have the same columns, so only their rows tell them apart.
        """
        category, source = self.first_cell(header, "category"), self.first_cell(header, "source")
        sources = table.column("source").codelist
        same_source = bool(sources and sources.resolve(source) == table.source_code)
        same_indicator = fold(table.indicator) in fold(category.rpartition("/")[2])
        return [same_source, same_indicator].count(True)


@cache
def names_of(table: type[Row]) -> set[str]:
    """Return the folded names that a sheet of this table may have."""
    return {fold(name) for name in (table.table_name, sheet_name(table), *table.aliases)}


def _best(fits: Iterable[Fit]) -> list[Fit]:
    fits = list(fits)
    highest = max((fit.score for fit in fits), default=None)
    return [fit for fit in fits if fit.score == highest]
