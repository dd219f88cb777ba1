"""Acceptance of where quiet areas lie: in their agglomerations, near their plans, and away from noise."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import shapely

from dataflows.geometry.paths import Box, Place
from dataflows.models.common import AGGLOMERATION
from dataflows.models.df4_8 import Contours
from dataflows.models.df7_10_areas import CoverageArea, QuietArea
from dataflows.models.df7_10_summary import ActionPlan
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.measurements.layers import layers_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.quiet_areas import LOUD, AreaPlaces, QuietAreasInTowns, noise_measurements
from validation.measurements.soundness import spots
from validation.measurements.wording import distance
from validation.naming import LONGEST, some
from validation.rule import Rule
from validation.rules.plans.scopes import identifiers, in_file_order, scopes, sources_of, split
from validation.rules.plans.subjects import the_source
from validation.rules.sources import coverage
from vocabularies.bands import LDEN

MOST = 0.5  # of an area
NEARLY_ALL = 0.9  # of an agglomeration: the forests of some make up two thirds of it
BESIDE_TOWN = 500  # metres: boundaries are drawn at different scales, and a town's forest may adjoin it
FAR_FROM_PLAN = 25_000  # metres: a quiet area lies away from the noise that its plan is about
FEWEST_POINTS = 10  # by which to tell a share

QUIET_AREA_MISPLACED = Rule(
    "quiet-area-misplaced",
    Level.ERROR,
    "A quiet area is not where it is said to be",
    f"A quiet area in an agglomeration lies over {BESIDE_TOWN} m from it, or wholly outside it and in "
    f"another. It is a warning if over {MOST:.0%} of it is outside its agglomeration, if as much of an "
    f"area in open country is inside one, or if it fills over {NEARLY_ALL:.0%} of its agglomeration.",
    "Correct the agglomeration's identifier, specialisedZoneType or the geometry.",
    "Directive 2002/49/EC, Article 3 (l) and (m); END data model, section 20.1",
    Stage.ACCEPTANCE,
)
PLAN_MISMATCH = Rule(
    "quiet-area-plan-mismatch",
    Level.WARNING,
    "A quiet area names a plan that does not protect it",
    f"The plan is for other agglomerations, its coverage area is over {distance(FAR_FROM_PLAN)} away, or it "
    "says that it protects no quiet areas.",
    "Correct the plan's identifier here, or the plan itself.",
    "END data model, section 20.1; DF7_10 reporting guidelines for major railways, section 6.2.27",
    Stage.ACCEPTANCE,
    follows_from=("quiet-area-misplaced",),
)
QUIET_AREA_LOUD = Rule(
    "quiet-area-loud",
    Level.WARNING,
    "A quiet area lies in loud contours",
    f"Over {MOST:.0%} of the area is at {LOUD} dB Lden and above in the contours of DF4_8.",
    "Check the geometry, and leave out the parts that are not quiet.",
    "Directive 2002/49/EC, Article 3 (l) and (m); END data model, chapter 20",
    Stage.ACCEPTANCE,
    follows_from=("quiet-area-misplaced",),
)


class _Area(NamedTuple):
    """A quiet area's cells and, if it has a geometry within the country, its place."""

    row: int
    identifier: str
    name: str | None
    zone_type: str | None
    town: str | None
    plans: list[str]
    place: Place | None
    box: Box | None

    def case(self, fault: str, value: Any = None) -> Case:
        name = f"{self.name[:LONGEST]} ({self.identifier})" if self.name else self.identifier
        return Case(f"The quiet area {name} {fault}", self.row, value, self.place, about=self.identifier)


def _places(table: Table) -> dict[int, tuple[Place, Box]]:
    """Return a point and the box of each row, but not of those abroad. They have their own finding."""
    (layer,) = layers_of(table)
    abroad = {spot.row for spot in spots(layer, "abroad")}
    return {row: (tuple(at), tuple(box)) for row, at, box in AreaPlaces(layer).result() if row not in abroad}


def _areas(table: Table) -> dict[int, _Area]:
    places = _places(table)
    cells = ("quiet_area_id", "english_name", "local_name", "zone_type", "agglomeration_id", "plan_id")
    return {
        pk: _Area(
            pk, area[:LONGEST], english or local, zone, town, split(plans), *places.get(pk, (None, None))
        )
        for pk, area, english, local, zone, town, plans in in_file_order(table, *cells)
        if area
    }


def _in_towns(table: Table) -> QuietAreasInTowns:
    return QuietAreasInTowns(layers_of(table)[0], coverage.sources_of(table.delivery, "agglomerations"))


def _contours(delivery: Delivery) -> list[Table]:
    tables = delivery.tables(Contours, of=delivery.references)
    return [t for t in tables if t.count and issubclass(t.model, Contours) and t.model.indicator == LDEN]


@plans_measurements(Stage.ACCEPTANCE)
def quiet_area_measurements(delivery: Delivery) -> Iterator[Measurement]:
    for table in delivery.tables(QuietArea):
        if table.count:
            yield from noise_measurements(_contours(delivery), layers_of(table)[0])
            yield AreaPlaces(layers_of(table)[0])
            with suppress(NotChecked):
                yield _in_towns(table)


