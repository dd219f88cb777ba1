"""What others see in our files: GDAL, a spreadsheet, and someone who holds the official templates."""

import csv
import io
import re
import sqlite3
import subprocess
from contextlib import closing
from datetime import date
from zipfile import ZipFile

import pytest
from django.contrib.gis.gdal import DataSource
from openpyxl import load_workbook
from shapely import Point

from dataflows.catalogue import DATASETS
from dataflows.conventions import OWN_SHEETS, sheet_name
from dataflows.errors import Refused
from dataflows.importing import import_file, recognise
from dataflows.models import Dataset
from dataflows.writers import FORMATS, export_countries, exposure_workbook, template, workbook, write_rows
from tests.support.rows import delivery_of, filled
from validation.engine import validate
from validation.findings import Stage
from validation.marked_workbook import COLOURS, marked_workbook
from vocabularies.models import ExtraCode

pytestmark = pytest.mark.django_db

AIRPORTS, MAPS = DATASETS["df1_5/major-airports"], DATASETS["df4_8/major-airports"]
VIENNA = {"icao_code": "LOWW", "local_name": "=1+1", "geometry": Point(4_810_000, 2_800_000)}
PROPERTIES = ("DatasetDefaultProperties", "CodelistProperties")


def query(path, sql):
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
        return db.execute(sql).fetchall()


def layout(path):
    columns = "SELECT table_name, name FROM gpkg_contents, pragma_table_info(table_name)"
    return {(table, column.lower()) for table, column in query(path, columns)}


def csv_rows(path, table):
    with ZipFile(path) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(f"{table}.csv").decode("utf-8-sig"))))


def test_gdal_reads_a_geopackage_and_keeps_its_index_right_when_editing(tmp_path):
    path = write_rows(AIRPORTS, {"MajorAirportSource": [VIENNA]}, tmp_path / "airports.gpkg")

    layer = DataSource(path)["MajorAirportSource"]
    assert (layer.srs.srid, layer.geom_type.name) == (3035, "Point")
    assert [(f.fid, f.get("ICAOCode"), f.geom.coords) for f in layer] == [(1, "LOWW", (4_810_000, 2_800_000))]
    del layer  # closes the file

    copy = "INSERT INTO MajorAirportSource (geometry) SELECT geometry FROM MajorAirportSource"
    subprocess.run(["ogrinfo", "-q", path, "-sql", copy], check=True)
    assert query(path, "SELECT id, minx FROM rtree_MajorAirportSource_geometry") == [(1, 4.81e6), (2, 4.81e6)]


@pytest.mark.parametrize(("lines", "kind"), [(False, "MULTIPOLYGON"), (True, "MULTILINESTRING")])
def test_contour_templates_come_in_two_forms(lines, kind, tmp_path):
    path = template(MAPS, tmp_path / "blank.gpkg", lines=lines)

    layers = query(path, "SELECT column_name, geometry_type_name FROM gpkg_geometry_columns")
    assert layers == [("location", kind)] * 2


def test_default_dates_follow_the_cycle(tmp_path):
    path = template(MAPS, tmp_path / "blank.gpkg", period=(date(2026, 1, 1), date(2026, 12, 31)))

    defaults = dict(query(path, "SELECT propertyName, defaultValue FROM DatasetDefaultProperties"))
    assert defaults["measureTime_endPosition"] == "2026-12-31T23:00:00Z"
    assert defaults["validTo"] == "2032-12-30T23:00:00Z"


def test_templates_have_the_tables_and_columns_of_the_official_ones(test_data, tmp_path):
    officials = sorted((test_data / "samples/templates").glob("*.gpkg"))
    assert officials
    for official in officials:
        name = re.sub(".LineString", "", official.stem)
        schema = next(schema for schema in DATASETS.values() if schema.file_name.endswith(name))
        ours = template(schema, tmp_path / official.name, lines="LineString" in official.name)

        assert layout(ours) == layout(official), official.name
        for table in PROPERTIES:
            filled_in = f"SELECT lower(tableName), lower(propertyName) FROM {table}"
            assert set(query(ours, filled_in)) >= set(query(official, filled_in)), official.name


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_template_is_recognised_and_imports_as_empty(suffix, tmp_path):
    path = template(MAPS, tmp_path / f"blank{suffix}")

    assert recognise(path, path.name) == [MAPS]
    assert import_file(Dataset.start(MAPS.name, "AT"), path, path.name).total == 0


def test_no_two_sheets_of_a_dataset_share_a_name():
    for schema in DATASETS.values():
        names = [name.casefold() for name in (*map(sheet_name, schema.tables), *OWN_SHEETS)]
        assert len(set(names)) == len(names), schema.name


def test_a_workbook_lists_the_codes_that_a_custodian_loaded(tmp_path):
    ExtraCode.objects.create(codelist="ExposureTypeValue", code="inTheGarden", label="Synthetic")

    codes = load_workbook(template(MAPS, tmp_path / "blank.xlsx"))["Codes"]

    assert "inTheGarden" in [cell for row in codes.values for cell in row]


