"""The file behind an attachment field. The cell holds the name of one of the envelope's supporting files."""

from dataclasses import dataclass

from django.core.files import File
from django.db import transaction

from dataflows.schema.columns import Column
from dataflows.schema.tables import Row
from reporting.accounts.models import User
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import StoredFile
from reporting.envelopes.versions import Version
from reporting.workflow import editing, files


@dataclass
class AttachmentCell:
    """An attachment field in one row of a draft or a release."""

    version: Version
    slug: str
    row: Row
    column: Column

    def file(self) -> StoredFile | None:
        """Return the supporting file that the cell names, if there is one."""
        return self.version.supporting_files().filter(name=getattr(self.row, self.column.attname)).first()


@transaction.atomic
def attach_file(user: User, cell: AttachmentCell, file: File) -> None:
    """Add a supporting file to the draft, and name it in the cell in place of the cell's earlier file."""
    require_reporter(user, cell.version.envelope)
    _remove_unless_shared(user, cell)  # first, so that the new file can have its name
    stored = files.add_file(user, cell.version.envelope, file, for_field=True)
    _set_name(user, cell, stored.name)


@transaction.atomic
def detach_file(user: User, cell: AttachmentCell) -> None:
    """Empty the cell, and remove its file from the draft unless another row of the table names it too."""
    require_reporter(user, cell.version.envelope)
    _remove_unless_shared(user, cell)
    _set_name(user, cell, None)


def _remove_unless_shared(user: User, cell: AttachmentCell) -> None:
    rows = cell.version.revision(cell.slug).rows(type(cell.row))
    stored = cell.file()
    if stored and rows.filter(**{cell.column.attname: stored.name}).count() == 1:
        files.remove_file(user, stored)


def _set_name(user: User, cell: AttachmentCell, name: str | None) -> None:
    cells = {cell.column.attname: name}
    editing.change_row(user, cell.version.envelope, cell.slug, type(cell.row), cell.row.pk, cells)
