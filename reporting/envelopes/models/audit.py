"""The history of every envelope, and of what custodians do. A trigger refuses to change or delete it."""

from django.db import models
from django.db.models import Q

from reporting.accounts.models import Role, User
from reporting.envelopes.models.envelopes import SEE_DRAFTS, Envelope
from reporting.envelopes.models.releases import Release


class AuditQuerySet(models.QuerySet["AuditEntry"]):
    def visible_to(self, user: User) -> AuditQuerySet:
        if user.is_custodian:
            return self.select_related("user")
        released = user.scope(*Role.Kind, prefix="envelope__") & Q(release__isnull=False)
        visible = self.filter(user.scope(*SEE_DRAFTS, prefix="envelope__") | released)
        # A reviewer's work on a release shows once it is decided.
        unfinished = Q(action="assess", release__review=None)
        return visible.filter(
            ~unfinished | user.scope(Role.Kind.REVIEWER, prefix="envelope__")
        ).select_related("user")


class AuditEntry(models.Model):
    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="history", null=True)
    release = models.ForeignKey(Release, models.PROTECT, related_name="history", null=True)
    user = models.ForeignKey(User, models.PROTECT, related_name="+", null=True)  # none for the operator
    action = models.TextField()  # the verb's name
    summary = models.TextField()
    details = models.JSONField(default=dict)
    request_id = models.TextField(default="")
    created_at = models.DateTimeField(auto_now_add=True)

    objects = AuditQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
