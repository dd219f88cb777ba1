"""Whole files: which dataset they are for, what they replace, and how they fail."""

import pickle
import sqlite3

import pytest
import shapely

from dataflows.errors import UnreadableFile
from dataflows.importing import OptionNeeded, import_file, without_sidecars
from dataflows.models import Dataset
from dataflows.revisions import undo_import
from tests.support.files import cells, geopackage, notes, recognised, upload, workbook, zipped

pytestmark = pytest.mark.django_db

MAPS, ROAD_MAPS, ROADS = "df4_8/major-airports", "df4_8/major-roads", "df1_5/major-roads"
LDEN = "NoiseContours_majorAirportsIncludingAgglomeration_Lden"
LNIGHT = LDEN.replace("Lden", "Lnight")
CONTOUR = {"category": "Lden5559", "geom": shapely.box(4.8e6, 2.8e6, 4.9e6, 2.9e6)}
AIRPORT_FILE = geopackage({LDEN: [CONTOUR], "ExposureValue": [{"ICAOCode": "LOWW", "exposedPeople": 1}]})
ROAD_FILE = geopackage(
    {
        "ExposureMajorRoad": [{"reportingLevel": "country"}],
        "ExposureValue": [{"ESTATUnitCode": "AT", "exposedPeople": 2}],
        "NoiseContours_roadsInAgglomeration_Lden": [CONTOUR],
    }
)
VALUES = "ICAOCode,noiseLevel,exposedPeople\nLOWW,Lden5559,3\n"


def roads(*names):
    sources = [{"roadId_identifier": name} for name in names]
    voidables = [{"inNetwork": name, "MajorRoadSource_id": n} for n, name in enumerate(names, 1)]
    return geopackage({"MajorRoadSourceVoidables": voidables, "MajorRoadSource": sources})


def links(revision):
    names = dict(cells(revision, "MajorRoadSource", "feature_id", "road_id"))
    return [
        (own, names[n]) for own, n in cells(revision, "MajorRoadSourceVoidables", "in_network", "primary_id")
    ]


@pytest.mark.parametrize(
    ("mode", "people", "contours"), [("append", [1, 3], 1), ("replace-tables", [3], 1), ("replace", [3], 0)]
)
def test_modes(mode, people, contours):
    first = upload(MAPS, AIRPORT_FILE, "maps.gpkg")

    second = upload(first.dataset, VALUES, "values.csv", mode=mode)

    assert cells(second, "ExposureValue", "exposed_people") == people
    assert second.counts()[LDEN] == contours
    assert undo_import(second).counts() == first.counts()


def test_a_named_table_is_the_only_one_imported_and_replaced():
    first = upload(MAPS, AIRPORT_FILE, "first.gpkg")

    second = upload(first.dataset, AIRPORT_FILE, "second.gpkg", mode="replace-tables", table="ExposureValue")

    assert cells(second, LDEN, "source_identifier") == ["first.gpkg"]
    assert cells(second, "ExposureValue", "source_identifier") == ["second.gpkg"]


def test_the_links_of_appended_files_stay_right():
    dataset = upload(ROADS, roads("A", "B"), "first.gpkg").dataset

    revision = upload(dataset, zipped({"c.gpkg": roads("C"), "d.gpkg": roads("D", "E")}), "more.zip")

    assert cells(revision, "MajorRoadSource", "feature_id") == [1, 2, 3, 4, 5]
    assert links(revision) == [(name, name) for name in "ABCDE"]
    assert cells(revision, "MajorRoadSource", "sheet")[2:4] == [
        "c.gpkg/MajorRoadSource",
        "d.gpkg/MajorRoadSource",
    ]


def test_a_file_of_links_alone_still_points_to_the_rows_that_are_there():
    dataset = upload(ROADS, roads("A", "B"), "first.gpkg").dataset

    revision = upload(dataset, "id,inNetwork,MajorRoadSource_id\n1,B,2\n", "MajorRoadSourceVoidables.csv")

    assert links(revision)[-1] == ("B", "B")


