"""Each kind of mistake is planted in each dataset of the demo that it applies to, and gives its one finding.

NOISEPORT_PLANT_SEED chooses other rows to plant in.
"""

import os
import re
from importlib import import_module
from pathlib import Path
from random import Random

import pytest
from django.db import transaction

from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.models import Revision
from dataflows.revisions import revise
from reporting.demo import files, plans
from tests.support.rows import filled, unsaved_rows
from tests.validation.planted.mistakes import MISTAKES
from validation import engine
from validation.delivery import Delivery
from validation.findings import Level, Stage

for path in sorted(Path(__file__).parent.glob("in_*.py")):
    import_module(f"tests.validation.planted.{path.stem}")

SEED = os.environ.get("NOISEPORT_PLANT_SEED", "1")


class Planting:
    """A copy of the demo's rows for a mistake to change."""

    def __init__(self, clean, mistake):
        self.all = {
            name: {t: [dict(row) for row in rows] for t, rows in own.items()} for name, own in clean.items()
        }
        self.schema = DATASETS[mistake.dataset]
        self.tables = self.all[mistake.dataset]  # lists of cells by attribute name, by table name
        self.random = Random(f"{SEED} {mistake}")
        self.same_as_last_cycle = False  # whether the clean dataset was the last cycle's release

    def rows(self, base):
        """Return the rows of the dataset's one table that derives from `base`."""
        return self.tables.setdefault(self.schema.table_of(base).table_name, [])


@pytest.fixture(scope="module")
def demo(django_db_setup, django_db_blocker):
    """The clean rows and their revisions, measured once for all mistakes."""
    rows = {
        schema.name: files.rows_of(schema.name)
        for dataflow in ("df1_5", "df4_8")
        for schema in DATAFLOWS[dataflow].datasets
        if not schema.is_declaration
    } | plans.rows_by_dataset()
    atomic = transaction.atomic()
    with django_db_blocker.unblock():
        atomic.__enter__()
        revisions = {name: filled(name, **tables) for name, tables in rows.items()}
        verdicts = {code: blamed(code, revisions) for code in DATAFLOWS}
    yield rows, revisions, verdicts
    with django_db_blocker.unblock():
        transaction.set_rollback(True)
        atomic.__exit__(None, None, None)


def blamed(dataflow, revisions, previous_cycle=()):
    """Return the messages of both stages by rule, without mere information."""
    own = {name: revision for name, revision in revisions.items() if DATASETS[name].dataflow == dataflow}
    others = {name: revision for name, revision in revisions.items() if name not in own}
    delivery = Delivery(DATAFLOWS[dataflow], "AT", own, others, previous_cycle=dict(previous_cycle))
    messages = {}
    for stage in Stage:
        for (rule, level, *_), found in engine.judge(delivery, stage).groups.items():
            if level != Level.INFO:
                messages.setdefault(rule, []).extend(case.message for case in found.cases)
    return messages


def with_tables(revision, tables):
    with revise(revision.dataset, Revision.Kind.IMPORT, "Imported planted.gpkg") as change:
        for name, rows in tables.items():
            model = revision.dataset.schema.table(name)
            change.clear([model])
            change.add(unsaved_rows(model, rows))
    return change.revision


def test_the_clean_demo_is_not_blamed(demo, db):
    *_, verdicts = demo
    assert verdicts == {code: {} for code in DATAFLOWS}


@pytest.mark.slow
@pytest.mark.parametrize("mistake", MISTAKES, ids=str)
def test_a_planted_mistake_gives_its_finding_and_no_other(mistake, demo, db):
    clean, revisions, _ = demo
    planting = Planting(clean, mistake)
    mistake.plant(planting)
    planted = dict(revisions)
    for name, tables in planting.all.items():
        if changed := {table: rows for table, rows in tables.items() if rows != clean[name].get(table, [])}:
            planted[name] = with_tables(revisions[name], changed)
    last_cycle = {mistake.dataset: revisions[mistake.dataset]} if planting.same_as_last_cycle else {}
    assert planted != revisions or last_cycle, "Nothing was planted."

    found = blamed(planting.schema.dataflow, planted, last_cycle)

    assert found.keys() == mistake.rules, found
    messages = [message for each in found.values() for message in each]
    assert re.search(mistake.says, "\n".join(messages)), messages
    assert mistake.count in (None, len(messages)), messages
