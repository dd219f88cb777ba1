"""The figures of a noise map, band by band, before and after."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from django.contrib.gis.db.models.functions import NumPoints
from django.db.models import BinaryField, FloatField, Func, Sum, Value

from dataflows.exposure import Counting, ReportedExposure, Series
from dataflows.geometry.isolines import enclosed_area
from dataflows.geometry.shapes import LINE, read_shapes
from dataflows.models import Revision
from dataflows.models.df4_8 import Contours, ExposureValues
from dataflows.schema.tables import Row
from vocabularies.bands import BANDS, Form, band_of, codes

GroupedFigures = dict[tuple[str, str, str], float]  # by group, measure and band

UNKNOWN = "unknown"  # stands for an empty code
MOST_VERTICES = 2_000_000  # of isolines whose areas are worked out, since somebody waits for the page


@dataclass(frozen=True)
class TotalChange:
    """One figure of a noise map, before and after. None where a revision does not have it."""

    group: str  # the contour table; or the exposure type, after the noise source if there are several
    measure: str  # "people", "dwellings", "km²", or "km" of isolines
    band: str
    before: float | None
    after: float | None
    is_lower_bound: bool = False  # before or after, since people may be in two airports or units

    @property
    def difference(self) -> float:
        return (self.after or 0) - (self.before or 0)

    def rounded(self) -> TotalChange:
        """Return a copy without the last digits, which depend on the order in which areas were added."""
        before, after = (None if total is None else round(total, 6) for total in (self.before, self.after))
        return replace(self, before=before, after=after)


def exposure_totals(
    before: Revision | None,
    after: Revision,
    exposure_of: Callable[[Revision], ReportedExposure],
    counting: Counting,
) -> list[TotalChange]:
    """Return the people, dwellings and area of each series and band, before and after."""

    lower_bounds: set[tuple[str, str, str]] = set()

    def figures(revision: Revision, table: type[Row]) -> GroupedFigures:
        if counting is Counting.ONCE:
            for series, uncounted in exposure_of(revision).uncounted.items():
                lower_bounds.update((_group_name(series, table), *key) for key in uncounted)
        return {
            (_group_name(series, table), measure, level or UNKNOWN): total
            for series, figures in exposure_of(revision).totals(counting).items()
            for (measure, level), total in figures.items()
        }

    totals = list(_totals(before, after, ExposureValues, figures))
    return [replace(t, is_lower_bound=(t.group, t.measure, t.band) in lower_bounds) for t in totals]


def _group_name(series: Series, table: type[Row]) -> str:
    parts = series if "noise_source" in table.key else [series.exposure_type]
    return ", ".join(part or UNKNOWN for part in parts)


def contour_totals(before: Revision | None, after: Revision) -> list[TotalChange]:
    """Return the area of each band and the length of each level's isolines, before and after."""
    return list(_totals(before, after, Contours, _contours))


def _totals(
    before: Revision | None,
    after: Revision,
    base: type[Row],
    figures: Callable[[Revision, type[Row]], GroupedFigures],
) -> Iterator[TotalChange]:
    order = {code: position for position, code in enumerate(BANDS)}
    for table in after.dataset.schema.tables:
        if issubclass(table, base):
            new = figures(after, table) if after.count(table) else {}
            if before is None or not before.count(table):
                old = {}
            elif before.state(table) == after.state(table):
                old = new
            else:
                old = figures(before, table)
            for key in sorted(old | new, key=lambda key: (*key[:2], order.get(key[2], len(order)))):
                yield TotalChange(*key, old.get(key), new.get(key))


def _contours(revision: Revision, table: type[Row]) -> GroupedFigures:
    sums = (
        revision.rows(table)
        .values_list("category")
        .annotate(
            area=Sum(Func("location_area", function="ST_Area", output_field=FloatField())) / 1e6,
            length=Sum(Func("location_line", function="ST_Length", output_field=FloatField())) / 1e3,
        )
    )
    figures = {
        (table.table_name, measure, category or UNKNOWN): total
        for category, *totals in sums
        for measure, total in zip(("km²", "km"), totals, strict=True)
        if total is not None
    }
    for band, area in _between_isolines(revision, table):
        key = table.table_name, "km²", band
        figures[key] = figures.get(key, 0) + area / 1e6
    return figures


def _between_isolines(revision: Revision, table: type[Row]) -> Iterator[tuple[str, float]]:
    """Yield the square metres between neighbouring isolines, under the code of the band that they bound."""
    rows = revision.rows(table).filter(category__in=codes(Form.VALUE)).exclude(location_line=None)
    vertices = rows.aggregate(vertices=Sum(NumPoints("location_line")))["vertices"] or 0
    if not 0 < vertices <= MOST_VERTICES:
        return
    wkb = Func("location_line", Value("NDR"), function="ST_AsBinary", output_field=BinaryField())
    louder = 0.0
    for code in sorted(rows.values_list("category", flat=True).distinct(), reverse=True):
        enclosed = enclosed_area(read_shapes(rows.filter(category=code).values_list("pk", wkb), LINE))
        yield band_of(BANDS[code].indicator, BANDS[code].low or 0).code, max(enclosed - louder, 0)
        louder = enclosed
