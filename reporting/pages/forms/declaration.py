"""The declaration, in plain words."""

from typing import Any

from django import forms

from dataflows.errors import Conflict
from dataflows.models.declaration import Declaration
from dataflows.schema.columns import MAX_TEXT
from reporting.envelopes.versions import Version
from reporting.pages.forms.rows import RowForm, texts_of
from reporting.workflow.declaring import prefilled_cells

LABELS = {
    "process_status": "Type of submission",
    "difference": "What differs from before?",
    "reason": "Why has it changed, or come late?",
    "explanatory_file": "Explanatory document",
    "date_of_change": "Date",
}


def labels_of(version: Version, table: type[Declaration]) -> dict[str, str]:
    """Return the declaration's questions in plain words, by attribute name."""
    titles = {name: version.envelope.schema.dataset(of).title for name, of in table.statuses.items()}
    return {column.attname: column.name for column in table.columns()} | titles | LABELS


class DeclarationForm(RowForm):
    replaces = forms.CharField(widget=forms.HiddenInput, required=False)  # the id of the row that was shown

    def __init__(self, draft: Version, slug: str, table: type[Declaration], *args: Any) -> None:
        super().__init__(draft, slug, table, *args)
        labels = labels_of(draft, table)
        for column in table.columns():
            field: Any = self.fields[column.attname]
            field.label = labels[column.attname]
            field.help_text = "" if column.attname in table.statuses else column.help
            field.required = column.mandatory
            if column.attname in ("difference", "reason"):
                field.widget = forms.Textarea({"rows": 3, "maxlength": MAX_TEXT})
                field.required = draft.envelope.obligation.is_late(draft.today)
            elif column.codelist and not column.many:
                field.widget.choices = list(column.codelist.labels.items())
            field.note = "" if field.required else "optional"

    def require_shown(self, current: Declaration | None) -> None:
        """Raise Conflict if the draft's declaration is not the one that the form showed.

        The form then stands for the current one, so that saving again replaces it.
        """
        if self.cleaned_data["replaces"] != _id_of(current):
            self.data["replaces"] = _id_of(current)  # type: ignore[index]
            cells = texts_of(current).items()
            theirs = "; ".join(f"{self[attname].label} “{text}”" for attname, text in cells if text)
            raise Conflict(f"Somebody saved the declaration meanwhile: {theirs}. Save again to replace it.")


def prefilled_texts(draft: Version, current: Declaration | None) -> dict[str, str]:
    """Return the form's initial values: the draft's declaration, with the pre-filled cells on top."""
    cells = prefilled_cells(draft, keep_difference=True)
    prefilled = {attname: value or "" for attname, value in cells.items()}
    return texts_of(current) | prefilled | {"replaces": _id_of(current)}


def _id_of(row: Declaration | None) -> str:
    return str(row.pk) if row else ""
