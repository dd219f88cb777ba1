"""The form of a row, built from its table's declaration."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django import forms
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from dataflows.cells import BadCell, parse
from dataflows.errors import Refused
from dataflows.schema.columns import MAX_TEXT, SEPARATOR, Column, Kind
from dataflows.schema.tables import Row
from dataflows.schema.voids import is_void
from reporting.accounts.models import User
from reporting.envelopes.versions import Version
from reporting.pages.forms.picks import pick_list
from reporting.pages.grid import cell_text
from reporting.pages.helpers import PageRequest
from reporting.workflow.files import add_file

LONGEST_MENU = 300  # a longer list is searched by typing
PROSE = 40  # characters in a value or its example, from which a field gets several lines
KEYBOARDS = {Kind.INTEGER: "numeric", Kind.DECIMAL: "decimal", Kind.URL: "url"}


class SuggestingInput(forms.TextInput):
    """A text field that offers values, and takes others too."""

    def __init__(self, picks: Mapping[str, str]) -> None:
        super().__init__({"autocomplete": "off"})
        self.picks = picks

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        field = super().render(name, value, {**(attrs or {}), "list": f"{name}-picks"}, renderer)
        options = format_html_join("", '<option value="{}">{}</option>', self.picks.items())
        return format_html('{}<datalist id="{}-picks">{}</datalist>', field, name, options)


class CellCheckboxes(forms.CheckboxSelectMultiple):
    """Checkboxes for a cell that holds several values."""

    def format_value(self, value: Any) -> list[str]:
        return value.split(SEPARATOR) if value else []

    def value_from_datadict(self, data: Any, files: Any, name: str) -> str:
        return SEPARATOR.join(super().value_from_datadict(data, files, name) or ())


def texts_of(row: Row | None) -> dict[str, str]:
    """Return a row's cells as text, by attribute name.

    Geometry is left out: its field stays empty, which keeps it as it is.
    """
    if row is None:
        return {}
    return {
        column.attname: cell_text(row, column) for column in row.columns() if column.kind is not Kind.GEOMETRY
    }


class RowForm(forms.Form):
    """A row's cells as text, by attribute name. What is missing or unknown is left to validation."""

    def __init__(
        self, draft: Version, slug: str, table: type[Row], initial: dict[str, str], data: Any = None
    ) -> None:
        super().__init__(data, initial=initial)
        self.draft = draft
        self.slug = slug
        self.table = table
        for column in table.columns():
            self.fields[column.attname] = self._field(column)
            if column.kind is Kind.ATTACHMENT:
                upload = forms.FileField(
                    label="Or attach a new file", help_text="Up to 20 MB.", required=False
                )
                self.fields[f"{column.attname}-upload"] = upload

    def _field(self, column: Column) -> forms.Field:
        help = column.help
        picks, closed, remark = pick_list(self.draft, self.slug, self.table, column)
        if column.kind is Kind.GEOMETRY:
            help += " Paste WKT or GeoJSON, in degrees or in EPSG:3035. Left empty, it stays as it is."
        elif column.example and not (picks and closed) and column.kind is not Kind.ATTACHMENT:
            help += f" For example: {column.example}"
        field: Any = forms.CharField(
            label=column.name,
            help_text=f"{help} {remark}",
            required=False,
            max_length=None if column.kind is Kind.GEOMETRY or picks else MAX_TEXT * 10,
            widget=self._widget(column, picks, closed),
        )
        if column.attname == "feature_id" and not self.initial:
            field.note = "filled in if left empty"
        else:
            field.note = column.requirement.value
        return field

    def _widget(self, column: Column, picks: dict[str, str], closed: bool) -> forms.Widget:
        text = self.initial.get(column.attname, "")
        if closed and len(picks) <= LONGEST_MENU:
            present = text.split(SEPARATOR) if column.many else [text]
            choices = {v: f"{v}: {label}" if label and label != v else v for v, label in picks.items()}
            choices |= {
                value: f"{value} (not in the list)" for value in present if value and value not in picks
            }
            if column.many:
                return CellCheckboxes(choices=list(choices.items()))
            return forms.Select(choices=[("", "(empty)"), *choices.items()])
        if picks and not column.many:
            return SuggestingInput(picks)
        if column.kind is Kind.GEOMETRY or "\n" in text:
            return forms.Textarea({"rows": 3})
        if column.kind is Kind.TEXT and max(len(text), len(column.example)) > PROSE:
            return forms.Textarea({"rows": 3})
        with suppress(BadCell):  # a date picker would drop a text that is no date
            if column.kind is Kind.DATE and text == str(parse(column, text) or ""):
                return forms.DateInput({"type": "date"})
        return forms.TextInput({"inputmode": KEYBOARDS.get(column.kind, "text")})

    def cells(self) -> dict[str, str]:
        """Return every cell as it was typed, valid or not."""
        typed = {column.attname: self[column.attname].data or "" for column in self.table.columns()}
        return {attname: _tidy(text) for attname, text in typed.items()}

    def changes(self) -> dict[str, str]:
        """Return the cells that differ from those that the form began with."""

        def values(attname: str, text: str) -> set[str]:
            return set(text.split(SEPARATOR)) if self.table.column(attname).many else {_tidy(text)}

        return {
            attname: text
            for attname, text in self.cells().items()
            if values(attname, text) != values(attname, self.initial.get(attname, ""))
        }

    def clean(self) -> None:
        for attname, text in self.changes().items():
            try:
                parse(self.table.column(attname), text)
            except BadCell as fault:
                if not is_void(self.table, self.table.column(attname), text):
                    self.add_error(attname, str(fault))


def form_for_request[F: RowForm](
    form_class: type[F],
    request: PageRequest,
    draft: Version,
    slug: str,
    table: type[Row],
    initial: dict[str, str],
) -> F:
    """Return a row's form, which after a POST is bound to what was typed and attached."""
    if request.method != "POST":
        return form_class(draft, slug, table, initial)
    data, refused = _with_attachments(request.user, draft, table, request.POST, request.FILES)
    form = form_class(draft, slug, table, initial, data)
    for attname, why in refused.items():
        form.add_error(attname, why)
    return form


def _with_attachments(
    user: User, draft: Version, table: type[Row], data: Any, files: Any
) -> tuple[Any, dict]:
    """Store the attached files at once, as a browser forgets them when a form comes back.

    Return the data with their names in it, and why any was refused, by attribute name.
    """
    data = data.copy()
    refused = {}
    for column in table.columns():
        file = files.get(f"{column.attname}-upload")
        if column.kind is Kind.ATTACHMENT and file:
            try:
                name = add_file(user, draft.envelope, file, for_field=True).name
                data.setlist(column.attname, [*data.getlist(column.attname), name] if column.many else [name])
            except Refused as refusal:
                refused[column.attname] = str(refusal)
    return data, refused


def _tidy(text: str) -> str:
    return text.replace("\r\n", "\n").strip()
