"""Findings with any extent, stored without running a rule."""

import pytest
import shapely

from validation import engine
from validation.findings import Case, Found, Level, Stage
from validation.models import Run
from validation.rules import RULES


@pytest.fixture
def empty_run(db):
    """A run of the acceptance checks that has found nothing."""
    return Run.objects.create(
        stage=Stage.ACCEPTANCE, dataflow="df4_8", judged={}, tables={}, totals={}, not_checked=[], seconds=0
    )


def case_of(extent, message="Here."):
    """A case at the first vertex of its extent."""
    return Case(message, location=tuple(shapely.get_coordinates(extent)[0]), extent=extent.wkb)


def add_group(run, code, cases, dataset="", table="", count=0):
    """Add a rule's cases to a run, and return their group."""
    found = Found(cases, dataset, table, count=count or len(cases))
    engine._store_group(run, code, Level(RULES[code].level), found)
    return run.groups.last()
