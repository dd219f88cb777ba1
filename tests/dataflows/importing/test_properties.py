"""Seeded property tests: any table, saved in any way, reads back as it was."""

import csv
import io
from datetime import date

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from dataflows.cells import Conventions, reader
from dataflows.schema.columns import OPTIONAL, Column, Kind
from tests.support.files import cells, geopackage, upload, workbook

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def read(kind, raw, **conventions):
    return reader(Column("cell", kind, OPTIONAL, ""), Conventions(**conventions))(raw)[0]


def spelt(number, mark, group):
    return f"{number:_}".replace(".", mark).replace("_", group)


amounts = st.decimals(0, 10**9, places=3).map(lambda number: float(number.normalize()))
styles = st.sampled_from(
    [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")]
)
coordinates = st.tuples(st.floats(1e6, 7e6), st.floats(1e6, 6e6))
rings = st.lists(coordinates, min_size=3, max_size=6, unique=True)
points, lines = st.builds(shapely.Point, coordinates), st.builds(shapely.LineString, rings)
polygons = st.builds(shapely.Polygon, rings, st.lists(rings, max_size=2))
geometries = st.one_of(
    points,
    lines,
    polygons,
    st.builds(shapely.MultiLineString, st.lists(lines, min_size=1, max_size=3)),
    st.builds(shapely.MultiPolygon, st.lists(polygons, min_size=1, max_size=3)),
    st.builds(shapely.GeometryCollection, st.lists(points | polygons, min_size=1, max_size=3)),
)


@seeded
@given(amounts, styles)
def test_numbers(number, style):
    assert read(Kind.DECIMAL, spelt(number, *style), decimal=style[0]) == number
    assert read(Kind.INTEGER, spelt(int(number), *style), decimal=style[0]) == int(number)


@seeded
@given(
    st.dates(date(1970, 1, 1), date(2069, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%Y%m%d", "%d %B %Y", "%b %d, %Y"]),
)
def test_dates(day, form):
    assert read(Kind.DATE, day.strftime(form), date_order="mdy" if form[1] == "m" else "dmy") == day


@seeded
@given(geometries, st.sampled_from([0, 1]), st.sampled_from(["iso", "extended"]))
def test_geometry(geometry, byte_order, flavor):
    forms = [
        shapely.to_wkb(geometry, byte_order=byte_order),
        shapely.to_wkb(shapely.force_3d(geometry), byte_order=byte_order, flavor=flavor),
        shapely.to_wkb(shapely.set_srid(shapely.force_3d(geometry), 3035), hex=True, include_srid=True),
        shapely.to_wkt(geometry, rounding_precision=-1),
        shapely.to_geojson(geometry),
    ]
    for form in forms:
        found = shapely.from_wkb(read(Kind.GEOMETRY, form, crs="EPSG:3035").ewkb)
        assert (found, shapely.get_srid(found)) == (geometry, 3035)


names = st.text('abcXYZ äłΩ,;|\t"\n=.019', min_size=1, max_size=12).map(lambda name: f"N{name}".strip())
tables = st.lists(
    st.tuples(names, st.none() | amounts, st.none() | st.integers(0, 10**8)), min_size=1, max_size=5
)
HEADER = ("agglomerationName_localName", "size", "numberOfInhabitants")


def towns(content, **options):
    revision = upload("df1_5/agglomerations", content, "AgglomerationSource", **options)
    return cells(revision, "AgglomerationSource", "local_name", "size", "inhabitants")


@pytest.mark.django_db
@settings(seeded, max_examples=60)
@given(
    tables,
    styles,
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([[], [["A title, with; marks"], []]]),
)
def test_csv(rows, style, delimiter, encoding, ending, quoting, title):
    written = [[name, *("" if n is None else spelt(n, *style) for n in numbers)] for name, *numbers in rows]
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([*title, HEADER, *written])

    assert towns(text.getvalue().encode(encoding), decimal=style[0]) == rows


@pytest.mark.django_db
@settings(seeded, max_examples=15)
@given(tables)
def test_workbook_and_geopackage(rows):
    assert towns(workbook(AgglomerationSource=[HEADER, *rows])) == rows
    assert (
        towns(geopackage({"AgglomerationSource": [dict(zip(HEADER, r, strict=True)) for r in rows]})) == rows
    )
