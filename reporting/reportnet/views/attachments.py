"""The file behind an attachment field. The cell holds the name of one of the envelope's supporting files."""

import re
from dataclasses import dataclass
from urllib.parse import quote

from django.db import transaction
from django.http import FileResponse, Http404

from dataflows.schema.columns import Column, Kind
from dataflows.schema.tables import Row
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import StoredFile
from reporting.envelopes.storage import download
from reporting.envelopes.versions import Version
from reporting.reportnet.calls import Call
from reporting.workflow import editing, files


@dataclass
class AttachmentCell:
    version: Version
    slug: str
    row: Row
    column: Column

    def file(self) -> StoredFile | None:
        return self.version.supporting_files().filter(name=getattr(self.row, self.column.attname)).first()


def get(call: Call, dataset_id: int, field_id: str) -> FileResponse:
    if not (stored := _cell(call, dataset_id, field_id).file()):
        raise Http404("This field has no attachment.")
    response = download(stored)
    # FME takes all that follows the sign for the name, so it has no quotes and nothing comes after it.
    response["Content-Disposition"] = f"attachment; filename={quote(stored.name, safe=' ()')}"
    return response


def put(call: Call, dataset_id: int, field_id: str) -> None:
    require_reporter(call.user, call.delivery(dataset_id).envelope)
    with call.file() as file, transaction.atomic():
        file.name = call.text("fileName") or file.name
        cell = _cell(call, dataset_id, field_id)
        _drop_file(call, cell)  # first, so that the new one can have its name
        _set(call, cell, files.add_file(call.user, cell.version.envelope, file, for_field=True).name)


@transaction.atomic
def delete(call: Call, dataset_id: int, field_id: str) -> None:
    require_reporter(call.user, call.delivery(dataset_id).envelope)
    cell = _cell(call, dataset_id, field_id)
    _drop_file(call, cell)
    _set(call, cell, None)


def _cell(call: Call, dataset_id: int, field_id: str) -> AttachmentCell:
    """A cell's id is its field's, followed by its row's. The query may name them instead."""
    target = call.delivery(dataset_id)
    version, row_id = target.version(call.user), call.text("recordId") or field_id[24:]
    for table in target.schema.tables:
        for column in table.columns:
            named = call.text("fieldName") == column.name and call.text("tableSchemaName") in ("", table.name)
            wanted = column.kind is Kind.ATTACHMENT and (named or table.field_id(column) == field_id[:24])
            if table.model and wanted and re.fullmatch(r"[0-9]{1,18}", row_id):
                # An edit gives a row a new id, but it keeps its place. So an old id still finds it.
                ever = table.model.objects.filter(dataset=target.id, pk=row_id)
                place = ever.values("origin", "sheet", "row_number").first()
                if place and (row := version.revision(target.slug).rows(table.model).filter(**place).first()):
                    return AttachmentCell(version, target.slug, row, column)
    raise Http404("There is no such attachment field. Give the field_value_id that a JSON export has for it.")


def _drop_file(call: Call, cell: AttachmentCell) -> None:
    rows = cell.version.revision(cell.slug).rows(type(cell.row))
    if (stored := cell.file()) and rows.filter(**{cell.column.attname: stored.name}).count() == 1:
        files.remove_file(call.user, stored)


def _set(call: Call, cell: AttachmentCell, name: str | None) -> None:
    cells = {cell.column.attname: name}
    editing.change_row(call.user, cell.version.envelope, cell.slug, type(cell.row), cell.row.pk, cells)
