"""A run of one stage's rules, with its findings."""

from django.contrib.gis.db import models

from dataflows.models import Dataset
from dataflows.schema.columns import SRID
from validation.findings import Level, Stage
from validation.rule import RULES, Rule


class Run(models.Model):
    """The verdict of one stage. It exists only once every rule has run: a crash leaves none."""

    stage = models.TextField(choices=Stage)
    dataflow = models.TextField()
    country = models.CharField(max_length=2)
    judged = models.JSONField()  # Delivery.judged()
    fingerprint = models.CharField(max_length=64, db_index=True)
    tables = models.JSONField()  # dataset -> table -> rows
    totals = models.JSONField()  # level -> findings
    not_checked = models.JSONField()  # [{"rule": ..., "why": ...}]
    finished_at = models.DateTimeField(auto_now_add=True)
    seconds = models.FloatField()

    @property
    def releasable(self) -> bool:
        return not self.totals[Level.BLOCKER]


class FindingGroup(models.Model):
    """The findings of one rule in one table and field."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="groups")
    code = models.TextField()
    level = models.TextField(choices=Level)
    dataset = models.TextField()
    table = models.TextField()
    field = models.TextField()
    count = models.BigIntegerField()
    # Equal between runs while the findings are the same, even if their file was uploaded again.
    fingerprint = models.CharField(max_length=64)

    examples: list[Finding]  # the first findings, if `Report.groups` was asked for them

    class Meta:
        ordering = ["pk"]  # stored gravest first

    @property
    def rule(self) -> Rule:
        return RULES[self.code]


class Finding(models.Model):
    """One place where a rule is broken."""

    group = models.ForeignKey(FindingGroup, models.CASCADE, related_name="findings")
    message = models.TextField()
    value = models.TextField(null=True)
    row_id = models.BigIntegerField(null=True)
    source_identifier = models.TextField()
    sheet = models.TextField()
    row_number = models.BigIntegerField(null=True)
    location = models.PointField(srid=SRID, null=True, spatial_index=False)
    extent = models.GeometryField(srid=SRID, null=True, spatial_index=False)

    class Meta:
        ordering = ["pk"]


class MeasurementResult(models.Model):
    """What a measurement or a scan has found, under a key that names all that it read."""

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="+")
    key = models.TextField(unique=True)
    result = models.JSONField()
    created_at = models.DateTimeField(auto_now_add=True)
