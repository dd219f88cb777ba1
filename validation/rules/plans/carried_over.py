"""Acceptance of plans that count the very same people as in the cycle before."""

from collections import defaultdict
from collections.abc import Iterator

from dataflows.models.df7_10_parts import MappingResults
from validation.delivery import Table
from validation.findings import Case, Found
from validation.rules.noise_maps.exposure_doubts import is_widespread
from validation.rules.noise_maps.exposure_rounding import HUNDRED
from validation.rules.noise_maps.unchanged import CARRIED_OVER, LEAST_PEOPLE, UNCHANGED
from validation.rules.plans.people import LEVELS
from validation.rules.plans.subjects import details, plan_name


def _telling_figures(table: Table) -> dict[str, dict[tuple, int]]:
    """Return, by plan, each part and its figures that would not repeat by chance, with their row."""
    found: dict[str, dict[tuple, int]] = defaultdict(dict)
    for subject, row in details(table, *LEVELS):
        figures = [row[attname] or 0 for attname in LEVELS]
        if max(figures) >= LEAST_PEOPLE and any(figure % HUNDRED for figure in figures):
            found[subject.plan][*subject[1:], *figures] = row["pk"]
    return found


@UNCHANGED.on_tables(MappingResults)
def unchanged_plans(table: Table) -> Iterator[Found]:
    revision = table.delivery.previous_cycle.get(table.schema.name)
    if revision is None:
        return
    now = _telling_figures(table)
    before = _telling_figures(Table(table.delivery, table.schema, revision, table.model))
    same = [plan for plan, figures in now.items() if figures.keys() <= before[plan].keys()]
    says = f"the same people exposed as in the last cycle. {CARRIED_OVER}"
    if len(same) > 1 and (len(same) == len(now) or is_widespread(len(same), len(now))):
        cases = [Case(f"{len(same):,} plans count {says}")]
    else:
        cases = [
            Case(f"{plan_name(plan)} counts {says}", min(now[plan].values()), about=plan) for plan in same
        ]
    yield table.found(cases, "exposed_lden")
