"""A file on its way from a browser."""

from django.db import models

from reporting.accounts.models import User
from reporting.envelopes.models.envelopes import Envelope


class ResumableUpload(models.Model):
    """A file that arrives in parts.

    They lie in the file store, since that and the database are all that web servers share.
    """

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    envelope = models.ForeignKey(Envelope, models.CASCADE, related_name="+")
    dataset = models.TextField()  # a slug, or empty for a supporting file
    name = models.TextField()
    size = models.BigIntegerField()
    stamp = models.TextField()  # by which the browser tells this file from a later one of that name and size
    parts = models.JSONField(default=list)  # their names in the file store, in order
    received = models.BigIntegerField(default=0)
    finished = models.BooleanField(default=False)
    touched_at = models.DateTimeField(auto_now=True)

    @property
    def percent(self) -> int:
        return 100 * self.received // self.size
