"""An envelope's messages, and a user's notices."""

from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from reporting.envelopes.models import Envelope
from reporting.notices import verbs
from reporting.notices.models import Message, Notice
from reporting.pages.forms.notices import MessageForm
from reporting.pages.helpers import PageRequest, page_of, refusals


@login_required
def thread(request: PageRequest, envelope_id: int) -> HttpResponse:
    envelope = get_object_or_404(Envelope.objects.visible_to(request.user), pk=envelope_id)
    form = MessageForm(request.POST or None)
    if form.is_valid():
        with refusals(request, form):
            verbs.post_message(
                request.user, envelope, form.cleaned_data["text"], request.FILES.getlist("files")
            )
            return redirect(request.path)
    context = {
        "envelope": envelope,
        "thread": Message.objects.visible_to(request.user).filter(envelope=envelope),
        "form": form if verbs.may_post(request.user, envelope) else None,
    }
    return render(request, "notices/thread.html", context)


@login_required
def notices(request: PageRequest) -> HttpResponse:
    """List the user's notices, mark them all as read, or switch their e-mails on or off."""
    if request.method == "POST":
        if "mail" in request.POST:
            verbs.choose_mail(request.user, wanted=request.POST["mail"] == "on")
        else:
            verbs.mark_read(request.user)
        return redirect(request.path)
    return render(
        request, "notices/list.html", {"page": page_of(request, Notice.objects.visible_to(request.user))}
    )


@login_required
def follow(request: PageRequest, notice_id: int) -> HttpResponse:
    """Mark a notice as read, and redirect to the page that it is about."""
    notice = get_object_or_404(Notice.objects.visible_to(request.user), pk=notice_id)
    verbs.mark_read(request.user, [notice.pk])
    return redirect(notice.link)
