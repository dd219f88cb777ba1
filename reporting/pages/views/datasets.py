"""A dataset: its tables, its imports, and its exports."""

from typing import Any

from django.contrib import messages
from django.http import FileResponse, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from dataflows.profiles.identifiers import has_mapping
from dataflows.schema.datasets import DEFAULT_LAYOUT, LAYOUTS, DatasetSchema
from reporting.envelopes.addresses import page_url
from reporting.envelopes.versions import Version
from reporting.harvest.verbs import HARVEST_JOB
from reporting.jobs.models import Job
from reporting.pages.forms.imports import ImportForm, options_from
from reporting.pages.helpers import PageRequest, back, refusals
from reporting.pages.progress import EnvelopeProgress
from reporting.pages.repairs import just_made, offers
from reporting.workflow import downloads, editing, exporting, importing
from reporting.workflow.exporting import EXPORT_JOB
from reporting.workflow.importing import IMPORT_JOB, UNDO_JOB
from reporting.workflow.refused_imports import import_again, refused_imports
from reporting.workflow.repairing import REPAIR_JOB, UNDO_REPAIR_JOB, repairs_in
from reporting.workflow.uploads import JOIN_JOB, unfinished_uploads

EXPORTS_SHOWN = 3


def dataset(request: PageRequest, version: Version, slug: str) -> HttpResponse:
    progress = EnvelopeProgress(request.user, version)
    revision = version.revision(slug)
    schema = revision.dataset.schema
    counts = progress.counts(revision.dataset.name)
    tables = [
        {
            "name": name,
            "rows": rows,
            "levels": counts.get(name, {}),
            "mandatory": schema.table(name).mandatory,
        }
        for name, rows in revision.counts().items()
    ]
    wanted = [table for table in tables if table["rows"] or table["levels"] or table["mandatory"]]
    jobs = progress.jobs(
        JOIN_JOB, IMPORT_JOB, UNDO_JOB, REPAIR_JOB, UNDO_REPAIR_JOB, HARVEST_JOB, dataset=slug
    )
    ended = [job for job in jobs if job.has_ended]
    earlier = [job for job in ended[:-1] if job.status == Job.Status.REFUSED]
    exports = Job.objects.visible_to(request.user).filter(
        envelope=version.envelope, user=request.user, kind=EXPORT_JOB.name, arguments__revision=revision.pk
    )
    context = {
        "version": version,
        "progress": progress,
        "schema": schema,
        "revision": revision,
        "tables": wanted,
        "filled": [table for table in tables if table["rows"]],
        "unused": [table for table in tables if table not in wanted],
        "jobs": [(job, _question(job, schema)) for job in jobs if job not in earlier],
        "earlier": [(job, _question(job, schema)) for job in earlier],
        "just_refused": bool(ended) and ended[-1].status == Job.Status.REFUSED,
        "imports": version.imports().filter(revision__dataset=revision.dataset),
        "offers": offers(progress, [revision]),
        "repairs": repairs_in(request.user, revision),
        "just_repaired": just_made(request.user, version, jobs),
        "has_mapping": has_mapping(revision),
        "form": ImportForm(schema),
        "interrupted": unfinished_uploads(request.user, version.envelope, slug),
        "formats": exporting.FORMATS,
        "layouts": {name: LAYOUTS[name] for name in schema.layouts},
        "exports": exports.select_related("envelope")[:EXPORTS_SHOWN],
    }
    return render(request, "pages/dataset.html", context)


def _question(job: Job, schema: DatasetSchema) -> Any:
    """Return the form field whose answer would settle a refused import, if there is one."""
    form = ImportForm(schema, auto_id=f"job-{job.pk}-%s")
    option = job.result.get("option")
    if job.kind != IMPORT_JOB.name or option not in form.fields:
        return None
    field: Any = form.fields[option]
    field.required = True
    if hasattr(field, "choices"):
        offered = job.result.get("choices")
        choices = offered.items() if offered else field.choices[1:]
        field.choices = [("", "Choose…"), *choices]
    return form[option]


@require_POST
def read_again(request: PageRequest, draft: Version, slug: str, job: int) -> HttpResponse:
    """Import the stored upload of a refused import, with one more option."""
    refused = get_object_or_404(refused_imports(request.user, draft.envelope, slug), pk=job)
    with refusals(request):
        import_again(request.user, refused, options_from(request.POST, draft.revision(slug).dataset.schema))
    return redirect(page_url(draft, "pages:dataset", slug=slug))


@require_POST
def undo(request: PageRequest, draft: Version, slug: str, revision: int) -> HttpResponse:
    with refusals(request):
        importing.undo_import(request.user, draft.envelope, slug, revision)
    return redirect(page_url(draft, "pages:dataset", slug=slug))


@require_POST
def clear(request: PageRequest, draft: Version, slug: str) -> HttpResponse:
    with refusals(request):
        revision = editing.clear(request.user, draft.envelope, slug)
        messages.success(request, f"{revision.summary}.")
    return redirect(page_url(draft, "pages:dataset", slug=slug))


@require_POST
def export(request: PageRequest, version: Version, slug: str) -> HttpResponse:
    layout = request.POST.get("layout") or DEFAULT_LAYOUT
    with refusals(request):
        exporting.export(request.user, version, slug, request.POST.get("format", ""), layout)
    return redirect(page_url(version, "pages:dataset", slug=slug) + "#export")


def identifier_mapping(request: PageRequest, version: Version, slug: str) -> FileResponse:
    return downloads.identifier_mapping(version, slug)


def exposure_workbook(request: PageRequest, draft: Version, slug: str) -> HttpResponseBase:
    with refusals(request):
        return downloads.exposure_workbook(draft, slug, by_segment="country" not in request.GET)
    return back(request, page_url(draft, "pages:dataset", slug=slug))