def test_a_workbook_guides_the_reporter(tmp_path):
    book = load_workbook(template(MAPS, tmp_path / "blank.xlsx"))

    sheet = book["ExposureValue"]
    assert [cell.value for cell in sheet[1]][:3] == ["ICAOCode", "ESTATUnitCode", "exposureType"]
    assert all(cell.comment.text for cell in sheet[1])
    assert sheet.column_dimensions["B"].number_format == "@"
    (choices,) = (rule.formula1 for rule in sheet.data_validations.dataValidation if "C9" in rule.sqref)
    codes = [cell.value for (cell,) in book["Codes"][choices.removeprefix("Codes!")]]
    assert codes == list(MAPS.table("ExposureValue").column("exposureType").codelist.codes)


def test_text_that_begins_like_a_formula_stays_text(tmp_path):
    rows = {"MajorAirportSource": [VIENNA]}

    cell = load_workbook(write_rows(AIRPORTS, rows, tmp_path / "a.xlsx"))["MajorAirportSource"]["C2"]
    (row,) = csv_rows(write_rows(AIRPORTS, rows, tmp_path / "a.zip"), "MajorAirportSource")

    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert row["airportName_localName"] == "'=1+1"
    assert row["geometry"] == "SRID=3035;POINT (4810000 2800000)"


def test_too_many_rows_for_excel_are_refused_and_the_earlier_file_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 2)
    (path := tmp_path / "a.xlsx").write_text("earlier")

    with pytest.raises(Refused, match="Use GeoPackage or CSV"):
        write_rows(AIRPORTS, {"MajorAirportSource": [VIENNA] * 2}, path)

    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")


@pytest.mark.parametrize(("name", "cause"), [("a.shp", "must end in .gpkg"), ("no/a.gpkg", "does not exist")])
def test_a_path_that_cannot_be_written_is_refused(name, cause, tmp_path):
    with pytest.raises(Refused, match=cause):
        template(AIRPORTS, tmp_path / name)


def test_countries_share_one_file(tmp_path):
    revisions = [
        filled(AIRPORTS.name, code, MajorAirportSource=[VIENNA | {"feature_id": 1}]) for code in ("AT", "SK")
    ]

    path = export_countries(AIRPORTS, revisions, tmp_path / "europe.gpkg")

    assert query(path, "SELECT countryCode, id FROM MajorAirportSource") == [("AT", 1), ("SK", 1)]


def test_the_exposure_workbook_lacks_only_the_numbers(tmp_path):
    sources = filled(AIRPORTS.name, MajorAirportSource=[VIENNA])

    book = load_workbook(exposure_workbook(MAPS, sources, tmp_path / "exposure.xlsx"))

    rows = list(book["ExposureValue"].iter_rows(min_row=2, max_col=5, values_only=True))
    assert book["ExposureMajorAirport"]["A2"].value == "LOWW"
    assert len(rows) == 13
    assert rows[0] == ("LOWW", None, "mostExposedFacade", "Lden5559", None)
    assert rows[-1] == ("LOWW", None, "mostExposedFacadeIncludingAgglomeration", "LdenEqualHigher75", None)


def test_an_agglomeration_gets_bands_for_each_source_that_it_declares(tmp_path):
    city = {"agglomeration_id": "AG_AT_00_1", "applicable_sources": "agglomerationRoad;agglomerationAir"}
    sources = filled("df1_5/agglomerations", AgglomerationSource=[city])

    path = exposure_workbook(DATASETS["df4_8/agglomerations"], sources, tmp_path / "exposure.xlsx")

    kinds = [cell.value for cell in load_workbook(path)["ExposureValueInAgglomeration"]["B"][1:]]
    assert kinds == ["agglomerationAir"] * 10 + ["agglomerationRoad"] * 10


def test_faulty_cells_are_coloured_and_explained_and_the_workbook_imports_again(tmp_path):
    revision = filled(AIRPORTS.name, MajorAirportSource=[VIENNA | {"unparsed": {"annual_traffic": "many"}}])
    run = validate(delivery_of(revision), Stage.VALIDATION)

    path = marked_workbook(revision, [run], tmp_path / "marked.xlsx")

    book = load_workbook(path)
    sound, missing, faulty = (book["MajorAirportSource"][address] for address in ("B2", "D2", "F2"))
    assert (sound.comment, sound.fill.fill_type) == (None, None)
    assert "value-missing" in missing.comment.text
    assert (faulty.value, faulty.fill.fgColor.rgb[2:]) == ("many", COLOURS["ERROR"])
    listed = book["Findings"].iter_rows(max_col=4, values_only=True)
    assert ("ERROR", "value-type", "MajorAirportSource", "F2") in listed
    assert import_file(Dataset.start(AIRPORTS.name, "AT"), path, path.name).total == 1
