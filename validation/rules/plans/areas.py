"""Acceptance checks of where action plans apply."""

from collections.abc import Iterator
from contextlib import suppress

from dataflows.catalogue import DATASETS
from dataflows.geometry.paths import Place
from dataflows.models.df4_8 import Contours
from dataflows.models.df7_10 import PLANS
from dataflows.models.df7_10_areas import CoverageArea
from dataflows.models.df7_10_major_sources import SegmentScope
from dataflows.models.df7_10_parts import PlanScope
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.measurements.layers import Layer, layers_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.plan_areas import NEARBY, SourcesInPlans, contour_measurements
from validation.measurements.soundness import spots
from validation.rule import Rule
from validation.rules.plans.scopes import scopes
from validation.rules.sources.coverage import UNIT_MISSING, missing_units, sources_of
from vocabularies.bands import LDEN
from vocabularies.units import COUNTRY

LEFT_OUT = 0.25

COVERAGE_INCOHERENT = Rule(
    "coverage-incoherent",
    Level.ERROR,
    "A coverage area misses its sources or their contours",
    f"A plan's coverage area must overlap each agglomeration that the plan names, and come within {NEARBY} m "
    "of each road, railway or airport. Where several plans share a source, together they may leave out "
    f"{LEFT_OUT:.0%} of it, as may a single plan. Each area must also meet an Lden contour of DF4_8.",
    "Draw the area round the plan's sources and their contours, or correct the plan's identifier on it.",
    "DF7_10 reporting guidelines, table 3.2",
    Stage.ACCEPTANCE,
)


def _slug(delivery: Delivery) -> str:
    """Return the slug that the plans' sources have in DF1_5 and DF4_8."""
    return PLANS[delivery.dataflow.code].sources.dataset.partition("/")[2]


def _named_sources(scope: Table, sources: Layer) -> tuple[dict[str, list[int]], dict[int, str]]:
    """Return the rows in DF1_5 that each plan names, and the identifier of every row there."""
    attname = PLANS[scope.delivery.dataflow.code].sources.attname
    identifiers = dict(sources.table.rows.order_by("pk").values_list("pk", attname))
    rows = {identifier: row for row, identifier in identifiers.items()}
    named = {
        plan: sorted(rows[name] for name in s.named if name in rows)
        for plan, s in scopes(scope).items()
        if plan
    }
    return named, identifiers


def _contours(delivery: Delivery) -> list[Table]:
    dataset = DATASETS[f"df4_8/{_slug(delivery)}"]
    models = (model for model in dataset.tables if issubclass(model, Contours) and model.indicator == LDEN)
    return [table for model in models if (table := delivery.table(dataset.name, model.table_name)).count]


@plans_measurements(Stage.ACCEPTANCE)
def plan_measurements(delivery: Delivery) -> Iterator[Measurement]:
    for table in delivery.tables(CoverageArea):
        if table.count:
            with suppress(NotChecked):
                yield from contour_measurements(_contours(delivery), layers_of(table)[0])


@COVERAGE_INCOHERENT.on_tables(CoverageArea)
def incoherent_coverage(table: Table) -> Iterator[Found]:
    (areas,) = layers_of(table)
    comparison = _AreasAndSources(areas)
    yield table.found([*comparison.missed_sources(), *comparison.left_out_sources()], "geometry")
    if contours := _contours(table.delivery):
        met = {plan for measurement in contour_measurements(contours, areas) for plan in measurement.result()}
        unmet = (plan for plan in comparison.plans if plan not in met and comparison.is_in_place(plan))
        yield table.found((comparison.case(plan, "meets no Lden contour") for plan in unmet), "geometry")


class _AreasAndSources:
    """The plans' areas beside the sources of DF1_5."""

    def __init__(self, areas: Layer) -> None:
        delivery = areas.table.delivery
        sources = sources_of(delivery, _slug(delivery))
        scope = next(delivery.tables(PlanScope), None)
        if scope is None:
            raise NotChecked("The plans themselves were not given, so their sources are not known.")
        self.noun = PLANS[delivery.dataflow.code].sources.noun
        self.named, self.identifiers = _named_sources(scope, sources)
        national = (plan for plan in self.named if (COUNTRY, delivery.country) in scopes(scope)[plan].units)
        self.covered = self.named | {plan: list(self.identifiers) for plan in national}
        result = SourcesInPlans(areas, sources, self.covered).result()
        abroad = {spot.row for spot in spots(areas, "abroad")}
        self.plans = {
            plan: area for plan, area in sorted(result["plans"].items()) if area["row"] not in abroad
        }
        self.left_out = {row: (share, (x, y)) for row, share, (x, y) in result["left_out"]}
        self.missed = {
            plan: sorted(set(self.named.get(plan, ())) - set(area["near"]))
            for plan, area in self.plans.items()
        }

    def is_in_place(self, plan: str) -> bool:
        return plan in self.plans and bool(self.plans[plan]["near"]) and not self.missed[plan]

    def case(self, plan: str, fault: str, place: Place | None = None) -> Case:
        area = self.plans[plan]
        return Case(f"The coverage area of {plan} {fault}.", area["row"], plan, place or tuple(area["place"]))

    def missed_sources(self) -> Iterator[Case]:
        for plan, missed in self.missed.items():
            for row in missed:
                _, place = self.left_out.get(row, (0, None))
                yield self.case(plan, f"misses its {self.noun} {self.identifiers[row]}", place)
            if self.identifiers and not missed and not self.plans[plan]["near"]:
                yield self.case(plan, f"misses every {self.noun}")

    def left_out_sources(self) -> Iterator[Case]:
        """Yield the sources that lie largely outside their plans' areas and have no finding yet.

        A plan without any area has one of another rule.
        """
        rows = {row for rows in self.covered.values() for row in rows}
        for plan, covered in self.covered.items():
            rows.difference_update(self.missed[plan] if self.plans.get(plan, {}).get("near") else covered)
        for row, (share, place) in self.left_out.items():
            if row in rows and share > LEFT_OUT:
                source = self.identifiers[row]
                message = f"{share:.0%} of the {self.noun} {source} is outside the coverage area of its plan."
                yield Case(message, None, source, place)


@UNIT_MISSING.on_tables(SegmentScope)
def units_without_plan(scope: Table) -> Iterator[Found]:
    reported = {unit for each in scopes(scope).values() for unit in each.units}
    if reported and all(level != COUNTRY for level, _ in reported):
        slug = _slug(scope.delivery)
        named, _ = _named_sources(scope, sources_of(scope.delivery, slug))
        planned = frozenset(row for rows in named.values() for row in rows)
        yield scope.found(missing_units(scope.delivery, slug, reported, "action plan", planned))
