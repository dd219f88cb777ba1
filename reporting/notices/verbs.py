"""Writing in an envelope's thread, and what a user does with their notices."""

from collections.abc import Sequence

from django.core.files import File
from django.db import transaction
from django.utils import timezone

from dataflows.errors import Refused
from dataflows.schema.columns import MAX_TEXT
from reporting.accounts.models import Role, User
from reporting.envelopes.audit import record, require
from reporting.envelopes.models import Envelope, StoredFile
from reporting.envelopes.storage import store
from reporting.jobs.models import Job
from reporting.notices.models import Message, Notice

WRITERS = (*Role.REPORTERS, Role.Kind.REVIEWER, Role.Kind.CUSTODIAN)


def may_post(user: User, envelope: Envelope) -> bool:
    return user.holds(*WRITERS, dataflow=envelope.dataflow, country=envelope.country)


def post_message(user: User, envelope: Envelope, text: str, files: Sequence[File] = ()) -> Message:
    """Add a message and its attachments to the envelope's thread."""
    require(may_post(user, envelope), "Observers can read this thread but not write in it.")
    text = text.strip()
    if not text and not files:
        raise Refused("The message is empty.")
    if len(text) > MAX_TEXT:
        raise Refused(f"A message may have {MAX_TEXT:,} characters. Attach a longer text as a file.")
    attachments = [store(user, envelope, StoredFile.Kind.MESSAGE, file) for file in files]
    with transaction.atomic():
        message = envelope.messages.create(user=user, text=text)
        message.files.set(StoredFile.objects.bulk_create(attachments))
        record(user, envelope, "post_message", "Wrote a message.", message_id=message.pk)
    return message


def mark_read(user: User, ids: Sequence[int] | None = None) -> None:
    """Mark these notices of the user as read, or without `ids` all of them."""
    unread = Notice.objects.visible_to(user).unread()
    if ids is not None:
        unread = unread.filter(pk__in=ids)
    unread.update(read_at=timezone.now())


def mark_job_seen(user: User, job: Job) -> None:
    """Mark the notice of a job's end as read, if its author has watched it end."""
    if job.has_ended and job.user == user and job.envelope:
        told = user.notices.filter(envelope=job.envelope, topic=job.kind, text__startswith=job.title)
        mark_read(user, list(told.values_list("pk", flat=True)))


def choose_mail(user: User, *, wanted: bool) -> None:
    """Set whether the user gets notices by e-mail too."""
    user.email_notices = wanted
    user.save(update_fields=["email_notices"])
