"""Downloads, and the envelope's supporting files."""

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from reporting.envelopes import storage
from reporting.envelopes.models import StoredFile
from reporting.envelopes.versions import Version
from reporting.pages.helpers import PageRequest, refusals
from reporting.workflow.files import remove_file


@login_required
def download(request: PageRequest, pk: int) -> HttpResponseBase:
    stored = get_object_or_404(StoredFile.objects.visible_to(request.user), pk=pk)
    with refusals(request):
        return storage.download(stored)
    return redirect(stored.envelope)


@require_POST
def remove(request: PageRequest, draft: Version, pk: int) -> HttpResponse:
    stored = get_object_or_404(StoredFile.objects.visible_to(request.user), envelope=draft.envelope, pk=pk)
    with refusals(request):
        remove_file(request.user, stored)
        messages.success(request, f"Removed {stored.name}. Releases and saved copies keep it.")
    return redirect(draft)
