"""Reporting cycles, and the obligation to report each dataflow in them."""

from datetime import date

from django.db import models

from dataflows.catalogue import DATAFLOWS
from dataflows.schema.datasets import Dataflow
from vocabularies.units import Units


class Cycle(models.Model):
    """Five years of reporting, with their default dates and versions of the territorial units."""

    first_year = models.PositiveSmallIntegerField(unique=True)
    # The defaults that templates and exports give for the noise situation that the maps describe.
    measured_from = models.DateField()
    measured_to = models.DateField()
    nuts_version = models.PositiveSmallIntegerField("NUTS version", default=2021)
    lau_version = models.PositiveSmallIntegerField("LAU version", default=2020)
    rule_levels = models.JSONField(default=dict, blank=True)  # rule code -> level, where not the default

    class Meta:
        ordering = ["-first_year"]

    def __str__(self) -> str:
        return self.name

    @property
    def name(self) -> str:
        return f"{self.first_year}-{self.first_year + 5}"

    @property
    def period(self) -> tuple[date, date]:
        return self.measured_from, self.measured_to

    @property
    def mapped_year(self) -> int:
        """The calendar year that the cycle's noise maps describe."""
        return self.measured_from.year

    @classmethod
    def start(cls, first_year: int, *, is_open: bool = True) -> "Cycle":
        """Create a cycle and its obligations, with the Directive's deadlines."""
        mapped = first_year + 1  # maps describe the calendar year before they are due
        cycle = cls.objects.create(
            first_year=first_year, measured_from=date(mapped, 1, 1), measured_to=date(mapped, 12, 31)
        )
        deadlines = {
            "df1_5": date(first_year, 6, 30),
            "df4_8": date(first_year + 2, 12, 31),
            "df7_10": date(first_year + 5, 1, 18),
        }
        for code in DATAFLOWS:
            cycle.obligations.create(
                dataflow=code, deadline=deadlines.get(code.partition("-")[0]), is_open=is_open
            )
        return cycle

    def units(self, country: str) -> Units:
        """Return a country's territorial units, in this cycle's editions."""
        return Units(country, self.nuts_version, self.lau_version)

    def before(self) -> "Cycle | None":
        """Return the previous cycle, if there is one."""
        return Cycle.objects.filter(first_year__lt=self.first_year).first()


class Obligation(models.Model):
    """One dataflow in one cycle."""

    cycle = models.ForeignKey(Cycle, models.PROTECT, related_name="obligations")
    dataflow = models.TextField()
    deadline = models.DateField(null=True, blank=True)  # none for what is reported whenever it changes
    is_open = models.BooleanField("open for reporting", default=True)
    code_lists_locked = models.BooleanField(default=True)  # against uploads to its reference dataset

    class Meta:
        ordering = ["-cycle__first_year", "dataflow"]
        constraints = [models.UniqueConstraint(fields=["cycle", "dataflow"], name="one_obligation_each")]

    def __str__(self) -> str:
        return f"{self.schema}, {self.cycle}"

    @property
    def schema(self) -> Dataflow:
        return DATAFLOWS[self.dataflow]

    def is_late(self, day: date) -> bool:
        return self.deadline is not None and day > self.deadline
