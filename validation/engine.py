"""Runs one stage's rules over a delivery and stores what they find."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from django.contrib.gis.geos import GEOSGeometry, Point
from django.db import transaction

from dataflows.catalogue import DATASETS
from dataflows.checksums import code_version, digest
from dataflows.progress import Progress, silent
from dataflows.schema.columns import SRID
from validation.delivery import Delivery
from validation.findings import CAP, Case, Found, Level, NotChecked, Stage
from validation.models import Finding, FindingGroup, Run
from validation.rule import Rule
from validation.rules import RULES

SHOWN_CHARACTERS = 300  # of a faulty value
# All that a rule can import. Whole packages, so that no new or moved module is left out.
JUDGING_PACKAGES = ("validation", "dataflows", "vocabularies")

Groups = dict[tuple[str, Level, str, str, str], Found]  # by rule, level, dataset, table and field


class RuleCrashed(Exception):
    """A fault of ours, not of the data. It fails the run, which must never look like a pass."""

    for_users = True


class Judgement(NamedTuple):
    """What a stage's rules found, before it is stored."""

    delivery: Delivery
    stage: Stage
    groups: Groups
    not_checked: list[dict[str, str]]
    seconds: float


def fingerprint(delivery: Delivery, stage: Stage) -> str:
    """Return the checksum of all that a verdict depends on, the code that judges included."""
    return _fingerprint(stage, delivery.judged())


def is_of_other_rules(run: Run) -> bool:
    """Tell whether a run was made before an upgrade of the code that judges."""
    return run.fingerprint != _fingerprint(run.stage, run.judged)


def _fingerprint(stage: str, judged: dict[str, Any]) -> str:
    return digest([stage, judged, code_version(*JUDGING_PACKAGES)])


def current_run(delivery: Delivery, stage: Stage) -> Run | None:
    """Return the run that judged exactly this, if there is one."""
    return Run.objects.filter(fingerprint=fingerprint(delivery, stage)).last()


def validate(delivery: Delivery, stage: Stage, progress: Progress = silent) -> Run:
    """Return the stage's verdict on a delivery: the stored one, or else a new one."""
    return current_run(delivery, stage) or store(judge(delivery, stage, progress))


def judge(delivery: Delivery, stage: Stage, progress: Progress = silent) -> Judgement:
    """Run a stage's rules, and store nothing."""
    started = time.monotonic()
    rules = [rule for rule in RULES.values() if rule.stage == stage]
    groups: Groups = {}
    not_checked: list[dict[str, str]] = []
    for done, rule in enumerate(rules):
        progress(done / len(rules), f"Running the {stage} checks")
        for found in _results(rule, delivery, not_checked):
            level = Level(delivery.levels.get(rule.code) or found.level or rule.level)
            key = (rule.code, level, found.dataset, found.table, found.field)
            group = groups.setdefault(key, replace(found, cases=[], count=0))
            group.cases += found.cases[: CAP - len(group.cases)]
            group.count += found.count or len(found.cases)
    return Judgement(delivery, stage, _causes_only(groups), not_checked, time.monotonic() - started)


def store(judgement: Judgement) -> Run:
    """Store a judgement as a run, with its findings."""
    delivery, stage, groups, not_checked, seconds = judgement
    with transaction.atomic():
        run = Run.objects.create(
            stage=stage,
            dataflow=delivery.dataflow.code,
            country=delivery.country,
            judged=delivery.judged(),
            fingerprint=fingerprint(delivery, stage),
            tables={name: revision.counts() for name, revision in delivery.revisions.items()},
            totals={level: sum(g.count for key, g in groups.items() if key[1] == level) for level in Level},
            not_checked=not_checked,
            seconds=seconds,
        )
        for (code, level, *_), found in sorted(groups.items(), key=lambda item: item[0][1].rank):
            _store_group(run, code, level, found)
    return run


def _results(rule: Rule, delivery: Delivery, not_checked: list[dict[str, str]]) -> Iterator[Found]:
    checks: list[Callable[[], Iterable[Found]]] = [
        partial(check, table)
        for wanted, check in rule.table_checks
        for table in delivery.tables()
        if table.count and wanted(table.model)
    ]
    checks += [
        partial(c, delivery) for codes, c in rule.delivery_checks if delivery.dataflow.code.startswith(codes)
    ]
    for check in checks:
        try:
            yield from (found for found in check() if found.cases)
        except NotChecked as reason:
            if (entry := {"rule": rule.code, "why": str(reason)}) not in not_checked:
                not_checked.append(entry)
        except Exception as error:
            raise RuleCrashed(f"The rule {rule.code} could not be run.") from error


def _causes_only(groups: Groups) -> Groups:
    """Drop the cases that follow from another rule's finding, so that one cause gives one finding."""
    kept: Groups = {}
    for key, found in groups.items():
        code, level, dataset, *_ = key
        explained = {
            case.about
            for (other, other_level, other_dataset, *_), cause in groups.items()
            if other in RULES[code].follows_from
            and other_dataset == dataset
            and other_level.rank <= level.rank
            for case in cause.cases
        }
        if "" in explained:
            continue
        # What is said of the whole dataset may follow from a fault of any one source.
        if explained:
            explained.add("")
        cases = [case for case in found.cases if case.about not in explained]
        if count := found.count - (len(found.cases) - len(cases)):
            # Past the cap, the remaining cases are counted but not at hand, and the group needs an example.
            kept[key] = replace(found, cases=cases, count=count) if cases else found
    return kept


def _store_group(run: Run, code: str, level: Level, found: Found) -> None:
    rows = _rows(found)
    cases = sorted(
        str(
            [case.message, case.value, [round(x) for x in case.location or ()], rows.get(case.row_id, ())[3:]]
        )
        for case in found.cases
    )
    group = FindingGroup.objects.create(
        run=run,
        code=code,
        level=level,
        dataset=found.dataset,
        table=found.table,
        field=found.field,
        count=found.count,
        fingerprint=digest([code, level, found.dataset, found.table, found.field, found.count, cases]),
    )
    Finding.objects.bulk_create(_finding(group, case, rows.get(case.row_id)) for case in found.cases)


def _rows(found: Found) -> dict[int | None, tuple[Any, ...]]:
    """Return where the reporter finds each row (file, sheet, row number), and then its natural key."""
    if not (ids := {case.row_id for case in found.cases} - {None}):
        return {}
    model = DATASETS[found.dataset].table(found.table)
    key = [attname for attname in model.key if not model.column(attname).feature_id]
    rows = model.objects.filter(pk__in=ids).values_list(
        "pk", "source_identifier", "sheet", "row_number", *key
    )
    return {pk: (source, sheet or found.table, *rest) for pk, source, sheet, *rest in rows}


def _finding(group: FindingGroup, case: Case, row: tuple[Any, ...] | None) -> Finding:
    source, sheet, number, *_ = row or case.place or ("", "", None)
    return Finding(
        group=group,
        message=case.message,
        value=None if case.value is None else str(case.value)[:SHOWN_CHARACTERS],
        row_id=case.row_id,
        source_identifier=source,
        sheet=sheet,
        row_number=number,
        location=Point(*case.location, srid=SRID) if case.location else None,
        extent=GEOSGeometry(memoryview(case.extent), srid=SRID) if case.extent else None,
    )
