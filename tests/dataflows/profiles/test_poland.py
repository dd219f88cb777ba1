"""Synthetic packages of Polish road managers."""

from functools import cache

import pytest
import shapely

from dataflows.errors import UnreadableFile
from dataflows.importing import ImportOptions
from dataflows.models import ImportNote
from dataflows.profiles.identifiers import mapping
from tests.support import workflow
from tests.support.files import cells, old_workbook, recognised, shapefile, upload, zipped
from tests.support.rows import findings

pytestmark = pytest.mark.django_db

SOURCES, MAPS = "df1_5/major-roads", "df4_8/major-roads"
LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
PLACES = {
    "EPSG:2180": (330_000, 320_000),
    "EPSG:2177": (6_420_000, 5_660_000),
    "EPSG:3035": (4_800_000, 3_100_000),
}


@cache
def parts(code, levels, crs, entity):
    """A road's location, or with levels its contours: a strip for each."""
    x, y = PLACES[crs]
    rows = [
        {"CTRY_CD": "PL", "RpEnt_CD": entity, "UnRoadID": code, "NoiseVal": level}
        | {"geom": shapely.box(x, y + 100 * n, x + 1000, y + 100 * (n + 1))}
        for n, level in enumerate(levels)
    ]
    location = {
        "RepEnCD": entity,
        "UnRoadID": code,
        "geom": shapely.LineString([(x, y + 50), (x + 1000, y + 50)]),
    }
    return shapefile("x", rows or [location], crs)


def package(
    unit="020201",
    code=None,
    listed=None,
    levels=(55, 60, 65),
    crs="EPSG:2180",
    entity="a",
    year=2022,
    night=True,
    sheets=None,
):
    code = code or f"{unit}_002001"
    listed = listed or code
    book = old_workbook(
        DF1_5_MRoad=[["UniqueRoadID", "AnnualTrafficFlow", "Length"], [listed, 4_000_000, 1000]],
        ExposureMajorRoad=[
            ["reportingLevel", "ESTATUnitCode", "roadIdIdentifier", "computationAndMeasurementMethod"],
            ["country", "PL", listed, "CNOSSOS-EU"],
        ],
        ExposureValue=[
            ["ESTATUnitCode", "roadIdIdentifier", "exposureType", "noiseLevel", "exposedPeople"],
            ["PL", listed, "mostExposedFacade", "Lden5559", 100],
        ],
    )
    book = old_workbook(**sheets) if sheets else book
    layers = {f"DF1_{year}_rd_{unit}_Location": (), f"DF4_8_{year}_rd_{unit}_NoiseContourMap_Lden": levels}
    if night:
        layers[f"DF4_8_{year}_rd_{unit}_NoiseContourMap_Lnight"] = (55, 60, 65)
    members = {
        f"PL_a_{stem}.zip": zipped(
            {f"PL_a_{stem}{name[1:]}": part for name, part in parts(code, held, crs, entity).items()}
        )
        for stem, held in layers.items()
    }
    return zipped(members | {f"PL_a_2022_rd_{unit}.xls": book}), f"PL_a_2022_rd_{unit}.zip"


def noted(revision):
    return set(revision.rows(ImportNote).values_list("rule", flat=True)) - {"value-normalised"}


@pytest.mark.parametrize("crs", ["EPSG:2180", "EPSG:2177"], ids=["PL-1992", "PL-2000"])
def test_a_package_feeds_sources_and_maps(crs):
    sources, maps = (upload(name, *package(crs=crs), "PL") for name in (SOURCES, MAPS))

    assert recognised(*package(crs=crs)) == [SOURCES, MAPS]
    ((code, traffic, line),) = cells(sources, "MajorRoadSource", "road_id", "annual_traffic", "geometry")
    assert (code, traffic, line.length) == ("020201_002001", 4_000_000, pytest.approx(1000, rel=0.01))
    assert findings("geometry-outside-country", sources) == []
    assert cells(maps, LDEN, "category") == ["Lden5559", "Lden6064", "Lden6569"]
    assert cells(maps, "ExposureValue", "road_id", "exposed_people") == [("020201_002001", 100)]
    assert noted(sources) == noted(maps) == set()


def test_two_managers_packages_append_and_reach_a_release(people, tmp_path):
    for dataflow in ("df1_5", "df4_8"):
        for content, name in (package(), package("020002", crs="EPSG:2177")):
            (path := tmp_path / name).write_bytes(content)
            envelope = workflow.envelope_of(dataflow, "PL")
            workflow.upload(
                people.foreigner, envelope, "major-roads", path, ImportOptions(convert_identifiers="yes")
            )

        assert workflow.release(people.foreigner, workflow.envelope_of(dataflow, "PL")).number == 1


def test_identifiers_convert_alike_in_both_dataflows():
    sources, maps = (upload(name, *package(), "PL", convert_identifiers="yes") for name in (SOURCES, MAPS))

    assert mapping(sources) == {"020201_002001": "RD_PL_00_020201002001"}
    assert cells(maps, "ExposureValue", "road_id") == ["RD_PL_00_020201002001"]


