"""Synthetic deliveries in the formats of 2017."""

from functools import cache

import pytest
import shapely

from dataflows.importing import OptionNeeded, import_file
from dataflows.models import Dataset, ImportNote
from dataflows.profiles.identifiers import mapping_csv
from dataflows.revisions import undo_import
from tests.support import workflow
from tests.support.files import cells, old_workbook, recognised, shapefile, upload, workbook, zipped
from tests.support.rows import filled, findings

pytestmark = pytest.mark.django_db

ROADS, AIRPORT_MAPS = "df1_5/major-roads", "df4_8/major-airports"
LDEN = "NoiseContours_majorAirportsIncludingAgglomeration_Lden"
X, Y = 4_790_000, 2_810_000
TOWN = shapely.box(X, Y, X + 10_000, Y + 10_000)
ENTITY = "ReportingEntityUniqueCode"
BOOK = "AT_a_DF1_5_2015_del.xls"
METADATA = (
    "Year, organisation, contact, census, traffic, constraints, description, owner, accuracy, "
    "coordinate system, source and methodology: synthetic."
)


def line(number):
    return shapely.LineString([(X, Y + number), (X + 1000, Y + number)])


def road_sheet(*codes, traffic=4_000_000):
    header = [ENTITY, "EURoadId", "NationalRoadID", "UniqueRoadId", "AnnualTrafficFlow", "Length"]
    return [header, *([code[3], -1, "A1", code, traffic, 1000] for code in codes)]


def road_book(*codes, **options):
    return old_workbook(DF_1_5_MRoad=road_sheet(*codes, **options))


@cache
def road_shapes(*codes, **attributes):
    rows = [{"UnRoadID": code, "geom": line(int(code[-1])), **attributes} for code in codes]
    return shapefile("AT_a_Mroad_Source", rows)


@cache
def whole_delivery(save=old_workbook, name=BOOK):
    sheets = {
        "DF1_5_Agg": [
            [ENTITY, "AgglomerationName", "UniqueAgglomerationId", "NumberofInhabitants", "Size (km2)"],
            ["a", "Synthetic town", "AT_a_ag001", 200_000, 100],
        ],
        "DF_1_5_MRoad": road_sheet("AT_a_rd00001", "AT_a_rd00002"),
        "DF_1_5_MRail": [
            [ENTITY, "UniqueRailID", "AnnualTrafficFlow", "Length"],
            ["a", "AT_a_rl00001", 40_000, 1000],
        ],
        "DF_1_5_MAir": [
            [ENTITY, "AirportName", "ICAOCode", "AnnualTraffic"],
            ["a", "Synthetic", "LOWW", 60_000],
        ],
        "DO_NOT_DELETE_THIS_SHEET": [["schema", "df1_5"]],
    }
    return zipped(
        {name: save(**sheets), "metadata.txt": METADATA}
        | shapefile("AT_a_Agg_Areas", [{"UniqueAgglomerationId": "AT_a_ag001", "geom": TOWN}])
        | road_shapes("AT_a_rd00002", "AT_a_rd00001")
        | shapefile("AT_a_Mrail_Source", [{"UnRailID": "AT_a_rl00001", "geom": line(5)}])
        | shapefile("AT_a_Mair_Source", [{"ICAO": "LOWW", "geom": TOWN}])
    )


def noted(revision, *others):
    """The rules that the import has notes for, apart from harmless conversions."""
    rules = set(revision.rows(ImportNote).values_list("rule", flat=True))
    return rules - {"value-normalised", "identifier-mapping", *others}


@pytest.mark.parametrize("delivery", [(), (workbook, f"{BOOK}x")], ids=["xls", "xlsx"])
def test_workbook_and_shapefile_are_joined_on_their_codes(delivery):
    revision = upload(ROADS, whole_delivery(*delivery), "delivery.zip")

    assert cells(revision, "MajorRoadSource", "road_id", "european_code", "annual_traffic", "geometry") == [
        ("AT_a_rd00001", None, 4_000_000, line(1)),
        ("AT_a_rd00002", None, 4_000_000, line(2)),
    ]
    assert noted(revision) == set()
    assert {f.group.field for f in findings("value-missing", revision)} == {
        "inspireId_localId",
        "inspireId_namespace",
    }


