"""The rows of the three scope sheets of the 2024 plan templates, as rows of the one scope table."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from dataflows.cells import BadCell, as_text, parse
from dataflows.models.df7_10_scopes import COUNTRY_SHEET, NO, SCOPE_SHEETS, YES, ScopeSheet, SegmentScope
from dataflows.readers.sheets import fold
from dataflows.schema.tables import Row

_UNIT_CODE = re.compile(r"[A-Za-z]{2}|[A-Za-z]{0,3}_?\d.*")  # as against a word, such as "partly"


class ScopeSheetReader:
    """Moves the answer and the code of each row to the columns that keep them."""

    def __init__(self, table: type[SegmentScope], sheets: list[ScopeSheet]) -> None:
        self.table, self.sheets = table, sheets
        self.names = {column.attname: column.name for column in table.columns()}

    @classmethod
    def of(cls, table: type[Row], name: str, headers: Collection[str]) -> ScopeSheetReader | None:
        """Return the reader for a sheet of this name and these headers, if it is in the 2024 layout."""
        if not issubclass(table, SegmentScope):
            return None
        answered = [sheet for sheet in SCOPE_SHEETS.values() if sheet.answer_header in headers]
        coded = [sheet for sheet in SCOPE_SHEETS.values() if sheet.code_header in headers]
        if coded == [COUNTRY_SHEET] and len(answered) > 1:
            return cls(table, [])  # a download of several countries, whose countryCode says who reported
        named = [sheet for sheet in answered if fold(name) == fold(table.sheet_of(sheet))]
        return cls(table, coded or named) if coded or named else None

    def reshape(self, cells: Mapping[str, Any]) -> dict[str, Any]:
        """Turn a raw row into the table's layout. Both are by official names, with None for a blank."""
        row = {name: cell for name, cell in cells.items() if name not in self.table.extra_headers}
        for sheet in self.sheets:
            given, code = row.pop(sheet.answer_header, None), cells.get(sheet.code_header)
            answer = self._answer(given)
            if given is None and code is None and len(self.sheets) > 1:
                continue
            if code is None and answer not in (None, YES, NO) and _UNIT_CODE.fullmatch(answer):
                row[sheet.answer_header] = given  # filled in as the guidelines say
                continue
            has_segments = cells.get(self.names[self.table.plan.sources.attname]) is not None
            wholly = answer == YES or (answer is None and not has_segments)
            row[self.names[sheet.whole if wholly else sheet.partly]] = code
            # Where a row answers for several kinds of unit, a Yes must not extend to the other ones.
            if answer != YES or self.names["answer"] not in row:
                row[self.names["unit_kind"]], row[self.names["answer"]] = sheet.kind, given
        return row

    def _answer(self, given: Any) -> str | None:
        """Read Yes or No in any reporting language. Any other text stays as it is."""
        try:
            return None if given is None else parse(self.table.column("answer"), given)
        except BadCell:
            return as_text(given)
