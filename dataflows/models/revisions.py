"""A dataset is a chain of revisions, and each revision sees its own set of rows."""

from typing import Any

from django.db import models, transaction
from django.db.models import Q

from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.registry import DATASETS
from dataflows.schema.tables import Row, Stamped


class Dataset(models.Model):
    """One country's data for one dataset of the catalogue."""

    name = models.TextField()
    country = models.CharField(max_length=2)
    scratch = models.BooleanField(default=False)  # made by `check` or `convert`, and soon discarded
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.name} of {self.country}"

    @classmethod
    @transaction.atomic
    def start(cls, name: str, country: str, *, scratch: bool = False) -> Dataset:
        """Create a dataset with its empty first revision."""
        dataset = cls.objects.create(name=name, country=country, scratch=scratch)
        dataset.revisions.create(number=0, kind=Revision.Kind.START, summary="Started empty")
        return dataset

    @property
    def schema(self) -> DatasetSchema:
        return DATASETS[self.name]

    @property
    def stamped_models(self) -> tuple[type[Stamped], ...]:
        return (*self.schema.tables, ImportNote)

    def head(self) -> Revision:
        """Return the latest revision."""
        return self.revisions.latest("number")


class Revision(models.Model):
    """One state of a dataset, and what the change that led to it did."""

    class Kind(models.TextChoices):
        START = "start"
        IMPORT = "import"
        EDIT = "edit"
        CLEAR = "clear"
        UNDO = "undo"
        RESTORE = "restore"
        REPAIR = "repair"

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="revisions")
    number = models.IntegerField()
    kind = models.TextField(choices=Kind)
    summary = models.TextField()
    created_at = models.DateTimeField(auto_now_add=True)
    # table name -> {"rows": count, "changed": revision number}; and "added" and "removed" by this revision
    tables = models.JSONField(default=dict)
    imports = models.JSONField(default=list)  # numbers of the imports that have not been replaced or undone
    repairs = models.JSONField(default=list)  # the same of the repairs
    pruned = models.BooleanField(default=False)  # rows that only this revision saw may be gone

    class Meta:
        constraints = [models.UniqueConstraint(fields=["dataset", "number"], name="one_revision_per_number")]

    def __str__(self) -> str:
        return f"{self.dataset}, revision {self.number}"

    def rows(self, model: type[Stamped]) -> models.QuerySet[Any]:
        """Return the rows of a table that this revision sees."""
        return model.objects.filter(
            Q(removed=None) | Q(removed__gt=self.number), dataset_id=self.dataset_id, added__lte=self.number
        )

    def count(self, table: type[Row]) -> int:
        return int(self.tables.get(table.table_name, {}).get("rows", 0))

    def counts(self) -> dict[str, int]:
        return {table.table_name: self.count(table) for table in self.dataset.schema.tables}

    def moved(self, direction: str) -> dict[str, int]:
        """Return the rows per table that this revision "added" or "removed"."""
        return {name: table[direction] for name, table in self.tables.items() if table.get(direction)}

    def touched(self) -> set[str]:
        """Return the names of the tables to which this revision added rows, or from which it removed some."""
        return {*self.moved("added"), *self.moved("removed")}

    @property
    def total(self) -> int:
        """The number of rows in all tables."""
        return sum(table["rows"] for table in self.tables.values())

    def state(self, table: type[Row]) -> str:
        """Return the key under which to cache what is derived from a table.

        Equal states mean equal rows.
        """
        changed = self.tables.get(table.table_name, {}).get("changed", 0)
        return f"{self.dataset_id}/{table.table_name}@{changed}"


class ImportNote(Stamped):
    """What a reader converted, left out or found amiss in a file. Validation reports it under `rule`."""

    rule = models.TextField()
    table = models.TextField(default="")  # the dataset's table, if the note is about one
    field = models.TextField(default="")
    source_identifier = models.TextField()
    sheet = models.TextField(default="")
    row_number = models.BigIntegerField(null=True)  # of the first case
    value = models.TextField(null=True)
    message = models.TextField()
    count = models.BigIntegerField(default=1)
