"""E-mail leaves from the worker, so a mail server that is down delays it and stops nothing else."""

import logging

from celery.schedules import crontab
from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.utils import timezone

from reporting.accounts.models import User
from reporting.celery import app
from reporting.notices.models import Notice
from reporting.notices.notifying import remind_of_deadlines

logger = logging.getLogger(__name__)

MAIL_SECONDS = 20


@app.task(name="notices.mail")
def mail() -> None:
    """Send the notices that wait for e-mail. Those that fail wait for the next time."""
    for user in User.objects.filter(pk__in=Notice.objects.filter(to_mail=True).values("user")):
        try:
            _mail(user)
        except OSError:
            logger.warning("An e-mail could not be sent. It is tried again.", exc_info=True)


@transaction.atomic
def _mail(user: User) -> None:
    """Send one e-mail with all that is new for the user."""
    waiting = list(
        user.notices.filter(to_mail=True).select_for_update(skip_locked=True).values_list("pk", flat=True)
    )
    if notices := list(Notice.objects.visible_to(user).filter(pk__in=waiting).order_by("pk")):
        envelopes = {notice.envelope for notice in notices}
        subject = str(envelopes.pop()) if len(envelopes) == 1 else f"{len(notices)} notices"
        body = "\n\n".join(f"{n.envelope}\n{n.text}\n{settings.PUBLIC_URL}{n.link}" for n in notices)
        send_mail(f"[Noiseport] {subject}", body, None, [user.email])
    Notice.objects.filter(pk__in=waiting).update(to_mail=False)


@app.task(name="notices.remind")
def remind() -> None:
    remind_of_deadlines(timezone.localdate())


app.add_periodic_task(MAIL_SECONDS, mail.s(), name="mail notices", expires=MAIL_SECONDS)
app.add_periodic_task(crontab(minute=0), remind.s(), name="remind of deadlines")
