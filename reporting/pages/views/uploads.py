"""What static/pages/upload.js talks to, and the plain form for a browser without scripts."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST

from dataflows.errors import Refused
from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import ResumableUpload
from reporting.envelopes.storage import StoreFailed
from reporting.envelopes.versions import Version
from reporting.pages.forms.imports import options_from
from reporting.pages.forms.uploads import AnnouncementForm
from reporting.pages.helpers import PageRequest, refusals
from reporting.workflow import uploads


def _answering(view: Callable[..., ResumableUpload]) -> Callable[..., HttpResponse]:
    """Have a view answer with how far its upload has come, or with why that cannot go on."""

    @wraps(view)
    def answer(*args: Any, **kwargs: Any) -> HttpResponse:
        try:
            upload = view(*args, **kwargs)
        except (Refused, PermissionDenied) as refusal:
            status = 503 if isinstance(refusal, StoreFailed) else 403
            return JsonResponse({"error": str(refusal)}, status=status)
        url = reverse("pages:upload", args=[upload.pk])
        return JsonResponse({"url": url, "received": upload.received, "part": uploads.PART_BYTES})

    return answer


def _options(request: PageRequest, draft: Version, slug: str) -> dict[str, str]:
    return options_from(request.POST, draft.revision(slug).dataset.schema) if slug else {}


@require_POST
def whole(request: PageRequest, draft: Version, slug: str = "") -> HttpResponse:
    """Take a file in one request: for a dataset, or without one as a supporting file."""
    with refusals(request):
        if not (file := request.FILES.get("file")):
            raise Refused("Choose a file first.")
        uploads.hand_over(request.user, draft.envelope, slug, file, _options(request, draft, slug))  # type: ignore[arg-type]
    return redirect(page_url(draft, "pages:dataset", slug=slug) if slug else draft)


@require_POST
@_answering
def begin(request: PageRequest, draft: Version, slug: str = "") -> ResumableUpload:
    """Begin an upload in parts, or find the interrupted one of the same file."""
    _options(request, draft, slug)  # a wrong one is refused before gigabytes are sent
    form = AnnouncementForm(request.POST)
    if not form.is_valid():
        raise Refused("The file's name or size is missing.")
    return uploads.begin(request.user, draft.envelope, slug, **form.cleaned_data)


@login_required
@require_http_methods(["PUT", "POST"])
@_answering
def go_on(request: PageRequest, pk: int) -> ResumableUpload:
    """Take the part at `?offset=` with PUT, or end the upload with POST and the import's options."""
    upload = get_object_or_404(ResumableUpload, pk=pk, user=request.user)
    if request.method == "POST":
        uploads.finish(upload, _options(request, Version(upload.envelope), upload.dataset))
    elif request.GET.get("offset") == str(upload.received):
        uploads.receive(upload, upload.received, request.read(uploads.PART_BYTES + 1))
    return upload


@login_required
@require_POST
def discard(request: PageRequest, pk: int) -> HttpResponse:
    upload = get_object_or_404(ResumableUpload, pk=pk, user=request.user, finished=False)
    uploads.discard(upload)
    draft = Version(upload.envelope)
    return redirect(page_url(draft, "pages:dataset", slug=upload.dataset) if upload.dataset else draft)
