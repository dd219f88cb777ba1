"""Reporting cycles, and the obligation to report each dataflow in them."""

from datetime import date

from django.db import models

from dataflows.catalogue import DATAFLOWS
from dataflows.schema.datasets import Dataflow
from vocabularies.cycles import CYCLE_YEARS, Period, mapped_period
from vocabularies.units import LAU_VERSION, NUTS_VERSION, Units, nuts_version_for


class Cycle(models.Model):
    """Five years of reporting, with their default dates and versions of the territorial units."""

    first_year = models.PositiveSmallIntegerField(unique=True)
    # The defaults that templates and exports give for the noise situation that the maps describe.
    measured_from = models.DateField()
    measured_to = models.DateField()
    nuts_version = models.PositiveSmallIntegerField("NUTS version", default=NUTS_VERSION)
    lau_version = models.PositiveSmallIntegerField("LAU version", default=LAU_VERSION)
    rule_levels = models.JSONField(default=dict, blank=True)  # rule code -> level, where not the default

    class Meta:
        ordering = ["-first_year"]

    def __str__(self) -> str:
        return self.name

    @property
    def name(self) -> str:
        return f"{self.first_year}-{self.first_year + CYCLE_YEARS}"

    @property
    def period(self) -> Period:
        return self.measured_from, self.measured_to

    @property
    def mapped_year(self) -> int:
        """The calendar year that the cycle's noise maps describe."""
        return self.measured_from.year

    @classmethod
    def newest(cls) -> Cycle:
        """Return the latest cycle, which holds for files that belong to no envelope."""
        return cls.objects.latest("first_year")

    @classmethod
    def start(cls, first_year: int, *, is_open: bool = True) -> Cycle:
        """Create a cycle and its obligations, with the Directive's deadlines and the NUTS of its time."""
        first, last = mapped_period(first_year)
        cycle = cls.objects.create(
            first_year=first_year,
            measured_from=first,
            measured_to=last,
            nuts_version=nuts_version_for(first.year),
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

    def before(self) -> Cycle | None:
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
