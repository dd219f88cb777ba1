"""The three scope sheets of the 2024 templates are read into one table, and lose nothing."""

import pytest

from dataflows.models.df7_10_major_sources import RailwayScope
from dataflows.writers import export_countries
from tests.support.files import notes, upload, workbook
from tests.support.rows import filled

pytestmark = pytest.mark.django_db

PLANS, SEGMENT = "df7_10-major-railways/plan", "RL_AT_00_1"


def scope_of(revision):
    attnames = [column.attname for column in RailwayScope.columns() if column.attname != "plan_id"]
    rows = revision.rows(RailwayScope).order_by("pk").values(*attnames)
    return [{attname: cell for attname, cell in row.items() if cell is not None} for row in rows]


def read(sheet, country="AT", **cells):
    content = workbook(**{sheet: [["actionPlanId_identifier", *cells], ["P", *cells.values()]]})
    revision = upload(PLANS, content, "plan.xlsx", country)
    assert not notes(revision, "column-ignored")
    (row,) = scope_of(revision)
    return row


@pytest.mark.parametrize(
    ("answer", "code", "segments", "kept"),
    [
        ("Yes", "41801", None, {"answer": "Yes", "all_in_lau": "41801"}),
        (True, 41801, None, {"answer": "Yes", "all_in_lau": "41801"}),
        ("No", "41801", SEGMENT, {"answer": "No", "in_lau": "41801", "rail_id": SEGMENT}),
        ("Nein", "41801", None, {"answer": "No", "in_lau": "41801"}),
        ("partly", "41801", None, {"answer": "partly", "in_lau": "41801"}),
        ("partly", None, None, {"answer": "partly"}),
        (None, "41801", SEGMENT, {"in_lau": "41801", "rail_id": SEGMENT}),
        (None, "41801", None, {"all_in_lau": "41801"}),
        ("Yes", None, None, {"answer": "Yes"}),
    ],
)
def test_a_row_keeps_its_answer_and_its_code(answer, code, segments, kept):
    row = read("NAP_MajorRail_LAU", allInLAUCode=answer, LAUCode=code, railIdIdentifier=segments)
    assert row == kept | {"unit_kind": "LAU"}


def test_codes_in_place_of_the_answer_are_read_as_the_guidelines_have_them():
    assert read("NAP_MajorRail_LAU", allInLAUCode="41801; 41802", LAUCode=None) == {
        "all_in_lau": "41801;41802"
    }


def test_a_region_keeps_its_level():
    row = read("NAP_MajorRail_NUTS", allInNUTSCode="no", NUTSLevel="NUTS 3", NUTSCode="at130")
    assert row == {"unit_kind": "NUTS", "answer": "No", "nuts_level": "NUTS3", "in_nuts": "AT130"}


def test_norways_code_is_not_an_answer():
    assert read("NAP_MajorRail", "NO", allInCountry="NO") == {"all_in_country": "NO"}
    assert read("NAP_MajorRail_Country", "NO", allInCountry="Yes", countryCode="NO")["all_in_country"] == "NO"


def test_an_answer_is_no_code_where_the_sheet_lacks_the_column_for_one():
    assert read("NAP_MajorRail_LAU", allInLAUCode="Yes") == {"unit_kind": "LAU", "answer": "Yes"}


def test_one_sheet_may_have_the_columns_of_all_three():
    row = read("NAP_MajorRail", allInLAUCode=None, LAUCode=None, allInNUTSCode="Yes", NUTSCode="AT13")
    assert row == {"unit_kind": "NUTS", "answer": "Yes", "all_in_nuts": "AT13"}


def test_the_reporter_in_a_download_of_several_countries_is_not_the_scope(tmp_path):
    revision = filled(PLANS, NAP_MajorRail=[{"plan_id": "P", "all_in_nuts": "AT13"}])
    path = export_countries(revision.dataset.schema, [revision], tmp_path / "europe.zip")
    assert scope_of(upload(PLANS, path.read_bytes(), path.name)) == [{"all_in_nuts": "AT13"}]
