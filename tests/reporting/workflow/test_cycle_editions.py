"""Which NUTS edition a cycle has, on a new installation and after an upgrade."""

from datetime import date
from importlib import import_module

import pytest
from django.apps import apps

from reporting.envelopes.models import Cycle
from reporting.workflow.cycles import change_cycle

pytestmark = pytest.mark.django_db

MIGRATION = import_module("reporting.envelopes.migrations.0005_nuts_2024")
LATER_END = {"measured_to": date(2027, 3, 31)}


def editions():
    return dict(Cycle.objects.values_list("first_year", "nuts_version"))


def test_a_cycle_starts_with_the_edition_of_its_mapped_year():
    Cycle.start(2015)
    Cycle.start(2030)
    assert editions() == {2015: 2021, 2020: 2021, 2025: 2024, 2030: 2024}


@pytest.mark.parametrize(
    ("changes", "edition"),
    [
        ([], 2024),
        ([LATER_END, {"lau_version": 2023}], 2024),
        ([{"nuts_version": 2021}], 2021),
        ([{"nuts_version": 2024}, {"nuts_version": 2021}, LATER_END], 2021),
        ([{"nuts_version": 2027}], 2027),
    ],
)
def test_an_upgrade_gives_nuts_2024_unless_a_custodian_chose_the_edition(changes, edition, people):
    Cycle.start(2030)
    Cycle.objects.update(nuts_version=2021)
    for settings in changes:
        change_cycle(people.custodian, Cycle.objects.get(first_year=2025), **settings)

    MIGRATION.Migration.operations[-1].code(apps, None)

    assert editions() == {2020: 2021, 2025: edition, 2030: 2024}
