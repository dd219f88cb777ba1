"""A dataset's download services, and the log of imports from them."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from reporting.envelopes.addresses import page_url
from reporting.envelopes.versions import Version
from reporting.harvest import verbs
from reporting.harvest.models import HarvestSource
from reporting.pages.forms.harvest import HarvestSourceForm
from reporting.pages.helpers import PageRequest, page_of, refusals


def services(request: PageRequest, version: Version, slug: str) -> HttpResponse:
    """List a dataset's services and their log, add a service, or import from them all."""
    envelope = version.envelope
    revision = version.revision(slug)
    sources = envelope.harvest_sources.filter(dataset=slug)
    action = request.POST.get("action", "")
    form = HarvestSourceForm(request.POST if action == "add" else None)
    if form.is_valid():
        with refusals(request, form):
            url, operation = form.cleaned_data["service_url"], form.cleaned_data["operation"]
            verbs.add_source(request.user, envelope, slug, url, operation)
            return redirect(request.path)
    if action == "harvest":
        with refusals(request):
            verbs.harvest(request.user, envelope, slug)
        return redirect(request.path)
    context = {
        "version": version,
        "revision": revision,
        "schema": revision.dataset.schema,
        "editable": envelope.editable_by(request.user),
        "form": form,
        "sources": sources,
        "operations": HarvestSource.Operation.values,
        "replaces": verbs.replaces_data(sources),
        "job": envelope.jobs.filter(kind=verbs.HARVEST_JOB.name, arguments__dataset=slug).first(),
        "page": page_of(request, envelope.workflow_log.filter(dataset=slug)),
    }
    return render(request, "harvest/services.html", context)


def change_source(request: PageRequest, version: Version, slug: str, source_id: int) -> HttpResponse:
    """Set a service's operation, or with `remove` remove the service."""
    source = get_object_or_404(version.envelope.harvest_sources, dataset=slug, pk=source_id)
    with refusals(request):
        if "remove" in request.POST:
            verbs.remove_source(request.user, source)
        else:
            verbs.set_operation(request.user, source, request.POST.get("operation", ""))
    return redirect(page_url(version, "harvest:services", slug=slug))