def test_each_contour_link_moves_with_the_table_that_it_names():
    dataset = upload(MAPS, AIRPORT_FILE, "first.gpkg").dataset
    voidables = [{"PrimaryTable_id": 1, "tableName": table} for table in (LDEN, LNIGHT)]

    revision = upload(
        dataset, geopackage({LDEN: [CONTOUR], LNIGHT: [CONTOUR], "Voidables": voidables}), "b.gpkg"
    )

    assert cells(revision, "Voidables", "primary_table", "primary_id") == [(LDEN, 2), (LNIGHT, 1)]


def test_a_files_own_source_identifier_is_kept():
    revision = upload(
        MAPS, "ICAOCode,exposedPeople,sourceIdentifier\nLOWW,1,old.xlsx\nLOWW,2,\n", "ExposureValue.csv"
    )

    assert cells(revision, "ExposureValue", "source_identifier") == ["old.xlsx", "ExposureValue.csv"]


def test_extra_layers_are_noted_only_if_they_hold_data():
    layers = {
        LDEN.lower(): [CONTOUR],
        LDEN.replace("Lden", "Lday"): [CONTOUR],
        f"{LDEN}_old": [CONTOUR],
        "spare": [{"remark": None}],
        "CodelistProperties": [{"tableName": LDEN}],
    }
    view = "CREATE VIEW ExposureValue AS SELECT 1; INSERT INTO gpkg_contents VALUES ('ExposureValue')"

    revision = upload(MAPS, geopackage(layers, sql=view), "a.gpkg")

    assert revision.moved("added") == {LDEN: 1}
    ignored = [message.split()[0] for message, _ in notes(revision, "table-ignored")]
    assert ignored == ["ExposureValue", LDEN.replace("Lden", "Lday"), f"{LDEN}_old"]


def test_an_archive_of_two_datasets_gives_each_its_own_rows():
    content = zipped({"air.gpkg": AIRPORT_FILE, "inner.zip": zipped({"road.gpkg": ROAD_FILE})})

    assert recognised(content, "all.zip") == [ROAD_MAPS, MAPS]
    assert cells(upload(MAPS, content, "all.zip"), "ExposureValue", "exposed_people") == [1]
    assert cells(upload(ROAD_MAPS, content, "all.zip"), "ExposureValue", "exposed_people") == [2]


def test_the_name_decides_where_the_content_cannot():
    text = "ESTATUnitCode,exposureType,noiseLevel,exposedPeople\nAT,mostExposedFacade,Lden5559,1\n"

    assert recognised(text, "ExposureValue railways.csv") == ["df4_8/major-railways"]
    with pytest.raises(
        UnreadableFile, match="fits several datasets: df4_8/major-roads, df4_8/major-railways"
    ):
        recognised(text, "ExposureValue.csv")
    with pytest.raises(UnreadableFile, match="matches no dataset.*with the columns name, price"):
        recognised("name,price\ntea,3\n", "shop.csv")


def test_a_coverage_area_is_recognised_by_its_plans_identifier():
    content = geopackage({"NoiseActionPlanCoverageArea": [{"actionPlanIdIdentifier": "AP_RL_AT_00_1"}]})

    assert recognised(content, "CoverageArea.gpkg") == ["df7_10-major-railways/coverage-area"]


def test_the_three_scope_sheets_of_a_plan_add_up_in_one_table():
    content = workbook(
        NAP_MajorRail_LAU=[["actionPlanId_identifier", "allInLAUCode", "LAUCode"], ["AP_1", "Yes", 1001]],
        NAP_MajorRail_NUTS=[["actionPlanId_identifier", "allInNUTSCode", "NUTSCode"], ["AP_2", "Yes", "FR1"]],
    )

    revision = upload("df7_10-major-railways/plan", content, "plan.xlsx", "FR")

    assert cells(revision, "NAP_MajorRail", "sheet") == ["NAP_MajorRail_LAU", "NAP_MajorRail_NUTS"]
    by_lau, by_nuts = cells(revision, "NAP_MajorRail")
    assert ("01001" in by_lau, "FR1" in by_nuts) == (True, True)


