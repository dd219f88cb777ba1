"""An envelope is one country's working area for one dataflow in one cycle."""

import uuid
from datetime import date
from typing import TYPE_CHECKING

from django.db import models, transaction
from django.db.models import Exists, OuterRef, Q, Sum
from django.urls import reverse

from dataflows.catalogue import DATAFLOWS
from dataflows.models import Dataset, Revision
from dataflows.schema.datasets import Dataflow
from reporting.accounts.models import Role, User
from reporting.envelopes.models.cycles import Obligation
from vocabularies.countries import COUNTRIES

if TYPE_CHECKING:
    from reporting.envelopes.models.releases import Release

# Custodians may look at drafts, to help. Reviewers and observers see releases only.
SEE_DRAFTS = (*Role.REPORTERS, Role.Kind.CUSTODIAN)
HEAVY_BYTES = 10_000_000  # of uploads, from which an envelope's jobs go to the heavy queue


class EnvelopeQuerySet(models.QuerySet["Envelope"]):
    def visible_to(self, user: User) -> EnvelopeQuerySet:
        return self.filter(user.scope(*Role.Kind)).select_related("obligation__cycle")

    def reported_by(self, user: User) -> EnvelopeQuerySet:
        """Return the envelopes in which the user is a lead or a supporting reporter."""
        return self.filter(user.scope(*Role.REPORTERS)).select_related("obligation__cycle")


class Envelope(models.Model):
    class Status(models.TextChoices):
        DRAFT = "draft", "Not released"
        RELEASED = "released", "Waiting for review"
        CORRECTION_REQUESTED = "correction-requested", "Correction requested"
        ACCEPTED = "accepted", "Accepted"

    obligation = models.ForeignKey(Obligation, models.PROTECT, related_name="envelopes")
    dataflow = models.TextField()  # the obligation's, here too because roles are scoped by it
    country = models.CharField(max_length=2)
    status = models.TextField(choices=Status, default=Status.DRAFT)  # of the latest release
    datasets = models.ManyToManyField(Dataset, related_name="envelopes")
    created_at = models.DateTimeField(auto_now_add=True)

    objects = EnvelopeQuerySet.as_manager()

    class Meta:
        ordering = ["-obligation__cycle__first_year", "dataflow", "country"]
        constraints = [models.UniqueConstraint(fields=["obligation", "country"], name="one_envelope_each")]

    def __str__(self) -> str:
        return f"{self.country_name}: {self.obligation}"

    def get_absolute_url(self) -> str:
        return reverse("pages:envelope", args=[self.pk])

    @classmethod
    @transaction.atomic
    def open(cls, obligation: Obligation, country: str) -> Envelope:
        """Return a country's envelope for an obligation, made with empty datasets if it is new."""
        envelope, new = cls.objects.get_or_create(
            obligation=obligation, country=country, dataflow=obligation.dataflow
        )
        if new:
            envelope.datasets.set(Dataset.start(schema.name, country) for schema in envelope.schema.datasets)
        return envelope

    @property
    def schema(self) -> Dataflow:
        return DATAFLOWS[self.dataflow]

    @property
    def country_name(self) -> str:
        return COUNTRIES[self.country].name

    def dataset(self, slug: str) -> Dataset:
        return self.datasets.get(name=f"{self.dataflow}/{slug}")

    def latest_release(self) -> Release | None:
        return self.releases.order_by("number").last()

    def is_overdue(self, today: date) -> bool:
        """Tell whether the deadline has passed without a release."""
        return self.status == Envelope.Status.DRAFT and self.obligation.is_late(today)

    def is_heavy(self) -> bool:
        """Tell whether so much has been uploaded that the envelope's jobs go to the heavy queue."""
        # Earlier cycles count too: an envelope may have been started from one.
        uploads = StoredFile.objects.filter(
            kind=StoredFile.Kind.UPLOAD, envelope__dataflow=self.dataflow, envelope__country=self.country
        )
        return (uploads.aggregate(total=Sum("size"))["total"] or 0) > HEAVY_BYTES

    def draft_visible_to(self, user: User) -> bool:
        return self._holds(user, *SEE_DRAFTS)

    def editable_by(self, user: User) -> bool:
        return self._holds(user, *Role.REPORTERS)

    def releasable_by(self, user: User) -> bool:
        return self._holds(user, Role.Kind.LEAD_REPORTER)

    def reviewable_by(self, user: User) -> bool:
        return self._holds(user, Role.Kind.REVIEWER)

    def _holds(self, user: User, *kinds: str) -> bool:
        return user.holds(*kinds, dataflow=self.dataflow, country=self.country)


class StoredFileQuerySet(models.QuerySet["StoredFile"]):
    def visible_to(self, user: User) -> StoredFileQuerySet:
        """Return the files that the user may download.

        Without sight of the draft, these are the released ones, those of messages, and their own.
        """
        released = StoredFile.objects.filter(pk=OuterRef("pk"), releases__isnull=False)
        shared = Q(Exists(released)) | Q(kind=StoredFile.Kind.MESSAGE) | Q(user=user)
        return self.filter(
            user.scope(*SEE_DRAFTS, prefix="envelope__")
            | (user.scope(*Role.Kind, prefix="envelope__") & shared)
        )


def _storage_name(stored: StoredFile, filename: str) -> str:
    # The user's name for the file never becomes a path.
    return f"envelopes/{stored.envelope_id}/{uuid.uuid4().hex}"


class StoredFile(models.Model):
    """A file as it came or was made. Its content never changes."""

    class Kind(models.TextChoices):
        UPLOAD = "upload"
        SUPPORTING = "supporting"
        EXPORT = "export"
        MESSAGE = "message"

    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="files")
    kind = models.TextField(choices=Kind)
    name = models.TextField()
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64)
    content = models.FileField(upload_to=_storage_name)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    in_draft = models.BooleanField(default=False)  # a supporting file that the draft holds now

    objects = StoredFileQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class Import(models.Model):
    """The link between an uploaded file and the revision that it made."""

    revision = models.OneToOneField(Revision, models.PROTECT, related_name="+")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="imports")
    options = models.JSONField()

    class Meta:
        ordering = ["pk"]
