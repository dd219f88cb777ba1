"""An envelope's message thread, and each user's notices."""

from django.db import models

from reporting.accounts.models import Role, User
from reporting.envelopes.models import Envelope, StoredFile


class MessageQuerySet(models.QuerySet["Message"]):
    def visible_to(self, user: User) -> MessageQuerySet:
        visible = self.filter(user.scope(*Role.Kind, prefix="envelope__"))
        return visible.select_related("user").prefetch_related("files")


class Message(models.Model):
    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="messages")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()
    files = models.ManyToManyField(StoredFile, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    objects = MessageQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]


class NoticeQuerySet(models.QuerySet["Notice"]):
    def visible_to(self, user: User) -> NoticeQuerySet:
        visible = self.filter(user.scope(*Role.Kind, prefix="envelope__"), user=user)
        return visible.select_related("envelope__obligation__cycle")

    def unread(self) -> NoticeQuerySet:
        return self.filter(read_at=None)


class Notice(models.Model):
    """What one user is told of one event. The mailer sends those that are still `to_mail`."""

    user = models.ForeignKey(User, models.CASCADE, related_name="notices")
    envelope = models.ForeignKey(Envelope, models.CASCADE, related_name="+")
    topic = models.TextField()  # by which a notice is replaced, or not sent twice
    text = models.TextField()
    link = models.TextField()
    created_at = models.DateTimeField(auto_now_add=True)
    read_at = models.DateTimeField(null=True)
    to_mail = models.BooleanField(db_index=True)

    objects = NoticeQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
