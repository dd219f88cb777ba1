"""Deliveries, grids, old forms and reference files all find their header in the same place."""

import pytest

from dataflows.errors import UnreadableFile
from dataflows.readers.header_rows import HEADER_DEPTH, HeaderFinder, rows_below
from dataflows.readers.sheets import Sheet
from dataflows.reference_files import load
from tests.support.files import cells, upload
from vocabularies.models import TerritorialUnit

X, Y = 4_800_000, 2_800_000
LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"


def delivery(above, folder):
    content = f"{above}ICAOCode;annualTrafficFlow\nLOWW;60000\n"
    revision = upload("df1_5/major-airports", content, "MajorAirportSource.csv")
    return cells(revision, "MajorAirportSource", "icao_code")


def old_form(above, folder):
    content = f"{above}ICAOCode;AirportName;AnnualTraffic\nLOWW;Wien;60000\n"
    revision = upload("df1_5/major-airports", content, "DF_1_5_MAir.csv")
    return cells(revision, "MajorAirportSource", "local_name")


def grid(above, folder):
    points = "".join(f"{X + 10 * i};{Y + 10 * j};57\n" for i in range(3) for j in range(3))
    return cells(upload("df4_8/major-roads", f"{above}x;y;Lden\n{points}", "grid.csv"), LDEN, "category")


def reference_file(above, folder):
    (path := folder / "units.csv").write_text(f"{above}NUTS_ID;NUTS_NAME\nAT130;Wien\n")
    load(path)
    return list(TerritorialUnit.objects.values_list("code", "name"))


EXPECTED = {delivery: ["LOWW"], old_form: ["Wien"], grid: ["Lden5559"], reference_file: [("AT130", "Wien")]}


@pytest.mark.django_db
@pytest.mark.parametrize("read", EXPECTED)
@pytest.mark.parametrize(
    "above",
    ["A title;\n;\n" * (HEADER_DEPTH - 1), "NUTS code;\nICAO;\nx;\n"],
    ids=["titles between blank rows", "titles that name one column"],
)
def test_the_header_is_the_best_of_the_first_rows_that_are_not_blank(read, above, tmp_path):
    assert read(above, tmp_path) == EXPECTED[read]


@pytest.mark.django_db
@pytest.mark.parametrize("read", EXPECTED)
def test_a_header_further_down_is_not_found(read, tmp_path):
    with pytest.raises(UnreadableFile):
        read("A title;\n" * HEADER_DEPTH, tmp_path)


@pytest.mark.django_db
def test_the_delimiter_is_taken_from_a_header_below_any_number_of_blank_lines(tmp_path):
    assert delivery("\n" * 60, tmp_path) == ["LOWW"]


def test_the_first_of_equally_good_rows_is_the_header():
    rows = [(1, ["Report"]), (3, ["A", "b"]), (4, [1, 2]), (5, ["a", "B"])]
    sheet = Sheet("values", lambda: rows)

    header = HeaderFinder.of(sheet).best(lambda titles: len(titles & {"a", "b"}))

    assert header == (3, ["A", "b"], 2)
    assert list(rows_below(sheet, header.number)) == rows[2:]


def test_the_titles_of_a_layer_are_its_header_whatever_its_rows_hold():
    rows = [(0, ["a", "b"])]
    layer = Sheet("layer", lambda: rows, header=["a", "other"])

    header = HeaderFinder.of(layer).best(lambda titles: len(titles & {"a", "b"}))

    assert header == (None, ["a", "other"], 1)
    assert list(rows_below(layer, header.number)) == rows