def test_a_whole_delivery_reaches_a_release(people, tmp_path):
    (path := tmp_path / "delivery.zip").write_bytes(whole_delivery())
    datasets = recognised(whole_delivery(), path.name)
    for name in datasets:
        workflow.upload(people.lead, workflow.envelope_of("df1_5"), name.partition("/")[2], path)

    assert len(datasets) == 4
    assert workflow.release(people.lead, workflow.envelope_of("df1_5")).number == 1


@pytest.mark.parametrize("order", [1, -1], ids=["workbook first", "shapefile first"])
def test_files_that_come_one_after_the_other_are_joined_too(order):
    files = [
        (road_book("AT_a_rd00001", "AT_a_rd00002"), BOOK),
        (zipped(road_shapes("AT_a_rd00001", "AT_a_rd00003")), "roads.zip"),
    ][::order]
    first = upload(ROADS, *files[0], convert_identifiers="yes")
    assert findings("legacy-code-unmatched", first) == []

    second = upload(first.dataset, *files[1], convert_identifiers="yes")

    assert set(cells(second, "MajorRoadSource", "road_id", "length", "geometry")) == {
        ("RD_AT_00_1", 1000, line(1)),
        ("RD_AT_00_2", 1000, None),
        ("RD_AT_00_3", None, line(3)),
    }
    assert [f.value for f in findings("legacy-code-unmatched", second)] == ["RD_AT_00_2", "RD_AT_00_3"]
    assert set(cells(undo_import(second), "MajorRoadSource")) == set(cells(first, "MajorRoadSource"))


def test_converted_identifiers_never_collide():
    today = filled(ROADS, MajorRoadSource=[{"road_id": "RD_AT_00_7"}])
    codes = "AT_a_rd00001", "AT_b_rd00001", "AT_a_rd00002", "AT_a_rd00007"

    revision = upload(today.dataset, road_book(*codes), BOOK, convert_identifiers="yes")

    assert mapping_csv(revision).split() == [
        "oldIdentifier,newIdentifier",
        "AT_a_rd00001,RD_AT_00_1",
        "AT_b_rd00001,RD_AT_00_8",
        "AT_a_rd00002,RD_AT_00_2",
        "AT_a_rd00007,RD_AT_00_9",
    ]
    assert cells(revision, "MajorRoadSource", "road_id") == [f"RD_AT_00_{n}" for n in (7, 1, 8, 2, 9)]


def test_old_codes_in_todays_template_are_converted_too():
    book = workbook(MajorRoadSource=[["roadId_identifier"], ["AT_a_rd00001"], ["RD_AT_00_1"], ["A22"]])

    revision = upload(ROADS, book, "roads.xlsx", convert_identifiers="yes")

    assert cells(revision, "MajorRoadSource", "road_id") == ["RD_AT_00_2", "RD_AT_00_1", "A22"]
    assert mapping_csv(revision).split()[1:] == ["AT_a_rd00001,RD_AT_00_2"]


def without(parts, suffix):
    return {name: content for name, content in parts.items() if not name.endswith(suffix)}


FAULTS = {
    "legacy-code-convention": lambda: {BOOK: road_book("AT_a_rd1")},
    "legacy-out-of-range": lambda: {
        BOOK: old_workbook(DF_1_5_MRoad=[["UniqueRoadId", "EURoadId"], ["AT_a_rd00001", "E60/E55"]])
    },
    "legacy-file-name": lambda: {"roads.xls": road_book("AT_a_rd00001")},
    "legacy-values-differ": lambda: (
        {BOOK: road_book("AT_a_rd00001")} | road_shapes("AT_a_rd00001", Length=900)
    ),
    "shapefile-incomplete": lambda: without(road_shapes("AT_a_rd00001"), ".shx"),
}


