from pathlib import Path
from unittest.mock import patch

import pytest

from dataflows.catalogue import DATASETS
from dataflows.revisions import clear
from reporting.cli.rules import catalogue
from tests.support.rows import delivery_of, filled, findings
from validation.engine import RuleCrashed, current_run, judge, validate
from validation.findings import CAP, Case, Found, Level, Stage
from validation.models import Run
from validation.report import Report
from validation.rule import Rule
from validation.rules import RULES

pytestmark = pytest.mark.django_db


def airports(count, **cells):
    rows = [{"icao_code": f"A{n}"} | cells for n in range(count)]
    return filled("df1_5/major-airports", MajorAirportSource=rows)


def test_findings_are_counted_in_full_and_stored_up_to_the_cap():
    run = validate(delivery_of(airports(CAP + 5, annual_traffic=-1)), Stage.VALIDATION)
    group = run.groups.get(code="value-negative")
    assert (group.count, group.findings.count()) == (CAP + 5, CAP)
    [reported] = [g for g in Report([run]).as_json(examples=2)["findings"] if g["rule"] == "value-negative"]
    assert (reported["count"], [example["row"] for example in reported["examples"]]) == (CAP + 5, [1, 2])


def test_a_verdict_is_reused_until_the_data_or_a_level_changes():
    revision = airports(1)
    run = validate(delivery_of(revision), Stage.VALIDATION)
    assert validate(delivery_of(revision), Stage.VALIDATION) == run
    assert current_run(delivery_of(revision, levels={"value-missing": "INFO"}), Stage.VALIDATION) is None
    assert current_run(delivery_of(clear(revision.dataset)), Stage.VALIDATION) is None


def test_a_custodians_level_replaces_the_default():
    assert not validate(delivery_of(airports(1)), Stage.VALIDATION).releasable
    assert validate(
        delivery_of(airports(1), levels={"value-missing": "WARNING"}), Stage.VALIDATION
    ).releasable


def test_a_rule_that_crashes_leaves_no_verdict(monkeypatch):
    monkeypatch.setattr(RULES["value-missing"], "table_checks", [(bool, lambda table: 1 / 0)])
    with pytest.raises(RuleCrashed, match="value-missing"):
        validate(delivery_of(airports(1)), Stage.VALIDATION)
    assert not Run.objects.exists()


def test_every_rule_is_explained_and_has_a_check():
    for rule in RULES.values():
        assert all((rule.title, rule.explanation, rule.remedy, rule.basis)), rule.code
        assert rule.table_checks or rule.delivery_checks, rule.code


def test_every_declared_condition_names_a_rule_that_enforces_it():
    for table in {table for dataset in DATASETS.values() for table in dataset.tables}:
        for condition in table.conditions:
            assert any(wanted(table) for wanted, _ in RULES[condition.rule].table_checks), condition


def test_the_catalogue_in_the_docs_is_current():
    written = (Path(__file__).parents[2] / "docs" / "rules.md").read_text()
    assert written == catalogue(), "Run: ./run rules > docs/rules.md"


def test_a_large_table_that_was_sound_is_judged_again_once_it_changes(monkeypatch):
    monkeypatch.setattr("validation.delivery.LARGE_TABLE", 1)
    sound = airports(2, annual_traffic=1)
    assert not findings("value-negative", sound)
    assert not findings("value-negative", filled(sound.dataset.name, dataset=sound.dataset))
    changed = filled(sound.dataset.name, dataset=sound.dataset, MajorAirportSource=[{"annual_traffic": -1}])
    assert len(findings("value-negative", changed)) == 1


@pytest.mark.parametrize(
    ("cause", "about", "left"),
    [
        (Found([Case("", about="LOWW")], "df4_8/major-airports"), ["LOWW", "LOWG", ""], ["LOWG"]),
        (Found([Case("")], "df4_8/major-airports"), ["LOWW", ""], []),
        (Found([Case("")], "df4_8/major-roads"), ["LOWW"], ["LOWW"]),
        (Found([Case("")], "df4_8/major-airports", level=Level.WARNING), ["LOWW"], ["LOWW"]),
    ],
)
def test_a_finding_gives_way_to_its_cause_in_the_same_dataset_if_that_is_as_grave(cause, about, left):
    effect = Found([Case("", about=each) for each in about], "df4_8/major-airports")
    with patch.dict(RULES, clear=True):
        for code, found, causes in (("effect", effect, ("cause",)), ("cause", cause, ())):
            rule = Rule(code, Level.ERROR, "", "", "", "", follows_from=causes)
            rule.on_delivery()(lambda delivery, found=found: [found])
        groups = judge(delivery_of(airports(1)), Stage.VALIDATION).groups
    effects = [found for (code, *_), found in groups.items() if code == "effect"]
    assert [case.about for found in effects for case in found.cases] == left
    assert sum(found.count for found in effects) == len(left)
