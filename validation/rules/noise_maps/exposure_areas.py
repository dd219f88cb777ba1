"""Whether the exposed area is of a credible size, judged without the contours."""

from contextlib import suppress

from django.db.models import Count, Q, Sum

from dataflows.catalogue import DATASETS
from dataflows.exposure import AREA
from dataflows.models.df4_8 import Contours
from validation.delivery import Table
from validation.findings import Level, NotChecked, Stage
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import CREDIBLE, Doubt
from validation.rules.noise_maps.exposure_figures import EntityFigures
from validation.rules.noise_maps.exposure_rounding import ROUNDED_AREA
from validation.rules.noise_maps.exposure_scale import MOST_PER_KM2
from validation.slips import FOR_KM2, hint, likely_slip
from vocabularies.bands import LDEN
from vocabularies.countries import COUNTRIES
from vocabularies.outlines import most_km2

LEVEL = 55  # the louder areas are strips along the source, whose density says little
FEWEST_JUDGED = 100  # people
USUAL_PER_KM2, FEWEST_PER_KM2 = 500, 2  # real figures begin at about 9
USUAL_AIRPORT, LARGEST_AIRPORT = 50, 1000  # km²; the busiest have some hundreds
USUAL_WIDTH, WIDEST = 1, 10  # km across a road or railway

AREA_IMPLAUSIBLE = Rule(
    "exposed-area-implausible",
    Level.WARNING,
    "The exposed area is hardly credible",
    f"At {LEVEL} dB Lden and above, where more than {FEWEST_JUDGED} people are exposed, there are from "
    f"{FEWEST_PER_KM2} to {MOST_PER_KM2:,} to a km². An airport exposes at most {LARGEST_AIRPORT:,} km², and "
    f"the roads or railways of DF1_5 a strip at most {WIDEST} km wide. An area larger than the country is an "
    "error. Where the area does not match the contours, that finding takes the place of this one.",
    "Give exposedArea in km², and the people as a plain number.",
    CREDIBLE,
    Stage.ACCEPTANCE,
    follows_from=("area-differs-from-contours", "inside-outside-mismatch"),
)


class AreaLimits:
    """Judges the exposed areas of one table of a major source."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.country = COUNTRIES[table.delivery.country]
        self.most_km2 = most_km2(self.country.code)

    def of_entity(self, figures: EntityFigures) -> Doubt | None:
        """Find an area that does not fit the country, an airport or the people on it."""
        km2, people = figures.total(AREA, LEVEL), figures.including(LEVEL).people
        if not km2:
            return None
        is_airport = "icao_code" in figures.group
        expected = USUAL_AIRPORT if is_airport else max(people, FEWEST_JUDGED) / USUAL_PER_KM2
        if km2 > self.most_km2:
            # Beside contours it is a warning, so that the comparison with them takes its place.
            level = None if self._has_contours() else Level.ERROR
            return _doubt(figures, f"more than all of {self.country.name}", _unit(km2, expected), level)
        if is_airport and km2 > LARGEST_AIRPORT:
            return _doubt(figures, "more than any airport exposes", _unit(km2, expected))
        if people > FEWEST_JUDGED and people < FEWEST_PER_KM2 * km2:
            # If the contours bear the area out, the people are wrong. If not, this finding gives way.
            cause = "People and dwellings look divided." if self._has_contours() else _unit(km2, expected)
            return _doubt(figures, f"for only {people:,} people", cause)
        if people > MOST_PER_KM2 * (km2 + ROUNDED_AREA):
            cause = "The area looks too small, or people and dwellings multiplied."
            return _doubt(figures, f"for as many as {people:,} people", cause)
        return None

    def of_network(self, figures: EntityFigures) -> Doubt | None:
        """Find that all roads or railways together expose too wide a strip."""
        km2, kilometres = figures.total(AREA, LEVEL), self._length()
        if not km2 or not kilometres or km2 <= WIDEST * (kilometres + WIDEST):
            return None
        beside = f"a strip {km2 / kilometres:,.0f} km wide along the {kilometres:,.0f} km in DF1_5"
        return _doubt(figures, beside, _unit(km2, USUAL_WIDTH * kilometres))

    def _has_contours(self) -> bool:
        models = (model for model in self.table.schema.tables if issubclass(model, Contours))
        return any(model.indicator == LDEN and self.table.revision.count(model) for model in models)

    def _length(self) -> float | None:
        """Return the kilometres of the source in DF1_5, if that is at hand and every segment gives them."""
        sources = DATASETS[f"df1_5/{self.table.schema.slug}"]
        with suppress(NotChecked):
            segments = self.table.delivery.table(sources.name, sources.main_table.table_name)
            given = Q(length__gt=0)
            found = segments.rows.aggregate(
                metres=Sum("length", filter=given), rows=Count("pk", filter=given)
            )
            if found["rows"] == segments.count:
                return (found["metres"] or 0) / 1000
        return None


def _unit(km2: float, expected: float) -> str:
    """Name the nearer of the two wrong units."""
    return hint(likely_slip(km2, expected, FOR_KM2, within=100)).strip()


def _doubt(figures: EntityFigures, beside: str, cause: str, level: Level | None = None) -> Doubt:
    km2 = figures.total(AREA, LEVEL)
    statement = f"has {km2:,.2f} km² (exposedArea) at {LEVEL} dB Lden and above, {beside}"
    return Doubt(AREA_IMPLAUSIBLE, statement, cause, level, "exposed_area", figures.total_row, round(km2, 4))