def test_a_sheet_that_fits_several_tables_is_asked_about():
    text = "category,wkt\nloud,POINT (10 52)\n"

    with pytest.raises(OptionNeeded) as question:
        upload(MAPS, text, "contours.csv")

    assert list(pickle.loads(pickle.dumps(question.value)).choices) == [LDEN, LNIGHT]
    assert upload(MAPS, text, "contours.csv", table=LNIGHT).moved("added") == {LNIGHT: 1}


def plain_sqlite():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE ExposureValue (a)")
    return database.serialize()


BAD_FILES = {
    "is empty": b"",
    "is a PDF document": b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n",
    "is truncated: only": AIRPORT_FILE[:-3000],
    "is damaged": AIRPORT_FILE[:-4096] + b"\xff" * 4096,
    "truncated or damaged: it cannot be unpacked": workbook(ExposureValue=[["ICAOCode"]])[:-100],
    "not an Excel workbook": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "truncated, or not valid JSON: see line 2": b'{"features":\n[{"type": "Feat',
    "not a GeoPackage": plain_sqlite(),
    "XML or HTML": b"<OGRVRTDataSource></OGRVRTDataSource>",
    "Pack it as a ZIP": b"7z\xbc\xaf\x27\x1c",
    "not in a format": bytes(range(256)),
    "no file that can be imported. It holds report.pdf": zipped({"report.pdf": "%PDF-1.7"}),
    "b.gpkg is truncated": zipped({"a.gpkg": AIRPORT_FILE, "b.gpkg": AIRPORT_FILE[:5000]}),
    "another dataset: it is for DF4_8 .*df4_8/major-roads": ROAD_FILE,
    "another dataset: it is for DF1_5": roads("A"),
    "none of the tables .* It holds Prices, Stock": workbook(Prices=[["tea"]], Stock=[["tea"]]),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_names_its_cause_and_changes_nothing(cause):
    before = upload(MAPS, AIRPORT_FILE, "good.gpkg")

    with pytest.raises(UnreadableFile, match=cause):
        upload(before.dataset, BAD_FILES[cause], "maps.gpkg", mode="replace")

    assert before.dataset.head() == before
    assert before.dataset.schema.table(LDEN).objects.filter(dataset=before.dataset, removed=None).count() == 1


@pytest.mark.parametrize("option", ["mode", "table", "crs", "encoding", "delimiter", "decimal", "date_order"])
def test_a_wrong_option_is_named(option):
    with pytest.raises(OptionNeeded, match="nonsense") as question:
        upload(MAPS, VALUES, "values.csv", **{option: "nonsense"})

    assert question.value.option == option


def test_progress_rises_to_one_and_can_cancel(tmp_path):
    (path := tmp_path / "upload").write_text(VALUES + "LOWW,Lden6064,4\n" * 125_000)
    dataset, shares = Dataset.start(MAPS, "AT"), []

    def cancel(share, step):
        if share > 0.5:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        import_file(dataset, path, "values.csv", progress=cancel)
    revision = import_file(dataset, path, "values.csv", progress=lambda share, step: shares.append(share))

    assert (revision.number, revision.rows(dataset.schema.table("ExposureValue")).count()) == (1, 125_001)
    assert shares == sorted(shares)
    assert len(set(shares)) > 4
    assert shares[-1] == 1


def test_a_shapefiles_parts_are_not_files_of_their_own(tmp_path):
    paths = [tmp_path / name for name in ("a.CPG", "a.dbf", "a.shp", "b.dbf", "c.xlsx")]

    assert [path.name for path in without_sidecars(paths)] == ["a.shp", "b.dbf", "c.xlsx"]
