"""Dates far from the mapped year, and reasons for giving none."""

from datetime import UTC, datetime

import pytest

from dataflows.catalogue import DATASETS
from dataflows.editing import add_row
from dataflows.models import Dataset
from dataflows.schema.voids import is_voidable
from tests.support.rows import filled, findings
from validation import delivery

pytestmark = pytest.mark.django_db

LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
REASONS = ("unpopulated", " Unknown ", "https://inspire.ec.europa.eu/codelist/VoidReasonValue/Withheld")
VOIDABLES = {
    table.table_name: (name, table)
    for name, schema in DATASETS.items()
    for table in schema.tables
    if table.table_name.endswith("Voidables")
}


def day(year):
    return year and datetime(year, 6, 1, tzinfo=UTC)


def about_contours(*periods, **options):
    rows = [{"measured_from": day(first), "measured_to": day(last)} for first, last in periods]
    maps = filled("df4_8/major-roads", **{LDEN: rows})
    return [finding.message for finding in findings("date-implausible", maps, **options)]


@pytest.mark.parametrize("large", [10_000, 1])
def test_a_table_of_one_year_is_one_finding(large, monkeypatch):
    monkeypatch.setattr(delivery, "LARGE_TABLE", large)
    assert about_contours((2011, 2011), (2011, None), (None, 2011)) == [
        "Every contour is dated 2011 (measureTime_beginPosition and measureTime_endPosition), "
        "and this cycle's maps describe 2026."
    ]


def test_a_measure_time_may_be_three_years_early_or_two_late():
    assert not about_contours((2023, 2023), (2026, 2028), (None, None))
    (message,) = about_contours((2022, 2022), (2026, 2029), (2026, 2026))
    assert message.startswith("2 of 3 contours are dated 2022 or 2029 ")


def test_the_last_cycles_year_is_named_as_such_and_is_right_in_that_cycle():
    assert "year of the last cycle" in about_contours((2021, 2021))[0]
    assert not about_contours((2021, 2021), mapped_year=2021)


def test_a_period_that_ends_before_it_starts_is_left_to_its_own_rule():
    assert not about_contours((2026, 2011))


@pytest.mark.parametrize(
    ("table", "cells", "said"),
    [
        ("Voidables", {"valid_from": 2022, "valid_to": 2027, "begin_lifespan_version": 2022}, None),
        ("Voidables", {"valid_to": 9999}, None),
        ("Voidables", {"valid_to": 2072}, "valid until 2072"),
        ("Voidables", {"valid_from": 2012, "valid_to": 2017, "begin_lifespan_version": 2012}, "from 2012"),
        ("MajorRailwaySourceVoidables", {"valid_from": 1837, "begin_lifespan_version": 2005}, None),
        ("MajorRoadSourceVoidables", {"valid_from": 2040}, "exist from 2040"),
        ("MajorRoadSourceVoidables", {"valid_from": 1}, "empty date"),
        ("MajorRoadSourceVoidables", {"begin_lifespan_version": 1899}, "empty date"),
        ("AgglomerationSourceVoidables", {"designated_from": 1922, "designated_to": 9999}, None),
        ("AgglomerationSourceVoidables", {"designated_to": 2020}, "designated until 2020"),
    ],
)
def test_a_row_of_voidables_has_at_most_one_finding(table, cells, said):
    revision = filled(VOIDABLES[table][0], **{table: [{name: day(year) for name, year in cells.items()}]})
    found = findings("date-implausible", revision)
    assert [said in finding.message for finding in found] == ([True] if said else [])


@pytest.mark.parametrize("name", VOIDABLES)
def test_every_voidable_column_takes_a_void_reason_and_keeps_it(name):
    dataset_name, table = VOIDABLES[name]
    dataset = Dataset.start(dataset_name, "AT")
    voidable = [column.attname for column in table.columns() if is_voidable(table, column)]
    for reason in REASONS:
        revision, row = add_row(dataset, table, dict.fromkeys(voidable, reason))
        assert {(getattr(row, each) or row.unparsed[each]).strip() for each in voidable} == {reason.strip()}
    assert not findings("value-type", revision) + findings("code-unknown", revision)


def test_other_words_and_other_columns_are_still_blamed():
    unparsed = [{"unparsed": {"valid_from": "not known"}}, {"unparsed": {"primary_id": "unknown"}}]
    roads = filled(
        "df1_5/major-roads",
        MajorRoadSource=[{"unparsed": {"annual_traffic": "unpopulated"}}],
        MajorRoadSourceVoidables=unparsed,
    )
    assert {finding.value for finding in findings("value-type", roads)} == {
        "not known",
        "unknown",
        "unpopulated",
    }


def test_a_void_reason_asks_for_no_further_cells():
    dataset, _ = VOIDABLES["QuietAreaVoidables"]
    void = {"authority_name": "withheld", "unparsed": {"legal_basis": "unpopulated"}}
    areas = filled(dataset, QuietAreaVoidables=[void, {"authority_name": "City of Graz"}])
    assert [finding.row_number for finding in findings("condition-unmet", areas)] == [2]
