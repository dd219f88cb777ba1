"""Saved copies, releases and the decisions on them.

Copies and releases only pin revisions and files, so they cost the same at any size.
"""

from django.db import models
from django.urls import reverse

from dataflows.models import Revision
from reporting.accounts.models import Role, User
from reporting.envelopes.models.envelopes import Envelope, StoredFile
from validation.models import Run


class SavedCopy(models.Model):
    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="copies")
    name = models.TextField()
    revisions = models.ManyToManyField(Revision, related_name="copies")
    files = models.ManyToManyField(StoredFile, related_name="copies")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]


class ReleaseQuerySet(models.QuerySet["Release"]):
    def visible_to(self, user: User) -> ReleaseQuerySet:
        visible = self.filter(user.scope(*Role.Kind, prefix="envelope__"))
        return visible.select_related("envelope__obligation__cycle", "review", "user")

    def latest_only(self) -> ReleaseQuerySet:
        """Keep only the latest release of each envelope."""
        later = Release.objects.filter(
            envelope=models.OuterRef("envelope"), number__gt=models.OuterRef("number")
        )
        return self.filter(~models.Exists(later))

    def awaiting_review(self) -> ReleaseQuerySet:
        """Keep the latest releases that have no decision, the longest wait first."""
        return self.latest_only().filter(review=None).order_by("created_at")


class Release(models.Model):
    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="releases")
    number = models.PositiveIntegerField()
    revisions = models.ManyToManyField(Revision, related_name="releases")
    files = models.ManyToManyField(StoredFile, related_name="releases")  # imported and supporting
    restricted = models.BooleanField()  # from the public
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField()  # when it was asked for: waiting for a worker makes nobody late
    validation = models.ForeignKey(Run, models.PROTECT, related_name="+")
    acceptance = models.ForeignKey(Run, models.PROTECT, related_name="+", null=True)  # until the checks end

    objects = ReleaseQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["envelope", "number"], name="one_release_per_number")]

    def __str__(self) -> str:
        return f"{self.envelope}, release {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("pages:release-overview", args=[self.envelope_id, self.number])

    @property
    def slug(self) -> str:
        """The release's name, for the names of files."""
        envelope = self.envelope
        return f"{envelope.country}-{envelope.dataflow}-{envelope.obligation.cycle}-release-{self.number}"

    def pinned(self) -> dict[str, Revision]:
        """Return the revision of each dataset by its full name, in the catalogue's order."""
        return {r.dataset.name: r for r in self.revisions.select_related("dataset").order_by("dataset")}

    def before(self) -> Release | None:
        return self.envelope.releases.filter(number=self.number - 1).first()

    @property
    def status(self) -> Envelope.Status:
        if hasattr(self, "review"):
            return Envelope.Status(self.review.decision)
        return Envelope.Status.RELEASED

    def is_superseded(self) -> bool:
        return self.envelope.releases.filter(number__gt=self.number).exists()


class Review(models.Model):
    """A reviewer's decision on one release."""

    class Decision(models.TextChoices):
        ACCEPTED = "accepted", "Accepted"
        CORRECTION_REQUESTED = "correction-requested", "Correction requested"

    release = models.OneToOneField(Release, models.PROTECT, related_name="review")
    decision = models.TextField(choices=Decision)
    message = models.TextField(blank=True)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
