"""Who may do what: users, their roles, and the keys that their scripts use."""

import hashlib
import uuid
from datetime import datetime
from functools import cached_property

from django.contrib.auth.models import AbstractUser
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils import timezone

from dataflows.catalogue import DATAFLOWS
from vocabularies.countries import COUNTRIES


class RoleQuerySet(models.QuerySet["Role"]):
    def visible_to(self, user: User) -> RoleQuerySet:
        """Return all roles to a custodian, and to others the reporters of the envelopes that they see."""
        visible = self if user.is_custodian else self.filter(user.scope(*Role.Kind), kind__in=Role.REPORTERS)
        return visible.select_related("user").order_by("country", "dataflow", "kind", "pk")


class Role(models.Model):
    """What a user may do, and where.

    Reporters' roles are per dataflow and country. The others span them, and leave both empty.
    """

    class Kind(models.TextChoices):
        LEAD_REPORTER = "lead-reporter", "Lead reporter"
        SUPPORTING_REPORTER = "supporting-reporter", "Supporting reporter"
        REVIEWER = "reviewer", "Reviewer"
        CUSTODIAN = "custodian", "Custodian"
        OBSERVER = "observer", "Observer"

    REPORTERS = (Kind.LEAD_REPORTER, Kind.SUPPORTING_REPORTER)

    user = models.ForeignKey("User", models.CASCADE, related_name="roles")
    kind = models.TextField(choices=Kind)
    dataflow = models.TextField(blank=True, default="")
    country = models.CharField(max_length=2, blank=True, default="")
    created_at = models.DateTimeField(auto_now_add=True)

    objects = RoleQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["user", "kind", "dataflow", "country"], name="one_role_each")
        ]

    def __str__(self) -> str:
        return f"{self.title} for {self.dataflow_name}" if self.dataflow else self.title

    @property
    def title(self) -> str:
        return self.get_kind_display() + (f" of {COUNTRIES[self.country].name}" if self.country else "")

    @property
    def dataflow_name(self) -> str:
        return str(DATAFLOWS[self.dataflow])

    def covers(self, dataflow: str, country: str) -> bool:
        return self.dataflow in ("", dataflow) and self.country in ("", country)


class User(AbstractUser):
    # Set while a request is made with an API key: the user then acts within the key's scope only.
    api_key: ApiKey | None = None

    email_notices = models.BooleanField("send me notices by e-mail too", default=True)

    def __str__(self) -> str:
        return self.get_full_name() or self.username

    @property
    def wants_mail(self) -> bool:
        return self.email_notices and bool(self.email)

    @cached_property
    def held_roles(self) -> list[Role]:
        """The user's roles, narrowed to the scope of the API key in use.

        They are read once per request, so losing a role ends access at the next one.
        """
        roles = list(self.roles.all()) if self.is_active else []
        if key := self.api_key:
            return [
                Role(
                    kind=role.kind,
                    dataflow=role.dataflow or key.dataflow,
                    country=role.country or key.country,
                )
                for role in roles
                if role.covers(key.dataflow or role.dataflow, key.country or role.country)
            ]
        return roles

    def holds(self, *kinds: str, dataflow: str = "", country: str = "") -> bool:
        """Tell whether the user has such a role in the dataflow and country, or without them in all."""
        return any(role.kind in kinds and role.covers(dataflow, country) for role in self.held_roles)

    def scope(self, *kinds: str, prefix: str = "") -> Q:
        """Return a filter for what has a `dataflow` and a `country` in which the user has such a role."""
        scope = Q(pk__in=[])
        for role in self.held_roles:
            if role.kind in kinds:
                limits = {f"{prefix}dataflow": role.dataflow, f"{prefix}country": role.country}
                scope |= Q(pk__isnull=False, **{name: value for name, value in limits.items() if value})
        return scope

    @property
    def is_custodian(self) -> bool:
        return self.holds(Role.Kind.CUSTODIAN)

    @property
    def is_reviewer(self) -> bool:
        return self.holds(Role.Kind.REVIEWER)

    @property
    def is_reporter(self) -> bool:
        return any(role.kind in Role.REPORTERS for role in self.held_roles)

    @property
    def spans_countries(self) -> bool:
        return self.holds(Role.Kind.REVIEWER, Role.Kind.CUSTODIAN, Role.Kind.OBSERVER)


class ApiKey(models.Model):
    """The key by which a script acts for a user. Only its hash is stored.

    Those whose role spans countries may leave dataflow and country empty.
    """

    user = models.ForeignKey(User, models.CASCADE, related_name="api_keys")
    name = models.TextField(blank=True, default="")
    dataflow = models.TextField(blank=True)
    country = models.CharField(max_length=2, blank=True)
    hint = models.CharField(max_length=8)  # the first characters, by which people tell keys apart
    sha256 = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)
    last_used_at = models.DateTimeField(null=True, blank=True)

    @classmethod
    def issue(
        cls, user: User, dataflow: str, country: str, name: str = "", expires_at: datetime | None = None
    ) -> tuple[ApiKey, str]:
        """Make a key, and return it with its secret."""
        secret = str(uuid.uuid4())  # the form that Reportnet's clients expect
        scope = {"dataflow": dataflow, "country": country, "name": name, "expires_at": expires_at}
        return cls.objects.create(user=user, hint=secret[:8], sha256=_hashed(secret), **scope), secret

    @classmethod
    def user_for(cls, secret: str) -> User | None:
        """Return the key's owner, limited to its scope, if it is in force and a role stands behind it."""
        key = cls.objects.select_related("user").filter(sha256=_hashed(secret)).first()
        if key is None or not key.in_force:
            return None
        key.user.api_key = key
        if not key.user.held_roles:
            return None
        cls.objects.filter(pk=key.pk).update(last_used_at=timezone.now())
        return key.user

    @property
    def scope_name(self) -> str:
        return f"{DATAFLOWS[self.dataflow]}, {COUNTRIES[self.country].name}" if self.dataflow else "All"

    @property
    def in_force(self) -> bool:
        return not self.revoked_at and not (self.expires_at and self.expires_at <= timezone.now())


class RememberedAnswer(models.Model):
    """What a request with an idempotency key was answered."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    key = models.TextField()
    fingerprint = models.CharField(max_length=64)
    answer = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_answer_per_key")]


def _hashed(secret: str) -> str:
    # A key is 122 random bits, so a fast hash is enough.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
