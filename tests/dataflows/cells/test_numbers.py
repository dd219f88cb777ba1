"""Levels, coordinates and numeric codes are read alike in every kind of file."""

import math

import pytest

from dataflows.cells import BadCell
from dataflows.cells.numbers import finite_float, read_float
from dataflows.errors import UnreadableFile
from dataflows.profiles.poland.names import code_of
from dataflows.profiles.source_forms import AGGLOMERATIONS, ROADS
from dataflows.reference_files import load
from tests.support.files import cells, upload, workbook
from vocabularies.models import TerritorialUnit


@pytest.mark.parametrize(
    ("raw", "number"),
    [
        (55, 55),
        (55.5, 55.5),
        (" 55,5 ", 55.5),
        ("16,375", 16.375),
        ("16.375", 16.375),
        ("−1,375", -1.375),
        ("−1.375", -1.375),
        ("4 800 000,5", 4_800_000.5),
        ("4.800.000,5", 4_800_000.5),
        ("432.100,125", 432_100.125),
        ("432,100.125", 432_100.125),
        ("4,8e6", 4_800_000),
    ],
)
def test_a_single_point_or_comma_is_the_decimal_mark(raw, number):
    assert read_float(raw) == finite_float(raw) == number


@pytest.mark.parametrize("raw", ["", "loud", "5_5", "5,5,5", True, None, 10**400], ids=range(7))
def test_what_is_no_number(raw):
    with pytest.raises(BadCell):
        read_float(raw)
    assert finite_float(raw) is None


@pytest.mark.parametrize("raw", ["NaN", "-inf", "1e999", math.nan])
def test_a_grids_marks_for_no_result_are_read_but_are_no_coordinates(raw):
    assert not math.isfinite(read_float(raw))
    assert finite_float(raw) is None


@pytest.mark.django_db
def test_an_old_airport_may_have_thousands_separators_in_its_coordinates():
    header = ["ICAOCode", "AirportName", "LocAirNodeX", "LocAirNodeY", "LocAirCoordSystem"]
    content = workbook(DF_1_5_MAir=[header, ["LOWW", "Wien", "4.810.000,125", "2,800,000.5", "EPSG:3035"]])

    (point,) = cells(upload("df1_5/major-airports", content, "old.xlsx"), "MajorAirportSource", "geometry")

    assert (point.x, point.y) == (4_810_000.125, 2_800_000.5)


@pytest.mark.django_db
def test_a_grid_does_not_take_an_underscore_for_a_separator():
    with pytest.raises(UnreadableFile, match="Row 2 of grid has “5_5” where a number should be"):
        upload("df4_8/major-roads", "x,y,Lden\n4800000,2800000,5_5\n", "grid.csv")


@pytest.mark.django_db
def test_a_reference_file_from_a_data_frame_keeps_its_codes_and_its_year(tmp_path):
    (path := tmp_path / "units.csv").write_text("CNTR_CODE,LAU_ID,YEAR\nFR,1001.0,2022.0\nFR,1002,2022\n")

    load(path)

    assert set(TerritorialUnit.objects.values_list("code", "version")) == {("01001", 2022), ("01002", 2022)}


@pytest.mark.parametrize("raw", [26403, 26403.0, "26403", "26403.0", "026403"])
def test_a_polish_agglomeration_gets_its_zero_back(raw):
    assert code_of(AGGLOMERATIONS, raw) == "026403"


def test_other_polish_codes_stay_as_they_are():
    assert (code_of(ROADS, "26403"), code_of(AGGLOMERATIONS, "403")) == ("26403", "403")
