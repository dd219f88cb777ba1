"""The buttons that repair a dataset's geometry, and that undo a repair."""

from django.core.exceptions import BadRequest
from django.http import HttpResponse
from django.views.decorators.http import require_POST

from reporting.envelopes.addresses import page_url
from reporting.envelopes.versions import Version
from reporting.pages.helpers import PageRequest, back, refusals
from reporting.workflow import repairing


@require_POST
def repair(request: PageRequest, draft: Version, slug: str) -> HttpResponse:
    """Queue the repair of the revision whose preview was shown, or without one of the latest."""
    try:
        previewed = int(request.POST["revision"]) if "revision" in request.POST else None
    except ValueError:
        raise BadRequest("The revision must be a number.") from None
    with refusals(request):
        repairing.repair(request.user, draft.envelope, slug, previewed)
    return back(request, page_url(draft, "pages:report"))


@require_POST
def undo(request: PageRequest, draft: Version, slug: str, revision: int) -> HttpResponse:
    with refusals(request):
        repairing.undo_repair(request.user, draft.envelope, slug, revision)
    return back(request, page_url(draft, "pages:dataset", slug=slug))
