"""The GeoPackage of findings, as GDAL reads it."""

import sqlite3
import subprocess
from contextlib import closing
from xml.etree import ElementTree

import pytest
import shapely
from django.contrib.gis.gdal import DataSource

from dataflows.catalogue import DATASETS
from dataflows.errors import Refused
from dataflows.writers import template
from tests.support.contour_maps import AIRPORT, LDEN, SLUG, contour, square
from tests.support.placed_findings import add_group, case_of
from tests.support.rows import filled, findings
from validation.findings import CAP, Case, Level
from validation.findings_geopackage import check_findings_target, findings_geopackage
from validation.report import Report

pytestmark = pytest.mark.django_db
X, Y = AIRPORT
EXTENTS = {"areas": "MultiPolygon", "lines": "MultiLineString", "spots": "MultiPoint"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "findings.gpkg"


def read(path):
    """Each layer's features as dicts, with their `shape` if they have one."""
    return {
        layer.name: [
            {name: feature.get(name) for name in layer.fields}
            | ({"shape": shapely.from_wkb(bytes(feature.geom.wkb))} if layer.srs else {})
            for feature in layer
        ]
        for layer in DataSource(path)
    }


def test_overlaps_are_points_and_patches_the_largest_first(path):
    strays = [square((X + 200 * n, Y), side) for n, side in enumerate((20, 90, 50))]
    rows = [contour("Lden5559", square(AIRPORT, 4000)), *(contour("Lden6064", stray) for stray in strays)]
    run = findings("contours-overlap", filled(f"df4_8/{SLUG}", **{LDEN: rows}))[0].group.run

    assert findings_geopackage(Report([run]), path) == 3
    layers = read(path)
    points, areas = layers["finding_points"], layers["finding_areas"]
    assert set(layers) == {"finding_points", "finding_areas", "layer_styles"}
    assert [(area["finding"], area["row"], area["value"]) for area in areas] == [
        (1, 3, "8100.0"),
        (2, 4, "2500.0"),
        (3, 2, "400.0"),
    ]
    for point, area in zip(points, areas, strict=True):
        assert area["shape"].equals(strays[area["row"] - 2]) and area["shape"].covers(point["shape"])
        assert point | {"shape": None} == area | {"shape": None}
    expected = {"level": "ERROR", "rule": "contours-overlap", "title": "Contours overlap", "count": 3}
    assert points[0].items() >= (expected | {"dataset": f"df4_8/{SLUG}", "table": LDEN}).items()
    assert points[0]["file"] == "rows.gpkg" and "8,100 m²" in points[0]["message"]
    assert [row[-1] for row in Report([run]).finding_rows({"": lambda f: f.row_number})][1:] == [3, 4, 2]


def test_each_layer_has_one_geometry_type_an_index_and_a_style(empty_run, path):
    line, patch = shapely.LineString([(X, Y), (X + 1, Y)]), square((X + 900, Y), 10)
    spots = shapely.MultiPoint([(X, Y), (X, Y + 5)])
    slivers = shapely.MultiPolygon([square(AIRPORT, 1), square((X, Y + 5), 1)])
    mixed = shapely.GeometryCollection([slivers, line, shapely.Polygon()])
    add_group(empty_run, "contour-outside-agglomeration", [case_of(line, "='Ł\"; --")])
    add_group(empty_run, "contours-overlap", [case_of(each) for each in (patch, spots, mixed)])
    findings_geopackage(Report([empty_run]), path)

    layers = read(path)
    shapes = {name: {row["finding"]: row["shape"] for row in layers[f"finding_{name}"]} for name in EXTENTS}
    lines = shapely.MultiLineString([line])
    assert shapes == {
        "areas": {1: shapely.MultiPolygon([patch]), 3: slivers},
        "spots": {2: spots},
        "lines": {3: lines, 4: lines},
    }
    assert [row["level"] for row in layers["finding_points"]] == ["ERROR"] * 3 + ["WARNING"]
    assert layers["finding_points"][3]["message"] == "='Ł\"; --"
    spatial = {layer.name: layer for layer in DataSource(path) if layer.srs}
    assert {name: (layer.geom_type.name, layer.srs.srid) for name, layer in spatial.items()} == {
        "finding_points": ("Point", 3035),
        **{f"finding_{name}": (kind, 3035) for name, kind in EXTENTS.items()},
    }
    spatial["finding_areas"].spatial_filter = (X + 890, Y - 10, X + 910, Y + 10)
    assert spatial["finding_areas"].get_fields("finding") == [1]
    styles = {row["f_table_name"]: ElementTree.fromstring(row["styleQML"]) for row in layers["layer_styles"]}
    assert styles.keys() == spatial.keys()
    assert [each.get("value") for each in styles["finding_areas"].iter("category")] == Level.values


def test_without_places_the_file_is_valid_and_empty(empty_run, path):
    nowhere = [None, (X, -1e300), (1e300, Y)]
    add_group(
        empty_run, "geometry-invalid", [Case("Odd.", location=place) for place in nowhere], count=CAP + 1
    )
    report = Report([empty_run])

    assert (report.has_places, findings_geopackage(report, path)) == (False, 0)
    told = subprocess.run(["ogrinfo", "-ro", "-so", path, "finding_points"], capture_output=True, text=True)
    assert (told.returncode, told.stderr) == (0, "") and "Feature Count: 0" in told.stdout
    assert "remarks" not in read(path)


def test_the_file_says_what_it_lacks(empty_run, path):
    empty_run.not_checked = [{"rule": "source-not-covered", "why": "There is no DF1_5."}]
    add_group(empty_run, "contours-overlap", [case_of(square(AIRPORT, 9))], table=LDEN, count=CAP + 234)
    findings_geopackage(Report([empty_run]), path)

    capped, unchecked = read(path)["remarks"]
    assert (capped["remark"], capped["rule"], capped["table"]) == ("NOT LISTED", "contours-overlap", LDEN)
    assert "1,234 findings" in capped["message"]
    assert (unchecked["remark"], unchecked["message"]) == ("NOT CHECKED", "There is no DF1_5.")


def test_only_earlier_findings_are_written_over(empty_run, path, tmp_path):
    findings_geopackage(Report([empty_run]), path)
    check_findings_target(path, [])
    data = template(DATASETS[f"df4_8/{SLUG}"], tmp_path / "data.gpkg")
    (tmp_path / "text.gpkg").write_text("Not a database, but somebody's.")
    with closing(sqlite3.connect(path)) as db, db:  # as a GIS saves a layer into the file
        db.execute("INSERT INTO gpkg_geometry_columns VALUES ('mine', 'geom', 'POINT', 3035, 0, 0)")

    for target, why in [
        (data, "other data"),
        (path, "other data"),
        (tmp_path / "text.gpkg", "other data"),
        (tmp_path / "findings.xlsx", r"must end in \.gpkg\."),
        (tmp_path / "missing" / "findings.gpkg", "does not exist"),
        (tmp_path / "input.gpkg", "one of the files to read"),
    ]:
        with pytest.raises(Refused, match=why):
            check_findings_target(target, [tmp_path / "input.gpkg"])