@pytest.mark.parametrize("rule", FAULTS)
def test_each_fault_gives_its_finding(rule):
    revision = upload(ROADS, zipped(FAULTS[rule]() | {"metadata.pdf": "%PDF-"}), "delivery.zip")

    assert noted(revision) == {rule}
    assert len(findings(rule, revision)) == 1


def test_minus_two_in_a_mandatory_cell_is_one_error():
    revision = upload(ROADS, road_book("AT_a_rd00001", traffic=-2), BOOK)

    assert "annualTrafficFlow" in [f.group.field for f in findings("value-missing", revision)]
    assert revision.rows(ImportNote).get(message__contains="not available").rule == "value-normalised"
    assert findings("value-negative", revision) == findings("below-threshold", revision) == []


def test_rows_of_units_and_totals_are_left_out_and_said_to_be():
    header, road = road_sheet("AT_a_rd00001")
    units, total = ["", "", "", "", "vehicles/year", "m"], ["Summe:", "", "", "", "", 1000]
    nameless = ["a", "", "A2", "", "unknown", "unknown"]
    book = old_workbook(DF_1_5_MRoad=[header, units, road, nameless, total])

    revision = upload(ROADS, book, BOOK)

    assert cells(revision, "MajorRoadSource", "national_code") == ["A1", "A2"]
    assert noted(revision) == {"legacy-metadata-missing"}
    assert revision.rows(ImportNote).get(message__contains="totals").count == 2


def test_metadata_must_state_what_the_guide_asks_for():
    tags = "abstract dateStamp contact organisationName CI_ResponsibleParty lineage referenceSystemInfo"
    words = "<w:t>Reference year, organisation, contact, Cen</w:t><w:t>sus year, traffic flow</w:t>"
    files = {
        "AT_a_Mroad_Source.shp.xml": "".join(f"<gmd:{tag}/>" for tag in tags.split()).encode("utf-16"),
        BOOK: road_book("AT_a_rd00001"),
        BOOK.replace(".xls", ".docx"): zipped({"[Content_Types].xml": "", "word/document.xml": words}),
    }

    revision = upload(ROADS, zipped(road_shapes("AT_a_rd00001") | files), "roads.zip")

    assert [f.message for f in findings("legacy-metadata-missing", revision)] == [
        f"The metadata of {BOOK} does not state: constraints.",
        "The metadata of AT_a_Mroad_Source.shp does not state: use rights, accuracy.",
    ]


def test_a_line_that_stops_just_short_of_another():
    def branch(x, gap):
        return shapely.LineString([(X + x, Y + gap), (X + x, Y + 500)])

    lines = line(0), branch(100, 0), branch(200, 3), branch(300, 50)
    rows = [{"UnRoadID": f"AT_a_rd0000{n}", "geom": geom} for n, geom in enumerate(lines, 1)]

    revision = upload(ROADS, zipped(shapefile("AT_a_Mroad_Source", rows)), "roads.zip")

    assert [(f.row_number, f.location.coords) for f in findings("legacy-network-gap", revision)] == [
        (3, (X + 200, Y + 3))
    ]


def test_missing_metadata_and_repeated_codes_are_found():
    revision = upload(ROADS, road_book("AT_a_rd00001", "AT_a_rd00001"), BOOK)

    assert len(findings("legacy-metadata-missing", revision)) == 1
    assert findings("key-duplicate", revision)


def test_a_shapefile_without_attributes_is_a_finding_and_one_without_a_crs_is_asked_about():
    book, shapes = {BOOK: road_book("AT_a_rd00001")}, road_shapes("AT_a_rd00001")

    revision = upload(ROADS, zipped(book | without(shapes, ".dbf")), "a.zip")
    assert (revision.total, noted(revision, "legacy-metadata-missing")) == (1, {"shapefile-incomplete"})

    with pytest.raises(OptionNeeded, match="CRS"):
        upload(ROADS, zipped(book | without(shapes, ".prj")), "a.zip")
    revision = upload(ROADS, zipped(book | without(shapes, ".prj")), "a.zip", crs="EPSG:3035")
    assert "no .prj" in findings("shapefile-incomplete", revision)[0].message


