"""Who is told of what."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from reporting.accounts.models import Role, User
from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import AuditEntry, Envelope
from reporting.jobs.models import Job
from reporting.notices.models import Notice
from reporting.workflow.checking import VALIDATION_JOB
from reporting.workflow.releasing import RELEASE_JOB

REMINDER_DAYS = (1, 7, 30)  # before a deadline


def notify(users: Iterable[User], envelope: Envelope, topic: str, text: str, link: str = "") -> None:
    """Give each user a notice, which leads to `link` or else to the envelope."""
    link = link or envelope.get_absolute_url()
    Notice.objects.bulk_create(
        Notice(user=user, envelope=envelope, topic=topic, text=text, link=link, to_mail=user.wants_mail)
        for user in users
    )


def _holders(envelope: Envelope, *kinds: str) -> QuerySet[User]:
    roles = Role.objects.filter(
        Q(dataflow=envelope.dataflow, country=envelope.country) | Q(dataflow="", country=""), kind__in=kinds
    )
    return User.objects.filter(is_active=True, pk__in=roles.values("user"))


def tell_of_action(entry: AuditEntry, **kwargs: Any) -> None:
    """Notify those concerned of a release, a decision or a message."""
    envelope, release = entry.envelope, entry.release
    if envelope is None:
        return
    reporters = _holders(envelope, *Role.REPORTERS)
    reviewers = _holders(envelope, Role.Kind.REVIEWER)
    text = f"{entry.user}: {entry.summary}"
    if release and entry.action == "release":
        notify(reporters, envelope, entry.action, text, release.get_absolute_url())
        desk = page_url(release, "reviews:desk")
        notify(reviewers.difference(reporters), envelope, entry.action, text, desk)
    elif release and entry.action in ("accept", "request_correction"):
        text = f"{text} {entry.details['message']}".strip()
        notify(reporters, envelope, entry.action, text, page_url(release, "reviews:feedback"))
    elif entry.action == "post_message":
        writers = User.objects.filter(pk__in=envelope.messages.values("user"))
        custodians = _holders(envelope, Role.Kind.CUSTODIAN) & writers
        others = (reporters | reviewers | custodians).exclude(pk=entry.user_id or 0)
        notify(others, envelope, entry.action, text, page_url(envelope, "notices:thread"))


def tell_of_job(job: Job, **kwargs: Any) -> None:
    """Notify a job's author of how it ended."""
    told_otherwise = job.kind == RELEASE_JOB.name and job.status == Job.Status.FINISHED
    if told_otherwise or not (job.user and job.envelope and job.user.held_roles):
        return
    if job.kind == VALIDATION_JOB.name:  # it follows every edit, and only the last verdict matters
        job.user.notices.filter(envelope=job.envelope, topic=job.kind).delete()
    text = f"{job.title} {job.get_status_display().lower()}. {job.message}"
    notify([job.user], job.envelope, job.kind, text)


def remind_of_deadlines(today: date) -> None:
    """Remind reporters who have still to release, once at each of REMINDER_DAYS."""
    waiting = [Envelope.Status.DRAFT, Envelope.Status.CORRECTION_REQUESTED]
    envelopes = Envelope.objects.filter(
        status__in=waiting, obligation__is_open=True, obligation__deadline__gte=today
    )
    for envelope in envelopes.select_related("obligation"):
        deadline = envelope.obligation.deadline or today
        left = (deadline - today).days
        if stage := next((days for days in REMINDER_DAYS if left <= days), None):
            topic = f"deadline {deadline} {stage}"
            told = Notice.objects.filter(envelope=envelope, topic=topic).values("user")
            when = {0: "today", 1: "tomorrow"}.get(left, f"in {left} days")
            untold = _holders(envelope, *Role.REPORTERS).exclude(pk__in=told)
            notify(untold, envelope, topic, f"The deadline is {when}, {deadline}.")