@pytest.mark.parametrize(
    ("rule", "fault", "says"),
    [
        ("poland-file-name", {"year": 22}, "does not follow the naming scheme"),
        ("poland-package-incomplete", {"night": False}, "no Lnight contour map"),
        ("poland-identifier", {"code": "030201_002001"}, "03 is not the TERYT code"),
        ("poland-identifier", {"code": "020206_002001"}, "must be from 01 to 05"),
        ("poland-identifier", {"code": "020201_00001"}, "allowed up to the 2017 round"),
        ("poland-identifier", {"code": "020201_00001", "year": 2027}, "allowed up to the 2017 round"),
        ("poland-identifier", {"code": "240001_00001"}, "does not belong to 020201"),
        (
            "poland-identifiers-differ",
            {"listed": "020201_002002"},
            "020201_002002 is in the workbook, but not",
        ),
        ("poland-attributes", {"entity": "b"}, "RpEnt_CD is always “a”"),
        ("poland-crs", {"crs": "EPSG:3035"}, "neither PL-1992 nor PL-2000"),
        ("poland-level-missing", {"levels": (55, 60)}, "mandatory value 65"),
        ("poland-band-repeated", {"levels": (55, 55, 60, 65)}, "55 dB has more than one feature"),
    ],
)
def test_each_fault_gives_its_finding(rule, fault, says):
    revision = upload(MAPS, *package(**fault), "PL")

    assert noted(revision) == {rule}
    assert says in findings(rule, revision)[0].message


@pytest.mark.parametrize(
    ("kind", "year", "rules"),
    [("rd", 2017, set()), ("rd", 2020, {"poland-identifier"}), ("rl", 2017, {"poland-identifier"})],
)
def test_only_roads_up_to_the_third_round_have_running_numbers_of_five_digits(kind, year, rules):
    dataset, field, unit = {
        "rd": (SOURCES, "UnRoadID", "020201"),
        "rl": ("df1_5/major-railways", "UnRailID", "020206"),
    }[kind]
    stem = f"PL_a_DF1_{year}_{kind}_{unit}_Location"
    line = shapely.LineString([(330_000, 320_000), (331_000, 320_000)])
    files = shapefile(stem, [{"RepEnCD": "a", field: f"{unit}_00001", "geom": line}], "EPSG:2180")

    assert noted(upload(dataset, zipped(files), f"{stem}.zip", "PL")) - {"poland-package-incomplete"} == rules


def test_an_agglomerations_map_names_its_source_and_its_code_keeps_its_zero():
    town = {"UnAgglID": "026403", "geom": shapely.box(350_000, 350_000, 360_000, 360_000)}
    stem = "PL_a_DF4_8_2022_ag_026403"
    content = zipped(
        {
            f"{stem}.xls": old_workbook(
                DF1_5_Agg=[["UniqueAgglomerationId", "NumberOfInhabitants"], [26403, 600_000]],
                DF2=[["Name"], ["x"]],
            )
        }
        | shapefile(f"{stem}_Location", [town | {"RepEnCD": "a", "AgglName": "Miasto"}], "EPSG:2180")
        | shapefile(
            f"{stem}_NoiseContourMap_Lnight_industry",
            [town | {"CTRY_CD": "PL", "RpEnt_CD": "a", "NoiseVal": 50}],
            "EPSG:2180",
        )
    )

    sources, maps = (
        upload(f"{flow}/agglomerations", content, f"{stem}.zip", "PL") for flow in ("df1_5", "df4_8")
    )

    assert cells(sources, "AgglomerationSource", "agglomeration_id", "local_name", "inhabitants") == [
        ("026403", "Miasto", 600_000)
    ]
    assert cells(maps, "NoiseContours_industryInAgglomeration_Lnight", "category") == ["Lnight5054"]
    assert noted(sources) == noted(maps) == {"table-ignored"}  # DF2


def test_another_country_cannot_import_it():
    with pytest.raises(UnreadableFile, match="is a Polish package"):
        upload(SOURCES, *package(), "AT")


def test_identifiers_are_compared_under_any_column_title():
    sheets = {"DF4_DF8": [["Kod odcinka", "Liczba osób"], ["020201_002009", 100]]}

    revision = upload(SOURCES, *package(sheets=sheets), "PL")

    found = findings("poland-identifiers-differ", revision)
    assert {f.value for f in found} == {"020201_002009", "020201_002001"}


def test_the_sheet_df4_df8_is_read_if_it_has_the_templates_columns():
    header = ["ESTATUnitCode", "roadIdIdentifier", "exposureType", "noiseLevel", "exposedPeople"]
    sheets = {"DF4_DF8": [header, ["PL", "020201_002001", "mostExposedFacade", "Lden5559", 100]]}

    maps = upload(MAPS, *package(sheets=sheets), "PL")

    assert cells(maps, "ExposureValue", "road_id", "exposed_people") == [("020201_002001", 100)]
    assert noted(maps) == set()
