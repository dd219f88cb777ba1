"""Acceptance checks of where action plans apply."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from django.contrib.gis.geos import Polygon
from django.db.models import QuerySet

from dataflows.catalogue import DATASETS
from dataflows.geometry.paths import Place
from dataflows.models.common import AGGLOMERATION
from dataflows.models.df4_8 import Contours
from dataflows.models.df7_10 import PLANS
from dataflows.models.df7_10_areas import CoverageArea
from dataflows.models.df7_10_major_sources import SegmentScope
from dataflows.models.df7_10_parts import PlanScope
from dataflows.schema.columns import SRID, Shape
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.measurements.layers import Layer, layers_of, sources_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.plan_areas import ASTRAY, NEARBY, SourcesInPlans, contour_measurements
from validation.measurements.soundness import spots
from validation.measurements.wording import distance
from validation.naming import some, unit_name
from validation.rule import Rule
from validation.rules.plans.scopes import scopes
from validation.rules.plans.subjects import the_source
from validation.rules.sources.coverage import UNIT_MISSING, missing_units
from vocabularies.bands import LDEN
from vocabularies.units import COUNTRY

LEFT_OUT = 0.25
MOST = 0.5  # of an agglomeration

COVERAGE_INCOHERENT = Rule(
    "coverage-incoherent",
    Level.ERROR,
    "A coverage area misses its sources or their contours",
    f"A plan's coverage area must overlap each agglomeration that the plan names, and come within {NEARBY} m "
    "of each road, railway or airport. It may be a district, but not cover most of another agglomeration "
    f"instead of its own. The plans for a road or railway may together leave out {LEFT_OUT:.0%} of it. A "
    "plan for territorial units must reach one of them, if their boundaries are loaded. No area of a plan is "
    f"over {distance(ASTRAY[Shape.LINE])} from its sources, or {distance(ASTRAY[Shape.POINT])} from its "
    "airports. The area of a plan for major sources must also meet an Lden contour of DF4_8.",
    "Draw the area round the plan's sources and their contours, or correct the plan's identifier on it.",
    "DF7_10 reporting guidelines, table 3.2; END data model, chapter 16",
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
    """Return the Lden contours of the plans' sources. None for agglomerations, where they are voluntary."""
    if PLANS[delivery.dataflow.code].sources == AGGLOMERATION:
        return []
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
    yield table.found([*comparison.misplaced_areas(), *comparison.left_out_sources()], "geometry")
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
        self.delivery, self.scopes = delivery, scopes(scope)
        self.sources = PLANS[delivery.dataflow.code].sources
        self.named, self.identifiers = _named_sources(scope, sources)
        national = (plan for plan in self.named if (COUNTRY, delivery.country) in scopes(scope)[plan].units)
        self.covered = self.named | {plan: list(self.identifiers) for plan in national}
        result = SourcesInPlans(areas, sources, self.covered).result()
        self.abroad = {spot.row for spot in spots(areas, "abroad")}
        self.plans = {
            plan: area for plan, area in sorted(result["plans"].items()) if area["row"] not in self.abroad
        }
        self.left_out = {row: (share, (x, y)) for row, share, (x, y) in result["left_out"]}
        self.missed = {
            plan: sorted(set(self.named.get(plan, ())) - set(area["near"]))
            for plan, area in self.plans.items()
        }
        self._drawn = cache(self._drawn_units)
        self.faults = {plan: fault for plan in self.plans if (fault := self._fault(plan))}

    def is_in_place(self, plan: str) -> bool:
        return plan in self.plans and bool(self.plans[plan]["near"]) and plan not in self.faults

    def case(self, plan: str, fault: str, place: Place | None = None, row: int | None = None) -> Case:
        area = self.plans[plan]
        message = f"The coverage area of {plan} {fault}."
        return Case(message, row or area["row"], plan, place or tuple(area["place"]), about=plan)

    def misplaced_areas(self) -> Iterator[Case]:
        for plan, area in self.plans.items():
            if plan in self.faults:
                first_missed = next(iter(self.missed[plan]), None)
                yield self.case(plan, self.faults[plan], self.left_out.get(first_missed, (0, None))[1])
                continue
            for row, (x, y) in area["astray"]:
                if row not in self.abroad:
                    yield self.case(
                        plan, f"has a part that is far from its {self.sources.noun}s", (x, y), row
                    )

    def left_out_sources(self) -> Iterator[Case]:
        """Yield the sources that lie largely outside their plans' areas and have no finding yet.

        A plan without any area has one of another rule. A plan for an agglomeration may cover a district.
        """
        if self.sources == AGGLOMERATION:
            return
        rows = {row for rows in self.covered.values() for row in rows}
        for plan, covered in self.covered.items():
            rows.difference_update(self.missed[plan] if self.plans.get(plan, {}).get("near") else covered)
        for row, (share, place) in self.left_out.items():
            if row in rows and share > LEFT_OUT:
                source = self.identifiers[row] or ""
                message = f"{share:.0%} of {self._names([row])} is outside the coverage area of its plan."
                yield Case(message, None, source, place, about=source)

    def _names(self, rows: list[int]) -> str:
        return some([the_source(self.delivery, self.sources, self.identifiers[row] or "") for row in rows])

    def _fault(self, plan: str) -> str | None:
        """Word how a plan's area as a whole is in the wrong place, if it is."""
        area, own = self.plans[plan], self.named.get(plan, [])
        shares = dict(area["shares"])
        others = [row for row, share in shares.items() if share > MOST and row not in own]
        instead = f". It covers {self._names(others)} instead" if others else ""
        if self.missed[plan]:
            is_elsewhere = self.missed[plan] == own
            return f"misses {self._names(self.missed[plan])}{instead if is_elsewhere else ''}"
        if self.identifiers and not area["near"]:
            return f"misses every {self.sources.noun}"
        if self.sources == AGGLOMERATION and own and others and all(shares[row] < MOST for row in own):
            return f"misses most of {self._names(own)}{instead}"
        if not own and (units := self._missed_units(plan)):
            names = some([unit_name(self.delivery, code) for code in units])
            return f"lies outside {names}, which the plan is for"
        return None

    def _missed_units(self, plan: str) -> list[str]:
        """List a plan's units, if all have boundaries and the box round its area meets none."""
        units = sorted(self.scopes[plan].units) if plan in self.scopes else []
        box = Polygon.from_bbox(self.plans[plan]["box"])
        box.srid = SRID
        for level in {level for level, _ in units}:
            codes = {code for at, code in units if at == level}
            drawn, drawn_codes = self._drawn(level)
            if not codes <= drawn_codes or drawn.filter(code__in=codes, boundary__intersects=box).exists():
                return []
        return [code for _, code in units]

    def _drawn_units(self, level: str) -> tuple[QuerySet[Any], set[str]]:
        """Return the units of a level that have a boundary, and their codes."""
        drawn = self.delivery.units.with_boundaries(level)
        return drawn, set(drawn.values_list("code", flat=True))


@UNIT_MISSING.on_tables(SegmentScope)
def units_without_plan(scope: Table) -> Iterator[Found]:
    reported = {unit for each in scopes(scope).values() for unit in each.units}
    if reported and all(level != COUNTRY for level, _ in reported):
        slug = _slug(scope.delivery)
        named, _ = _named_sources(scope, sources_of(scope.delivery, slug))
        planned = frozenset(row for rows in named.values() for row in rows)
        yield scope.found(missing_units(scope.delivery, slug, reported, "action plan", planned))
