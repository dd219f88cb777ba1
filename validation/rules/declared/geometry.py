"""Rules on each geometry alone. They follow from a geometry column's declaration."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import shapely
from django.contrib.gis.gdal import GDALException
from django.contrib.gis.geos import Point

from dataflows.geometry import validity
from dataflows.geometry.joining import CLOSING_GAP, SMALL_GAP
from dataflows.geometry.paths import Place
from dataflows.models.df4_8 import Contours
from dataflows.plurals import counted
from dataflows.schema.columns import SRID, Shape
from dataflows.schema.tables import Row
from validation.delivery import Table
from validation.findings import CAP, Case, Found, Level
from validation.measurements.isolines import IsolineGap, isoline_faults
from validation.measurements.layers import COLLECTION, Layer, layers_of
from validation.measurements.sizes import MEASURE_TOLERANCE
from validation.measurements.soundness import (
    BEYOND_BORDER,
    Spot,
    farthest_by_row,
    mistyped_rows,
    parted_faults,
    spots,
    touches_of,
)
from validation.measurements.wording import distance, found_in, labels
from validation.rule import Rule
from vocabularies.countries import COUNTRIES
from vocabularies.outlines import outline

GEOMETRY_FIELDS = "The descriptions of the geometry fields in each dataflow's reporting guidelines"

GEOMETRY_TYPE = Rule(
    "geometry-type",
    Level.BLOCKER,
    "A geometry is of the wrong type",
    "The field needs points, lines or polygons, as its description says. Single and multi forms are both "
    "fine, but a geometry collection is not.",
    "Export the layer with the right type. Repairing the geometries turns a collection into its polygons.",
    GEOMETRY_FIELDS,
)
GEOMETRY_INVALID = Rule(
    "geometry-invalid",
    Level.ERROR,
    "A geometry is not valid",
    "The geometry breaks the OGC rules for simple features, so that programs disagree on its area. There is "
    "no tolerance. Each faulty spot is listed, but rings that only touch themselves, as raster tools and "
    "ArcGIS write them, are one finding for the table. The other checks judge the geometry as if it were "
    "repaired.",
    "Use “Repair geometries” on the dataset, or mend the spot in your GIS and upload the file again.",
    GEOMETRY_FIELDS,
)
OUTSIDE_COUNTRY = Rule(
    "geometry-outside-country",
    Level.ERROR,
    "A geometry lies outside the country",
    f"Some of the geometry is more than {BEYOND_BORDER // 1000} km from your country and its outermost "
    "regions. The usual causes are a wrong coordinate system and swapped axes.",
    "Check which coordinate system the file declares, and that x is the easting or longitude.",
    GEOMETRY_FIELDS,
)
MEASURE_DIFFERS = Rule(
    "measure-differs-from-geometry",
    Level.WARNING,
    "A length or size does not match the geometry",
    f"The geometry differs from the stated figure by more than {MEASURE_TOLERANCE:.0%} of that figure. It is "
    "measured as on the ground, also in the outermost regions. A slip in nearly all rows is listed once.",
    "Give length in metres and size in km², and check that the geometry is complete and drawn only once.",
    "END data model, noise sources (DF1_5): the attributes length and size",
)
ISOLINE_NOT_CLOSED = Rule(
    "isoline-not-closed",
    Level.ERROR,
    "A contour line does not close",
    "An isoline must bound an area. Its pieces may be in any rows of one level, and are joined by their "
    f"nearest ends. Ends within {CLOSING_GAP * 100:.0f} cm meet. Each wider gap is listed once, the widest "
    "first, and the other checks bridge it with a straight line.",
    f"Repairing the dataset closes gaps of up to {SMALL_GAP} m. Close a wider one in your GIS, along the "
    "edge of the mapped area if need be, or deliver the bands as polygons.",
    "DF4_8 reporting guidelines, section 5.6.7, and its counterparts for the major sources",
)

DEGREES = (-180, -180, 180, 180)  # with the axes in either order
NEEDED = {Shape.POINT: "a point", Shape.LINE: "a line", Shape.AREA: "a polygon"}
MEANINGS = {
    validity.BAD_COORDINATE: "a coordinate is not a usable number",
    validity.NOT_CLOSED: "a ring does not end where it began",
    validity.TOO_FEW_POINTS: "a ring needs three different points, and a line two",
    validity.CROSSING: "the outline crosses itself or runs along itself",
    validity.RING_TOUCHES_ITSELF: "a ring comes back to touch itself",
    validity.HOLE_OUTSIDE: "a hole is not inside its polygon",
    validity.NESTED_HOLES: "a hole lies inside another",
    validity.NESTED_SHELLS: "one polygon of the row lies inside another",
    validity.SPLIT_INTERIOR: "holes that touch cut the polygon in two",
}


def _has_geometry(model: type[Row]) -> bool:
    return bool(model.geometry_columns())


@GEOMETRY_TYPE.on_tables(where=_has_geometry)
def wrong_types(table: Table) -> Iterator[Found]:
    def case(layer: Layer, item: tuple[int, str]) -> Case:
        row, kind = item
        name = "geometry collection" if kind == COLLECTION else kind.lower()
        return Case(f"This is a {name}, and {layer.column.name} needs {NEEDED[layer.shape]}.", row, kind)

    for layer in layers_of(table):
        rows = sorted((row, kind) for kind, rows in layer.inventory()["mistyped"].items() for row in rows)
        yield found_in(layer, rows, partial(case, layer))


@GEOMETRY_INVALID.on_tables(where=_has_geometry)
def invalid_geometries(table: Table) -> Iterator[Found]:
    for layer in layers_of(table):
        mistyped = mistyped_rows(layer)
        knots, others = ([spot for spot in own if spot.row not in mistyped] for own in parted_faults(layer))
        yield table.found(_touch_cases(layer, mistyped, knots), layer.column.attname)
        yield found_in(layer, others, _invalid_case)


def _invalid_case(spot: Spot) -> Case:
    where = " at {:.2f}, {:.2f}".format(*spot.place) if spot.place else ""
    return Case(f"{spot.detail}{where}: {MEANINGS[spot.detail]}.", spot.row, spot.detail, spot.place)


def _touch_cases(layer: Layer, mistyped: set[int], knots: list[Spot]) -> list[Case]:
    """Return one case for all the places where rings touch, also those where they then turn or cross."""
    by_row = touches_of(layer) + Counter(spot.row for spot in knots)
    counts = [count for row, count in by_row.items() if row not in mistyped]
    kept = [spot for spot in spots(layer, "touches") if spot.row not in mistyped] + knots
    if sum(counts) < 2 or not kept:
        return [_invalid_case(spot) for spot in kept]
    first = kept[0]
    message = (
        f"Rings touch themselves or each other at {sum(counts):,} places in {counted(len(counts), 'row')}, "
        "as raster tools, ArcGIS and rounding leave them."
    )
    places = shapely.MultiPoint([spot.place for spot in kept[:CAP]])
    return [Case(message, first.row, first.detail, first.place, places.wkb)]


@OUTSIDE_COUNTRY.on_tables(where=_has_geometry)
def outside_country(table: Table) -> Iterator[Found]:
    country = table.delivery.country

    def case(in_degrees: set[int], spot: Spot) -> Case:
        assert spot.place
        message = f"The geometry reaches {distance(spot.detail)} beyond {COUNTRIES[country].name}."
        if spot.row in in_degrees:
            message += " Its coordinates look like degrees, although the file declares metres."
        else:
            message += _likely_cause(spot.place, country)
        return Case(message, spot.row, location=spot.place)

    for layer in layers_of(table):
        if abroad := farthest_by_row(spots(layer, "abroad")):
            in_degrees = layer.rows_within([spot.row for spot in abroad[:CAP]], DEGREES)
            yield found_in(layer, abroad, partial(case, in_degrees))


def _likely_cause(place: Place, country: str) -> str:
    def is_at_home(x: float, y: float) -> bool:
        return bool(shapely.dwithin(outline(country), shapely.Point(x, y), BEYOND_BORDER))

    x, y = place
    if place == (0, 0):
        return " It has a vertex at 0, 0, which tools write for a missing coordinate."
    if is_at_home(y, x):
        return " Swapped axes would explain it: with x and y exchanged it would fit."
    with suppress(GDALException):  # the place may be nowhere on Earth
        longitude, latitude = _transformed(x, y, SRID, 4326)
        if abs(longitude) < 90 and is_at_home(*_transformed(latitude, longitude, 4326, SRID)):
            return " Swapped axes would explain it: with latitude and longitude exchanged it would fit."
    return ""


def _transformed(x: float, y: float, source: int, target: int) -> Place:
    point = Point(x, y, srid=source)
    point.transform(target)
    return point.x, point.y


@ISOLINE_NOT_CLOSED.on_tables(Contours)
def open_isolines(table: Table) -> Iterator[Found]:
    def case(rows: dict[int, tuple[str | None, int]], gap: IsolineGap) -> Case:
        if gap.is_one_line:
            other = "its other end"
        elif gap.other_row == gap.row:
            other = "the end of another part of this row"
        else:
            other = f"the end of the line in row {rows[gap.other_row][1]}"
        message = f"The line stops here, {distance(gap.length)} from {other}."
        bridge = shapely.LineString([gap.place, gap.other_place])
        return Case(message, gap.row, round(gap.length, 2), gap.place, bridge.wkb)

    for layer in layers_of(table):
        faults = isoline_faults(layer)
        if faults.gaps:
            rows = labels(layer, (gap.other_row for gap in faults.gaps))
            found = found_in(layer, faults.gaps, partial(case, rows))
            found.count = faults.small_gaps + faults.wide_gaps
            yield found
