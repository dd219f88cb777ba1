"""Tiny spatial datasets, drawn in metres from a point in Austria."""

import shapely
from django.contrib.gis.geos import MultiPolygon as StoredMultiPolygon
from django.contrib.gis.geos import Polygon as StoredPolygon
from shapely import Polygon, box

from tests.support.rows import filled, findings
from vocabularies.models import TerritorialUnit

X, Y = 4_700_000, 2_750_000  # in Austria
LDEN, LNIGHT = (f"NoiseContours_majorRoadsIncludingAgglomeration_{name}" for name in ("Lden", "Lnight"))
BOW_TIE = Polygon([(0, 0), (100, 100), (100, 0), (0, 100)])
PINCHED = Polygon([(0, 0), (10, 0), (10, 10), (20, 10), (20, 20), (10, 20), (10, 10), (0, 10)])


def here(geometry):
    return shapely.transform(geometry, lambda xy: xy + (X, Y))


def place(finding):
    return round(finding.location.x - X), round(finding.location.y - Y)


def contour_rows(*contours):
    return [
        {"category": category, "location_line" if len(category) == 6 else "location_area": here(geometry)}
        for category, geometry in contours
    ]


def road_map(*contours, **tables):
    return filled("df4_8/major-roads", **{LDEN: contour_rows(*contours)}, **tables)


def roads(*lines, **cells):
    rows = [{"road_id": f"RD_AT_00_{n}", "geometry": here(line)} | cells for n, line in enumerate(lines, 1)]
    return filled("df1_5/major-roads", MajorRoadSource=rows)


def agglomerations(*geometries, **cells):
    return filled("df1_5/agglomerations", AgglomerationSource=[{"geometry": g} | cells for g in geometries])


def messages(code, *revisions, **options):
    return [finding.message for finding in findings(code, *revisions, **options)]


def load_boundaries():
    """Four NUTS 3 regions of a square kilometre, from west to east."""
    for n, code in enumerate(["AT111", "AT112", "AT121", "AT130"]):
        square = StoredPolygon.from_bbox(here(box(1000 * n, 0, 1000 * n + 1000, 1000)).bounds)
        boundary = StoredMultiPolygon(square, srid=3035)
        TerritorialUnit.objects.create(
            country="AT",
            level="NUTS3",
            version=2021,
            code=code,
            name="Region",
            parent=code[:-1],
            boundary=boundary,
        )
