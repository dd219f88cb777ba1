"""Grids as files: uploaded, and through `noiseport contours`."""

import numpy as np
import pytest
import shapely
from django.contrib.gis.gdal import DataSource, GDALRaster

from dataflows.errors import UnreadableFile
from tests.support.files import cells, geopackage, notes, recognised, upload, workbook, zipped
from tests.support.rows import findings

MAPS = "df4_8/major-roads"
LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
X, Y = 4_800_000, 2_800_000
# From west to east the level rises from 52.5 to 62.5 dB. The middle point has no result.
POINTS = [
    (X + 10 * i, Y + 10 * j, -999 if i == j == 2 else 52.5 + 2.5 * i) for j in range(5) for i in range(5)
]
AREAS = {"Lden5559": 800, "Lden6064": 400}
HOUSE = shapely.box(X + 16, Y + 16, X + 24, Y + 24)


def table(header="x,y,Lden\n", points=POINTS, delimiter=",", decimal="."):
    return header + "".join(delimiter.join(map(str, point)).replace(".", decimal) + "\n" for point in points)


def point_layer():
    return [{"level": level, "geom": shapely.Point(x, y)} for x, y, level in POINTS]


def geotiff(folder, srid=3035, origin=(X - 5, Y + 45), step=10):
    levels = np.array([level for *_, level in POINTS], np.float32)
    grid = {"width": 5, "height": 5, "origin": origin, "scale": (step, -step), "datatype": 6}
    bands = [{"data": levels, "nodata_value": -999}]
    GDALRaster({"driver": "GTiff", "name": str(folder / "grid.tif"), "srid": srid, "bands": bands, **grid})
    return (folder / "grid.tif").read_bytes()


def areas(revision):
    return {code: round(area.area) for code, area in cells(revision, LDEN, "category", "location_area")}


FILES = {
    "csv": lambda folder: table(),
    "csv with a title and decimal commas": lambda folder: table(
        "Grid\nX;Y;dB(A)\n", delimiter=";", decimal=","
    ),
    "csv with units and thousands": lambda folder: table("x;y;level\nm;m;dB\n", delimiter=";").replace(
        "4800", "4 800 "
    ),
    "csv without a header": lambda folder: table(""),
    "csv of overlapping tiles": lambda folder: table(points=POINTS + POINTS[:5]),
    "geopackage": lambda folder: geopackage({"receivers": point_layer()}),
    "geotiff": geotiff,
}


@pytest.mark.django_db
@pytest.mark.parametrize("form", FILES)
def test_each_form_of_a_grid_gives_the_same_bands(form, tmp_path):
    revision = upload(MAPS, FILES[form](tmp_path), "grid", indicator="Lden")

    assert areas(revision) == AREAS
    assert findings("grid-exposed-area", revision)[0].message.startswith("Lden5559: 0.0009 km² exposed")
    assert len(findings("grid-incomplete", revision)) == 1


@pytest.mark.django_db
def test_buildings_come_in_the_same_upload_and_a_whole_grid_is_not_called_incomplete():
    rim = [(X + 10 * i, Y + 10 * j, 40) for i in range(-1, 6) for j in range(-1, 6) if {i, j} & {-1, 5}]
    files = {
        "AT_Mroad.csv": table(points=POINTS + rim),
        "houses.gpkg": geopackage({"houses": [{"geom": HOUSE}]}),
    }

    revision = upload(MAPS, zipped(files), "grid.zip")

    assert recognised(zipped(files), "grid.zip") == [MAPS]
    assert notes(revision, "grid-exposed-area")[0][0].startswith("Lden5559: 0.0010 km² exposed")
    assert notes(revision, "grid-incomplete") == []


@pytest.mark.django_db
def test_exposure_may_come_with_a_grid_but_finished_contours_make_it_an_extra(tmp_path):
    grid = {"grid_Lden.tif": geotiff(tmp_path)}
    exposure = {"people.xlsx": workbook(ExposureValue=[["noiseLevel", "exposedPeople"], ["Lden5559", 7]])}
    finished = {"maps.gpkg": geopackage({LDEN: [{"category": "Lden7074", "geom": HOUSE}]})}

    assert upload(MAPS, zipped(grid | exposure), "a.zip").moved("added") == {LDEN: 2, "ExposureValue": 1}
    assert areas(upload(MAPS, zipped(grid | finished), "a.zip")) == {"Lden7074": 64}


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("srid", "origin", "step", "square_metres"),
    [(31287, (600_000, 480_000), 10, 100), (4326, (16, 48), 0.0001, 82.98)],
)
def test_other_coordinate_systems(srid, origin, step, square_metres, tmp_path):
    revision = upload(MAPS, geotiff(tmp_path, srid, origin, step), "grid_Lden.tif")

    assert areas(revision)["Lden5559"] == pytest.approx(8 * square_metres, abs=2)
    assert findings("geometry-outside-country", revision) == []


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table("x,y,level\n"), {}, "does not say which indicator"),
        (table("x,y,height\n"), {"indicator": "Lden"}, "no column of noise levels"),
        (table(points=[(0, 0, 60), (9, 0, 60), (0, 9, 60)]), {}, "no known coordinate reference system"),
        (table(points=[*POINTS, (X, Y + 99, "loud")]), {}, "Row 27 of grid has “loud”"),
        (table(points=[*POINTS, (X, Y, 70)]), {}, "52.5 and 70 at the same place"),
        (table(decimal=","), {}, "more cells than there are columns"),
        (table(), {"nodata": "52.5;55;57.5;60;62.5"}, "has no level"),
        (table(), {"lowest_band": "42"}, "begins at one of 40, 45, 50, 55"),
        (b"II*\0 and no more", {"indicator": "Lden"}, "is damaged"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, options, cause):
    with pytest.raises(UnreadableFile, match=cause):
        upload(MAPS, content, "grid.csv", **options)


def test_the_command_writes_isolines_and_prints_the_exposed_area(noiseport, tmp_path):
    (tmp_path / "grid.csv").write_text(table())
    (tmp_path / "houses.gpkg").write_bytes(geopackage({"houses": [{"geom": HOUSE}]}))

    options = "--indicator Lden --isolines --buildings houses.gpkg --to out.gpkg".split()  # noqa: SIM905
    done = noiseport("contours", "grid.csv", "--dataset", MAPS, *options)

    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Lden5559: 0.0010 km² exposed, and 0.0020 km² at 55 dB and above.")
    assert DataSource(tmp_path / "out.gpkg")[LDEN].get_fields("category") == ["Lden55", "Lden60"]
    checked = noiseport("check", "out.gpkg", "--country=AT")
    assert checked.returncode == 0, checked.stdout
