"""What was converted or left out during an import: counted in full, but kept as a bounded list."""

from collections.abc import Hashable

from dataflows import limits
from dataflows.cells import as_text
from dataflows.models import ImportNote

NORMALISED, COLUMN_IGNORED, TABLE_IGNORED = "value-normalised", "column-ignored", "table-ignored"
DEFAULT_REPLACED = "default-date-replaced"


class Notes:
    """The notes of one import, which rules later report as findings."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._notes: dict[Hashable, ImportNote] = {}

    def add(
        self,
        rule: str,
        message: str,
        *,
        table: str = "",
        field: str = "",
        sheet: str = "",
        row: int | None = None,
        value: object = None,
        count: int = 1,
    ) -> None:
        """Record a note.

        Notes that differ only in row and value are counted together, with the first as the example.
        """
        key: Hashable = (rule, message, table, field, sheet)
        if key not in self._notes and len(self._notes) >= limits.NOTES:
            key = rule
            message = "There are further cases, too many to list."
            table = field = sheet = ""
            row = value = None
        if key in self._notes:
            self._notes[key].count += count
            return
        self._notes[key] = ImportNote(
            rule=rule,
            message=as_text(message)[:2000],
            table=table,
            field=as_text(field)[:200],
            source_identifier=self.source,
            sheet=as_text(sheet),
            row_number=row,
            value=None if value is None else as_text(value)[:200],
            count=count,
        )

    def attach(self, rule: str, text: str, table: str = "") -> None:
        """Keep a document with the import, whole and outside the limit on notes."""
        note = ImportNote(rule=rule, message=as_text(text), table=table, source_identifier=self.source)
        self._notes[object()] = note

    def records(self) -> list[ImportNote]:
        """Return the notes as unsaved records."""
        return list(self._notes.values())
