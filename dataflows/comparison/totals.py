"""The figures of a noise map, band by band, before and after."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from django.contrib.gis.db.models.functions import AsWKB, NumPoints
from django.db.models import FloatField, Func, Sum

from dataflows.models import Revision
from dataflows.models.df4_8 import Contours, ExposureValues
from dataflows.schema.tables import Row
from vocabularies.bands import BANDS, Form, band_of, codes

Figures = dict[tuple[str, str, str], float]  # by group, measure and band

EXPOSED = {"exposed_people": "people", "exposed_dwellings": "dwellings", "exposed_area": "km²"}
MOST_VERTICES = 2_000_000  # of isolines whose areas are worked out, since somebody waits for the page


@dataclass(frozen=True)
class TotalChange:
    group: str  # the contour table; or the exposure type, after the noise source if there are several
    measure: str  # "people", "dwellings", "km²", or "km" of isolines
    band: str
    before: float | None
    after: float | None

    @property
    def difference(self) -> float:
        return (self.after or 0) - (self.before or 0)


def exposure_totals(before: Revision | None, after: Revision) -> list[TotalChange]:
    return list(_totals(before, after, ExposureValues, _exposure))


def contour_totals(before: Revision | None, after: Revision) -> list[TotalChange]:
    return list(_totals(before, after, Contours, _contours))


def _totals(
    before: Revision | None,
    after: Revision,
    base: type[Row],
    figures: Callable[[Revision, type[Row]], Figures],
) -> Iterator[TotalChange]:
    order = {code: position for position, code in enumerate(BANDS)}
    for table in after.dataset.schema.tables:
        if issubclass(table, base):
            old = new = figures(after, table) if after.count(table) else {}
            if before is None or before.state(table) != after.state(table):
                old = figures(before, table) if before and before.count(table) else {}
            for key in sorted(old | new, key=lambda key: (*key[:2], order.get(key[2], len(order)))):
                yield TotalChange(*key, old.get(key), new.get(key))


def _exposure(revision: Revision, table: type[Row]) -> Figures:
    present = {column.attname for column in table.columns()}
    groups = [attname for attname in ("noise_source", "exposure_type") if attname in present]
    sums = {f"sum_{attname}": Sum(attname) for attname in EXPOSED if attname in present}
    return {
        (", ".join(row[g] or "unknown" for g in groups), measure, row["noise_level"] or "unknown"): total
        for row in revision.rows(table).values("noise_level", *groups).annotate(**sums)
        for attname, measure in EXPOSED.items()
        if (total := row.get(f"sum_{attname}")) is not None
    }


def _contours(revision: Revision, table: type[Row]) -> Figures:
    sums = (
        revision.rows(table)
        .values_list("category")
        .annotate(
            area=Sum(Func("location_area", function="ST_Area", output_field=FloatField())) / 1e6,
            length=Sum(Func("location_line", function="ST_Length", output_field=FloatField())) / 1e3,
        )
    )
    figures = {
        (table.table_name, measure, category or "unknown"): total
        for category, *totals in sums
        for measure, total in zip(("km²", "km"), totals, strict=True)
        if total is not None
    }
    for band, area in _between_isolines(revision, table):
        key = table.table_name, "km²", band
        figures[key] = figures.get(key, 0) + area / 1e6
    return figures


def _between_isolines(revision: Revision, table: type[Row]) -> Iterator[tuple[str, float]]:
    """Under the band's own code, so that lines can be compared with areas."""
    rows = revision.rows(table).filter(category__in=codes(Form.VALUE)).exclude(location_line=None)
    if not 0 < (rows.aggregate(vertices=Sum(NumPoints("location_line")))["vertices"] or 0) <= MOST_VERTICES:
        return
    louder = 0.0
    for code in sorted(rows.values_list("category", flat=True).distinct(), reverse=True):
        lines = rows.filter(category=code).values_list(AsWKB("location_line"), flat=True)
        enclosed = _enclosed(shapely.from_wkb([bytes(wkb) for wkb in lines], on_invalid="ignore"))
        yield band_of(BANDS[code].indicator, BANDS[code].low or 0).code, max(enclosed - louder, 0)
        louder = enclosed


def _enclosed(lines: np.ndarray) -> float:
    """A ring inside an odd number of others is a quiet island."""
    parts = shapely.get_parts(shapely.line_merge(lines))
    rings = parts[shapely.is_closed(parts) & (shapely.get_num_points(parts) > 3)]
    areas = np.array([shapely.Polygon(ring) for ring in rings], dtype=object)
    sizes = shapely.area(areas)
    outer, inner = shapely.STRtree(shapely.point_on_surface(areas)).query(areas, predicate="contains")
    depths = np.bincount(inner[sizes[outer] > sizes[inner]], minlength=len(areas))
    return float(np.where(depths % 2, -sizes, sizes).sum())