def _misplacement(delivery: Delivery, area: _Area, measured: dict[str, Any]) -> tuple[str, Level] | None:
    """Word how an area is misplaced, given how it lies to the agglomerations."""
    shares, away = measured["shares"], measured["distance"]
    holder = next((town for town, share in shares.items() if share > MOST), None)
    held = the_source(delivery, AGGLOMERATION, holder) if holder else ""
    # Open country that names an agglomeration has a finding on that cell.
    if area.zone_type == "quietAreaInOpenCountry" and holder and not area.town:
        return f"is said to be in open country (quietAreaInOpenCountry), but lies in {held}.", Level.WARNING
    if area.zone_type != "quietAreaInAgglomeration" or not area.town or away is None:
        return None
    inside = shares.get(area.town, 0)
    reported = f"is reported for {the_source(delivery, AGGLOMERATION, area.town)}, but"
    if measured["fills"] > NEARLY_ALL:
        cause = "It may have the agglomeration's own outline."
        return f"{reported} fills {measured['fills']:.0%} of it. {cause}", Level.WARNING
    if inside >= 1 - MOST:
        return None
    if holder:
        level = Level.WARNING if inside else Level.ERROR
        return f"{reported} lies in {held}. The agglomeration's identifier may be wrong.", level
    if away > BESIDE_TOWN:
        cause = "It may be in open country, or have another area's geometry."
        return f"{reported} lies {distance(away)} from it. {cause}", Level.ERROR
    return f"{reported} {1 - inside:.0%} of it is outside. It may be in open country.", Level.WARNING


@QUIET_AREA_MISPLACED.on_tables(QuietArea)
def misplaced_areas(table: Table) -> Iterator[Found]:
    measurement, areas = _in_towns(table), _areas(table)
    abroad = [spot.row for spot in spots(measurement.towns, "abroad")]  # DF1_5 has the finding
    lost = set(measurement.towns.table.rows.filter(pk__in=abroad).values_list("agglomeration_id", flat=True))
    for measured in measurement.result():
        area = areas.get(measured["row"])
        if not area or not area.place or area.town in lost:
            continue
        if found := _misplacement(table.delivery, area, measured):
            fault, level = found
            yield table.found([area.case(fault, area.town)], "geometry", level)


class _Plans:
    """Where the released plans apply, and which of them protect no quiet areas."""

    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._towns: dict[str, set[str]] = {}
        self._unprotecting: set[str] = set()
        self._boxes: dict[str, list[shapely.Polygon]] = defaultdict(list)
        for plans in delivery.tables(ActionPlan, of=delivery.references):
            self._unprotecting.update(plans.rows.filter(quiet_areas="No").values_list("plan_id", flat=True))
            if sources_of(plans) == AGGLOMERATION:
                self._towns = {plan: scope.named for plan, scope in scopes(plans).items()}
        for covered in delivery.tables(CoverageArea, of=delivery.references):
            places = _places(covered)
            for pk, plan in in_file_order(covered, "plan_id"):
                if pk in places:
                    self._boxes[plan].append(shapely.box(*places[pk][1]))

    def fault(self, area: _Area, plan: str, is_in_known_town: bool) -> str | None:
        if is_in_known_town and plan in self._towns and area.town not in self._towns[plan]:
            towns = [the_source(self._delivery, AGGLOMERATION, town) for town in sorted(self._towns[plan])]
            return f"which is for {some(towns)}."
        if area.box and plan in self._boxes:
            away = shapely.distance(self._boxes[plan], shapely.box(*area.box)).min()
            if away > FAR_FROM_PLAN:
                return f"whose coverage area is at least {distance(away)} away."
        return "which says that it protects none (quietAreas)." if plan in self._unprotecting else None


@PLAN_MISMATCH.on_tables(QuietArea)
def plans_of_other_places(table: Table) -> Iterator[Found]:
    protected = [area for area in _areas(table).values() if area.plans]
    if not protected:
        return
    if not any(table.delivery.tables(ActionPlan, CoverageArea, of=table.delivery.references)):
        raise NotChecked("The action plans that the quiet areas name are not at hand.")
    plans, towns = _Plans(table.delivery), {area.town for area in protected if area.town}
    with suppress(NotChecked):  # reference-unknown has the others
        towns &= set(identifiers(table.delivery, AGGLOMERATION))
    cases = (
        area.case(f"names the plan {plan[:LONGEST]}, {fault}", plan)
        for area in protected
        for plan in area.plans
        if (fault := plans.fault(area, plan, area.town in towns))
    )
    yield table.found(cases, "plan_id")


@QUIET_AREA_LOUD.on_tables(QuietArea)
def loud_areas(table: Table) -> Iterator[Found]:
    if not (contours := _contours(table.delivery)):
        raise NotChecked("No Lden contours of DF4_8 are at hand.")
    loud: dict[tuple[int, int], set[int]] = defaultdict(set)
    for measurement in noise_measurements(contours, layers_of(table)[0]):
        for row, points, numbers in measurement.result():
            loud[row, points].update(numbers)
    areas = _areas(table)
    says = f"of it is at {LOUD} dB Lden and above in the noise maps (DF4_8)."
    cases = (
        areas[row].case(f"is not quiet: about {len(numbers) / points:.0%} {says}")
        for (row, points), numbers in sorted(loud.items())
        if row in areas and points >= FEWEST_POINTS and len(numbers) > points * MOST
    )
    yield table.found(cases, "geometry")
