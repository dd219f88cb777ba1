"""Mistakes in what a plan covers, and rows that a plan repeats."""

from dataflows.models.df7_10_areas import QuietAreaDocumentation
from dataflows.models.df7_10_parts import (
    CostBenefit,
    HealthEffects,
    MappingResults,
    Measures,
    PlanLimits,
    PlanScope,
)
from tests.validation.planted.mistakes import allowed, mistake

PLANS = "df7_10-*/plan"
SEGMENTS = ("df7_10-major-roads/plan", "df7_10-major-railways/plan")
EDITION = {"nuts_title": "NUTS", "nuts_link": "https://example.org/nuts"}


def all_segments(demo):
    sources = demo.schema.main_table.sources
    return [row[sources.attname] for row in demo.all[sources.dataset][sources.table]]


def set_scope(demo, *rows):
    """Give the one plan these rows of the 2024 sheets. `segments` stands for the column of identifiers."""
    scope, attname = demo.rows(PlanScope), demo.schema.main_table.sources.attname
    plan = {"plan_id": scope[0]["plan_id"]}
    scope[:] = [
        plan | {attname if name == "segments" else name: v for name, v in row.items()} for row in rows
    ]
    demo.tables["ESTATUnitReference"] = [EDITION]


def region(code, answer="Yes", **cells):
    column = "all_in_nuts" if answer == "Yes" else "in_nuts"
    return {"unit_kind": "NUTS", "answer": answer, "nuts_level": f"NUTS{len(code) - 2}", column: code} | cells


@mistake(PLANS, finds="key-duplicate", says="has a second row for", count=4)
def rows_pasted_twice(demo):
    for base in (PlanScope, PlanLimits, Measures):
        demo.rows(base).append(demo.random.choice(demo.rows(base)))
    subject = demo.random.choice(demo.rows(MappingResults))
    gain = {name: cell for name, cell in subject.items() if name in ("plan_id", "noise_source")}
    demo.rows(CostBenefit).extend([gain | {"cost_benefit": "Worth it."}] * 2)


@mistake(PLANS, finds="key-duplicate", count=1)
def two_figures_for_one_health_effect(demo):
    row = demo.random.choice(demo.rows(HealthEffects))
    demo.rows(HealthEffects).append(row | {"annoyed": row["annoyed"] + 1})


@mistake("df7_10-quiet-areas/quiet-areas", finds="key-duplicate", count=1)
def document_cited_twice(demo):
    demo.rows(QuietAreaDocumentation).append(demo.random.choice(demo.rows(QuietAreaDocumentation)))


@allowed(*SEGMENTS)
def one_region_wholly_and_named_segments_of_another(demo):
    set_scope(demo, region("AT3"), region("AT1", "No", segments=";".join(all_segments(demo))))


@mistake(*SEGMENTS, finds="code-unknown", says="partly", count=1)
def answer_neither_yes_nor_no(demo):
    set_scope(demo, region("AT1", "partly", segments=";".join(all_segments(demo))))


@mistake(*SEGMENTS, finds="condition-unmet", says="Fill in NUTSCode", count=1)
def unit_code_left_out(demo):
    set_scope(demo, region("AT1", "No", in_nuts=None, segments=";".join(all_segments(demo))))


@mistake(*SEGMENTS, finds="condition-unmet", says="does not say which", count=1)
def no_without_segments(demo):
    set_scope(demo, region("AT1"), region("AT2"), region("AT3"), region("AT11", "No"))


@mistake(*SEGMENTS, finds="territorial-unit-unknown", says="DE300", count=1)
def region_of_another_country(demo):
    set_scope(demo, region("DE300", "No", segments=";".join(all_segments(demo))))


@mistake(*SEGMENTS, finds="plan-scope-contradictory", says="as NUTS3, but it is a NUTS1 region", count=1)
def region_at_another_level(demo):
    set_scope(demo, region("AT1", nuts_level="NUTS3"), region("AT2"), region("AT3"))


@mistake(*SEGMENTS, finds="plan-figures-outside-scope", says="AT341", count=1)
def figures_for_a_region_outside_the_scope(demo):
    set_scope(demo, region("AT1", "No", segments=";".join(all_segments(demo))))
    for base in (MappingResults, Measures, HealthEffects):
        demo.rows(base)[0]["unit_code"] = "AT341"
