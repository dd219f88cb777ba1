"""Fetching, replacing and removing the file behind an attachment field."""

from urllib.parse import quote

from django.http import FileResponse, Http404, HttpResponse
from rest_framework.request import Request

from dataflows.schema.columns import Column, Kind
from dataflows.schema.tables import Row
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.storage import download
from reporting.envelopes.versions import Version
from reporting.reportnet.bodies import uploaded_file
from reporting.reportnet.parameters import WHOLE_NUMBER
from reporting.reportnet.schemas import HEX_ID_LENGTH, ReportnetTable
from reporting.reportnet.targets import Target
from reporting.reportnet.views.base import ReportnetView
from reporting.workflow.attachments import AttachmentCell, attach_file, detach_file


class AttachmentView(ReportnetView):
    def get(self, request: Request, dataset_id: int, field_id: str) -> FileResponse:
        stored = self._find_cell(self.ids.country_dataset(dataset_id), field_id).file()
        if not stored:
            raise Http404("This field has no attachment.")
        response = download(stored)
        # FME takes all that follows the sign for the name, so it has no quotes and nothing comes after it.
        response["Content-Disposition"] = f"attachment; filename={quote(stored.name, safe=' ()')}"
        return response

    def put(self, request: Request, dataset_id: int, field_id: str) -> HttpResponse:
        target = self.ids.country_dataset(dataset_id)
        require_reporter(self.user, target.envelope)  # before the body is read
        with uploaded_file(request) as file:
            file.name = self.query["fileName"] or file.name
            attach_file(self.user, self._find_cell(target, field_id), file)
        return HttpResponse()

    def delete(self, request: Request, dataset_id: int, field_id: str) -> HttpResponse:
        target = self.ids.country_dataset(dataset_id)
        require_reporter(self.user, target.envelope)
        detach_file(self.user, self._find_cell(target, field_id))
        return HttpResponse()

    def _find_cell(self, target: Target, cell_id: str) -> AttachmentCell:
        """Find a cell by its id, which is its field's and then its row's, or as the query names it."""
        version = target.version(self.user)
        field_id = cell_id[:HEX_ID_LENGTH]
        row_id = self.query["recordId"] or cell_id[HEX_ID_LENGTH:]
        for table in target.schema.tables:
            for column in table.columns:
                wanted = self._is_named(table, column) or table.field_id(column) == field_id
                if not (wanted and table.model and column.kind is Kind.ATTACHMENT):
                    continue
                if row := _find_row(version, target, table.model, row_id):
                    return AttachmentCell(version, target.slug, row, column)
        raise Http404(
            "There is no such attachment field. Give the field_value_id that a JSON export has for it."
        )

    def _is_named(self, table: ReportnetTable, column: Column) -> bool:
        return self.query["fieldName"] == column.name and self.query["tableSchemaName"] in ("", table.name)


def _find_row(version: Version, target: Target, model: type[Row], row_id: str) -> Row | None:
    """Find a row by any id that it has had. An edit gives a row a new id, but it keeps its place."""
    if not WHOLE_NUMBER.fullmatch(row_id):
        return None
    in_any_revision = model.objects.filter(dataset=target.id, pk=row_id)
    place = in_any_revision.values("origin", "sheet", "row_number").first()
    if not place:
        return None
    return version.revision(target.slug).rows(model).filter(**place).first()