def test_an_airport_is_placed_by_its_coordinates_and_a_row_of_minus_one_is_no_source():
    book = old_workbook(
        DF_1_5_MAir=[
            ["ICAOCode", "LocAirNodeX", "LocAirNodeY", "LocAirCoordSystem"],
            ["LOWW", "10,0", 52, "WGS 84"],
        ],
        DF_1_5_MRail=[[ENTITY, "UniqueRailID", "Length"], ["a", -1, -1]],
    )

    (point,) = cells(upload("df1_5/major-airports", book, BOOK), "MajorAirportSource", "geometry")

    assert recognised(book, BOOK) == ["df1_5/major-airports"]
    assert (point.x, point.y) == pytest.approx((4_321_000, 3_210_000))


@pytest.mark.parametrize(
    ("attributes", "categories"),
    [
        ([{"DB_LOW": 55, "DB_HIGH": 59}, {"DB_LOW": 75, "DB_HIGH": 79}], ["Lden5559", "LdenGreaterThan75"]),
        ([{"DB_LO": 55, "DB_HI": 65}], ["Lden5565"]),
        ([{"DBA": 59.99}, {"DBA": 60.0}], ["Lden5559", "Lden6064"]),
        ([{"Lden": "70-74"}, {"Lden": ">75"}, {"Lden": "loud"}], ["Lden7074", "LdenGreaterThan75", "loud"]),
        ([{"DB": 55, "geom": shapely.LineString(TOWN.exterior)}], ["Lden55"]),
    ],
)
def test_contours_take_their_band_from_the_level_field(attributes, categories):
    shapes = shapefile("AT_LOWW_a_Mair_Lden", [{"geom": TOWN} | row for row in attributes])

    revision = upload(AIRPORT_MAPS, zipped(shapes), "maps.zip")

    assert cells(revision, LDEN, "category") == categories
    assert noted(revision) == set()


def test_a_skipped_band_is_a_finding():
    shapes = shapefile("AT_a_Mair_Lden", [{"DB": level, "geom": TOWN} for level in (55, 65)])

    (finding,) = findings("legacy-band-skipped", upload(AIRPORT_MAPS, zipped(shapes), "maps.zip"))

    assert "the next is at 65 dB" in finding.message


def test_source_and_indicator_come_from_the_name_or_are_asked_for():
    parts = shapefile("x", [{"DB": 55, "geom": TOWN}])

    def named(stem):
        return zipped({stem + name[1:]: content for name, content in parts.items()})

    assert recognised(named("AT_a_Mrail_Lnight"), "a.zip") == ["df4_8/major-railways"]
    in_town = upload("df4_8/agglomerations", named("AT_a_ag001_Aggroad_Lnight"), "a.zip")
    assert in_town.moved("added") == {"NoiseContours_roadsInAgglomeration_Lnight": 1}
    for stem, option in (("AT_a_Agg_Lden", "source"), ("AT_a_Agg_Ind", "indicator")):
        with pytest.raises(OptionNeeded) as question:
            upload("df4_8/agglomerations", named(stem), "a.zip")
        assert question.value.option == option


def test_the_vienna_shapefiles_and_workbook_convert_to_its_geopackage(noiseport, test_data, tmp_path):
    samples, converted = test_data / "samples", tmp_path / "vienna.gpkg"
    files = *samples.glob("legacy-2017/*.shp"), *samples.glob("df4_8/*.xlsx")

    done = noiseport("convert", *files, "--country=AT", "--to", converted)

    assert done.returncode == 0, done.stderr
    ours, official = (
        import_file(Dataset.start(AIRPORT_MAPS, "AT"), path, path.name)
        for path in (converted, *samples.glob("df4_8/*.gpkg"))
    )
    assert ours.counts() == official.counts()
    assert set(cells(ours, "ExposureValue")) == set(cells(official, "ExposureValue"))
    for table in (LDEN, LDEN.replace("Lden", "Lnight")):
        areas = [
            {c: area.area for c, area in cells(r, table, "category", "location_area")}
            for r in (ours, official)
        ]
        assert areas[0] == pytest.approx(areas[1])
