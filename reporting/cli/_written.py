"""What the commands that write a dataset to a file say when they have done so."""

import sys
from pathlib import Path

from dataflows.models import ImportNote, Revision
from validation.rules import RULES


def tell_written(revision: Revision, path: Path) -> None:
    """Print what was converted or left out, since the new file no longer shows it."""
    for note in revision.rows(ImportNote).filter(rule__in=list(RULES)).order_by("pk"):
        place = ", ".join(filter(None, (note.source_identifier, note.sheet or note.table, note.field)))
        print(f"{note.rule}: {place}: {note.message}", file=sys.stderr)
    counts = ", ".join(f"{table} {count:,}" for table, count in revision.counts().items() if count)
    print(f"Wrote {path} as {revision.dataset.name}. Rows: {counts or 'none'}.", file=sys.stderr)
