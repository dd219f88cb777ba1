"""One row: its findings, and in a draft the form that adds or changes it."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from dataflows.errors import Refused
from dataflows.models import Revision
from dataflows.schema.tables import Row
from reporting.envelopes.addresses import page_url
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.versions import Version
from reporting.pages.forms.rows import RowForm, form_for_request, texts_of
from reporting.pages.grid import shown_rows, without_geometry
from reporting.pages.helpers import PageRequest, refusals
from reporting.pages.progress import EnvelopeProgress
from reporting.workflow import editing
from reporting.workflow.row_history import addressable_rows, successor_among


def add(request: PageRequest, draft: Version, slug: str, name: str) -> HttpResponse:
    require_reporter(request.user, draft.envelope)
    _, table = draft.table(slug, name)
    form = form_for_request(RowForm, request, draft, slug, table, {})
    if form.is_valid():
        with refusals(request, form):
            added = editing.add_row(request.user, draft.envelope, slug, table, form.changes())
            messages.success(request, f"Added row {added.row_number}.")
            route = "pages:add-row" if "another" in request.POST else "pages:table"
            return redirect(page_url(draft, route, slug=slug, name=table.table_name))
    return _page(request, draft, slug, table, None, form)


def row(request: PageRequest, version: Version, slug: str, name: str, pk: int) -> HttpResponse:
    """Show a row and save changes to it. An old link leads to the row that has taken its place."""
    revision, table = version.table(slug, name)
    seen = without_geometry(addressable_rows(version, revision, table)).filter(pk=pk).first()
    if seen is None:
        raise Http404("There is no such row.")
    if request.method == "POST" and not version.release:
        return _change(request, version, slug, seen)
    current = _successor(revision, seen)
    if current is None:
        messages.warning(request, "That row has been deleted or replaced.")
        return redirect(page_url(version, "pages:table", slug=slug, name=table.table_name))
    form = RowForm(version, slug, table, texts_of(current)) if version.editable_by(request.user) else None
    return _page(request, version, slug, table, current, form)


def _change(request: PageRequest, draft: Version, slug: str, seen: Row) -> HttpResponse:
    require_reporter(request.user, draft.envelope)
    table = type(seen)
    form = form_for_request(RowForm, request, draft, slug, table, texts_of(seen))
    if form.is_valid():
        try:
            if changes := form.changes():
                editing.change_row(request.user, draft.envelope, slug, table, seen.pk, changes)
            messages.success(request, f"Saved row {seen.row_number}." if changes else "Nothing was changed.")
            return redirect(page_url(draft, "pages:table", slug=slug, name=table.table_name))
        except Refused as refusal:
            form.add_error(None, str(refusal))
    draft = Version(draft.envelope)
    current = _successor(draft.revision(slug), seen)
    if current == seen:
        return _page(request, draft, slug, table, seen, form)
    return _conflict_page(request, draft, slug, seen, current, form.changes())


def _conflict_page(
    request: PageRequest, draft: Version, slug: str, seen: Row, current: Row | None, mine: dict[str, str]
) -> HttpResponse:
    """Show the row as somebody else has left it meanwhile, with this user's changes on top, still unsaved."""
    table = type(seen)
    before, theirs = texts_of(seen), texts_of(current)
    changes = [
        (table.column(attname).name, before[attname], text, mine.get(attname))
        for attname, text in theirs.items()
        if text != before[attname]
    ]
    merged = RowForm(draft, slug, table, (theirs if current else before) | mine)
    return _page(request, draft, slug, table, current, merged, conflict={"changes": changes})


def _successor(revision: Revision, seen: Row) -> Row | None:
    return successor_among(without_geometry(revision.rows(type(seen))), seen)


def _page(
    request: PageRequest,
    version: Version,
    slug: str,
    table: type[Row],
    current: Row | None,
    form: RowForm | None,
    **more: Any,
) -> HttpResponse:
    progress = EnvelopeProgress(request.user, version)
    revision = version.revision(slug)
    shown = None
    if current:
        [shown] = shown_rows([current], progress.report, revision.dataset.name, table.table_name)
    context = {
        "version": version,
        "progress": progress,
        "schema": revision.dataset.schema,
        "name": table.table_name,
        "shown_row": shown,
        "form": form,
    }
    return render(request, "pages/row.html", context | more)
