"""A table, with paging, sorting, filters and its faulty cells marked."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from dataflows.plurals import counted
from dataflows.schema.columns import Kind
from reporting.envelopes.addresses import page_url
from reporting.envelopes.versions import Version
from reporting.filters import filterset_for
from reporting.pages.grid import Pageable, shown_rows
from reporting.pages.helpers import PageRequest, page_of, refusals
from reporting.pages.progress import EnvelopeProgress
from reporting.workflow import editing
from validation.findings import CAP


def table(request: PageRequest, version: Version, slug: str, name: str) -> HttpResponse:
    progress = EnvelopeProgress(request.user, version)
    revision, model = version.table(slug, name)
    filters = filterset_for(model)(request.GET, revision.rows(model))
    rows = filters.qs
    report = progress.report
    dataset = revision.dataset.name
    narrowed = [name for name in filters.form.changed_data if name != "sort"]
    faulty_only = bool(request.GET.get("faulty"))
    if faulty_only:
        rows = rows.filter(pk__in=report.faulty_rows(dataset, model.table_name))
    if narrowed or faulty_only:
        page = page_of(request, Pageable.counted(rows, request.GET.get("page", "")))
    else:
        page = page_of(request, Pageable(rows, revision.count(model)))
    # Where a column has a looser filter, the exact one is left to scripts.
    hidden = {"search", "sort", *(name.partition("__")[0] for name in filters.form.fields if "__" in name)}
    sort = request.GET.get("sort")
    is_capped = report.groups(dataset=dataset, table=model.table_name, count__gt=CAP)
    context = {
        "version": version,
        "progress": progress,
        "schema": revision.dataset.schema,
        "name": model.table_name,
        "description": model.description(),
        "total": revision.count(model),
        "page": page,
        "shown_rows": shown_rows(list(page), report, dataset, model.table_name),
        "headers": [
            _header("row", sort, label="Row"),
            *(_header(c.name, sort, sortable=c.kind is not Kind.GEOMETRY) for c in model.columns()),
        ],
        "form": filters.form,
        "filters": [field for field in filters.form if field.name not in hidden],
        "narrowed": narrowed or faulty_only,
        "unfolded": set(narrowed) - {"search"},
        "cap": CAP if is_capped else None,
    }
    return render(request, "pages/table.html", context)


def _header(name: str, sort: str | None, label: str = "", sortable: bool = True) -> dict[str, str]:
    """Return a column's label, its present order, and the order that a click asks for."""
    order = {name: "ascending", f"-{name}": "descending"}.get(sort or "", "")
    sort_on_click = f"-{name}" if sort == name else name
    return {"label": label or name, "order": order, "sort": sort_on_click if sortable else ""}


@require_POST
def delete(request: PageRequest, draft: Version, slug: str, name: str) -> HttpResponse:
    """Delete the chosen rows, or with `all` every row of the table."""
    _, model = draft.table(slug, name)
    with refusals(request):
        if "all" in request.POST:
            revision = editing.clear(request.user, draft.envelope, slug, model)
        else:
            ids = [int(text[:18]) for text in request.POST.getlist("row") if text.isdecimal()]
            revision = editing.delete_rows(request.user, draft.envelope, slug, model, ids)
        count = sum(revision.moved("removed").values())
        messages.success(request, f"Deleted {counted(count, 'row')}.")
    return redirect(page_url(draft, "pages:table", slug=slug, name=model.table_name))
