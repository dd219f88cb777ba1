"""The record of a piece of long work."""

from django.db import models
from django.db.models import Q
from django.dispatch import Signal
from django.utils import timezone

from reporting.accounts.models import Role, User
from reporting.envelopes.models import Envelope
from reporting.envelopes.models.envelopes import SEE_DRAFTS

job_ended = Signal()  # sent with `job`


class JobQuerySet(models.QuerySet["Job"]):
    def visible_to(self, user: User) -> JobQuerySet:
        if user.is_custodian:
            return self.all()
        own = Q(user=user) & user.scope(*Role.Kind, prefix="envelope__")
        return self.filter(user.scope(*SEE_DRAFTS, prefix="envelope__") | own)

    def unfinished(self) -> JobQuerySet:
        return self.filter(ended_at=None)


class Job(models.Model):
    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        FINISHED = "finished"
        REFUSED = "refused"  # the data or the request is at fault, and `message` says how
        FAILED = "failed"  # the portal is at fault
        CANCELLED = "cancelled"

    kind = models.TextField()  # the name under which its task is registered
    title = models.TextField()
    arguments = models.JSONField(default=dict)
    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="jobs", null=True)
    user = models.ForeignKey(User, models.PROTECT, related_name="+", null=True)
    lane = models.TextField()  # jobs of one lane run one at a time, in order
    queue = models.TextField()
    request_id = models.TextField(default="")

    status = models.TextField(choices=Status, default=Status.QUEUED)
    progress = models.FloatField(default=0)
    step = models.TextField(default="")
    message = models.TextField(default="")
    result = models.JSONField(default=dict)
    attempts = models.PositiveSmallIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)
    dispatched_at = models.DateTimeField(auto_now_add=True)
    not_before = models.DateTimeField(null=True)  # for one that waits for a burst of edits to end
    started_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index("lane", "id", condition=Q(ended_at=None), name="unfinished_jobs")]

    def __str__(self) -> str:
        return self.title

    @property
    def has_ended(self) -> bool:
        return self.ended_at is not None

    @property
    def is_due(self) -> bool:
        return self.not_before is None or self.not_before <= timezone.now()

    @property
    def percent(self) -> int:
        return int(self.progress * 100)
